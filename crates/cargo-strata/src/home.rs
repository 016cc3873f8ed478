//! The command's own folder. All of it can be made again.

use std::env;
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result};

/// Whoever holds one is the only command that changes the folder.
pub struct Home {
    folder: PathBuf,
    _lock: File,
}

impl Home {
    /// Waits for any other command to finish its preparations.
    pub fn lock() -> Result<Self> {
        let folder = match variable("CARGO_STRATA_HOME") {
            Some(folder) => path::absolute(folder)?,
            None => cargo_home()?.join("strata"),
        };
        let lock = fs::create_dir_all(&folder).and_then(|()| {
            let lock = File::create(folder.join("lock"))?;
            lock.lock().map(|()| lock)
        });
        let _lock = lock.with_context(|| {
            format!("cannot use {}; CARGO_STRATA_HOME names another folder", folder.display())
        })?;
        Ok(Self { folder, _lock })
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// For the copy of Strata around one version of regalloc2. Projects share it, so that
    /// those with one target folder share their build of Cranelift too.
    pub fn copy(&self, regalloc2: &str) -> PathBuf {
        let name = format!("{}-regalloc2-{regalloc2}", env!("CARGO_PKG_VERSION"));
        self.folder.join("crates").join(name)
    }

    /// For the mirror of the workspace at `root`.
    pub fn mirror(&self, root: &Path) -> PathBuf {
        let name = root.file_name().unwrap_or_default().to_string_lossy();
        self.folder.join("mirrors").join(format!("{name}-{}", digest(root)))
    }

    /// For a project that exists to make Cargo download a package.
    pub fn fetching(&self) -> PathBuf {
        self.folder.join("fetch")
    }

    /// For a repository to install from.
    pub fn checkout(&self, url: &str) -> PathBuf {
        self.folder.join("checkouts").join(digest(url))
    }
}

pub fn cargo_home() -> Result<PathBuf> {
    let folder = variable("CARGO_HOME").or_else(|| Some(env::home_dir()?.join(".cargo")));
    Ok(path::absolute(folder.context("cannot find Cargo's folder; set CARGO_HOME")?)?)
}

pub fn variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

/// A short name for a value, which one build of the command always gives alike.
pub fn digest(value: impl Hash) -> String {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}
