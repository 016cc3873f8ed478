//! Numbers in sentences.

pub(crate) fn count(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Two significant digits are all that an estimate deserves.
pub(crate) fn rounded(estimate: f64) -> String {
    let short: f64 = format!("{estimate:.1e}").parse().unwrap_or(estimate);
    match short == 0.0 || (1e-3..1e7).contains(&short) {
        true => format!("{short}"),
        false => format!("{short:e}"),
    }
}
