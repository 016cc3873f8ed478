//! The tokens of one line of a capture file.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

use upstream::{Block, PReg, VReg};

use crate::class::{CLASS_LETTERS, class_of_register};

/// The cause of an error, without its line.
pub(crate) type Result<T> = core::result::Result<T, String>;

/// What is left of a line. Every method that consumes a token also skips the blanks after it.
/// Those include the no-break spaces of text that is copied from a web page.
pub(crate) struct Scanner<'a> {
    rest: &'a str,
}

impl<'a> Scanner<'a> {
    pub fn new(line: &'a str) -> Self {
        // Files joined with `cat` have a byte-order mark at the start of each.
        Scanner { rest: line.trim_start_matches('\u{feff}').trim_start() }
    }

    /// Whether at most a comment is left.
    pub fn is_done(&self) -> bool {
        matches!(self.rest.as_bytes().first(), None | Some(b';'))
    }

    /// Whether `prefix` and then a digit come next.
    pub fn at_numbered(&self, prefix: &str) -> bool {
        let after = self.rest.strip_prefix(prefix);
        after.is_some_and(|after| after.as_bytes().first().is_some_and(u8::is_ascii_digit))
    }

    /// Consumes `symbol` if it comes next.
    #[inline]
    pub fn symbol(&mut self, symbol: &str) -> bool {
        let found = self.rest.starts_with(symbol);
        if found {
            self.advance(symbol.len());
        }
        found
    }

    /// Consumes `word` if it comes next, and is not just the start of a longer word.
    #[inline]
    pub fn word(&mut self, word: &str) -> bool {
        let next = self.rest.as_bytes().get(word.len());
        !next.is_some_and(|&next| next.is_ascii_alphanumeric() || next == b'-') && self.symbol(word)
    }

    pub fn expect(&mut self, symbol: &str) -> Result<()> {
        match self.symbol(symbol) {
            true => Ok(()),
            false => self.expected(&format!("`{symbol}`")),
        }
    }

    #[cold]
    pub fn expected<T>(&self, what: &str) -> Result<T> {
        if self.is_done() {
            return Err(format!("expected {what} before the end of the line"));
        }
        let token = self.rest.chars().take_while(|each| !each.is_whitespace());
        let token: String = token.take(40).flat_map(char::escape_debug).collect();
        Err(format!("expected {what}, found `{token}`"))
    }

    pub fn number(&mut self, most: usize) -> Result<usize> {
        self.numbered("", most, "a number")
    }

    pub fn block(&mut self) -> Result<Block> {
        self.numbered("block", u32::MAX as usize, "a block such as `block0`").map(Block::new)
    }

    /// `start..end`
    pub fn range(&mut self, most: usize) -> Result<Range<usize>> {
        let start = self.number(most)?;
        self.expect("..")?;
        Ok(start..self.number(most)?)
    }

    pub fn value(&mut self) -> Result<VReg> {
        let index = self.numbered("v", VReg::MAX, "a value such as `v0i`")?;
        Ok(VReg::from_bits((index << 2 | self.class()?) as u32))
    }

    /// Values in brackets, or nothing.
    pub fn values(&mut self) -> Result<Vec<VReg>> {
        let mut values = Vec::new();
        if self.symbol("(") && !self.symbol(")") {
            values.push(self.value()?);
            while self.symbol(",") {
                values.push(self.value()?);
            }
            self.expect(")")?;
        }
        Ok(values)
    }

    pub fn register(&mut self) -> Result<PReg> {
        let number = self.numbered("p", PReg::MAX, "a register such as `p0i`")?;
        Ok(PReg::from_index(self.class()? << PReg::MAX_BITS | number))
    }

    /// One or more registers and runs of registers.
    pub fn registers(&mut self, mut each: impl FnMut(PReg)) -> Result<()> {
        loop {
            let first = self.register()?;
            let last = match self.symbol("-") {
                true => self.register()?,
                false => first,
            };
            if last < first || class_of_register(last) != class_of_register(first) {
                return Err("a run of registers must ascend within one class".into());
            }
            (first.index()..=last.index()).for_each(|index| each(PReg::from_index(index)));
            if !self.at_numbered("p") {
                return Ok(());
            }
        }
    }

    pub fn quoted(&mut self) -> Result<String> {
        let Some(mut rest) = self.rest.strip_prefix('"') else {
            return self.expected("a name in double quotes");
        };
        let mut text = String::new();
        loop {
            let plain = rest.find(['"', '\\']);
            let plain = plain.ok_or("the name has no closing quote")?;
            text.push_str(&rest[..plain]);
            if let Some(after) = rest[plain..].strip_prefix('"') {
                self.rest = after.trim_start();
                return Ok(text);
            }
            let escape = unescape(&rest[plain + 1..]);
            let (character, after) = escape.ok_or(r#"the only escapes are \", \\ and \u{hex}"#)?;
            text.push(character);
            rest = after;
        }
    }

    #[inline]
    fn advance(&mut self, length: usize) {
        self.rest = self.rest[length..].trim_start();
    }

    #[inline]
    fn numbered(&mut self, prefix: &str, most: usize, what: &str) -> Result<usize> {
        if !self.at_numbered(prefix) {
            return self.expected(what);
        }
        let digits = self.rest[prefix.len()..].bytes();
        let end = prefix.len() + digits.take_while(u8::is_ascii_digit).count();
        match self.rest[prefix.len()..end].parse() {
            Ok(number) if number <= most => {
                self.advance(end);
                Ok(number)
            }
            _ => self.expected(&format!("at most {prefix}{most}")),
        }
    }

    fn class(&mut self) -> Result<usize> {
        let letter = self.rest.as_bytes().first();
        match CLASS_LETTERS.iter().position(|each| Some(each) == letter) {
            Some(class) => {
                self.advance(1);
                Ok(class)
            }
            None => self.expected("the letter of a class (`i`, `f` or `v`)"),
        }
    }
}

/// Reads what follows a backslash.
fn unescape(text: &str) -> Option<(char, &str)> {
    if let Some(rest) = text.strip_prefix(['"', '\\']) {
        return Some((text.chars().next()?, rest));
    }
    let (hex, rest) = text.strip_prefix("u{")?.split_once('}')?;
    Some((char::from_u32(u32::from_str_radix(hex, 16).ok()?)?, rest))
}
