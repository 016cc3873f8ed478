//! `strata study`.

use std::fmt::Write;

use serde_json::Value as Json;

use crate::support::{CLIF, Finish, SAMPLE, Scratch, assert_contains, strata};

const ALGORITHMS: [&str; 10] =
    ["optimal", "nl", "bl", "fpl", "bfpl", "lh", "gc", "irc", "ls", "bls"];

fn json(arguments: &[&str]) -> Json {
    serde_json::from_str(&strata(["study", "--json"]).args(arguments).succeeds()).unwrap()
}

#[test]
fn json_has_a_row_for_each_algorithm_and_register_count() {
    let report = json(&[SAMPLE, "--target", "aarch64", "--registers", "8,3,8"]);
    let rows = report["rows"].as_array().unwrap();
    let keys = rows
        .iter()
        .map(|row| (row["registers"].as_u64().unwrap(), row["algorithm"].as_str().unwrap()));
    assert!(keys.eq([3, 8].into_iter().flat_map(|count| ALGORITHMS.map(|name| (count, name)))));
    let coalesced = report["coalesced_rows"].as_array().unwrap();
    assert!(!coalesced.is_empty());
    for row in rows.iter().chain(coalesced) {
        let ratio = row["cost_ratio"].as_f64().unwrap();
        assert!(ratio == 1.0 || (ratio > 1.0 && row["algorithm"] != "optimal"), "{row}");
        assert!(ratio <= row["worst_ratio"].as_f64().unwrap(), "{row}");
        assert!(row["cost"].as_u64().unwrap() > 0, "{row}");
    }
    assert!(rows.iter().any(|row| row["cost_ratio"].as_f64().unwrap() > 1.1));
    assert_eq!(report["left_out"], 0);
}

#[test]
fn the_optimum_spills_the_value_with_the_fewest_accesses() {
    let text = "strata-capture 1
        function \"three\"
          values 3
          class int preferred p0i-p7i
        block0
          op def v0i reg
          op def v1i reg
          op def v2i reg
          op use v1i reg, use v2i reg
          op use v0i reg, use v1i reg, use v2i reg
          return
        end";
    let scratch = Scratch::new();
    let path = scratch.write("three.capture", text);
    let report = json(&[path.to_str().unwrap(), "--registers", "2"]);
    assert_eq!(report["rows"][0]["cost"], 2 * 64);
}

#[test]
fn the_production_gap_can_be_had_alone() {
    let alone = json(&[SAMPLE, "--target", "x86_64", "--production-only"]);
    assert_eq!(alone["rows"], Json::Array(Vec::new()));
    assert_eq!(alone["production"], json(&[SAMPLE, "--target", "x86_64"])["production"]);
    assert!(alone["production"]["blocks"].as_u64().unwrap() > 0);
    let kept =
        ["kept_exactly", "kept_by_layers"].map(|key| alone["production"][key].as_u64().unwrap());
    assert_ne!(kept, [0, 0]);
    assert!(alone["production"]["cost_ratio"].as_f64().unwrap() >= 1.0);
}

#[test]
fn code_that_never_spills_has_ratios_of_one() {
    let scratch = Scratch::new();
    let path = scratch.write("small.clif", CLIF);
    let report = json(&[path.to_str().unwrap(), "--registers", "32"]);
    let rows = report["rows"].as_array().unwrap();
    assert_eq!(rows.len(), ALGORITHMS.len());
    assert!(rows.iter().all(|row| row["cost_ratio"] == 1.0 && row["functions"] == 0));
}

#[test]
fn a_function_beyond_the_budget_is_named_and_in_no_row() {
    const VALUES: usize = 4000;
    let mut crowd = format!(
        "strata-capture 1\nfunction \"crowd\"\nvalues {VALUES}\nclass int preferred p0i-p7i\nblock0\n"
    );
    for role in ["def", "use"] {
        (0..VALUES).for_each(|value| writeln!(crowd, "op {role} v{value}i reg").unwrap());
    }
    let scratch = Scratch::new();
    let path = scratch.write("crowd.capture", crowd + "return\nend\n");

    let with = json(&[SAMPLE, path.to_str().unwrap(), "--registers", "4"]);
    assert_eq!(with["left_out"], 1);
    assert_eq!(with["left_out_functions"][0]["function"], "crowd");
    let costs = |report: &Json| -> Vec<Json> {
        report["rows"].as_array().unwrap().iter().map(|row| row["cost"].clone()).collect()
    };
    assert_eq!(costs(&with).iter().filter(|cost| cost.is_u64()).count(), ALGORITHMS.len());
    assert_eq!(costs(&with), costs(&json(&[SAMPLE, "--registers", "4"])));
}

