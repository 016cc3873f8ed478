//! Expands folders into the files under them.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::format::Format;

/// How much of a file without an extension is read to see what it is.
const SAMPLE_BYTES: u64 = 64 << 10;

pub(super) fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

/// Replaces each folder among `paths` by the files under it, in order of name.
///
/// A file counts if it has one of `extensions` in either case, or has none and
/// starts as such a file does. Hidden files and folders do not. A folder with
/// no file that counts is an error.
pub fn find_files(paths: &[PathBuf], extensions: &[&str]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths {
        if is_standard_input(path) || !path.is_dir() {
            files.push(path.clone());
            continue;
        }
        let found = walk(path, extensions)?;
        ensure!(
            !found.is_empty(),
            "{}: the folder holds no .{} file",
            path.display(),
            extensions.join(" or .")
        );
        files.extend(found);
    }
    Ok(files)
}

fn walk(root: &Path, extensions: &[&str]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    let mut visited = HashSet::new();
    let mut pending = vec![root.to_owned()];
    while let Some(path) = pending.pop() {
        let unreadable = || format!("cannot read {}", path.display());
        if !path.is_dir() {
            if is_wanted(&path, extensions).with_context(unreadable)? {
                files.push(path);
            }
        // Links can lead to a folder twice, or round in a circle.
        } else if visited.insert(path.canonicalize().with_context(unreadable)?) {
            let entries = visible_entries(&path).with_context(unreadable)?;
            pending.extend(entries.into_iter().rev());
        }
    }
    Ok(files)
}

fn visible_entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if !entry.file_name().as_encoded_bytes().starts_with(b".") {
            paths.push(entry.path());
        }
    }
    paths.sort();
    Ok(paths)
}

fn is_wanted(path: &Path, extensions: &[&str]) -> io::Result<bool> {
    if let Some(extension) = path.extension() {
        let listed = |wanted: &&str| extension.eq_ignore_ascii_case(wanted);
        // Opening a pipe or a device could block for ever.
        return Ok(extensions.iter().any(listed) && fs::metadata(path)?.is_file());
    }
    let mut sample = Vec::new();
    if path.is_file() {
        let mut start = File::open(path)?.take(SAMPLE_BYTES);
        start.read_to_end(&mut sample)?;
    }
    Ok(Format::of_content(&sample).is_some_and(|format| extensions.contains(&format.extension())))
}
