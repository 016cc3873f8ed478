//! The packages of a Cargo.lock.

use std::path::Path;

use anyhow::{Context, Result};
use toml::{Table, Value};

use crate::files;

const CRATES_IO: &str = "registry+https://github.com/rust-lang/crates.io-index";

#[derive(Default)]
pub struct LockFile {
    /// `None` if there is no file.
    pub text: Option<String>,
    packages: Vec<Package>,
}

pub struct Package {
    pub name: String,
    pub version: String,
    /// `None` for a path.
    source: Option<String>,
    dependencies: Vec<String>,
}

impl LockFile {
    pub fn read(folder: &Path) -> Result<Self> {
        let file = folder.join("Cargo.lock");
        let Some(text) = files::read(&file)? else { return Ok(Self::default()) };
        let table: Table =
            text.parse().with_context(|| format!("cannot read {}", file.display()))?;
        let list =
            |value: Option<&Value>| value.and_then(Value::as_array).cloned().unwrap_or_default();
        let string = |value: &Value| value.as_str().map(str::to_owned);
        let package = |entry: &Value| {
            Some(Package {
                name: string(entry.get("name")?)?,
                version: string(entry.get("version")?)?,
                source: entry.get("source").and_then(string),
                dependencies: list(entry.get("dependencies")).iter().filter_map(string).collect(),
            })
        };
        let packages = list(table.get("package")).iter().filter_map(package).collect();
        Ok(Self { text: Some(text), packages })
    }

    pub fn named(&self, name: &str) -> impl Iterator<Item = &Package> {
        self.packages.iter().filter(move |package| package.name == name)
    }

    /// The published packages that `earlier` has, but only at other versions.
    pub fn moved_from(&self, earlier: &Self) -> Vec<String> {
        let is_moved = |package: &&Package| {
            let mut olds = earlier.named(&package.name).peekable();
            olds.peek().is_some() && olds.all(|old| old.version != package.version)
        };
        let moved = self.packages.iter().filter(|it| it.is_from_crates_io()).filter(is_moved);
        moved.map(|package| format!("{} {}", package.name, package.version)).collect()
    }

    pub fn dependencies<'a>(&'a self, package: &'a Package) -> impl Iterator<Item = &'a Package> {
        package.dependencies.iter().filter_map(|dependency| {
            // The version is there only where the name is not enough.
            let mut words = dependency.split(' ');
            let (name, version) = (words.next()?, words.next());
            self.named(name).find(|found| version.is_none_or(|version| found.version == version))
        })
    }
}

impl Package {
    pub fn is_from_crates_io(&self) -> bool {
        self.source.as_deref() == Some(CRATES_IO)
    }

    pub fn is_local(&self) -> bool {
        self.source.is_none()
    }

    /// What names it, and no other, to `cargo update`.
    pub fn specification(&self) -> String {
        let source = self.source.as_ref().map(|source| format!("{source}#")).unwrap_or_default();
        format!("{source}{}@{}", self.name, self.version)
    }
}