#[test]
fn the_table_and_the_plot_show_every_heuristic() {
    let scratch = Scratch::new();
    let path = scratch.path().join("study.svg");
    let table = strata(["study", SAMPLE, "--registers", "4", "--plot"]).arg(&path).succeeds();
    let plot = std::fs::read_to_string(path).unwrap();
    assert!(plot.starts_with("<svg ") && plot.ends_with("</svg>\n"));
    assert!(!plot.contains("NaN") && !plot.contains("inf"));
    for name in &ALGORITHMS[1..] {
        assert_contains(&table, &format!("\n  {name} "));
        assert_contains(&plot, &format!(">{name}<"));
    }
    assert_contains(&table, "bfpl          biased layers to a fixed point");
}

#[test]
fn bad_arguments_are_refused_and_good_files_still_studied() {
    for registers in ["0", "four", "4,,8"] {
        assert_contains(
            &strata(["study", SAMPLE, "--registers", registers]).fails(),
            "a register count is",
        );
    }
    let scratch = Scratch::new();
    let broken = scratch.write("broken.wat", "(module (func");
    let outcome = strata(["study", SAMPLE]).arg(broken).outcome();
    assert_contains(&outcome.stdout, "bfpl");
    assert_contains(&outcome.failure(), "broken.wat");
}

const ALLOCATORS: [&str; 7] =
    ["appel-george", "flow", "pbqp", "els", "layered", "backtracking", "single-pass"];

/// The value must get from one register to another, and the second function is beyond the model.
const MOVE_AND_SCRATCH: &str = "strata-capture 1
    function \"moves\"
      values 1
      class int preferred p0i-p3i
    block0
      op def v0i fixed(p1i)
      return use v0i fixed(p0i)
    end
    function \"scratches\"
      values 1
      class int preferred p0i-p3i scratch p4i
    block0
      op def v0i reg
      return use v0i reg
    end";

#[test]
fn every_whole_allocator_is_at_or_above_the_bound() {
    for target in ["x86_64", "aarch64"] {
        let report = json(&["--whole", SAMPLE, "--target", target]);
        assert_eq!(report["left_out"], 0, "{report}");
        let (rows, bound) = (report["whole"].as_array().unwrap(), &report["bound"]["cost"]);
        assert!(rows.iter().map(|row| row["algorithm"].as_str().unwrap()).eq(ALLOCATORS));
        for row in rows {
            let ratio = row["cost"].as_f64().unwrap() / bound.as_f64().unwrap();
            assert!(ratio >= 1.0 && ratio.is_finite(), "{row}");
            assert!((row["cost_ratio"].as_f64().unwrap() - ratio).abs() < 1e-9, "{row}");
            assert!(row["seconds"].as_f64().unwrap() > 0.0, "{row}");
        }
        let furthest = report["furthest"].as_array().unwrap();
        let distance = |it: &Json| it["cost"].as_u64().unwrap() - it["bound"].as_u64().unwrap();
        assert!(!furthest.is_empty() && furthest.iter().rev().map(distance).is_sorted());
    }
}

#[test]
fn the_whole_study_names_what_it_leaves_out_and_has_a_key() {
    let scratch = Scratch::new();
    let path = scratch.write("two.capture", MOVE_AND_SCRATCH);
    let report = json(&["--whole", path.to_str().unwrap()]);
    assert_eq!(report["bound"]["cost"], 64);
    assert_eq!(report["whole"][1]["cost_ratio"], 1.0);
    assert_eq!(report["left_out_functions"][0]["function"], "scratches");

    let table = strata(["study", "--whole"]).arg(path).succeeds();
    assert_contains(&table, "two.capture: the model has no scratch registers");
    assert_contains(&table, "els           extended linear scan");
    for name in ALLOCATORS {
        assert_eq!(table.matches(&format!("\n  {name} ")).count(), 2, "{table}");
    }
    assert_contains(&strata(["study", SAMPLE, "--whole", "--registers", "4"]).fails(), "--whole");
}
