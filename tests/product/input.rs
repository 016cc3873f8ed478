//! Input as people save it, and input that is broken.

use std::fs;
use std::path::Path;

use strata_driver::{Input, Program};

use crate::support::*;

const WAT: &str = ";; café\n(module\n  (func (export \"é\") (result i32)\n    i32.const 7))\n";

fn listing(path: &Path) -> String {
    let listing = strata(["compile", "--disasm"]).arg(path).succeeds();
    assert!(listing.contains(":\n"), "no function is listed: {listing}");
    listing
}

fn samples() -> [(&'static str, String); 4] {
    [
        ("clif", CLIF.to_owned()),
        ("wat", WAT.to_owned()),
        ("wat", component(0)),
        ("capture", CAPTURE.to_owned()),
    ]
}

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn encodings_and_line_ends_make_no_difference() {
    let scratch = Scratch::new();
    for (extension, text) in samples() {
        let name = format!("sample.{extension}");
        let clean = listing(&scratch.write(&name, &text));
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let utf32 = windows.chars().flat_map(|c| u32::from(c).to_le_bytes());
        for bytes in [
            windows.clone().into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            text.trim_end().into(),
            utf16(&windows, u16::to_le_bytes),
            utf16(&windows, u16::to_be_bytes),
            utf16(&text, u16::to_le_bytes),
            utf16(&text, u16::to_be_bytes),
            utf32.collect(),
        ] {
            assert_eq!(listing(&scratch.write(&name, bytes)), clean);
        }
    }
}

#[test]
fn names_folders_and_standard_input_make_no_difference() {
    let Program::Wasm(binary) = Input::from_bytes("sample", WAT.into()).unwrap().program else {
        panic!("WAT is assembled");
    };
    let texts = samples().map(|(extension, text)| (extension, text.into_bytes()));
    for (extension, bytes) in texts.into_iter().chain([("wasm", binary)]) {
        let piped = strata(["compile", "--disasm", "-"]).with_input(&bytes);
        let clean = piped.success();
        for name in [
            format!("SAMPLE.{}", extension.to_uppercase()),
            format!("mes données/été 2.{extension}"),
            "no-extension".to_owned(),
            "misnamed.wasm".to_owned(),
        ] {
            let scratch = Scratch::new();
            scratch.write("README", "Not a program.");
            scratch.write("notes.txt", "function keys");
            scratch.write("._sample.wat", "What macOS leaves beside a file.");
            assert_eq!(listing(&scratch.write(&name, &bytes)), clean);
            assert_eq!(listing(scratch.path()), clean);
        }
    }
}

#[test]
#[cfg(unix)]
fn a_folder_that_links_to_itself_is_read_once() {
    let scratch = Scratch::new();
    let file = scratch.write("a.clif", CLIF);
    std::os::unix::fs::symlink(scratch.path(), scratch.path().join("loop")).unwrap();
    assert_eq!(listing(scratch.path()), listing(&file));
}

#[test]
fn a_component_with_adapters_has_only_its_own_functions_listed() {
    let text = r#"(component
      (component $callee
        (core module $m (func (export "inner") (param i32) (result i32) (i32.clz (local.get 0))))
        (core instance $i (instantiate $m))
        (func (export "f") (param "x" u32) (result u32) (canon lift (core func $i "inner"))))
      (component $caller
        (import "f" (func $f (param "x" u32) (result u32)))
        (core func $lowered (canon lower (func $f)))
        (core module $m
          (import "" "f" (func $f (param i32) (result i32)))
          (func $outer (result i32) (call $f (i32.const 1))))
        (core instance (instantiate $m (with "" (instance (export "f" (func $lowered)))))))
      (instance $a (instantiate $callee))
      (instance (instantiate $caller (with "f" (func $a "f")))))"#;
    let flags = ["compile", "-", "--check", "--disasm", "--target", "aarch64"];
    let printed = strata(flags).with_input(text.as_bytes()).success();
    let (inner, outer) = printed.split_once("outer:\n").unwrap();
    assert!(inner.starts_with("inner:\n") && inner.contains("clz") && !outer.contains("clz"));
    assert_contains(outer, "2 functions");
}

