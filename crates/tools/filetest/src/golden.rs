//! Golden allocations: comments after a function that hold its allocated code.
//!
//! ```text
//! ; strata x86_64: moves 1, loads 0, stores 0, slots 0
//! ;| block0:
//! ;|   movq %rdi, %rax
//! ```
//!
//! The first line alone asks for one. Any other comment is left as it is.

use std::ops::Range;

use target_lexicon::Architecture;

use crate::compile::Compiled;

pub(crate) const HEADER: &str = "; strata ";
const LINE: &str = ";|";

pub(crate) struct Golden {
    pub architecture: Architecture,
    /// Its lines in the file, from 0.
    pub lines: Range<usize>,
}

/// The goldens that start within `range` of `lines`. A listing under a misspelt
/// architecture is an error, since no run would ever compare it.
pub(crate) fn find(lines: &[&str], range: Range<usize>) -> Result<Vec<Golden>, String> {
    let mut goldens = Vec::new();
    for start in range {
        let header = lines[start].strip_prefix(HEADER).and_then(|rest| rest.split_once(':'));
        let Some((name, _)) = header else {
            continue;
        };
        let length = lines[start + 1..].iter().take_while(|line| line.starts_with(LINE)).count();
        match name.parse() {
            Ok(architecture) => {
                goldens.push(Golden { architecture, lines: start..start + 1 + length })
            }
            Err(_) if length == 0 => {}
            Err(_) => return Err(format!("line {}: `{name}` is not an architecture", start + 1)),
        }
    }
    Ok(goldens)
}

impl Golden {
    pub fn render(&self, compiled: &Compiled) -> Vec<String> {
        let header = format!("{HEADER}{}: {}", self.architecture, compiled.edits);
        let listing = compiled.code.vcode.as_deref().unwrap_or_default();
        let lines = listing.lines().map(|line| format!("{LINE} {}", line.trim_end()));
        [header].into_iter().chain(lines).collect()
    }

    /// Says where the file's `lines` differ from `actual`.
    pub fn compare(&self, lines: &[&str], actual: &[String]) -> Result<(), String> {
        let expected: Vec<&str> =
            lines[self.lines.clone()].iter().map(|line| line.trim_end()).collect();
        if expected == actual {
            return Ok(());
        }
        let same = expected.iter().zip(actual).take_while(|(old, new)| *old == new).count();
        Err(format!(
            "line {}: the allocation is not the golden one; --bless accepts it\n\
             expected: {}\nactual:   {}\nin full:\n{}",
            self.lines.start + same + 1,
            expected.get(same).unwrap_or(&"(the end)"),
            actual.get(same).map_or("(the end)", String::as_str),
            actual.join("\n"),
        ))
    }
}

/// `text` with the given ranges of lines, which must ascend, replaced.
pub(crate) fn rewrite(
    text: &str,
    replacements: Vec<(Range<usize>, Vec<String>)>,
    newline: &str,
) -> String {
    let mut lines: Vec<String> = text.lines().map(str::to_owned).collect();
    for (range, new) in replacements.into_iter().rev() {
        lines.splice(range, new);
    }
    lines.join(newline) + newline
}
