//! A new user's project, outside the checkout, and the manual that they follow.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use crate::support::*;

/// One of the programs in examples/, as a package of the user's.
pub struct Example {
    pub name: &'static str,
    /// With as few features as it needs, to keep the build short.
    dependencies: &'static str,
    result: &'static str,
}

pub const JIT: Example = Example {
    name: "jit",
    dependencies: r#"
        cranelift-codegen = "0.135"
        cranelift-frontend = "0.135"
        cranelift-jit = "0.135"
        cranelift-module = "0.135""#,
    result: "fibonacci(90) = 2880067194370816120",
};

pub const WASMTIME: Example = Example {
    name: "embed-wasmtime",
    dependencies: r#"
        wasmtime = { version = "48", default-features = false, features = ["cranelift", "parallel-compilation", "runtime"] }
        wat = { version = "1", default-features = false }"#,
    result: "collatz(27) = 111",
};

/// The manifest lines that the manual gives, without `[dependencies]` itself.
#[derive(Default)]
pub struct Lines {
    pub dependencies: String,
    pub patch: String,
}

impl Lines {
    pub fn from_readme() -> Self {
        let block = code_block("README.md", "toml", "[patch.crates-io]");
        Self::parse(&block.replace("URL", repository_url()))
    }

    pub fn parse(toml: &str) -> Self {
        let (_, lines) = toml.split_once("[dependencies]\n").unwrap();
        let (dependencies, patch) = lines.split_at(lines.find("[patch.crates-io]").unwrap());
        Self { dependencies: dependencies.to_owned(), patch: patch.to_owned() }
    }

    pub fn all(&self) -> String {
        format!("{}{}", self.dependencies, self.patch)
    }
}

/// The first block of `language` on a page of the manual that holds `part`.
pub fn code_block(page: &str, language: &str, part: &str) -> String {
    let text = fs::read_to_string(root().join(page)).unwrap();
    let mut blocks = text.split("```").filter_map(|block| block.strip_prefix(language));
    let block = blocks.find(|block| block.contains(part));
    block.unwrap_or_else(|| panic!("{page} does not show {part}")).to_owned()
}

/// Asserts that Cargo said `message`, and that the README tells what to do about it.
#[track_caller]
pub fn assert_troubleshot(stderr: &str, message: &str) {
    assert_contains(stderr, message);
    let readme = fs::read_to_string(root().join("README.md")).unwrap();
    assert_contains(readme.split_once("## Troubleshooting").unwrap().1, message);
}

/// Kept between runs, so that only a change to the repository costs a build.
fn shared_folder() -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("adoption");
    fs::create_dir_all(&folder).unwrap();
    folder
}

/// A git repository whose last commit is the working tree.
pub fn repository_url() -> &'static str {
    static URL: OnceLock<String> = OnceLock::new();
    URL.get_or_init(|| {
        let repository = shared_folder().join("strata.git");
        let lock = File::create(shared_folder().join("lock")).unwrap();
        lock.lock().unwrap();
        let git = |arguments: &str| {
            let mut git = Command::new("git");
            git.current_dir(root()).env("GIT_DIR", &repository);
            git.args(["-c", "user.name=test", "-c", "user.email=test@example.invalid"]);
            git.args(["-c", "commit.gpgsign=false"]).args(arguments.split(' '));
            git
        };
        git("init --quiet --bare").succeeds();
        git("--work-tree=. add --all").succeeds();
        if !git("--work-tree=. status --porcelain").succeeds().is_empty() {
            git("--work-tree=. commit --quiet --no-verify --message=Snapshot").succeeds();
        }
        format!("file://{}", repository.display()).replace(' ', "%20")
    })
}

/// Cargo in `folder`, set to build as quickly as it can.
pub fn cargo(folder: &Path, arguments: &str) -> Command {
    set_up(Command::new(env!("CARGO")), folder, arguments)
}

