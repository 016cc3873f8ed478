//! The `strata-fuzz` command.

use std::fs;
use std::path::Path;
use std::process::Command;

use strata_capture::Capture;
use strata_fuzz::{Case, Source};
use strata_verify::verify_input;

fn replays(function: &Capture) -> bool {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("replayed.capture");
    fs::write(&path, function.to_string()).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_strata-fuzz"));
    let output = command.arg("--replay").arg(path).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains(" is refused: "), "{output:?}");
    output.status.success()
}

#[test]
fn a_replay_allows_the_refusals_that_the_first_run_did() {
    let mut damaged = (0..).map(|seed| Case::new(Source::Corrupt, seed).function);
    let invalid = damaged.find(|function| verify_input(function).is_err()).unwrap();
    assert!(replays(&invalid));
    assert!(replays(&invalid.clone().with_name("invalid: damaged")));
    assert!(!replays(&invalid.clone().with_name("cranelift-7")));
    assert!(!replays(&invalid.with_name("corrupt-looking")));
}
