//! The folder that `cargo xtask corpus` builds.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use serde::Deserialize;

/// What a module is used for. Means are taken within a set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Set {
    /// Programs that guide changes to the allocator.
    Tuning,
    /// Programs that show whether gains carry over.
    HeldOut,
    /// Modules that are compiled but not run.
    Large,
    /// The programs of strata-shapes.
    Shapes,
    /// The random programs that `cargo xtask bench search --record` kept.
    Seeds,
    /// The programs that `cargo xtask bench record` was given.
    Files,
}

impl Set {
    /// The sets that are only recordings. Each is a folder of the corpus, and is read only if named.
    pub const RECORDED: [Set; 2] = [Set::Seeds, Set::Files];

    /// The name that selects it on a command line.
    pub fn name(self) -> &'static str {
        match self {
            Set::Tuning => "tuning",
            Set::HeldOut => "held-out",
            Set::Large => "large",
            Set::Shapes => "shapes",
            Set::Seeds => "seeds",
            Set::Files => "files",
        }
    }
}

/// One module of the corpus.
#[derive(Clone, Debug, Deserialize)]
pub struct Entry {
    /// What it is called.
    pub name: String,
    /// What sort of code it is.
    pub kind: String,
    /// What it is used for.
    pub set: Set,
    /// Where it is kept.
    #[serde(skip)]
    pub folder: PathBuf,
}

impl Entry {
    /// The folder for what the bench makes from the module and keeps for next time.
    pub fn derived(&self) -> PathBuf {
        self.folder.join("derived")
    }

    /// Whether it can be run.
    pub fn runs(&self) -> bool {
        self.set != Set::Large
    }
}

/// Command-line flags that choose modules.
#[derive(clap::Args)]
pub struct Selection {
    /// Only these modules, or sets of them: tuning, held-out, large, shapes, seeds, files.
    #[arg(long, short, global = true, value_delimiter = ',', value_name = "NAMES")]
    pub programs: Vec<String>,
    /// The corpus's folder [default: target/corpus].
    #[arg(long, global = true, value_name = "DIR")]
    corpus: Option<PathBuf>,
}

/// The root of the workspace.
pub fn workspace() -> &'static Path {
    let package = Path::new(env!("CARGO_MANIFEST_DIR"));
    package.ancestors().nth(2).expect("the package is in xtask/")
}

impl Selection {
    fn root(&self) -> PathBuf {
        self.corpus.clone().unwrap_or_else(|| workspace().join("target/corpus"))
    }

    /// The entry for the program `name` in one of [`Set::RECORDED`].
    pub fn recorded(&self, set: Set, name: &str) -> Entry {
        let folder = self.root().join(set.name()).join(name);
        Entry { name: name.to_owned(), kind: "recording".to_owned(), set, folder }
    }

    /// The chosen modules, in the corpus's order.
    pub fn entries(&self) -> Result<Vec<Entry>> {
        let root = self.root();
        let index = root.join("index.json");
        let text = fs::read_to_string(&index).with_context(|| {
            format!("cannot read {}; run `cargo xtask corpus`", index.display())
        })?;
        let mut entries: Vec<Entry> = serde_json::from_str(&text)?;
        entries.extend(strata_shapes::PROGRAMS.iter().map(|shape| Entry {
            name: shape.name.to_owned(),
            kind: "shape".to_owned(),
            set: Set::Shapes,
            folder: PathBuf::new(),
        }));
        for entry in &mut entries {
            entry.folder = root.join(&entry.name);
        }
        for set in Set::RECORDED.into_iter().filter(|_| !self.programs.is_empty()) {
            let folders = fs::read_dir(root.join(set.name())).into_iter().flatten().flatten();
            let mut names: Vec<_> = folders.map(|folder| folder.file_name()).collect();
            names.sort();
            entries.extend(names.iter().map(|name| self.recorded(set, &name.to_string_lossy())));
        }

        let names = |name: &str, entry: &Entry| name == entry.name || name == entry.set.name();
        for name in &self.programs {
            if !entries.iter().any(|entry| names(name, entry)) {
                bail!("the corpus has no module or set called `{name}`");
            }
        }
        if !self.programs.is_empty() {
            entries.retain(|entry| self.programs.iter().any(|name| names(name, entry)));
        }
        Ok(entries)
    }
}
