//! `install`: gets a program's source as `cargo install` would, and installs its mirror.

use std::env::{self, consts::EXE_SUFFIX};
use std::path::{self, Path, PathBuf};
use std::process::{Command, ExitCode, ExitStatus};

use anyhow::{Context, Result, bail, ensure};
use toml::{Table, toml};

use crate::arguments::Arguments;
use crate::cargo::{self, Cargo};
use crate::copy::fetch;
use crate::home::{self, Home};
use crate::lock_file::LockFile;
use crate::project::prepare::{Project, Ready, cargo_for_mirror};
use crate::project::verdict::Selection;
use crate::project::workspace::Workspace;
use crate::{child, files};

enum Origin {
    /// With the keys that choose the registry in a dependency.
    Registry(Table),
    Git {
        url: String,
        revision: Option<String>,
    },
    Path(PathBuf),
}

/// A package, as the command line asks for it.
#[derive(Default)]
struct Wanted {
    name: Option<String>,
    version: Option<String>,
}

pub fn run(mut arguments: Arguments) -> Result<ExitCode> {
    arguments.remove(&["--"]);
    let origin = take_origin(&mut arguments)?;
    let version = arguments.take(&["--version", "--vers"])?;
    let mut packages = Vec::new();
    for operand in arguments.take_operands() {
        let (name, own) = operand.split_once('@').map_or((&*operand, None), |(n, v)| (n, Some(v)));
        ensure!(own.is_none() || version.is_none(), "give either `{operand}` or --version");
        let version = own.map(str::to_owned).or(version.clone());
        packages.push(Wanted { name: Some(name.to_owned()), version });
    }
    if packages.is_empty() {
        packages.push(Wanted { name: None, version });
    }
    let cargo = Cargo::new(&arguments)?;
    for wanted in &packages {
        let status = install(&cargo, &origin, wanted, &arguments)?;
        if !status.success() {
            return Ok(child::end_like(status));
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn take_origin(arguments: &mut Arguments) -> Result<Origin> {
    let mut origins = Vec::new();
    let revisions = [("--branch", "origin/"), ("--tag", "refs/tags/"), ("--rev", "")];
    let mut revision = None;
    for (flag, prefix) in revisions {
        if let Some(name) = arguments.take(&[flag])? {
            ensure!(arguments.has(&["--git"]), "{flag} needs --git");
            ensure!(revision.is_none(), "give only one of --branch, --tag and --rev");
            revision = Some(format!("{prefix}{name}"));
        }
    }
    origins.extend(arguments.take(&["--git"])?.map(|url| Origin::Git { url, revision }));
    origins.extend(arguments.take(&["--path"])?.map(path::absolute).transpose()?.map(Origin::Path));
    for (flag, key) in [("--registry", "registry"), ("--index", "registry-index")] {
        let keys = arguments.take(&[flag])?.map(|value| [(key.to_owned(), value.into())]);
        origins.extend(keys.map(Table::from_iter).map(Origin::Registry));
    }
    ensure!(origins.len() <= 1, "give only one of --git, --path, --registry and --index");
    Ok(origins.pop().unwrap_or(Origin::Registry(Table::new())))
}

fn install(
    cargo: &Cargo,
    origin: &Origin,
    wanted: &Wanted,
    arguments: &Arguments,
) -> Result<ExitStatus> {
    let home = Home::lock()?;
    let mut project = load(cargo, &home, origin, wanted)?;
    if !cargo.is_locked {
        project.workspace.lock_file = LockFile::default();
    } else if project.workspace.lock_file.text.is_none() {
        cargo::warn("the package has no Cargo.lock for --locked to keep");
    }
    // Like `cargo install`, take what the lock file has and resolve the rest.
    project.cargo.is_locked = false;
    let selection = Selection::of_build("install", arguments);
    let Ready { mirror, served } = project.prepare(&home, &selection, false)?;
    cargo.progress("Strata", &format!("allocates for {served}"));
    drop(home);

    let workspace = &project.workspace;
    let is_local = matches!(origin, Origin::Path(_));
    let has_target = is_local || workspace.target != workspace.root.join("target");
    let temporary = mirror.temporary_target();
    let mut install =
        cargo_for_mirror("install", if has_target { &workspace.target } else { &temporary });
    install.arg("--path").arg(mirror.image(files::folder_of(&workspace.current)));
    if !cargo.is_locked {
        // Or Cargo would resolve again, and perhaps not to what was checked.
        install.arg("--locked");
    }
    let status = child::run(install.args(arguments.words()))?;

    files::remove(&temporary)?;
    match origin {
        Origin::Path(_) => mirror.hand_back()?,
        Origin::Git { .. } => files::remove(&workspace.top)?,
        Origin::Registry(_) => {}
    }
    if status.success() && !arguments.has(&["--root"]) {
        let mut programs = workspace.package.iter().flat_map(|package| &package.programs);
        programs.try_for_each(|program| warn_if_hidden(program))?;
    }
    Ok(status)
}

/// As with `cargo install`, only a local package brings Cargo's configuration with it.
fn load(cargo: &Cargo, home: &Home, origin: &Origin, wanted: &Wanted) -> Result<Project> {
    let cargo = cargo.in_folder(match origin {
        Origin::Path(folder) if !folder.is_dir() => bail!("{} is not a folder", folder.display()),
        Origin::Path(folder) => folder,
        _ => home.folder(),
    });
    let (folder, top) = match origin {
        Origin::Registry(keys) => {
            let name = wanted.name.as_ref().context("name a package, or give --path or --git")?;
            let requirement = requirement(wanted.version.as_deref());
            cargo.progress("Fetching", &format!("{name} {requirement}"));
            let mut dependency = toml! { version = requirement };
            dependency.extend(keys.clone());
            let source = fetch::package(&cargo, home, name, dependency, &LockFile::default())?;
            (source.folder.clone(), Some(source.folder))
        }
        Origin::Git { url, revision } => {
            let checkout = home.checkout(url);
            clone(&cargo, url, revision.as_deref(), &checkout)?;
            (find_program(&cargo, &checkout, wanted.name.as_deref())?, Some(checkout))
        }
        Origin::Path(folder) => (folder.clone(), None),
    };
    let mut workspace = Workspace::find(&cargo, Some(&folder.join("Cargo.toml")))?;
    workspace.top = top.unwrap_or(workspace.top);
    let Some(package) = &workspace.package else {
        bail!("{} holds a workspace; name the folder of one of its packages", folder.display());
    };
    if let Some(name) = wanted.name.as_ref().filter(|&name| *name != package.name) {
        bail!("{} holds {}, not {name}", folder.display(), package.name);
    }
    if let Some(exact) = requirement(wanted.version.as_deref()).strip_prefix('=') {
        let found = &package.version;
        ensure!(found.starts_with(exact.trim()), "{} is at {found}, not {exact}", package.name);
    }
    Ok(Project { cargo, workspace })
}

/// To `cargo install` a bare version is exact, and to a manifest it is not.
fn requirement(version: Option<&str>) -> String {
    match version {
        None | Some("latest") => "*".to_owned(),
        Some(bare) if bare.starts_with(|c: char| c.is_ascii_digit()) && !bare.contains('*') => {
            format!("={bare}")
        }
        Some(requirement) => requirement.to_owned(),
    }
}

fn clone(cargo: &Cargo, url: &str, revision: Option<&str>, checkout: &Path) -> Result<()> {
    ensure!(!cargo.is_offline() || url.starts_with("file:"), "cannot clone {url} offline");
    cargo.progress("Cloning", url);
    files::remove(checkout)?;
    let git = |words: &[&str]| -> Result<()> {
        let mut git = Command::new("git");
        if words[0] != "clone" {
            git.current_dir(checkout);
        }
        let output = git.args(words).output().context("cannot start git, which --git needs")?;
        ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr).trim_end());
        Ok(())
    };
    git(&["clone", "--quiet", "--", url, &checkout.to_string_lossy()])?;
    if let Some(revision) = revision {
        ensure!(!revision.starts_with('-'), "`{revision}` is not a revision");
        // A clone lacks such references as those of pull requests.
        git(&["checkout", "--quiet", revision, "--"])
            .or_else(|error| {
                git(&["fetch", "--quiet", "origin", revision]).map_err(|_| error)?;
                git(&["checkout", "--quiet", "FETCH_HEAD", "--"])
            })
            .with_context(|| format!("{url} has no {revision}"))?;
    }
    git(&["submodule", "--quiet", "update", "--init", "--recursive"])
}

/// The folder of the package called `name`, or else of the only one that has a program.
fn find_program(cargo: &Cargo, checkout: &Path, name: Option<&str>) -> Result<PathBuf> {
    let mut found = Vec::new();
    for manifest in files::walk(checkout).iter().filter(|file| file.ends_with("Cargo.toml")) {
        // A repository may hold templates, and broken manifests for its tests.
        let table =
            files::read(manifest).ok().flatten().and_then(|text| text.parse::<Table>().ok());
        let package = table.as_ref().and_then(|it| it.get("package")?.get("name")?.as_str());
        let is_wanted = match (package, name) {
            (None, _) => false,
            (package, Some(_)) => package == name,
            (_, None) => Workspace::find(cargo, Some(manifest))
                .is_ok_and(|it| it.package.is_some_and(|it| !it.programs.is_empty())),
        };
        if is_wanted {
            found.push(files::folder_of(manifest).to_owned());
        }
    }
    found.sort_by_key(|folder| folder.components().count());
    match (&found[..], name) {
        ([folder], _) | ([folder, ..], Some(_)) => Ok(folder.clone()),
        ([], Some(name)) => bail!("the repository has no package called {name}"),
        ([], None) => bail!("the repository has no program"),
        (_, None) => bail!("the repository has several packages with programs; name one"),
    }
}

/// A stock program from another installer may come first on the PATH.
fn warn_if_hidden(program: &str) -> Result<()> {
    let file = format!("{program}{EXE_SUFFIX}");
    let root = home::variable("CARGO_INSTALL_ROOT").map_or_else(home::cargo_home, Ok)?;
    let installed = root.join("bin").join(&file);
    let path = env::var_os("PATH").unwrap_or_default();
    let first = env::split_paths(&path).map(|folder| folder.join(&file)).find(|it| it.is_file());
    if let (Some(first), Ok(real)) = (first, installed.canonicalize())
        && first.canonicalize()? != real
    {
        let (first, installed) = (first.display(), installed.display());
        cargo::warn(&format!(
            "`{program}` on your PATH is {first}; the one with Strata is {installed}"
        ));
    }
    Ok(())
}
