//! Checks that a user gets the code that they ask for, whatever Wasmtime's cache holds.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::SystemTime;

use anyhow::{Result, ensure};

use super::runtime::{Program, Runtime};
use crate::shell;

type Variables<'a> = &'a [(&'a str, &'a str)];

const LAYERED: Variables = &[];
const BACKTRACKING: Variables = &[("STRATA_ALLOCATOR", "backtracking")];
const BEST: Variables = &[("STRATA_EFFORT", "best")];

/// `stock` is the same command without Strata, and shares the cache.
pub fn check(
    strata: &Runtime,
    stock: Option<&Runtime>,
    program: &Program,
    folder: &Path,
) -> Result<()> {
    let cache = folder.join("cache");
    if cache.exists() {
        fs::remove_dir_all(&cache)?;
    }
    let home = cache.to_string_lossy();
    let run = |runtime: &Runtime, variables: Variables| {
        runtime.run(program, &[variables, &[("XDG_CACHE_HOME", &home), ("HOME", &home)]].concat())
    };
    let mut users: Vec<_> = stock.iter().map(|&stock| (stock, LAYERED)).collect();
    users.extend([LAYERED, BACKTRACKING, BEST].map(|variables| (strata, variables)));

    for (earlier, &(runtime, variables)) in users.iter().enumerate() {
        run(runtime, variables)?;
        ensure!(entries(&cache)?.len() == earlier + 1, "{variables:?} got another's code");
    }
    let filled = entries(&cache)?;
    for &(runtime, variables) in &users {
        run(runtime, variables)?;
        ensure!(entries(&cache)? == filled, "{variables:?} did not find its own code");
    }
    let watched = run(strata, &[("STRATA_STATS", "1")])?;
    ensure!(watched.functions() > 0, "STRATA_STATS was served from the cache");
    stock.map_or(Ok(()), |stock| compare_code(strata, stock, program, folder))
}

/// The way out gives the stock command's code to the byte, under either of its algorithms.
fn compare_code(strata: &Runtime, stock: &Runtime, program: &Program, folder: &Path) -> Result<()> {
    for algorithm in ["backtracking", "single-pass"] {
        let code = |runtime: &Runtime, variables: Variables| -> Result<Vec<u8>> {
            let file = folder.join("compiled.cwasm");
            let mut compile = Command::new(&runtime.file);
            compile.env_clear().envs(variables.iter().copied());
            compile.args([
                "compile",
                "-C",
                "cache=n",
                "-O",
                &format!("regalloc-algorithm={algorithm}"),
            ]);
            shell::run(compile.arg(&program.module).arg("-o").arg(&file))?;
            Ok(fs::read(file)?)
        };
        let expected = code(stock, LAYERED)?;
        ensure!(code(strata, BACKTRACKING)? == expected, "the way out is not stock {algorithm}");
        ensure!(code(strata, LAYERED)? != expected, "Strata left {algorithm}'s code as it was");
    }
    Ok(())
}

/// When each piece of code was written. Wasmtime's notes on them have extensions.
fn entries(folder: &Path) -> Result<BTreeMap<PathBuf, SystemTime>> {
    let mut found = BTreeMap::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            found.extend(entries(&path)?);
        } else if !path.file_name().unwrap_or_default().to_string_lossy().contains('.') {
            found.insert(path.clone(), path.metadata()?.modified()?);
        }
    }
    Ok(found)
}
