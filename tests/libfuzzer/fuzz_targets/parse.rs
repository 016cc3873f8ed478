//! Any text is refused at one of its lines, or read as functions that survive printing.

#![no_main]

use libfuzzer_sys::fuzz_target;
use strata_capture::{BlockData, Capture, is_capture, parse_all};

fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    match parse_all(&text) {
        Ok(functions) => {
            assert!(is_capture(&text));
            functions.iter().for_each(assert_survives_printing);
        }
        Err(error) => {
            assert!((1..=text.lines().count().max(1)).contains(&error.line()), "{error}");
            assert!(!error.cause().contains(char::is_control), "{error:?}");
        }
    }
});

fn assert_survives_printing(function: &Capture) {
    let printed = function.to_string();
    let read: Capture = printed.parse().unwrap_or_else(|error| panic!("{error}\n{printed}"));
    assert_eq!(read.to_string(), printed);
    // Not `assert_eq`, since regalloc2 panics on printing a value of the fourth class.
    assert!(read.name == function.name && read.entry == function.entry, "{printed}");
    assert!(read.insts == function.insts && read.labels == function.labels, "{printed}");
    assert!(blocks(&read).eq(blocks(function)), "{printed}");
}

/// No allocator can see where an empty block starts, so the format need not keep that.
fn blocks(function: &Capture) -> impl Iterator<Item = BlockData> {
    function.blocks.iter().cloned().map(|block| match block.insts.is_empty() {
        true => BlockData { insts: 0..0, ..block },
        false => block,
    })
}
