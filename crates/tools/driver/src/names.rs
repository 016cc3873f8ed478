//! How users refer to a function.
//!
//! The first of these that matches decides: a name as the file spells it, a demangled name, an
//! index, a part of a name, and a part in any case. A match must be the only one of its kind,
//! except that a name which the file gives to several functions means the first.

use std::collections::HashMap;

use anyhow::{Result, bail};

/// How many functions an error names.
const NAMES_LISTED: usize = 5;
/// A suggestion has at least this share of its characters right.
const LEAST_SIMILARITY: f64 = 0.5;

/// A function of a program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FunctionName {
    /// Its name in the source, else a name that it is exported as, else `function[INDEX]`.
    /// Names from Rust and C++ are demangled.
    pub name: String,
    /// Its index in a WebAssembly module, where imports count too; otherwise
    /// its position in the file, from 0.
    pub index: usize,
    /// All its names, as the file spells them.
    symbols: Vec<String>,
    /// Where it starts in the text, if known.
    pub(crate) line: Option<usize>,
}

impl FunctionName {
    /// Takes the first of `symbols` that is not empty.
    pub(crate) fn new(index: usize, symbols: impl IntoIterator<Item = String>) -> Self {
        let symbols: Vec<String> = symbols.into_iter().filter(|name| !name.is_empty()).collect();
        let name = match symbols.first() {
            Some(symbol) => printable(&demangle(symbol).unwrap_or_else(|| symbol.clone())),
            None => format!("function[{index}]"),
        };
        Self { name, index, symbols, line: None }
    }

    pub(crate) fn place(&self) -> String {
        match self.line {
            Some(line) => format!("in function `{}` on line {line}", self.name),
            None => format!("in function `{}`", self.name),
        }
    }

    /// Whether `part` occurs in one of its names, in any case.
    pub fn contains(&self, part: &str) -> bool {
        let part = part.to_lowercase();
        self.spellings().any(|name| name.to_lowercase().contains(&part))
    }

    fn spellings(&self) -> impl Iterator<Item = &String> {
        [&self.name].into_iter().chain(&self.symbols)
    }

    /// How like `wanted` the nearest of its names is, or of the words in them: from 0 to 1.
    fn similarity(&self, wanted: &str) -> f64 {
        let words = self.name.split(|c: char| !c.is_alphanumeric() && c != '_');
        let paths = self.name.match_indices("::").map(|(at, _)| &self.name[at + 2..]);
        (self.spellings().map(String::as_str).chain(words).chain(paths))
            .chain(self.name.match_indices('_').map(|(at, _)| &self.name[at + 1..]))
            // No other can be near enough, and names run to thousands of characters.
            .filter(|text| text.len() <= 2 * wanted.len())
            .map(|text| strsim::normalized_damerau_levenshtein(&text.to_lowercase(), wanted))
            .fold(0.0, f64::max)
    }
}

/// Without the hash that ends a Rust name.
fn demangle(symbol: &str) -> Option<String> {
    match rustc_demangle::try_demangle(symbol) {
        Ok(name) if symbol.starts_with('_') => Some(format!("{name:#}")),
        // Otherwise the demangler takes a function `f` for the type `float`.
        _ if symbol.starts_with("_Z") => cpp_demangle::Symbol::new(symbol).ok()?.demangle().ok(),
        _ => None,
    }
}

/// Gives the hash back to Rust names that only it tells apart, as instances of a generic.
pub(crate) fn tell_apart(mut functions: Vec<FunctionName>) -> Vec<FunctionName> {
    let mut counts: HashMap<String, usize> = HashMap::new();
    functions.iter().for_each(|function| *counts.entry(function.name.clone()).or_default() += 1);
    for function in functions.iter_mut().filter(|function| counts[&function.name] > 1) {
        let symbol = function.symbols.first().filter(|symbol| symbol.starts_with('_'));
        if let Some(name) = symbol.and_then(|symbol| rustc_demangle::try_demangle(symbol).ok()) {
            function.name = printable(&name.to_string());
        }
    }
    functions
}

/// Spells out control characters, which a terminal would act on.
pub(crate) fn printable(name: &str) -> String {
    let mut text = String::with_capacity(name.len());
    for character in name.chars() {
        if character.is_control() {
            text.extend(character.escape_default());
        } else {
            text.push(character);
        }
    }
    text
}

/// The position in `functions` of the one that `wanted` means. With no `wanted`, of the only one.
pub(crate) fn find(functions: &[FunctionName], wanted: Option<&str>) -> Result<usize> {
    let wanted = match (wanted, functions) {
        (_, []) => bail!("it defines no function"),
        (Some(wanted), _) => wanted,
        (None, [_]) => return Ok(0),
        (None, [first, ..]) => bail!(
            "it defines {} functions; choose one with --function, such as `{}` or {}. \
             `strata functions` lists them",
            functions.len(),
            first.name,
            first.index
        ),
    };
    // CLIF and WAT write a sigil before a name.
    let bare = wanted.strip_prefix(['%', '$']).unwrap_or(wanted);
    let is_wanted = |name: &String| name == wanted || name == bare;
    if let Some(ordinal) = functions.iter().position(|it| it.symbols.iter().any(is_wanted)) {
        return Ok(ordinal);
    }
    // A mistyped index must not pass for a part of some name.
    let is_index = wanted.bytes().all(|byte| byte.is_ascii_digit());
    let tests: [&dyn Fn(&FunctionName) -> bool; 4] = [
        &|function| is_wanted(&function.name),
        &|function| wanted.parse() == Ok(function.index),
        &|function| !is_index && function.name.contains(bare),
        &|function| !is_index && function.contains(bare),
    ];
    for test in tests {
        let (ordinals, matches): (Vec<usize>, Vec<&FunctionName>) =
            functions.iter().enumerate().filter(|(_, function)| test(function)).unzip();
        match ordinals[..] {
            [] => {}
            [ordinal] => return Ok(ordinal),
            _ => bail!(
                "`{}` matches {} functions; give more of the name, or the index: {}",
                printable(wanted),
                matches.len(),
                list(&matches)
            ),
        }
    }
    let near = if is_index { Vec::new() } else { nearest(functions, bare) };
    let advice = match near.is_empty() {
        true => format!("it defines {}", list(&functions.iter().collect::<Vec<_>>())),
        false => format!("did you mean {}?", list(&near)),
    };
    bail!("no function has the name or index `{}`; {advice}", printable(wanted))
}

fn nearest<'a>(functions: &'a [FunctionName], wanted: &str) -> Vec<&'a FunctionName> {
    let wanted = wanted.to_lowercase();
    let mut near: Vec<_> = functions.iter().map(|it| (it.similarity(&wanted), it)).collect();
    near.retain(|&(similarity, _)| similarity >= LEAST_SIMILARITY);
    near.sort_by(|a, b| b.0.total_cmp(&a.0));
    near.into_iter().take(NAMES_LISTED).map(|(_, function)| function).collect()
}

fn list(functions: &[&FunctionName]) -> String {
    let (shown, rest) = functions.split_at(functions.len().min(NAMES_LISTED));
    let mut items: Vec<_> = shown.iter().map(|it| format!("{} ({})", it.name, it.index)).collect();
    if !rest.is_empty() {
        items.push(format!("and {} more, which `strata functions` lists", rest.len()));
    }
    items.join(", ")
}
