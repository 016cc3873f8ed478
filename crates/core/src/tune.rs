//! Run-time overrides of heuristic constants, read from `K_<name>` under the `tune` configuration.

/// A heuristic constant.
#[macro_export]
#[cfg(not(tune))]
macro_rules! knob {
    ($name:ident, $default:expr) => {{
        let value: f32 = $default;
        value
    }};
}

/// A heuristic constant.
#[macro_export]
#[cfg(tune)]
macro_rules! knob {
    ($name:ident, $default:expr) => {{
        extern crate std;
        static VALUE: std::sync::LazyLock<f32> = std::sync::LazyLock::new(|| {
            std::env::var(concat!("K_", stringify!($name)))
                .map_or($default, |text| text.parse().unwrap())
        });
        *VALUE
    }};
}
