//! Saves the allocator's inputs as files.

use std::hash::{BuildHasher, DefaultHasher, Hash, Hasher, RandomState};
use std::path::{Path, PathBuf};
use std::{fs, io};

use regalloc2::{Function, MachineEnv};
use strata_capture::Capture;

use crate::report::report;

/// Where inputs go.
#[derive(Clone, Debug)]
pub(crate) struct CaptureFolder {
    pub(crate) path: PathBuf,
    /// Whether to save every input, or only those that fail.
    pub(crate) everything: bool,
}

impl CaptureFolder {
    /// Saves one input and returns its file. Compilation goes on if that fails.
    pub(crate) fn save(&self, function: &dyn Function, env: &MachineEnv) -> Option<PathBuf> {
        let text = Capture::new(function, env).to_string();
        let mut hasher = DefaultHasher::new();
        text.hash(&mut hasher);
        let file = self.path.join(format!("{:016x}.capture", hasher.finish()));
        match fs::create_dir_all(&self.path).and_then(|()| write_whole(&file, &text)) {
            Ok(()) => Some(file),
            Err(error) => {
                report(&format!("cannot write {}: {error}", file.display()));
                None
            }
        }
    }
}

/// Leaves the whole file or none, even if another thread or process writes it too.
fn write_whole(file: &Path, text: &str) -> io::Result<()> {
    // A random name, since not every host has process numbers.
    let partial = file.with_extension(format!("{:016x}.part", RandomState::new().hash_one(())));
    let result = fs::write(&partial, text).and_then(|()| fs::rename(&partial, file));
    if result.is_err() {
        let _ = fs::remove_file(&partial);
    }
    result
}
