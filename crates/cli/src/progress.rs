//! Progress on long work.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// A bar of `length` steps on standard error, if that is a terminal. It leaves
/// no trace once dropped.
pub fn bar(length: u64, message: &str) -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:30} {percent:>3}% {elapsed:>3} {wide_msg}")
        .expect("the template is well formed");
    ProgressBar::new(length)
        .with_style(style)
        .with_message(message.to_owned())
        .with_finish(ProgressFinish::AndClear)
}
