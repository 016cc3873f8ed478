//! Run-time overrides of heuristic constants.

/// A heuristic constant.
#[macro_export]
#[cfg(not(feature = "tune"))]
macro_rules! knob {
    ($name:ident, $default:expr) => {{
        let value: f32 = $default;
        value
    }};
}

/// A heuristic constant.
#[macro_export]
#[cfg(feature = "tune")]
macro_rules! knob {
    ($name:ident, $default:expr) => {{
        static CELL: $crate::tune::std::sync::LazyLock<&'static core::sync::atomic::AtomicU32> =
            $crate::tune::std::sync::LazyLock::new(|| {
                $crate::tune::cell(stringify!($name), $default)
            });
        f32::from_bits(CELL.load(core::sync::atomic::Ordering::Relaxed))
    }};
}

#[cfg(feature = "tune")]
pub extern crate std;
#[cfg(feature = "tune")]
pub use on::*;
#[cfg(feature = "tune")]
mod on {
    use super::std::{self, boxed::Box, collections::BTreeMap, sync::Mutex, vec::Vec};
    use core::sync::atomic::AtomicU32;
    pub static KNOBS: Mutex<BTreeMap<&'static str, &'static AtomicU32>> =
        Mutex::new(BTreeMap::new());
    pub static REAL: Mutex<Vec<u64>> = Mutex::new(Vec::new());
    pub fn cell(name: &'static str, default: f32) -> &'static AtomicU32 {
        KNOBS.lock().unwrap().entry(name).or_insert_with(|| {
            let value = std::env::var(std::format!("K_{name}"))
                .map_or(default, |text| text.parse().unwrap());
            Box::leak(Box::new(AtomicU32::new(value.to_bits())))
        })
    }
}
