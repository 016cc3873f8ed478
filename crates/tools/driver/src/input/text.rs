//! Turns text, as editors and shells save it, into UTF-8 with `\n` line ends.

use anyhow::{Result, bail};

#[derive(Clone, Copy)]
enum Encoding {
    Utf8,
    Utf16(fn([u8; 2]) -> u16),
    Utf32(fn([u8; 4]) -> u32),
}

impl Encoding {
    /// Goes by the byte-order mark or, since every format of ours starts with
    /// an ASCII character, by the zeros around that.
    fn of(bytes: &[u8]) -> Self {
        match bytes {
            [0xff, 0xfe, 0, 0, ..] | [_, 0, 0, 0, ..] => Self::Utf32(u32::from_le_bytes),
            [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, _, ..] => Self::Utf32(u32::from_be_bytes),
            [0xff, 0xfe, ..] | [_, 0, ..] => Self::Utf16(u16::from_le_bytes),
            [0xfe, 0xff, ..] | [0, _, ..] => Self::Utf16(u16::from_be_bytes),
            _ => Self::Utf8,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Utf8 => "UTF-8",
            Self::Utf16(_) => "UTF-16",
            Self::Utf32(_) => "UTF-32",
        }
    }

    /// Passes on each character, or `None` for bytes that are not one.
    fn for_each(self, bytes: &[u8], mut visit: impl FnMut(Option<char>)) {
        let rest = match self {
            Self::Utf8 => {
                for chunk in bytes.utf8_chunks() {
                    chunk.valid().chars().map(Some).for_each(&mut visit);
                    chunk.invalid().iter().for_each(|_| visit(None));
                }
                &[]
            }
            Self::Utf16(unit) => {
                let (units, rest) = bytes.as_chunks();
                char::decode_utf16(units.iter().copied().map(unit)).for_each(|c| visit(c.ok()));
                rest
            }
            Self::Utf32(unit) => {
                let (units, rest) = bytes.as_chunks();
                units.iter().for_each(|&c| visit(char::from_u32(unit(c))));
                rest
            }
        };
        if !rest.is_empty() {
            visit(None);
        }
    }
}

/// Decodes the file called `name`.
pub(super) fn decode(name: &str, bytes: &[u8]) -> Result<String> {
    let (text, first_fault) = transcode(bytes);
    if let Some(offset) = first_fault {
        bail!(
            "{name}:{}: this line is not valid {}; save the file as UTF-8",
            text[..offset].matches('\n').count() + 1,
            Encoding::of(bytes).name()
        );
    }
    Ok(text)
}

pub(super) fn decode_lossy(bytes: &[u8]) -> String {
    transcode(bytes).0
}

/// The text, and the offset in it of the first bytes that had to be replaced.
fn transcode(bytes: &[u8]) -> (String, Option<usize>) {
    let mut text = String::with_capacity(bytes.len());
    let mut first_fault = None;
    let mut previous = None;
    Encoding::of(bytes).for_each(bytes, |character| {
        match character {
            // Files that were joined together have a mark at the start of each.
            Some('\u{feff}') if text.is_empty() || text.ends_with('\n') => {}
            Some('\n') if previous == Some('\r') => {}
            Some('\r') => text.push('\n'),
            Some(character) => text.push(character),
            None => {
                first_fault.get_or_insert(text.len());
                text.push(char::REPLACEMENT_CHARACTER);
            }
        }
        previous = character;
    });
    // The end-of-file mark that `copy` appends on Windows.
    if text.ends_with('\u{1a}') {
        text.pop();
    }
    (text, first_fault)
}
