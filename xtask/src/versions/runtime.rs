//! Builds a runtime with Strata inside as cheaply as it can, and runs programs under it.
//!
//! Wasmtime 48 is the published command. The others are the small embeddings in xtask/versions,
//! since their commands take far longer to build.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::shell;

/// The crates in which compiling the corpus spends its time. No other is optimised.
const HOT_CRATES: [&str; 9] = [
    "cranelift-bitset",
    "cranelift-codegen",
    "cranelift-entity",
    "cranelift-frontend",
    "regalloc2-upstream",
    "strata-adapter",
    "strata-core",
    "strata-cranelift",
    "strata-verify",
];
const INSTALL: &str = "install wasmtime-cli@^48 --locked --debug --no-default-features \
                       --features=run,compile,cache,parallel-compilation";

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Version {
    #[value(name = "wasmtime-48")]
    Wasmtime48,
    #[value(name = "wasmtime-43")]
    Wasmtime43,
    #[value(name = "wasmtime-51")]
    Wasmtime51,
    Wasmer,
}

pub struct Builder {
    folder: PathBuf,
    toolchain: String,
}

impl Builder {
    pub fn new(folder: &Path, toolchain: &str) -> Result<Self> {
        fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
        let mut install = shell::cargo();
        install.args([
            "install",
            "--quiet",
            "--debug",
            "--locked",
            "--path",
            "crates/cargo-strata",
        ]);
        shell::run(install.arg("--root").arg(folder))?;
        Ok(Self { folder: folder.to_owned(), toolchain: toolchain.to_owned() })
    }

    pub fn build(&self, version: Version) -> Result<Runtime> {
        const WASMTIME: &str = r#"["cache", "cranelift", "runtime", "std"]"#;
        match version {
            Version::Wasmtime48 => self.install(self.cargo_strata(), "strata"),
            Version::Wasmtime43 => self.embed("wasmtime", "43", WASMTIME, None),
            Version::Wasmtime51 => self.embed("wasmtime", "51", WASMTIME, Some(&self.toolchain)),
            Version::Wasmer => self.embed("wasmer", "7.4", r#"["cranelift"]"#, None),
        }
    }

    /// The `wasmtime` command as `cargo install` makes it.
    pub fn install_stock(&self) -> Result<Runtime> {
        self.install(self.with_settings(shell::cargo()), "stock")
    }

    fn install(&self, mut cargo: Command, kind: &str) -> Result<Runtime> {
        let root = self.folder.join(kind);
        cargo.args(INSTALL.split(' ')).arg("--root").arg(&root);
        shell::run(cargo.args(if kind == "stock" { Vec::new() } else { optimisation() }))?;
        let file = root.join("bin/wasmtime");
        let version = Command::new(&file).arg("--version").output()?.stdout;
        let title = format!("{}, the command", String::from_utf8_lossy(&version).trim());
        Ok(Runtime { title, file, is_command: true })
    }

    fn embed(
        &self,
        name: &str,
        version: &str,
        features: &str,
        toolchain: Option<&str>,
    ) -> Result<Runtime> {
        let package = format!("{name}-{}", version.replace('.', "-"));
        let project = self.folder.join(&package);
        let source = shell::root().join(format!("xtask/versions/{name}.rs"));
        let manifest = format!(
            "[package]\nname = \"{package}\"\nedition = \"2024\"\n\
             [[bin]]\nname = \"{package}\"\npath = {source:?}\n\
             [dependencies]\n\
             {name} = {{ version = \"~{version}\", default-features = false, features = {features} }}\n"
        );
        fs::create_dir_all(&project)?;
        fs::write(project.join("Cargo.toml"), manifest)?;

        let cargo_strata = |command: &str| {
            let mut cargo = self.cargo_strata();
            if let Some(toolchain) = toolchain {
                cargo.env_remove("CARGO").env("RUSTUP_TOOLCHAIN", toolchain);
            }
            cargo.current_dir(&project).arg(command);
            cargo
        };
        shell::run(cargo_strata("build").args(optimisation()))?;
        let tree = cargo_strata("tree").args(["--quiet", "--prefix=none"]).output()?.stdout;
        let tree = String::from_utf8_lossy(&tree);
        let line = |name: &str| {
            tree.lines().find(|line| line.starts_with(&format!("{name} v"))).unwrap_or_default()
        };
        Ok(Runtime {
            title: format!("{} with {}", line(name), line("cranelift-codegen")),
            file: self.folder.join("target/debug").join(package),
            is_command: false,
        })
    }

    fn cargo_strata(&self) -> Command {
        self.with_settings(Command::new(self.folder.join("bin/cargo-strata")))
    }

    fn with_settings(&self, mut cargo: Command) -> Command {
        // Cranelift depends on the allocator, so each change to that compiles it again. Cargo
        // would not do so incrementally for a crate from the registry.
        let flags = format!("-Cincremental={}", self.folder.join("incremental").display());
        cargo.current_dir(&self.folder).env("CARGO_ENCODED_RUSTFLAGS", flags);
        cargo.env("CARGO_STRATA_HOME", self.folder.join("home"));
        cargo.env("CARGO_TARGET_DIR", self.folder.join("target")).envs([
            ("CARGO_INCREMENTAL", "0"),
            ("CARGO_PROFILE_DEV_CODEGEN_UNITS", "16"),
            ("CARGO_PROFILE_DEV_DEBUG", "false"),
            ("CARGO_PROFILE_DEV_DEBUG_ASSERTIONS", "false"),
            ("CARGO_PROFILE_DEV_OVERFLOW_CHECKS", "false"),
        ]);
        cargo
    }
}

fn optimisation() -> Vec<String> {
    HOT_CRATES
        .iter()
        .map(|name| format!("--config=profile.dev.package.{name}.opt-level=1"))
        .collect()
}

pub struct Runtime {
    pub title: String,
    pub file: PathBuf,
    /// Whether it is Wasmtime's own command.
    is_command: bool,
}

pub struct Program {
    pub name: String,
    pub module: PathBuf,
    pub arguments: Vec<String>,
    pub input: String,
}

/// A run that ended in success.
pub struct Run {
    pub output: Vec<u8>,
    errors: String,
}

impl Runtime {
    /// The cache is on only if `variables` has XDG_CACHE_HOME.
    pub fn run(&self, program: &Program, variables: &[(&str, &str)]) -> Result<Run> {
        let input = self.file.with_extension("input");
        fs::write(&input, &program.input)?;
        let mut command = Command::new(&self.file);
        command.env_clear().envs(variables.iter().copied()).stdin(File::open(&input)?);
        if self.is_command && !variables.iter().any(|(name, _)| *name == "XDG_CACHE_HOME") {
            command.args(["run", "-C", "cache=n"]);
        }
        let output = command.arg(&program.module).args(&program.arguments).output()?;
        let errors = String::from_utf8_lossy(&output.stderr).into_owned();
        ensure!(output.status.success(), "{}\n{errors}", output.status);
        Ok(Run { output: output.stdout, errors })
    }
}

impl Run {
    /// The line of `STRATA_STATS`.
    pub fn stats(&self) -> &str {
        self.errors.lines().find_map(|line| line.strip_prefix("strata: ")).unwrap_or_default()
    }

    /// How many functions Strata allocated.
    pub fn functions(&self) -> u64 {
        self.stats().split(' ').next().and_then(|count| count.parse().ok()).unwrap_or(0)
    }
}