/// The same for a command that starts Cargo.
pub fn set_up(mut cargo: Command, folder: &Path, arguments: &str) -> Command {
    cargo.current_dir(folder).args(arguments.split(' '));
    cargo.env("CARGO_TARGET_DIR", shared_folder().join("target")).envs([
        ("CARGO_INCREMENTAL", "0"),
        ("CARGO_PROFILE_DEV_DEBUG", "false"),
        ("CARGO_PROFILE_DEV_OPT_LEVEL", "0"),
        ("CARGO_TERM_COLOR", "never"),
    ]);
    cargo
}

/// One of the checkout's own tasks.
pub fn xtask(task: &str) -> Command {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(root()).arg("xtask").args(task.split(' '));
    cargo
}

/// Whether the Cranelift that `package` is built with goes through the facade.
#[track_caller]
pub fn is_patched(folder: &Path, package: &str) -> bool {
    let tree =
        (cargo(folder, "tree --edges normal --prefix depth --package").arg(package)).succeeds();
    // Each line is a depth and a package. The first Cranelift has its dependencies under it.
    let mut lines = tree.lines().map(|line| line.split_at(line.find(char::is_alphabetic).unwrap()));
    let (depth, _) = (lines.find(|(_, name)| name.starts_with("cranelift-codegen "))).unwrap();
    let depth = (depth.parse::<u32>().unwrap() + 1).to_string();
    let allocator = lines.find(|&(at, name)| at == depth && name.starts_with("regalloc2 "));
    allocator.unwrap().1.starts_with("regalloc2 v0.15.99")
}

pub struct Project(pub Scratch);

impl Project {
    /// A project of one package.
    pub fn single(example: &Example, lines: &Lines) -> Self {
        let project = Self(Scratch::new());
        project.write_package(".", example, &lines.all());
        project
    }

    /// A workspace of both examples.
    pub fn workspace(lines: &Lines) -> Self {
        let project = Self(Scratch::new());
        project.write_root(&lines.patch);
        for example in [JIT, WASMTIME] {
            project.write_package(example.name, &example, &lines.dependencies);
        }
        project
    }

    pub fn write_root(&self, patch: &str) {
        let members = [JIT.name, WASMTIME.name];
        let manifest = format!("[workspace]\nresolver = \"3\"\nmembers = {members:?}\n{patch}");
        self.0.write("Cargo.toml", manifest);
    }

    /// `lines` follow the example's own dependencies.
    pub fn write_package(&self, folder: &str, example: &Example, lines: &str) {
        let Example { name, dependencies, .. } = example;
        let package = format!("[package]\nname = \"{name}\"\nedition = \"2024\"\n");
        let manifest = format!("{package}[dependencies]{dependencies}\n{lines}");
        self.0.write(&format!("{folder}/Cargo.toml"), manifest);

        let source =
            fs::read_to_string(root().join(format!("examples/src/bin/{name}.rs"))).unwrap();
        assert_contains(&source, code_block("README.md", "rust", "select").trim());
        self.0.write(&format!("{folder}/src/main.rs"), source);
    }

    pub fn cargo(&self, arguments: &str) -> Command {
        cargo(self.0.path(), arguments)
    }

    #[track_caller]
    pub fn is_patched(&self, example: &Example) -> bool {
        is_patched(self.0.path(), example.name)
    }

    /// Builds the project and runs `example`, which must have gone through Strata.
    #[track_caller]
    pub fn assert_runs(&self, example: &Example) {
        // Projects share the target folder, and so the names of their programs.
        let lock = File::create(shared_folder().join("run-lock")).unwrap();
        lock.lock().unwrap();
        let printed = self.cargo("run --bin").arg(example.name).succeeds();
        assert_contains(&printed, example.result);
        let (_, count) = printed.split_once("allocated by Strata: ").unwrap();
        assert!(count.trim().parse::<u64>().unwrap() > 0);
    }
}
