//! Runs commands and looks at what they did.

use std::ffi::OsStr;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub const ALLOCATORS: [&str; 3] = ["layered", "backtracking", "single-pass"];

/// The README's sample program, relative to [`root`].
pub const SAMPLE: &str = "examples/programs/chacha.wat";
/// What it prints: the first test vector of RFC 8439, appendix A.1.
pub const SAMPLE_OUTPUT: &str = "76b8e0ada0f13d90405d6ae55386bd28bdd219b8a08ded1aa836efcc8b770dc7\
                                 da41597c5157488d7724e03fb8d84a376a43b8f41518a11cc387b669b2ee6586\n";

/// Two functions; the second keeps a value across a call to the first.
pub const CLIF: &str = "\
; A comment, with an accent: café.
function %double(i64) -> i64 system_v {
block0(v0: i64):
    v1 = iadd v0, v0
    return v1
}

function %triple(i64) -> i64 system_v {
    fn0 = colocated %double(i64) -> i64 system_v
block0(v0: i64):
    v1 = call fn0(v0)
    v2 = iadd v0, v1
    return v2
}
";

/// A value that must be stored before an instruction and loaded after it.
pub const CAPTURE: &str = r#"strata-capture 1
function "saved"
  values 1
  class int preferred p0i-p1i
block0
  op def v0i fixed(p1i)
  op clobbers p0i-p1i
  return use v0i fixed(p0i)
end
"#;

/// A module with WASI's imports, whose `_start` is `body`.
pub fn program(body: &str) -> String {
    format!(
        r#"(module
        (import "wasi_snapshot_preview1" "args_get" (func $args (param i32 i32) (result i32)))
        (import "wasi_snapshot_preview1" "args_sizes_get" (func $sizes (param i32 i32) (result i32)))
        (import "wasi_snapshot_preview1" "clock_time_get" (func $clock (param i32 i64 i32) (result i32)))
        (import "wasi_snapshot_preview1" "environ_get" (func $env (param i32 i32) (result i32)))
        (import "wasi_snapshot_preview1" "environ_sizes_get" (func $env_sizes (param i32 i32) (result i32)))
        (import "wasi_snapshot_preview1" "fd_prestat_get" (func $folder (param i32 i32) (result i32)))
        (import "wasi_snapshot_preview1" "fd_prestat_dir_name" (func $folder_name (param i32 i32 i32) (result i32)))
        (import "wasi_snapshot_preview1" "path_open" (func $open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
        (import "wasi_snapshot_preview1" "random_get" (func $random (param i32 i32) (result i32)))
        (import "wasi_snapshot_preview1" "fd_read" (func $read (param i32 i32 i32 i32) (result i32)))
        (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
        (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
        (memory (export "memory") 1)
        (data (i32.const 0) "\00\04\00\00\00\04\00\00") ;; An iovec: 1024 bytes at 1024.
        (data (i32.const 12) "f")
        (func $print (drop (call $write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 8))))
        (func $depth (param i32) (result i32)
          (if (result i32) (local.get 0)
            (then (i32.add (i32.const 1) (call $depth (i32.sub (local.get 0) (i32.const 1)))))
            (else (i32.const 0))))
        (func (export "_start") {body}))"#
    )
}

/// A body for [`program`].
pub const PRINT_ENVIRONMENT: &str = "
    (drop (call $env_sizes (i32.const 8) (i32.const 4)))
    (drop (call $env (i32.const 16) (i32.const 1024)))
    (call $print)";

/// A body for [`program`] that prints the name of its first folder, and then the file `f` in it.
/// It leaves that open for reading and writing, as descriptor 4. With no folder it exits with 8.
pub const PRINT_FILE: &str = "
    (if (call $folder (i32.const 3) (i32.const 16)) (then (call $exit (i32.const 8))))
    (i32.store (i32.const 4) (i32.load (i32.const 20)))
    (drop (call $folder_name (i32.const 3) (i32.const 1024) (i32.load (i32.const 20))))
    (call $print)
    (drop (call $open (i32.const 3) (i32.const 0) (i32.const 12) (i32.const 1) (i32.const 0)
      (i64.const 66) (i64.const 0) (i32.const 0) (i32.const 16)))
    (i32.store (i32.const 4) (i32.const 1024))
    (drop (call $read (i32.load (i32.const 16)) (i32.const 0) (i32.const 1) (i32.const 4)))
    (call $print)";

/// A WASI command as a component, which succeeds for status 0 and fails for 1.
pub fn component(status: u8) -> String {
    format!(
        r#"(component
        (core module $inner (func (export "run") (result i32) (i32.const {status})))
        (core instance $instance (instantiate $inner))
        (func $run (result (result)) (canon lift (core func $instance "run")))
        (instance $cli (export "run" (func $run)))
        (export "wasi:cli/run@0.2.0" (instance $cli)))"#
    )
}

/// The root of the repository.
pub fn root() -> &'static Path {
    let cli = Path::new(env!("CARGO_MANIFEST_DIR"));
    cli.ancestors().nth(2).unwrap()
}

/// The `strata` command, set to run in [`root`].
pub fn strata<S: AsRef<OsStr>>(arguments: impl IntoIterator<Item = S>) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_strata"));
    command.current_dir(root()).args(arguments);
    command
}

/// What a finished command did.
#[derive(Debug)]
pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

/// Ways to run a command to its end.
pub trait Finish {
    fn with_input(&mut self, input: &[u8]) -> Outcome;

    fn outcome(&mut self) -> Outcome {
        self.with_input(b"")
    }

    /// Its standard output.
    #[track_caller]
    fn succeeds(&mut self) -> String {
        self.outcome().success()
    }

    /// Its standard error.
    #[track_caller]
    fn fails(&mut self) -> String {
        self.outcome().failure()
    }
}

impl Finish for Command {
    fn with_input(&mut self, input: &[u8]) -> Outcome {
        self.stdin(Stdio::piped());
        self.stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = (self.spawn()).unwrap_or_else(|error| panic!("{self:?}: {error}"));
        child.stdin.take().unwrap().write_all(input).unwrap();
        let output = child.wait_with_output().unwrap();
        Outcome {
            status: output.status.code(),
            stdout: String::from_utf8_lossy(&output.stdout).into(),
            stderr: String::from_utf8_lossy(&output.stderr).into(),
        }
    }
}

impl Outcome {
    #[track_caller]
    pub fn success(self) -> String {
        assert_eq!(self.status, Some(0), "{}{}", self.stdout, self.stderr);
        self.stdout
    }

    /// Asserts an orderly failure: no signal and no panic.
    #[track_caller]
    pub fn failure(self) -> String {
        assert!(!matches!(self.status, None | Some(0)), "{self:?}");
        assert!(!self.stderr.contains("panicked"), "{}", self.stderr);
        self.stderr
    }
}

#[track_caller]
pub fn assert_contains(text: &str, part: &str) {
    assert!(text.contains(part), "expected {part:?} in:\n{text}");
}

/// A folder that is removed when dropped.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    /// Writes a file, and any folders that lead to it.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, contents).unwrap();
        path
    }
}
