//! `cargo xtask corpus`: builds the bench's programs under target/corpus.
//!
//! Each program gets a folder with `module.wasm` and its inputs, and `index.json` lists them
//! for the bench. A module is rebuilt only when its recipe or its driver changes.

mod packages;
mod programs;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use serde_json::{Value, json};

use crate::shell;
use programs::{LARGE_MODULES, Library, Module, Origin, PROGRAMS, Program, ZIG};

const C_FLAGS: [&str; 6] = ["-target", "wasm32-wasi", "-O2", "-g0", "-w", "-DNDEBUG"];
/// The files beside the drivers that any program may include.
const HEADERS: [&str; 2] = ["driver.h", "shims/setjmp.h"];
/// What POSIX programs expect and WASI lacks; wasi-libc has stand-ins for them.
const EMULATED: [&str; 4] = ["signal", "mman", "process-clocks", "getpid"];

pub fn run() -> Result<()> {
    let corpus = Corpus {
        drivers: shell::root().join("xtask/corpus"),
        output: shell::root().join("target/corpus"),
    };
    let mut index = Vec::new();
    for program in PROGRAMS {
        let entry = corpus.program(program);
        index.push(entry.with_context(|| format!("cannot build {}", program.name))?);
    }
    for (name, language, module) in LARGE_MODULES {
        corpus.copy(name, module)?;
        index.push(json!({ "name": name, "kind": language, "set": "large" }));
    }
    fs::write(corpus.output.join("index.json"), format!("{:#}", json!(index)))?;
    Ok(())
}

struct Corpus {
    drivers: PathBuf,
    output: PathBuf,
}

impl Corpus {
    /// Builds one program and returns its entry in the index.
    fn program(&self, program: &Program) -> Result<Value> {
        let name = program.name;
        match &program.origin {
            Origin::Driver { library, flags } => self.compile(name, library.as_ref(), flags)?,
            Origin::Published { module, .. } => self.copy(name, module)?,
        }
        let workload = |scale: u32| -> Result<Value> {
            Ok(match &program.origin {
                Origin::Driver { .. } => json!({ "arguments": [scale.to_string()], "input": "" }),
                Origin::Published { arguments, input, .. } => {
                    let template = fs::read_to_string(self.drivers.join(input))?;
                    json!({ "arguments": arguments, "input": repeat_middle(&template, scale) })
                }
            })
        };
        let workloads = json!({
            "counted": workload(program.counted_scale)?,
            "timed": workload(program.timed_scale)?,
        });
        fs::write(self.output.join(name).join("workloads.json"), workloads.to_string())?;
        let set = if program.held_out { "held-out" } else { "tuning" };
        Ok(json!({ "name": name, "kind": program.kind, "set": set }))
    }

    fn copy(&self, name: &str, module: &Module) -> Result<()> {
        let recipe = format!("{:?} {}", module.package, module.path);
        self.make(name, &recipe, |output| {
            let package = module.package.fetch(&self.output.join("packages"))?;
            fs::copy(package.join(module.path), output)?;
            Ok(())
        })
    }

    fn compile(&self, name: &str, library: Option<&Library>, flags: &[&str]) -> Result<()> {
        let driver = self.drivers.join(format!("{name}.c"));
        let mut recipe = format!("{ZIG:?} {C_FLAGS:?} {EMULATED:?} {library:?} {flags:?}\n");
        for header in HEADERS {
            recipe += &fs::read_to_string(self.drivers.join(header))?;
        }
        recipe += &fs::read_to_string(&driver)?;
        self.make(name, &recipe, |output| {
            let store = self.output.join("packages");
            let mut zig = Command::new(ZIG.fetch(&store)?.join("ziglang/zig"));
            zig.env("ZIG_GLOBAL_CACHE_DIR", store.join("zig-cache"));
            zig.env("ZIG_LOCAL_CACHE_DIR", store.join("zig-cache"));
            zig.arg("cc").args(C_FLAGS).args(flags).arg("-I").arg(self.drivers.join("shims"));
            for feature in EMULATED {
                let macro_name = feature.to_uppercase().replace('-', "_");
                zig.arg(format!("-D_WASI_EMULATED_{macro_name}"));
                zig.arg(format!("-lwasi-emulated-{feature}"));
            }
            if let Some(library) = library {
                let root = library.package.fetch(&store)?.join(library.root);
                for include in library.includes {
                    zig.arg("-I").arg(root.join(include));
                }
                for source in library.sources {
                    zig.args(c_files(&root.join(source))?);
                }
            }
            shell::run(zig.arg(&driver).arg("-o").arg(output))
        })
    }

    /// Has `build` write the module of `name`, unless it was last made from this `recipe`.
    fn make(&self, name: &str, recipe: &str, build: impl Fn(&Path) -> Result<()>) -> Result<()> {
        let folder = self.output.join(name);
        let stamp = folder.join("recipe");
        if fs::read_to_string(&stamp).is_ok_and(|last| last == recipe) {
            return Ok(());
        }
        eprintln!("building {name}");
        fs::create_dir_all(&folder)?;
        // A build that fails may leave half a module, which no recipe must vouch for.
        fs::write(&stamp, "")?;
        build(&folder.join("module.wasm"))?;
        Ok(fs::write(stamp, recipe)?)
    }
}

/// The file itself, or the C files of a folder in a fixed order.
fn c_files(path: &Path) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let mut files = Vec::new();
    for entry in fs::read_dir(path)? {
        files.push(entry?.path());
    }
    files.retain(|file| file.extension().is_some_and(|extension| extension == "c"));
    files.sort();
    Ok(files)
}

/// Repeats all but the first and last line, with the number of the repeat in place of `@`.
fn repeat_middle(template: &str, times: u32) -> String {
    let (first, rest) = template.split_once('\n').unwrap_or_default();
    let (middle, last) = rest.trim_end().rsplit_once('\n').unwrap_or_default();
    let repeats = (0..times).map(|repeat| middle.replace('@', &repeat.to_string()) + "\n");
    format!("{first}\n{}{last}\n", repeats.collect::<String>())
}
