//! Writes results without leaving half of one.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, Result};

/// Writes a whole file or, on failure, leaves what was there. `-` is standard output.
pub fn write_file(path: &Path, contents: &[u8]) -> Result<()> {
    let result = match fs::metadata(path) {
        _ if path == Path::new("-") => {
            let mut stdout = io::stdout().lock();
            stdout.write_all(contents).and_then(|()| stdout.flush())
        }
        // Renaming would put a file in place of a device or a pipe.
        Ok(existing) if !existing.is_file() => fs::write(path, contents),
        Ok(existing) => fs::canonicalize(path)
            .and_then(|linked| replace(&linked, contents, Some(existing.permissions()))),
        Err(_) => replace(path, contents, None),
    };
    result.with_context(|| format!("cannot write {}", path.display()))
}

fn replace(path: &Path, contents: &[u8], permissions: Option<fs::Permissions>) -> io::Result<()> {
    let folder = path.parent().unwrap_or(Path::new("."));
    // Made by hand, since a temporary file is otherwise private to its owner.
    let mut partial =
        tempfile::Builder::new().make_in(folder, |name| fs::File::create_new(name))?;
    partial.as_file_mut().write_all(contents)?;
    if let Some(permissions) = permissions {
        partial.as_file().set_permissions(permissions)?;
    }
    partial.persist(path)?;
    Ok(())
}

/// Whether `error` only says that the reader of our output has gone, as `head` does.
pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error
        .chain()
        .filter_map(|cause| cause.downcast_ref::<io::Error>())
        .any(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}
