//! Every subcommand, flag and JSON key of `strata`, and capture format 1.

use std::fs;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use super::output_of;

const ALLOCATORS: [&str; 3] = ["layered", "backtracking", "single-pass"];
const EFFORTS: [&str; 3] = ["fast", "default", "best"];

const CLIF: &str = "test run
target x86_64
target pulley64
function %triple(i64) -> i64 {
block0(v0: i64):
    v1 = iadd v0, v0
    v2 = iadd v1, v0
    return v2
}
; run: %triple(2) == 6
";

/// Exits with the number of its arguments, its own name included.
const WAT: &str = r#"(module
  (import "wasi_snapshot_preview1" "args_sizes_get" (func $sizes (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
  (memory (export "memory") 1)
  (func $main (export "_start")
    (drop (call $sizes (i32.const 0) (i32.const 4)))
    (call $exit (i32.load (i32.const 0)))))"#;

/// A folder that holds an input of each kind.
struct Inputs(TempDir);

impl Inputs {
    fn new() -> Self {
        let inputs = Self(tempfile::tempdir().unwrap());
        inputs.write("a.clif", CLIF);
        inputs.write("a.wat", WAT);
        inputs.write(
            "a.wasm",
            "\0asm\x01\0\0\0\x01\x04\x01\x60\0\0\x03\x02\x01\0\x0a\x04\x01\x02\0\x0b",
        );
        inputs.write("a.capture", include_str!("format-1.capture"));
        inputs
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_strata"));
        command.current_dir(&self.0).args(line.split(' '));
        command
    }

    #[track_caller]
    fn strata(&self, line: &str) -> String {
        output_of(&mut self.command(line))
    }

    fn status(&self, line: &str) -> Option<i32> {
        self.command(line).output().unwrap().status.code()
    }

    /// Runs `line` with `flag OUT`, and returns what it wrote there.
    #[track_caller]
    fn written(&self, line: &str, flag: &str) -> Vec<u8> {
        self.strata(&format!("{line} {flag} out"));
        let out = self.0.path().join("out");
        let bytes = fs::read(&out).unwrap();
        fs::remove_file(out).unwrap();
        bytes
    }

    #[track_caller]
    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.strata(line)).unwrap()
    }
}

/// `keys` are separated by spaces.
#[track_caller]
fn assert_keys(object: &Value, keys: &str, has_its_type: fn(&Value) -> bool) {
    for key in keys.split(' ') {
        assert!(object.get(key).is_some_and(has_its_type), "`{key}` in {object}");
    }
}

#[test]
fn help_and_version() {
    let inputs = Inputs::new();
    for subcommand in ["compile", "run", "compare", "explain", "filetest", "reduce", "study"] {
        for flag in ["-h", "--help"] {
            assert!(inputs.strata(&format!("{subcommand} {flag}")).contains("--target"));
        }
    }
    for flag in ["-V", "--version"] {
        assert!(inputs.strata(flag).starts_with("strata "));
    }
}

#[test]
fn compile() {
    let inputs = Inputs::new();
    inputs.strata("compile a.clif a.wat a.wasm a.capture --check");
    inputs.strata("compile .");
    let short = "host x86_64 aarch64 riscv64 s390x pulley32 pulley64 aarch64-apple-darwin";
    for target in short.split(' ') {
        assert!(
            inputs
                .strata(&format!("compile a.clif --disasm --target {target}"))
                .contains("triple:")
        );
    }
    for (allocator, effort) in ALLOCATORS.into_iter().zip(EFFORTS) {
        let line = format!("compile a.wat --allocator {allocator} --effort {effort}");
        assert!(inputs.strata(&line).contains(allocator));
    }
    for (file, flag) in [("a.clif", "-o"), ("a.wat", "--output")] {
        let line = format!("compile {file} --target x86_64");
        assert!(inputs.written(&line, flag).starts_with(b"\x7fELF"));
    }
    let file = fs::File::open(inputs.0.path().join("a.capture")).unwrap();
    assert!(output_of(inputs.command("compile - -o -").stdin(file)).contains("block0"));
    assert_eq!(inputs.status("compile absent.wat"), Some(1));
}

#[test]
fn capture_format_1() {
    let listing = Inputs::new().strata("compile a.capture --check --disasm");
    for part in [
        "all \"forms\" \\ é",
        "def v1f fixed(p32f) @p32f",
        "def v2i limit(4) @",
        "early def v3i reg @",
        "nonallocatable p63i",
        "def v6i reuse(1) @",
        "late use v0i any @",
        "clobbers p0i-p1i p0f-p3f",
        "block3(v8i) cold",
        "return use v0i fixed(p0i) @p0i",
    ] {
        assert!(listing.contains(part), "{part} in {listing}");
    }
}

