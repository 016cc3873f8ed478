//! Tells the kinds of input apart.

use std::path::Path;

use super::text;

pub(super) const WASM_MAGIC: &[u8] = b"\0asm";

/// The words that can open a CLIF file.
const CLIF_OPENERS: [&str; 5] = ["function", "test", "set", "target", "feature"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Clif,
    Wat,
    Wasm,
    Capture,
}

impl Format {
    pub(super) const ALL: [Self; 4] = [Self::Clif, Self::Wat, Self::Wasm, Self::Capture];

    pub(super) fn extension(self) -> &'static str {
        match self {
            Self::Clif => "clif",
            Self::Wat => "wat",
            Self::Wasm => "wasm",
            Self::Capture => "capture",
        }
    }

    pub(super) fn of_path(path: &Path) -> Option<Self> {
        let extension = path.extension()?;
        Self::ALL.into_iter().find(|format| extension.eq_ignore_ascii_case(format.extension()))
    }

    /// The format that `bytes` start as. They need not be a whole file.
    pub(super) fn of_content(bytes: &[u8]) -> Option<Self> {
        if bytes.starts_with(WASM_MAGIC) {
            return Some(Self::Wasm);
        }
        let text = text::decode_lossy(bytes);
        if strata_capture::is_capture(&text) {
            return Some(Self::Capture);
        }
        let (_, statement) = first_statement(&text)?;
        let word = statement.split([' ', '\t', '%']).next()?;
        if statement.starts_with('(') {
            Some(Self::Wat)
        } else {
            CLIF_OPENERS.contains(&word).then_some(Self::Clif)
        }
    }
}

pub(super) fn first_statement_line(bytes: &[u8]) -> usize {
    first_statement(&text::decode_lossy(bytes)).map_or(1, |(number, _)| number)
}

/// The first line that is neither blank nor a comment of CLIF or WAT, and its number.
fn first_statement(text: &str) -> Option<(usize, &str)> {
    (1..)
        .zip(text.lines().map(str::trim))
        .find(|(_, line)| !line.is_empty() && !line.starts_with(';'))
}
