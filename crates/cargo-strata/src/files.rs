//! File operations whose errors name the file.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::{Component, Path, PathBuf};
use std::{fs, process};

use anyhow::{Context, Result};

/// Contents by path within a folder.
pub type Tree = BTreeMap<PathBuf, Vec<u8>>;

/// The text of a file, or `None` if there is no such file.
pub fn read(file: &Path) -> Result<Option<String>> {
    match fs::read_to_string(file) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        read => read.map(Some).with_context(|| format!("cannot read {}", file.display())),
    }
}

/// Replaces a file whole, or not at all. An equal file keeps its time, so Cargo rebuilds nothing.
pub fn write(file: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    if fs::read(file).is_ok_and(|old| old == contents.as_ref()) {
        return Ok(());
    }
    let file = &fs::canonicalize(file).unwrap_or_else(|_| file.to_owned());
    let partial = file.with_added_extension(format!("{}.part", process::id()));
    let written = (|| {
        fs::create_dir_all(folder_of(file))?;
        fs::write(&partial, &contents)?;
        if let Ok(old) = fs::metadata(file) {
            fs::set_permissions(&partial, old.permissions())?;
        }
        fs::rename(&partial, file)
    })();
    if written.is_err() {
        let _ = fs::remove_file(&partial);
    }
    written.with_context(|| format!("cannot write {}", file.display()))
}

/// Removes a file, a link or a folder, if it is there. It follows no link.
pub fn remove(path: &Path) -> Result<()> {
    let Ok(found) = fs::symlink_metadata(path) else { return Ok(()) };
    let removed = if found.is_dir() {
        fs::remove_dir_all(path)
    } else {
        // To Windows, a link to a folder is a folder.
        fs::remove_file(path).or_else(|error| fs::remove_dir(path).map_err(|_| error))
    };
    removed.with_context(|| format!("cannot remove {}", path.display()))
}

/// The paths in a folder; none if it cannot be read.
pub fn entries(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths: Vec<_> = entries.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

/// Every file below a folder.
pub fn walk(folder: &Path) -> Vec<PathBuf> {
    let below = |path: PathBuf| {
        if path.is_dir() && !path.is_symlink() { walk(&path) } else { vec![path] }
    };
    entries(folder).into_iter().flat_map(below).collect()
}

/// Makes `folder` hold the files of `tree` and no others.
pub fn write_tree(folder: &Path, tree: &Tree) -> Result<()> {
    for file in walk(folder) {
        if !tree.contains_key(file.strip_prefix(folder)?) {
            remove(&file)?;
        }
    }
    tree.iter().try_for_each(|(name, contents)| write(&folder.join(name), contents))
}

/// Moves a file or a folder, even to another file system.
pub fn transfer(from: &Path, to: &Path) -> Result<()> {
    if fs::rename(from, to).is_ok() {
        return Ok(());
    }
    let failure = || format!("cannot move {} to {}", from.display(), to.display());
    if from.is_dir() && !from.is_symlink() {
        fs::create_dir_all(to).with_context(failure)?;
        for entry in entries(from) {
            transfer(&entry, &to.join(entry.strip_prefix(from)?))?;
        }
    } else {
        fs::copy(from, to).with_context(failure)?;
    }
    remove(from)
}

pub fn folder_of(file: &Path) -> &Path {
    file.parent().unwrap_or(file)
}

/// Takes out each `..` as Cargo does, without asking the file system.
pub fn normalize(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for component in path.components() {
        match component {
            Component::ParentDir => drop(normal.pop()),
            Component::CurDir => {}
            other => normal.push(other),
        }
    }
    normal
}
