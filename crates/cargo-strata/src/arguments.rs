//! Cargo's command line, understood only as far as the command must look at it.
//!
//! Whatever is not taken out reaches Cargo in its order, so unknown flags work.

use std::ffi::OsString;

use anyhow::{Result, anyhow, bail};

pub const PACKAGE_FLAGS: &[&str] = &["-p", "--package", "--workspace", "--all", "--exclude"];
pub const FEATURE_FLAGS: &[&str] =
    &["-F", "--features", "--all-features", "--no-default-features", "--target"];

/// The flags whose value may be the next word.
#[rustfmt::skip]
const VALUED: &[&str] = &[
    "-p", "-F", "-j", "-Z", "-e", "-i", "--package", "--exclude", "--features", "--jobs",
    "--target", "--target-dir", "--artifact-dir", "--profile", "--manifest-path", "--config",
    "--color", "--message-format", "--bin", "--example", "--test", "--bench", "--version",
    "--vers", "--index", "--registry", "--git", "--branch", "--tag", "--rev", "--path", "--root",
];

#[derive(Clone)]
enum Argument {
    Flag { name: String, value: Option<String> },
    Operand(String),
}

#[derive(Clone, Default)]
pub struct Arguments {
    cargos: Vec<Argument>,
    /// What belongs to the program or the tests, with any `--` before it.
    programs: Vec<OsString>,
}

impl Arguments {
    pub fn parse(command: &str, words: impl Iterator<Item = OsString>) -> Result<Self> {
        let is_valued = |name: &str| VALUED.contains(&name) || (command, name) == ("tree", "-f");
        let is_flag = |word: &OsString| word.len() > 1 && word.as_encoded_bytes()[0] == b'-';
        let text =
            |word: OsString| word.into_string().map_err(|word| anyhow!("{word:?} is not UTF-8"));
        let begins_programs = |word: &OsString| match command {
            "install" => false,
            "run" | "r" => word == "--" || !is_flag(word),
            _ => word == "--",
        };

        let mut words = words.peekable();
        let mut cargos = Vec::new();
        while let Some(word) = words.next_if(|word| !begins_programs(word)) {
            if !is_flag(&word) {
                cargos.push(Argument::Operand(text(word)?));
                continue;
            }
            for (name, mut value) in split(&text(word)?, is_valued) {
                if value.is_none() && is_valued(&name) {
                    value = words.next_if(|word| !is_flag(word)).map(text).transpose()?;
                }
                cargos.push(Argument::Flag { name, value });
            }
        }
        Ok(Self { cargos, programs: words.collect() })
    }

    pub fn has(&self, names: &[&str]) -> bool {
        self.cargos.iter().any(|argument| argument.is_one_of(names))
    }

    /// The flags with one of these names.
    pub fn only(&self, names: &[&str]) -> Self {
        let cargos = self.cargos.iter().filter(|argument| argument.is_one_of(names));
        Self { cargos: cargos.cloned().collect(), programs: Vec::new() }
    }

    pub fn remove(&mut self, names: &[&str]) {
        self.cargos.retain(|argument| !argument.is_one_of(names));
    }

    /// Takes out a flag that has one value.
    pub fn take(&mut self, names: &[&str]) -> Result<Option<String>> {
        let found = self.only(names).cargos;
        self.remove(names);
        match &found[..] {
            [] => Ok(None),
            [Argument::Flag { value: Some(value), .. }] => Ok(Some(value.clone())),
            [_] => bail!("{} needs a value", names[0]),
            _ => bail!("{} was given more than once", names[0]),
        }
    }

    pub fn take_operands(&mut self) -> Vec<String> {
        let mut operands = Vec::new();
        self.cargos.retain(|argument| {
            let Argument::Operand(operand) = argument else { return true };
            operands.push(operand.clone());
            false
        });
        operands
    }

    /// Fails on any argument that is not in one of the lists of flags.
    pub fn allow_only(&self, lists: &[&[&str]]) -> Result<()> {
        let mut others = self.clone();
        others.remove(&lists.concat());
        match others.words().first() {
            Some(word) => bail!("unexpected argument {word:?}; see `cargo strata --help`"),
            None => Ok(()),
        }
    }

    pub fn words(&self) -> Vec<OsString> {
        let mut words: Vec<OsString> = Vec::new();
        for argument in &self.cargos {
            words.push(match argument {
                Argument::Flag { name, value: Some(value) } => format!("{name}={value}").into(),
                Argument::Flag { name: word, value: None } | Argument::Operand(word) => word.into(),
            });
        }
        words.extend(self.programs.iter().cloned());
        words
    }
}

impl Argument {
    fn is_one_of(&self, names: &[&str]) -> bool {
        matches!(self, Self::Flag { name, .. } if names.contains(&name.as_str()))
    }
}

/// The flags in one word, such as `--jobs=2` or `-rvpapp`, with any value that the word holds.
fn split(word: &str, is_valued: impl Fn(&str) -> bool) -> Vec<(String, Option<String>)> {
    if word.starts_with("--") {
        return vec![match word.split_once('=') {
            Some((name, value)) => (name.to_owned(), Some(value.to_owned())),
            None => (word.to_owned(), None),
        }];
    }
    let mut flags = Vec::new();
    let mut letters = word[1..].chars();
    while let Some(letter) = letters.next() {
        let (name, rest) = (format!("-{letter}"), letters.as_str());
        if is_valued(&name) && !rest.is_empty() {
            flags.push((name, Some(rest.strip_prefix('=').unwrap_or(rest).to_owned())));
            break;
        }
        flags.push((name, None));
    }
    flags
}
