//! Output that cannot be delivered.

#![cfg(unix)]

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::support::*;

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    for arguments in [
        &["compile", SAMPLE, "--disasm"][..],
        &["compile", SAMPLE, "-o", "-"],
        &["compare", SAMPLE],
        &["compare", SAMPLE, "--json"],
        &["explain", SAMPLE, "--function", "digit"],
        &["study", SAMPLE, "--production-only"],
        &["run", SAMPLE],
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = strata(arguments).stdout(writer).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_device_is_an_error() {
    for subcommand in ["compile", "compare"] {
        let full = fs::File::options().write(true).open("/dev/full").unwrap();
        let output = strata([subcommand, SAMPLE]).stdout(full).output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert_contains(&String::from_utf8_lossy(&output.stderr), "No space left");
    }
}

#[test]
fn a_failed_write_leaves_the_old_file_and_no_other() {
    let scratch = Scratch::new();
    let output = scratch.write("out.cwasm", "old");
    // With the signal ignored, a write past the limit on file size fails.
    let script = r#"trap "" XFSZ; ulimit -f 1; exec "$0" compile "$1" -o "$2""#;
    let error = Command::new("sh")
        .args(["-c", script, env!("CARGO_BIN_EXE_strata")])
        .args([&root().join(SAMPLE), &output])
        .fails();
    assert_contains(&error, "cannot write");
    assert_eq!(fs::read_to_string(&output).unwrap(), "old");
    assert_eq!(fs::read_dir(scratch.path()).unwrap().count(), 1);
}

#[test]
fn replacing_a_file_keeps_its_links_and_permissions() {
    let scratch = Scratch::new();
    let (file, link) = (scratch.write("file", "old"), scratch.path().join("link"));
    fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
    std::os::unix::fs::symlink(&file, &link).unwrap();
    strata(["compile", SAMPLE, "-o"]).arg(&link).succeeds();
    assert!(link.is_symlink() && fs::read(&file).unwrap().starts_with(b"\x7fELF"));
    assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn output_never_replaces_the_input_or_serves_two() {
    let scratch = Scratch::new();
    let clif = scratch.write("two.clif", CLIF);
    for (subcommand, flag) in
        [("compile", "-o"), ("explain", "-o"), ("reduce", "-o"), ("study", "--plot")]
    {
        for input in [&*clif, scratch.path()] {
            let error = strata([subcommand]).arg(input).arg(flag).arg(&clif).fails();
            assert_contains(&error, &format!("{flag} would overwrite the input"));
        }
    }
    let error = strata(["compile", SAMPLE, SAMPLE, "-o"]).arg(&clif).fails();
    assert_contains(&error, "-o takes one program");
    assert_eq!(fs::read_to_string(clif).unwrap(), CLIF);
}
