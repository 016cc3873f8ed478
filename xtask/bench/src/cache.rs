//! Keeps compiled code and exact results between runs of the bench.
//!
//! They lie in a module's derived folder, which is emptied when the module or the compiler changes.
//! Strata's also depend on Strata, so they hold only for one build of the bench.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::sync::{Mutex, OnceLock, PoisonError};
use std::{env, fs};

use anyhow::Result;
use strata_replay::contender::Contender;
use strata_replay::corpus::Entry;

/// What `make` gives for `contender`, now or on an earlier run.
pub fn cached(
    entry: &Entry,
    contender: Contender,
    name: &str,
    make: impl FnOnce() -> Result<Vec<u8>>,
) -> Result<Vec<u8>> {
    let mut folder = entry.derived();
    if contender.effort().is_some() {
        folder.push("strata");
        refresh(&folder, this_build()?)?;
    }
    let path = folder.join(format!("{contender}.{name}"));
    fs::read(&path).or_else(|_| {
        let bytes = make()?;
        strata_driver::write_file(&path, &bytes)?;
        Ok(bytes)
    })
}

/// Empties `folder` unless what it holds came from `origin`.
pub fn refresh(folder: &Path, origin: u64) -> Result<()> {
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    let _turn = ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);
    let (stamp, origin) = (folder.join("origin"), origin.to_string());
    if !fs::read_to_string(&stamp).is_ok_and(|last| last == origin) {
        if folder.exists() {
            fs::remove_dir_all(folder)?;
        }
        fs::create_dir_all(folder)?;
        fs::write(stamp, origin)?;
    }
    Ok(())
}

fn this_build() -> Result<u64> {
    static HASH: OnceLock<u64> = OnceLock::new();
    if let Some(&hash) = HASH.get() {
        return Ok(hash);
    }
    let mut hasher = DefaultHasher::new();
    fs::read(env::current_exe()?)?.hash(&mut hasher);
    Ok(*HASH.get_or_init(|| hasher.finish()))
}

#[test]
fn a_folder_is_emptied_only_when_its_origin_changes() {
    let folder = tempfile::tempdir().unwrap();
    let result = folder.path().join("result");
    refresh(folder.path(), 1).unwrap();
    fs::write(&result, "").unwrap();
    refresh(folder.path(), 1).unwrap();
    assert!(result.exists());
    refresh(folder.path(), 2).unwrap();
    assert!(!result.exists());
}