#[test]
fn broken_input_gets_its_file_line_and_cause() {
    let cases: [(&str, Vec<u8>, &str, &str); _] = [
        ("a.clif", CLIF.replace("iadd v0, v1", "iadd v0").into(), ":13:", "expected"),
        ("a.clif", CLIF.replace("iadd v0, v1", "frob v0").into(), ":12:", "frob"),
        ("a.clif", CLIF.replace("return v1", "return").into(), ":5:", "return"),
        ("a.clif", CLIF.trim_end_matches("}\n").into(), ":13:", "expected"),
        ("a.clif", CLIF.replace("v2", "v4000000000").into(), ":12:", "past the limit"),
        ("a.clif", "test compile\n".into(), ":", "no function"),
        ("a.wat", WAT.replace("i32.const", "i32.konst").into(), ":4:5:", "unknown operator"),
        ("a.wat", WAT.replace("7", "7\ni64.clz").into(), ":5:1:", "type mismatch"),
        ("a.wat", WAT.replace("i32.const", "i64.const").into(), ":3:4:", "type mismatch"),
        ("a.wat", "(module\n(memory 1)\n(memory 2 1))".into(), ":3:2:", "minimum"),
        ("a.wat", component(0).replace("i32.const", "local.get").into(), ":2:", "local"),
        ("a.wat", b"(module)\n;; caf\xe9\n".into(), ":2:", "save the file as UTF-8"),
        ("a.capture", CAPTURE.replace("clobbers", "eats").into(), ":7:", "expected"),
        ("a.wasm", b"\0asm\x01\0\0\0\x0a\x7f".into(), ":", "offset"),
        ("a.wasm", "<html>".into(), ":", "not WebAssembly"),
        ("a.cwasm", b"\x7fELF".into(), ":", "machine code already"),
        ("a", "\n\nDear reader".into(), ":3:", "expected CLIF"),
        ("a.wat", Vec::new(), ":", "empty"),
    ];
    let scratch = Scratch::new();
    for (name, bytes, place, cause) in cases {
        let error = strata(["compile"]).arg(scratch.write(name, bytes)).fails();
        assert_contains(&error, &format!("{name}{place}"));
        assert_contains(&error, cause);
    }
}

#[test]
fn regalloc2_is_not_given_a_huge_count_of_unused_values() {
    let with_values = |count: &str| CAPTURE.replace("values 1", &format!("values {count}"));
    let numbered = CAPTURE.replace("values 1", "").replace("v0i", "v999999999i");
    for text in [with_values("1000000000"), numbered] {
        for command in ["compile", "functions", "reduce"] {
            for allocator in ["backtracking", "single-pass"] {
                let run =
                    strata([command, "-", "--allocator", allocator]).with_input(text.as_bytes());
                assert_contains(&run.failure(), "`saved`: it counts 1000000000 values");
            }
        }
    }
    // Strata takes this many, so only the other side is missing.
    let text = with_values("17000000");
    for command in [&["compare"][..], &["explain"], &["study", "--whole"]] {
        let run = strata(command).arg("-").with_input(text.as_bytes());
        assert_contains(&(run.stdout + &run.stderr), "it counts 17000000 values");
    }
}

#[test]
fn paths_that_lead_to_no_one_program_say_so() {
    let scratch = Scratch::new();
    let run = || strata(["run"]).arg(scratch.path()).fails();
    assert_contains(&strata(["compile", "absent.wat"]).fails(), "cannot read absent.wat");
    assert_contains(&run(), "holds no .clif");
    scratch.write("a.wat", WAT);
    fs::copy(root().join(SAMPLE), scratch.path().join("b.wat")).unwrap();
    assert_contains(&run(), "holds 2 programs");
}

#[test]
fn names_from_the_input_cannot_drive_the_terminal() {
    let text = br#"(module (func (export "\1b[2J\n")))"#;
    let printed = strata(["compile", "-", "--disasm"]).with_input(text).success();
    assert!(printed.starts_with("\\u{1b}[2J\\n:\n"), "{printed}");
}
