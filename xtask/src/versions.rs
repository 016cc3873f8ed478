//! `cargo xtask versions`: builds real runtimes with `cargo strata`, and runs the corpus under
//! each with the verifier on. Every program must print what it prints with regalloc2.

mod cache;
mod runtime;

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use serde_json::Value;

use crate::{corpus, shell};
use runtime::{Builder, Program, Runtime, Version};

#[derive(clap::Args)]
pub struct Arguments {
    /// The runtimes to check [default: all]
    #[arg(value_enum)]
    versions: Vec<Version>,
    /// Where to build, outside any workspace. A later run reuses it
    #[arg(long, value_name = "DIR", default_value_os_t = std::env::temp_dir().join("strata-versions"))]
    folder: PathBuf,
    /// The toolchain for runtimes that need a newer Rust than Strata does
    #[arg(long, value_name = "NAME", default_value = "nightly")]
    toolchain: String,
    /// Run only these programs of the corpus
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    programs: Vec<String>,
}

pub fn run(arguments: Arguments) -> Result<()> {
    if !corpus_folder().join("index.json").exists() {
        corpus::run()?;
    }
    let programs = programs(&arguments.programs)?;
    let folder = path::absolute(&arguments.folder)?;
    let builder = Builder::new(&folder, &arguments.toolchain)?;
    let all = Version::value_variants();
    for &version in if arguments.versions.is_empty() { all } else { &arguments.versions } {
        let runtime = builder.build(version)?;
        let mut functions = 0;
        for program in &programs {
            functions += check(&runtime, program, &folder)
                .with_context(|| format!("{} fails under {}", program.name, runtime.title))?;
        }
        println!(
            "{}: {} programs ran, {functions} functions verified",
            runtime.title,
            programs.len()
        );
        if version != Version::Wasmer {
            let stock =
                (version == Version::Wasmtime48).then(|| builder.install_stock()).transpose()?;
            cache::check(&runtime, stock.as_ref(), &load("recursion")?, &folder)?;
            println!("{}: its cache tells the allocators apart", runtime.title);
        }
    }
    Ok(())
}

/// Returns how many functions Strata allocated.
fn check(runtime: &Runtime, program: &Program, folder: &Path) -> Result<u64> {
    let run = runtime.run(program, &[("STRATA_VERIFY", "1"), ("STRATA_STATS", "1")])?;
    eprintln!("{:>12} {}", program.name, run.stats());
    ensure!(run.functions() > 0, "Strata did not run");

    // What a program prints depends on no runtime, so one run with regalloc2 serves them all.
    let mut hasher = DefaultHasher::new();
    (fs::read(&program.module)?, &program.arguments, &program.input).hash(&mut hasher);
    let expected = folder.join(format!("expected/{}-{:x}", program.name, hasher.finish()));
    if !expected.exists() {
        let stock = runtime.run(program, &[("STRATA_ALLOCATOR", "backtracking")])?;
        ensure!(!stock.output.is_empty(), "it prints nothing");
        fs::create_dir_all(folder.join("expected"))?;
        fs::write(&expected, stock.output)?;
    }
    ensure!(
        run.output == fs::read(&expected)?,
        "it does not print what is in {}",
        expected.display()
    );
    Ok(run.functions())
}

fn corpus_folder() -> PathBuf {
    shell::root().join("target/corpus")
}

/// Those that are named, or else all that can run.
fn programs(names: &[String]) -> Result<Vec<Program>> {
    if !names.is_empty() {
        return names.iter().map(|name| load(name)).collect();
    }
    let index: Vec<Value> = serde_json::from_slice(&fs::read(corpus_folder().join("index.json"))?)?;
    let runnable = index.iter().filter(|entry| entry["set"] != "large");
    runnable.filter_map(|entry| entry["name"].as_str()).map(load).collect()
}

/// A program with its small workload.
fn load(name: &str) -> Result<Program> {
    let folder = corpus_folder().join(name);
    let workloads = fs::read(folder.join("workloads.json"))
        .with_context(|| format!("the corpus has no program called {name}"))?;
    let mut workloads: Value = serde_json::from_slice(&workloads)?;
    Ok(Program {
        name: name.to_owned(),
        module: folder.join("module.wasm"),
        arguments: serde_json::from_value(workloads["counted"]["arguments"].take())?,
        input: serde_json::from_value(workloads["counted"]["input"].take())?,
    })
}
