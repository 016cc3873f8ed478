//! `strata capture`.

use std::fs;

use crate::support::*;

#[test]
fn a_capture_is_allocated_as_its_program_is() {
    let scratch = Scratch::new();
    let file = scratch.path().join("all.capture");
    strata(["capture", SAMPLE, "--target", "aarch64", "-o"]).arg(&file).succeeds();
    let edits = |listed: String| {
        let report: serde_json::Value = serde_json::from_str(&listed).unwrap();
        let keys = ["function", "instructions", "moves", "loads", "stores"];
        let functions = report["functions"].as_array().unwrap().iter();
        functions.map(|it| keys.map(|key| it[key].clone())).collect::<Vec<_>>()
    };
    let list = || strata(["functions", "--json", "--sort", "index", "--target", "aarch64"]);
    assert_eq!(edits(list().arg(&file).succeeds()), edits(list().arg(SAMPLE).succeeds()));

    let one = strata(["capture", SAMPLE, "--target", "aarch64", "--function", "hex"]).succeeds();
    assert!(one.starts_with("strata-capture 1\nfunction \"print_hex\"\n"), "{one}");
    assert_eq!(one.matches("strata-capture").count(), 1);
    assert_contains(&fs::read_to_string(&file).unwrap(), &one);
}

#[test]
fn a_failure_leaves_every_file_as_it_was() {
    let scratch = Scratch::new();
    let (input, out) = (scratch.write("a.clif", CLIF), scratch.write("out", "before"));
    assert_contains(&strata(["capture", "-o"]).args([&input, &input]).fails(), "overwrite");
    strata(["capture", "--function", "absent", "-o"]).args([&out, &input]).fails();
    let empty = strata(["capture", "-", "-o"]).arg(&out).with_input(b"(module)");
    assert_contains(&empty.failure(), "no function");
    assert_eq!([input, out].map(|file| fs::read_to_string(file).unwrap()), [CLIF, "before"]);
}
