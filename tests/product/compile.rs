//! `strata compile`.

use std::fs;
use std::path::Path;
use std::process::Command;

use strata_cranelift::Options;
use strata_driver::{Compiler, Input, Target};

use crate::support::*;

/// Each target, and an instruction that its code for the samples has.
const TARGETS: [(&str, &str); 6] = [
    ("x86_64", "movq %rsp, %rbp"),
    ("aarch64", "mov x29, sp"),
    ("riscv64", "mv s0, sp"),
    ("s390x", "br %r14"),
    ("pulley32", "push_frame_save"),
    ("pulley64", "push_frame_save"),
];

#[test]
fn every_target_compiles_checks_and_disassembles() {
    let scratch = Scratch::new();
    let clif = scratch.write("two.clif", CLIF);
    for (target, instruction) in TARGETS {
        for (file, function) in [(Path::new(SAMPLE), "print_hex:\n"), (&clif, "triple:\n")] {
            let flags = ["compile", "--check", "--disasm", "--target", target];
            let printed = strata(flags).arg(file).succeeds();
            for part in [function, instruction, &format!("for {target}"), "layered, checked"] {
                assert_contains(&printed, part);
            }
        }
    }
}

#[test]
fn a_target_can_be_a_whole_triple() {
    for triple in ["aarch64-apple-darwin", "x86_64-pc-windows-msvc"] {
        let printed = strata(["compile", SAMPLE, "--check", "--target", triple]).succeeds();
        assert_contains(&printed, triple);
    }
}

#[test]
fn the_flag_overrides_the_target_that_a_clif_file_names() {
    let text = format!("test compile\ntarget s390x\n{CLIF}");
    let compile = |flags: &[&str]| strata(flags).with_input(text.as_bytes()).success();
    assert_contains(&compile(&["compile", "-"]), "for s390x");
    assert_contains(&compile(&["compile", "-", "--target", "arm64"]), "for aarch64");
}

#[test]
fn each_allocator_makes_its_own_code_and_the_same_each_time() {
    let code = |allocator| {
        let printed = strata(["compile", SAMPLE, "--disasm", "--allocator", allocator]).succeeds();
        printed.replace(allocator, "")
    };
    let [layered, backtracking, single_pass] = ALLOCATORS.map(code);
    assert!(layered != backtracking && layered != single_pass && backtracking != single_pass);
    assert_eq!(layered, code("layered"));
}

#[test]
fn unknown_flag_values_list_the_known_ones() {
    for (flag, known) in
        [("--target", "aarch64"), ("--allocator", "single-pass"), ("--effort", "best")]
    {
        assert_contains(&strata(["compile", SAMPLE, flag, "i686"]).fails(), known);
    }
}

#[test]
fn an_effort_that_is_ignored_gets_a_warning() {
    let warning = |line: &str| strata(line.split(' ')).with_input(b"").stderr;
    for subcommand in ["compile", "run", "functions", "reduce", "filetest"] {
        let line = format!("{subcommand} absent --effort default --allocator single-pass");
        assert_contains(&warning(&line), "warning: single-pass ignores --effort");
    }
    assert_eq!(warning(&format!("compile {SAMPLE} --allocator backtracking")), "");
    assert_eq!(warning(&format!("compile {SAMPLE} --effort fast")), "");
}

#[test]
fn one_function_is_disassembled_as_it_is_in_the_whole() {
    let whole = strata(["compile", SAMPLE, "--disasm"]).succeeds();
    let one = strata(["compile", SAMPLE, "--disasm", "--function", "hex"]).succeeds();
    let (code, counts) = one.split_once("\n\n").unwrap();
    assert!(code.starts_with("print_hex:\n") && counts.starts_with("print_hex (4) for "), "{one}");
    assert_contains(&whole, &format!("\n\n{code}\n\n"));
}

#[test]
fn a_capture_is_allocated_and_listed() {
    let flags = ["compile", "-", "--check", "--disasm"];
    let printed = strata(flags).with_input(CAPTURE.as_bytes()).success();
    assert_contains(&printed, "saved:\n");
    assert_contains(&printed, "moves 0, loads 1, stores 1, frame bytes 8\n");
}

#[test]
fn a_refusal_is_an_error_that_names_the_function() {
    let undefined = CAPTURE.replace("op def v0i fixed(p1i)", "op");
    for allocator in ALLOCATORS {
        let flags = ["compile", "-", "--allocator", allocator];
        let error = strata(flags).with_input(undefined.as_bytes()).failure();
        assert_contains(&error, "<stdin>: in function `saved`");
        assert_contains(&error, &format!("the {allocator} allocator refused"));
    }
}

#[test]
fn functions_are_found_by_any_name_or_by_index() {
    let text = r#"(module
        (import "host" "f" (func))
        (func $inner (export "outer") (param i32) (result i32) (i32.clz (local.get 0)))
        (func (export "only-exported") (call 0) (call 0))
        (func))"#;
    let input = Input::from_bytes("names.wat", text.into()).unwrap();
    let compiler = Compiler::new(Target::default(), Options::new());
    let captures = compiler.captures(&input).unwrap();
    let names: Vec<_> = captures.iter().map(|capture| capture.name()).collect();
    assert_eq!(names, ["inner", "only-exported", "function[3]"]);

    for (wanted, ordinal) in [("$inner", 0), ("outer", 0), ("2", 1), ("function[3]", 2)] {
        let found = compiler.capture(&input, wanted).unwrap();
        assert_eq!(found.to_string(), captures[ordinal].to_string());
    }
    // Only the function that makes calls has clobbers, so the names are on the right bodies.
    let calls = |ordinal: usize| captures[ordinal].to_string().contains("clobbers");
    assert_eq!([0, 1, 2].map(calls), [false, true, false]);
    let error = compiler.capture(&input, "0").unwrap_err().to_string();
    assert_contains(&error, "it defines inner (1), only-exported (2)");
}

#[test]
#[cfg(target_os = "linux")]
fn the_object_file_of_clif_links_and_runs() {
    let scratch = Scratch::new();
    let (object, program) = (scratch.path().join("two.o"), scratch.path().join("program"));
    let clif = scratch.write("two.clif", CLIF);
    strata(["compile", "-o"]).args([&object, &clif]).succeeds();
    let main = scratch.write("main.c", "long triple(long); int main() { return triple(14); }");
    (Command::new("cc").arg("-o").args([&program, &main, &object])).succeeds();
    assert_eq!(Command::new(program).outcome().status, Some(42));
}

#[test]
fn the_output_for_webassembly_is_what_wasmtime_loads() {
    let scratch = Scratch::new();
    let output = scratch.path().join("sample.cwasm");
    strata(["compile", SAMPLE, "-o"]).arg(&output).succeeds();
    let engine = wasmtime::Engine::default();
    // SAFETY: we have just compiled it.
    let module = unsafe { wasmtime::Module::deserialize(&engine, fs::read(output).unwrap()) };
    assert!(module.unwrap().get_export("_start").is_some());
}
