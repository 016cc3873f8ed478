//! Finds the workspace that is being built, which Cargo does not tell a dependency.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, iter};

/// How many processes may stand between Cargo and the compiler: wrappers and their shells.
const MOST_WRAPPERS: usize = 4;

/// The lock files that may be the build's own, likeliest first.
pub fn lock_files() -> impl Iterator<Item = String> {
    let places = match where_cargo_runs() {
        Some(place) => Vec::from_iter(place),
        // The target folder is usually in the workspace, and so is the user's shell.
        None => (value_of("--out-dir", env::args_os().filter_map(|word| word.into_string().ok())))
            .into_iter()
            .chain(env::var_os("PWD").map(PathBuf::from))
            .collect(),
    };
    places.into_iter().filter_map(|place| lock_file_above(&place))
}

fn lock_file_above(folder: &Path) -> Option<String> {
    let mut cargo = Command::new(env::var_os("CARGO")?);
    cargo.args(["locate-project", "--workspace", "--message-format=plain"]);
    let output = cargo.current_dir(folder).output().ok()?;
    let manifest = String::from_utf8(output.stdout).ok().filter(|_| output.status.success())?;
    fs::read_to_string(Path::new(manifest.trim_end()).with_file_name("Cargo.lock")).ok()
}

/// The folder that the Cargo above this process was given, where there is a /proc to tell.
/// A Cargo that installs from git or a registry was given none.
fn where_cargo_runs() -> Option<Option<PathBuf>> {
    let parent = |process: &PathBuf| {
        let status = fs::read_to_string(process.join("status")).ok()?;
        let number = status.lines().find_map(|line| line.strip_prefix("PPid:"))?;
        Some(Path::new("/proc").join(number.trim()))
    };
    let program = fs::canonicalize(env::var_os("CARGO")?).ok()?;
    let cargo = iter::successors(parent(&PathBuf::from("/proc/self")), parent)
        .take(1 + MOST_WRAPPERS)
        .find(|process| fs::read_link(process.join("exe")).is_ok_and(|exe| exe == program))?;

    let command = fs::read_to_string(cargo.join("cmdline")).ok()?;
    let words = || command.split('\0').take_while(|&word| word != "--").map(str::to_owned);
    let given = value_of("--manifest-path", words()).map(|manifest| manifest.with_file_name(""));
    let given = given.or_else(|| value_of("--path", words()));
    let given = given.or_else(|| (!words().any(|word| word == "install")).then(PathBuf::new));
    let folder = fs::read_link(cargo.join("cwd")).ok()?;
    Some(given.map(|given| folder.join(given)))
}

fn value_of(flag: &str, mut words: impl Iterator<Item = String>) -> Option<PathBuf> {
    let word = words.find(|word| word.split('=').next() == Some(flag))?;
    match word.split_once('=') {
        Some((_, value)) => Some(value.into()),
        None => words.next().map(PathBuf::from),
    }
}
