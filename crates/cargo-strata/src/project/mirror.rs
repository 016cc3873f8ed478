//! A stand-in for a project, with a lock file and some manifests of its own.
//!
//! Cargo writes to the Cargo.lock beside the root manifest, and before 1.97 cannot be told to use
//! another. So the folders on the way to each file that differs are made anew in the command's
//! home, and all else in them is a link to the real thing. The folders above the project are
//! mirrored too, so a path through `..` leads where it did.
//!
//! Cargo and this module write only to the mirror's own files, never through a link.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

use anyhow::{Context, Result};

use super::workspace::{Manifests, Workspace};
use crate::cargo::Cargo;
use crate::files;
use crate::home::{self, Home};
use crate::lock_file::LockFile;

pub struct Mirror {
    /// Holds the tree, and notes on it.
    folder: PathBuf,
    /// The real folder that the tree stands for.
    top: PathBuf,
    /// The real root of the workspace.
    root: PathBuf,
    /// The real files that the mirror has its own version of.
    own_files: BTreeSet<PathBuf>,
}

impl Mirror {
    /// Makes the mirror, or brings its links up to date. It is to have its own `manifests`.
    pub fn new(home: &Home, workspace: &Workspace, manifests: Vec<PathBuf>) -> Result<Self> {
        let (top, root) = (workspace.top.clone(), workspace.root.clone());
        let mut own_files = BTreeSet::from([root.join("Cargo.toml"), root.join("Cargo.lock")]);
        own_files.extend(manifests.into_iter().filter(|path| path.starts_with(&top)));
        let mirror = Self { folder: home.mirror(&root), top, root, own_files };

        if !mirror.is_laid_out()? {
            files::remove(&mirror.folder)?;
            mirror.set_note("layout", &mirror.layout())?;
        }
        let folders = mirror.own_folders();
        // Through a link to its home, Cargo would read its configuration twice.
        let left_out = [home::cargo_home()?, "/dev".into(), "/proc".into(), "/sys".into()];
        for folder in &folders {
            let image = mirror.image(folder);
            fs::create_dir_all(&image)
                .with_context(|| format!("cannot make {}", image.display()))?;
            let mut wanted: BTreeSet<_> = files::entries(folder).into_iter().collect();
            // Cargo is yet to make it, and tests may look there.
            wanted.extend(Some(workspace.target.clone()).filter(|it| it.parent() == Some(folder)));
            wanted.retain(|real| {
                !folders.contains(&**real)
                    && !mirror.own_files.contains(real)
                    && !left_out.contains(real)
            });
            for entry in files::entries(&image).iter().filter(|entry| entry.is_symlink()) {
                if !wanted.remove(&folder.join(entry.strip_prefix(&image)?)) {
                    files::remove(entry)?;
                }
            }
            for real in wanted {
                let image = mirror.image(&real);
                files::remove(&image)?;
                link(&real, &image).with_context(|| format!("cannot link {}", image.display()))?;
            }
        }
        Ok(mirror)
    }

    fn layout(&self) -> String {
        home::digest((&self.top, &self.own_files))
    }

    /// Whether the tree was made for the same own files.
    fn is_laid_out(&self) -> Result<bool> {
        Ok(self.note("layout")? == Some(self.layout()))
    }

    /// The real folders that the mirror has its own version of, outermost first.
    fn own_folders(&self) -> BTreeSet<&Path> {
        let above = self.own_files.iter().flat_map(|file| file.ancestors().skip(1));
        above.filter(|folder| folder.starts_with(&self.top)).collect()
    }

    /// Where the mirror has a real path.
    pub fn image(&self, real: &Path) -> PathBuf {
        match real.strip_prefix(&self.top) {
            Ok(inside) => self.folder.join("tree").join(inside),
            Err(_) => real.to_owned(),
        }
    }

    /// A target folder, for a build that is to leave none behind.
    pub fn temporary_target(&self) -> PathBuf {
        self.folder.join("target")
    }

    pub fn note(&self, name: &str) -> Result<Option<String>> {
        files::read(&self.folder.join(name))
    }

    pub fn set_note(&self, name: &str, text: &str) -> Result<()> {
        files::write(&self.folder.join(name), text)
    }

    pub fn set_manifests(&self, manifests: &Manifests) -> Result<()> {
        for (path, manifest) in manifests.iter().filter(|(path, _)| self.own_files.contains(*path))
        {
            let mut manifest = manifest.clone();
            // Or Cargo would meet one package in two places.
            manifest.redirect(|entry| {
                let path = entry.path.as_deref().map(Path::new);
                let is_real = |path: &&Path| {
                    path.is_absolute()
                        && manifests.contains_key(&files::normalize(path).join("Cargo.toml"))
                };
                Ok(path
                    .filter(is_real)
                    .map(|path| self.image(&files::normalize(path)).display().to_string()))
            })?;
            files::write(&self.image(path), manifest.text)?;
        }
        Ok(())
    }

    pub fn lock_file(&self) -> Result<LockFile> {
        LockFile::read(&self.image(&self.root))
    }

    pub fn set_lock_file(&self, lock_file: &LockFile) -> Result<()> {
        let file = self.image(&self.root.join("Cargo.lock"));
        match &lock_file.text {
            Some(text) => files::write(&file, text),
            None => files::remove(&file),
        }
    }

    /// Asks Cargo about the image of `manifest`. An error names the real files.
    pub fn ask(&self, cargo: &Cargo, manifest: &Path, words: &[String]) -> Result<String> {
        cargo.ask(Some(&self.image(manifest)), words).map_err(|error| {
            let [image, real] =
                [&self.image(&self.top), &self.top].map(|it| it.join("").display().to_string());
            anyhow::Error::msg(format!("{error:#}").replace(&image, &real))
        })
    }

    /// Runs `cargo update`. It asks the network even where a build would not, so it is
    /// tried again without.
    pub fn update(&self, cargo: &Cargo, words: &[&str]) -> Result<()> {
        let words: Vec<_> = ["update"].iter().chain(words).map(|&word| word.to_owned()).collect();
        let update = |cargo: &Cargo| self.ask(cargo, &self.root.join("Cargo.toml"), &words);
        update(cargo).or_else(|error| update(&cargo.offline()).map_err(|_| error)).map(drop)
    }

    /// Moves to the project what its build scripts, tests and programs have made in the mirror's
    /// own folders, where plain Cargo would have had them write.
    pub fn hand_back(&self) -> Result<()> {
        let _home = Home::lock()?;
        // A later command's own files must not be taken for a program's.
        if !self.is_laid_out()? {
            return Ok(());
        }
        let folders = self.own_folders();
        for folder in &folders {
            let image = self.image(folder);
            for entry in files::entries(&image).iter().filter(|entry| !entry.is_symlink()) {
                let real = folder.join(entry.strip_prefix(&image)?);
                let is_cargos = entry.strip_prefix(&image)?.to_string_lossy().starts_with("Cargo.");
                if !folders.contains(&*real) && !is_cargos {
                    files::transfer(entry, &real)?;
                    // Another command may be running in this mirror.
                    let _ = link(&real, entry);
                }
            }
        }
        Ok(())
    }
}

#[cfg(unix)]
fn link(real: &Path, image: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(real, image)
}

#[cfg(windows)]
fn link(real: &Path, image: &Path) -> io::Result<()> {
    use std::os::windows::fs::{symlink_dir, symlink_file};
    let made = if real.is_file() { symlink_file(real, image) } else { symlink_dir(real, image) };
    made.map_err(|error| io::Error::other(format!("{error}; links need Developer Mode")))
}
