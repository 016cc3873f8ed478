//! `strata compare`.

use serde_json::Value;

use crate::support::*;

fn json(printed: &str) -> Value {
    serde_json::from_str(printed).unwrap()
}

#[test]
fn the_table_has_every_allocator_and_measure() {
    let printed = strata(["compare", SAMPLE]).outcome();
    assert_eq!(printed.stderr, "", "a pipe gets no progress bar");
    let printed = printed.success();
    let measures =
        "weighted overhead,allocator time,moves,loads,stores,callee-saves,frame size,code size";
    for part in measures.split(',').chain(ALLOCATORS) {
        assert_contains(&printed, part);
    }
    assert_contains(&printed, "5 functions");
    assert_contains(&printed, "Functions that differ most");
}

#[test]
fn weighted_counts_are_the_static_ones_except_in_loops() {
    let total = |file: &str, input: &str| {
        let flags = ["compare", file, "--json", "--target", "x86_64"];
        json(&strata(flags).with_input(input.as_bytes()).success())["total"].take()
    };
    let (straight, looping) = (total("-", CLIF), total(SAMPLE, ""));
    for allocator in ALLOCATORS {
        let figure = |total: &Value, key: &str| total[allocator][key].as_f64().unwrap();
        let mut overhead = 2.0 * figure(&straight, "callee_saves");
        for key in ["moves", "loads", "stores"] {
            assert_eq!(figure(&straight, &format!("weighted_{key}")), figure(&straight, key));
            overhead += figure(&straight, key);
        }
        assert_eq!(figure(&straight, "weighted_overhead"), overhead);
        assert!(figure(&looping, "weighted_loads") > figure(&looping, "loads"));
        assert!(looping[allocator].get("run_seconds").is_none());
    }
}

#[test]
fn each_column_is_what_compile_counts() {
    let report = json(&strata(["compare", SAMPLE, "--json", "--target", "aarch64"]).succeeds());
    assert_eq!(report["files"][0]["target"], "aarch64-unknown-linux-gnu");
    let baseline = &report["total"]["backtracking"];
    for allocator in ALLOCATORS {
        let column = &report["total"][allocator];
        let flags = ["compile", SAMPLE, "--target", "aarch64", "--allocator", allocator];
        let [moves, loads, stores, frame, saves, code] =
            ["moves", "loads", "stores", "frame_size", "callee_saves", "code_size"]
                .map(|key| column[key].as_u64().unwrap());
        assert_contains(
            &strata(flags).succeeds(),
            &format!(
                "moves {moves}, loads {loads}, stores {stores}, frame bytes {frame}, \
                 callee-saves {saves}, code bytes {code}\n"
            ),
        );
        assert!(column["allocator_seconds"].as_f64().unwrap() > 0.0);
        let ratio = code as f64 / baseline["code_size"].as_f64().unwrap();
        assert!((column["ratios"]["code_size"].as_f64().unwrap() - ratio).abs() < 1e-9);
    }
}

#[test]
fn files_of_every_kind_are_summed() {
    let scratch = Scratch::new();
    scratch.write("a.clif", CLIF);
    scratch.write("b.capture", CAPTURE);
    scratch.write("c.wat", component(0));
    let report = json(&strata(["compare", "--json", SAMPLE]).arg(scratch.path()).succeeds());
    let files = report["files"].as_array().unwrap();
    let counts: Vec<_> = files.iter().map(|file| file["functions"].clone()).collect();
    assert_eq!(counts, [5, 2, 1, 1]);
    let loads = |columns: &Value| columns["layered"]["loads"].as_u64().unwrap();
    let sum: u64 = files.iter().map(|file| loads(&file["allocators"])).sum();
    assert_eq!(loads(&report["total"]), sum);
    assert_contains(&strata(["compare"]).arg(scratch.path()).succeeds(), "3 files: 4 functions");
}

#[test]
fn differences_are_in_order_and_match_their_counts() {
    let report = json(&strata(["compare", SAMPLE, "--json", "--target", "x86_64"]).succeeds());
    let overhead = |column: &Value| {
        let count = |key: &str| column[key].as_i64().unwrap();
        count("moves") + count("loads") + count("stores") + 2 * count("callee_saves")
    };
    let mut differences = Vec::new();
    for function in report["differences"].as_array().unwrap() {
        let columns = &function["allocators"];
        let difference = overhead(&columns["layered"]) - overhead(&columns["backtracking"]);
        assert_eq!(function["difference"], difference);
        differences.push(difference);
    }
    assert!(!differences.is_empty() && !differences.contains(&0) && differences.is_sorted());
}

#[test]
fn a_broken_file_fails_the_command_but_not_the_other_files() {
    let scratch = Scratch::new();
    let broken = scratch.write("broken.wat", "(module (func");
    for subcommand in ["compare", "compile"] {
        let outcome = strata([subcommand]).arg(&broken).arg(SAMPLE).outcome();
        assert_contains(&outcome.stdout, "5 functions");
        assert_contains(&outcome.failure(), "broken.wat:1:");
    }
}
