//! `strata functions`, and how `--function` finds one.

use serde_json::Value;

use crate::support::*;

const MANGLED: &str = r#"(module
    (func $_ZN5codec7inflate17h0123456789abcdefE)
    (func $_ZN4core4swap17h1111111111111111E)
    (func $_ZN4core4swap17h2222222222222222E)
    (func $_RNvCs1234_5codec7deflate)
    (func $_ZN6Parser4readEPKci)
    (func $f) (func $BZ2_decompress) (func $BZ2_decompress_init) (func $sha256))"#;

fn listed(flags: &[&str], input: &str) -> Vec<Value> {
    let printed = strata(["functions", "--json"]).args(flags).with_input(input.as_bytes());
    let report: Value = serde_json::from_str(&printed.success()).unwrap();
    report["functions"].as_array().unwrap().clone()
}

fn find(wanted: &str) -> Outcome {
    strata(["capture", "-", "--function", wanted]).with_input(MANGLED.as_bytes())
}

#[test]
fn the_list_is_in_order_and_agrees_with_compile() {
    for (order, key) in [("overhead", "overhead"), ("size", "instructions")] {
        let functions = listed(&[SAMPLE, "--sort", order], "");
        assert_eq!(functions.len(), 5);
        assert!(functions.iter().rev().map(|it| it[key].as_u64().unwrap()).is_sorted());
    }
    let [block] = &listed(&[SAMPLE, "BLOCK"], "")[..] else { panic!("one name contains it") };
    let counts = strata(["compile", SAMPLE, "--function", "block"]).succeeds();
    assert_contains(&counts, &format!("loads {}, stores {},", block["loads"], block["stores"]));
    assert_contains(&counts, &format!("code bytes {}\n", block["code_size"]));
    let table = strata(["functions", SAMPLE]).succeeds();
    let first: Vec<&str> = table.lines().nth(1).unwrap().split_whitespace().collect();
    assert_eq!((first[0], first[3], first[8]), ("1", &*block["overhead"].to_string(), "block"));
    assert_contains(&strata(["functions", SAMPLE, "absent"]).fails(), "`absent`");
}

#[test]
fn names_are_demangled_and_each_finds_its_function() {
    let functions = listed(&["-", "--sort", "index"], MANGLED);
    let names: Vec<&str> = functions.iter().map(|it| it["function"].as_str().unwrap()).collect();
    let expected = [
        "codec::inflate",
        "core::swap::h1111111111111111",
        "core::swap::h2222222222222222",
        "codec::deflate",
        "Parser::read(char const*, int)",
        "f",
    ];
    assert_eq!(names[..6], expected);
    for name in names {
        assert_contains(&find(name).success(), &format!("function \"{name}\"\n"));
    }
}

#[test]
fn a_symbol_or_a_unique_part_is_enough() {
    for (wanted, name) in [
        ("_ZN4core4swap17h2222222222222222E", "core::swap::h2222222222222222"),
        ("infl", "codec::inflate"),
        ("parser", "Parser::read(char const*, int)"),
        ("_init", "BZ2_decompress_init"),
        ("2", "core::swap::h2222222222222222"),
    ] {
        assert_contains(&find(wanted).success(), &format!("function \"{name}\"\n"));
    }
}

#[test]
fn a_miss_names_what_may_have_been_meant() {
    for (wanted, advice) in [
        ("flate", "matches 2 functions; give more of the name, or the index: codec::inflate (0), "),
        ("BZ2_decompres_x", "did you mean BZ2_decompress (6), BZ2_decompress_init (7)?"),
        ("inflaet", "did you mean codec::inflate (0)"),
        ("256", "and 4 more, which `strata functions` lists"),
    ] {
        assert_contains(&find(wanted).failure(), advice);
    }
}