#[test]
fn run() {
    let inputs = Inputs::new();
    assert_eq!(inputs.status("run a.wat one"), Some(2));
    for (allocator, effort) in ALLOCATORS.into_iter().zip(EFFORTS) {
        let flags = format!("--target pulley64 --allocator {allocator} --effort {effort} --check");
        assert_eq!(inputs.status(&format!("run a.wat {flags} -- one -2")), Some(3));
    }
    inputs.write("trap.wat", r#"(module (func (export "_start") unreachable))"#);
    assert_eq!(inputs.status("run trap.wat"), Some(134));
}

#[test]
fn compare() {
    const COUNTS: &str = "moves loads stores callee_saves frame_size code_size";
    let inputs = Inputs::new();
    assert!(inputs.strata("compare a.clif a.wat").contains("backtracking"));

    // Many values cross many calls, so that the allocators differ.
    let loads: String =
        (0..40).map(|it| format!("(call 0 (i32.const {it}) (local.get 0))")).collect();
    let callee = "(func (param i32 i32) (result i32) (i32.div_u (local.get 1) (local.get 0)))";
    let caller = format!("(func (param i32) (result i32) {loads}{})", " i32.rotl".repeat(39));
    inputs.write("b.wat", &format!("(module {callee} {caller})"));
    let report = inputs.json("compare b.wat --target x86_64 --effort fast --json");

    let (file, difference) = (&report["files"][0], &report["differences"][0]);
    assert_keys(file, "file target", Value::is_string);
    assert_keys(file, "functions", Value::is_u64);
    assert_keys(file, "errors", Value::is_object);
    assert_keys(difference, "file function", Value::is_string);
    assert_keys(difference, "index difference", Value::is_i64);
    for columns in [&report["total"], &file["allocators"], &difference["allocators"]] {
        for column in ALLOCATORS.map(|allocator| &columns[allocator]) {
            assert_keys(column, COUNTS, Value::is_u64);
            let is_ratio = |value: &Value| value.is_number() || value.is_null();
            assert_keys(column, "allocator_seconds", Value::is_number);
            assert_keys(&column["ratios"], &format!("allocator_seconds {COUNTS}"), is_ratio);
        }
    }
}

#[test]
fn explain() {
    let inputs = Inputs::new();
    assert!(inputs.strata("explain a.clif --target aarch64 --effort best").contains("x0"));
    for function in ["stated", "1"] {
        assert!(
            inputs.strata(&format!("explain a.capture --function {function}")).contains("stated")
        );
    }
    for flag in ["-o", "--output"] {
        assert!(inputs.written("explain a.clif", flag).starts_with(b"<!doctype html>"));
    }
}

#[test]
fn filetest() {
    let inputs = Inputs::new();
    for (allocator, effort) in ALLOCATORS.into_iter().zip(EFFORTS) {
        let flags = format!("--target pulley64 --allocator {allocator} --effort {effort}");
        let printed = inputs.strata(&format!("filetest . {flags} --timeout 5"));
        assert_eq!(printed.lines().last(), Some("1 passed, 0 failed, 0 skipped"));
    }
    inputs.write("a.clif", &format!("{CLIF}; strata pulley64:\n"));
    assert_eq!(inputs.status("filetest a.clif --target pulley64"), Some(1));
    inputs.strata("filetest a.clif --target pulley64 --bless");
    inputs.strata("filetest a.clif --target pulley64");
}

#[test]
fn reduce() {
    let inputs = Inputs::new();
    let undefined = include_str!("format-1.capture").replace("op def v0i fixed(p1i)", "op");
    inputs.write("b.capture", &undefined);
    let line =
        "reduce b.capture --function stated --target x86_64 --allocator layered --effort fast";
    for flag in ["-o", "--output"] {
        let small = String::from_utf8(inputs.written(line, flag)).unwrap();
        assert!(small.contains("strata-capture ") && small.contains("\"stated\""), "{small}");
    }
    assert!(
        inputs.strata("reduce a.capture --function 1 -- grep -q clobbers").contains("clobbers")
    );
}

#[test]
fn study() {
    let inputs = Inputs::new();
    let report =
        inputs.json("study a.clif a.wat --target x86_64 --effort best --registers 1,2 --json");
    assert_keys(&report, "functions left_out", Value::is_u64);
    for row in [&report["rows"][0], &report["coalesced_rows"][0]] {
        assert_keys(row, "algorithm", Value::is_string);
        assert_keys(row, "registers cost functions optimal_functions", Value::is_u64);
        assert_keys(row, "cost_ratio median_ratio p90_ratio worst_ratio seconds", Value::is_number);
    }
    for name in ["optimal", "nl", "bl", "fpl", "bfpl", "lh", "gc", "irc", "ls", "bls"] {
        assert!(report["rows"].as_array().unwrap().iter().any(|row| row["algorithm"] == name));
    }
    let production = &inputs.json("study a.wat --production-only --json")["production"];
    assert_keys(production, "blocks optimal_blocks left_out", Value::is_u64);
    assert_keys(production, "cost_ratio unweighted_cost_ratio", Value::is_number);
    assert!(inputs.written("study a.clif", "--plot").starts_with(b"<svg"));

    // Too many values at once for the study's budget.
    let each =
        |role: &str| (0..4000).map(|it| format!("op {role} v{it}i reg\n")).collect::<String>();
    let header = "strata-capture 1\nfunction \"crowd\"\nclass int preferred p0i-p7i\nblock0\n";
    inputs.write("crowd.capture", &format!("{header}{}{}return\nend", each("def"), each("use")));
    let report = inputs.json("study crowd.capture --registers 4 --json");
    assert_keys(&report["left_out_functions"][0], "file function", Value::is_string);
}
