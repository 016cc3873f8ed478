//! Pinned packages, fetched through each registry's own client.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result};

use crate::shell;

/// A registry, with a package's name and exact version.
#[derive(Clone, Copy, Debug)]
pub enum Package {
    Crate(&'static str, &'static str),
    Npm(&'static str, &'static str),
    Python(&'static str, &'static str),
}

impl Package {
    /// The package's files, fetched under `store` if they are not there yet.
    pub fn fetch(self, store: &Path) -> Result<PathBuf> {
        let (Self::Crate(name, version) | Self::Npm(name, version) | Self::Python(name, version)) =
            self;
        let folder = store.join(format!("{}-{version}", name.replace('/', "-")));
        let complete = folder.join("complete");
        if !complete.exists() {
            eprintln!("fetching {name} {version}");
            fs::create_dir_all(&folder)?;
        }
        let fetched = match self {
            // Cargo keeps the sources itself, and may have cleaned them up since.
            Self::Crate(..) => fetch_crate(name, version, &folder),
            Self::Npm(..) if complete.exists() => Ok(folder.join("package")),
            Self::Npm(..) => fetch_npm(name, version, &folder),
            Self::Python(..) if complete.exists() => Ok(folder.join("site")),
            Self::Python(..) => fetch_python(name, version, &folder),
        };
        let files = fetched.with_context(|| format!("cannot fetch {name} {version}"))?;
        fs::write(complete, "")?;
        Ok(files)
    }
}

/// Has Cargo resolve a workspace that depends on just this crate, and asks where it put it.
fn fetch_crate(name: &str, version: &str, folder: &Path) -> Result<PathBuf> {
    let manifest = format!(
        "package = {{ name = 'fetch', edition = '2024' }}\n\
         lib.path = 'unused.rs'\n\
         dependencies.{name} = {{ version = '={version}', default-features = false }}\n\
         [workspace]\n"
    );
    fs::write(folder.join("Cargo.toml"), manifest)?;
    let metadata = shell::metadata(folder, "wasm32-wasip1")?;
    let mut packages = metadata["packages"].as_array().into_iter().flatten();
    packages
        .find(|package| package["name"] == name)
        .and_then(|package| Path::new(package["manifest_path"].as_str()?).parent())
        .map(Path::to_owned)
        .context("`cargo metadata` does not list it")
}

fn fetch_npm(name: &str, version: &str, folder: &Path) -> Result<PathBuf> {
    shell::run(
        Command::new("npm")
            .args(["pack", "--loglevel=error", &format!("{name}@{version}")])
            .current_dir(folder)
            .stdout(Stdio::null()),
    )?;
    let archive = format!("{}-{version}.tgz", name.replace('@', "").replace('/', "-"));
    shell::run(Command::new("tar").args(["xzf", &archive]).current_dir(folder))?;
    Ok(folder.join("package"))
}

fn fetch_python(name: &str, version: &str, folder: &Path) -> Result<PathBuf> {
    let site = folder.join("site");
    shell::run(
        Command::new("python3")
            .args(["-m", "pip", "install", "--quiet", "--upgrade", "--no-deps"])
            .args(["--only-binary=:all:", "--no-compile"])
            .arg(format!("{name}=={version}"))
            .arg("--target")
            .arg(&site),
    )?;
    Ok(site)
}
