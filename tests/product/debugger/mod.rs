//! A C program with DWARF, under Wasmtime with debug information, stopped in gdb.
//!
//! The program that gdb runs is this test binary, made to run only the same test. Wasmtime
//! is built without its hook for debuggers, so gdb is handed the compiled module as a file.

#![cfg(target_os = "linux")]

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;
use std::{env, fs};

use strata_cranelift::{Options, with_options};
use wasmtime::{Config, Engine, Instance, Module, OptLevel, Store};

use crate::support::{Finish, Scratch};

const SOURCE: &str = include_str!("frames.c");
const CALLERS: [&str; 5] = ["passes_on", "gives_away", "crowded", "loops", "start"];
const TEST: &str = "debugger::the_frames_of_callers_show_their_values";
/// In the program under gdb: its allocator and Cranelift's level of optimisation.
const ROLE: &str = "STRATA_TEST_DEBUGGEE";

/// Values as gdb prints them, by the variable's name.
type Values = BTreeMap<String, String>;

#[test]
#[ignore = "needs clang, lld and gdb"]
fn the_frames_of_callers_show_their_values() {
    if let Ok(role) = env::var(ROLE) {
        let (allocator, level) = role.split_once(' ').unwrap();
        return run_until_trap(allocator, level);
    }
    let scratch = Scratch::new();
    scratch.write("frames.c", SOURCE);
    // Unoptimised C keeps variables in memory, which gdb finds through `vmctx`.
    // Optimised C keeps them in WebAssembly's locals, which Cranelift labels.
    for (c_level, level) in [("-O0", "none"), ("-O2", "none"), ("-O2", "speed")] {
        let mut clang = Command::new("clang");
        clang.current_dir(scratch.path()).args(["--target=wasm32", "-g", c_level, "-nostdlib"]);
        clang.args(["-Wl,--no-entry", "frames.c", "-o", "frames.wasm"]).succeeds();

        let [ours, theirs] = ["layered", "backtracking"]
            .map(|allocator| shown_by_gdb(scratch.path(), &format!("{allocator} {level}")));
        let report = format!("{c_level}, {level}:\nlayered {ours:?}\nbacktracking {theirs:?}");
        let right = right_values();
        let count_right =
            |shown: &Values| shown.iter().filter(|&(name, it)| right[name] == *it).count();
        assert_eq!(count_right(&ours), ours.len(), "a value is wrong: {report}");
        assert!(ours.len() >= count_right(&theirs), "values are missing: {report}");
        assert!(ours.len() > right.len() / 4, "too few values to judge by: {report}");
    }
}

/// What the comments of the C program say.
fn right_values() -> Values {
    let comments = SOURCE.lines().filter_map(|line| line.split_once("// ")).skip(2);
    let claims = comments.flat_map(|(_, comment)| comment.split(", "));
    let pairs = claims.filter_map(|claim| claim.split_once(" == "));
    pairs.map(|(name, value)| (name.to_owned(), value.to_owned())).collect()
}

/// The available values in the callers' frames, of the variables whose right value is known.
fn shown_by_gdb(folder: &Path, role: &str) -> Values {
    let mut gdb = Command::new("gdb");
    gdb.current_dir(folder).env(ROLE, role).args(["--batch", "--nx"]);
    for command in ["run", "source symbols.gdb", "backtrace 6"] {
        gdb.args(["-ex", command]);
    }
    for listing in ["args", "locals"] {
        gdb.args(["-ex", &format!("frame apply level 1-5 -q info {listing}")]);
    }
    gdb.arg("--args").arg(env::current_exe().unwrap()).args(["--ignored", "--exact", TEST]);
    let outcome = gdb.outcome();
    for caller in CALLERS {
        assert!(outcome.stdout.contains(&format!(" in {caller} (")), "{outcome:?}");
    }
    let right = right_values();
    let printed = outcome.stdout.lines().filter_map(|line| line.split_once(" = "));
    let available =
        printed.filter(|&(name, value)| right.contains_key(name) && value != "<optimized out>");
    available.map(|(name, value)| (name.to_owned(), value.to_owned())).collect()
}

/// Runs frames.wasm, having written the command that gives gdb its symbols.
fn run_until_trap(allocator: &str, level: &str) {
    let mut config = Config::new();
    config.debug_info(true).parallel_compilation(false);
    config.cranelift_opt_level(if level == "none" { OptLevel::None } else { OptLevel::Speed });
    let engine = Engine::new(&config).unwrap();
    let options = Options::new().allocator(allocator.parse().unwrap()).verify(true);
    let module = with_options(options, || Module::from_file(&engine, "frames.wasm")).unwrap();

    fs::write("frames.cwasm", module.serialize().unwrap()).unwrap();
    let text = module.text().as_ptr();
    fs::write("symbols.gdb", format!("add-symbol-file frames.cwasm {text:p}\n")).unwrap();

    let mut store = Store::new(&engine, ());
    let instance = Instance::new(&mut store, &module, &[]).unwrap();
    let start = instance.get_typed_func::<i32, i32>(&mut store, "start").unwrap();
    start.call(&mut store, 10).unwrap_err();
}
