//! What each shape costs, and tests that hold each to its right value.

use anyhow::Result;
use strata_driver::map_in_parallel;
use strata_replay::contender::Contender;
use strata_replay::corpus::Set;
use strata_replay::losses::Measure;
use strata_replay::table::{Figure, Table};
use strata_replay::target::Target;
use strata_shapes::{PROGRAMS, Program};

use crate::Plan;
use crate::weighing::Counted;

/// The measures of [`table`], and what its header calls them.
const COLUMNS: [(Measure, &str); 3] = [
    (Measure::Overhead, "overhead"),
    (Measure::Instructions, "instructions"),
    (Measure::Size, "code size"),
];

/// Each chosen shape's ratios to backtracking on the tuned targets.
pub fn table(plan: &Plan) -> Result<Table> {
    let is_chosen = |shape: &&Program| {
        plan.entries.iter().any(|entry| entry.set == Set::Shapes && entry.name == shape.name)
    };
    let rows = map_in_parallel(&Vec::from_iter(PROGRAMS.iter().filter(is_chosen)), |shape| {
        let counted = Counted::new(shape.name, &shape.wat(shape.usual_size))?;
        row(shape.name, &counted, plan.contenders[plan.featured])
    })?;
    let header = Target::TUNED.map(|it| COLUMNS.map(|(_, name)| format!("{name}, {}", it.name())));
    let mut table = Table::new(["shape".to_owned()].iter().chain(header.as_flattened()));
    rows.into_iter().for_each(|row| table.row(row));
    Ok(table)
}

fn row(name: &str, counted: &Counted, contender: Contender) -> Result<Vec<String>> {
    let mut row = vec![name.to_owned()];
    for target in Target::TUNED {
        let comparison = counted.compare(target, contender)?;
        row.extend(
            COLUMNS.map(|(measure, _)| Figure::Ratio(comparison.ratio(measure)).to_string()),
        );
    }
    Ok(row)
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use regalloc2::{Edit, RegClass};
    use strata_driver::Input;
    use strata_replay::cost::Cost;
    use strata_replay::losses::LARGER;

    use super::*;
    use crate::engine;
    use crate::weighing::Weighed;

    /// One shape, at one size, on one target.
    struct Case {
        text: String,
        size: usize,
        target: Target,
        /// The default effort's executed overhead, over backtracking's.
        overhead: f64,
        /// The same for the size of the code.
        code: f64,
        /// How often the hottest block ran.
        turns: u64,
        /// What the default effort adds to the blocks that ran at least half as often.
        hot: Cost,
    }

    /// A thousandth more overhead is let pass: that is a move or two on the way into a loop.
    const NO_MORE: f64 = 1.001;

    fn hot_blocks(weighed: &Weighed) -> (u64, Cost) {
        let functions = weighed.functions.iter();
        let blocks = functions.flat_map(|(function, costs)| costs.iter().zip(&function.counts));
        let turns = blocks.clone().map(|(_, &count)| count).max().unwrap();
        let hot = blocks.filter(|&(_, &count)| 2 * count >= turns);
        (turns, hot.map(|(&cost, &count)| cost * count).sum())
    }

    /// At its usual size and at `other_sizes`, the shape must be right, with no more overhead than
    /// under backtracking and not much more code.
    fn check(name: &str, other_sizes: &[usize], is_right: fn(&Case) -> bool) {
        check_only(name, other_sizes, |case| {
            case.overhead <= NO_MORE && case.code <= LARGER && is_right(case)
        });
    }

    fn check_only(name: &str, other_sizes: &[usize], is_right: impl Fn(&Case) -> bool) {
        let shape = PROGRAMS.iter().find(|shape| shape.name == name).unwrap();
        let mut misses = String::new();
        for &size in [shape.usual_size].iter().chain(other_sizes) {
            let text = shape.wat(size);
            let counted = Counted::new(name, &text).unwrap();
            for target in Target::TUNED {
                let [ours, theirs] = [Contender::Default, Contender::Backtracking]
                    .map(|contender| counted.weigh(target, contender).unwrap());
                let (turns, hot) = hot_blocks(&ours);
                let code = ours.code_size as f64 / theirs.code_size as f64;
                let [ours, theirs] = [ours, theirs].map(|side| side.totals().cost.overhead());
                let overhead = ours as f64 / theirs as f64;
                let case = Case { text: text.clone(), size, target, overhead, code, turns, hot };
                if !is_right(&case) {
                    misses += &format!(
                        "\n{name} {size} on {target:?}: overhead {ours} against {theirs}, \
                         code {code:.3}, each turn {}",
                        hot.describe(turns)
                    );
                }
            }
        }
        assert!(misses.is_empty(), "{misses}");
    }

    #[test]
    fn a_leaf_keeps_its_floats_off_the_stack() {
        check("guarded-leaf", &[9, 11, 14], |case| !spills_a_float(&case.text, case.target));
    }

    fn spills_a_float(text: &str, target: Target) -> bool {
        let (input, mut spills) = (Input::from_bytes("shape", text.into()).unwrap(), false);
        let compiler = engine::compiler(target, Contender::Default).unwrap();
        let compiled = compiler.compile_observed(&input, |_, _, _, output| {
            for (_, Edit::Move { from, to }) in &output.edits {
                let is_float = from.as_reg().is_some_and(|it| it.class() == RegClass::Float);
                spills |= is_float && to.is_stack();
            }
        });
        compiled.map(|_| spills).unwrap()
    }

    #[test]
    fn a_counter_whose_old_value_survives_costs_no_jump() {
        check_only("old-and-new", &[1, 3], |case| {
            // On aarch64 the one move runs on the last trip too, where backtracking's is on the edge.
            let most = match case.target {
                Target::X86_64 if case.size == 2 => 0.75,
                Target::X86_64 => NO_MORE,
                _ => 1.05,
            };
            case.hot.jumps == 0 && case.overhead <= most && case.code <= LARGER
        });
    }

    #[test]
    fn a_count_stays_in_its_fixed_register() {
        check("count-register", &[1, 2, 9], |case| case.hot.edits() == 0);
    }

    #[test]
    fn a_call_after_a_loop_puts_no_move_in_it() {
        check("sum-then-call", &[1, 4], |case| case.hot.edits() == 0);
        // Seven sums and their operands do not fit in x86-64's registers.
        check("sum-then-call", &[7], |case| case.hot.moves == 0);
    }

    #[test]
    fn each_remainder_but_the_last_moves_once() {
        check("remainders", &[1, 3, 5], |case| {
            case.hot.edits() <= (case.size as u64 - 1) * case.turns
        });
    }

    #[test]
    fn idle_values_put_no_stack_access_in_a_loop() {
        let is_right = |case: &Case| case.hot.loads + case.hot.stores == 0;
        check("crowd-then-loop", &[30, 1020, 2500], is_right);
        check("crowd-then-long-loop", &[100, 1500], is_right);
    }

    #[test]
    fn guarded_calls_cost_no_more_than_under_backtracking() {
        check("guarded-calls", &[2, 3, 8], |_| true);
    }

    #[test]
    fn a_loop_gets_callee_saved_registers_however_many_branches_come_first() {
        check("guarded-loop", &[0, 2, 8], |case| case.hot.loads + case.hot.stores == 0);
        // An argument of the call is loaded, where backtracking copies it.
        check("guarded-calls-in-loop", &[1, 2, 4, 7, 12, 30], |case| {
            case.hot.stores == 0 && case.hot.loads <= case.turns
        });
    }

    #[test]
    fn a_small_parser_costs_no_more_than_under_backtracking() {
        check("small-parser", &[1, 6, 16, 120], |_| true);
    }

    #[test]
    fn the_edges_of_a_switch_do_not_each_repeat_the_same_stores() {
        check("switch-edge-stores", &[60, 300, 500], |_| true);
        // With few edges the stores stay on them, and out of the loop: a loss in size.
        check_only("switch-edge-stores", &[20], |case| {
            case.code <= LARGER || (case.code < 1.3 && case.overhead < 0.5)
        });
    }

    #[test]
    fn the_copies_of_a_back_edge_cost_no_jump() {
        check("fibonacci", &[3, 5], |case| case.hot.jumps == 0);
    }

    #[test]
    fn values_that_shift_along_make_no_cycle() {
        check("fibonacci", &[8, 12], |case| case.hot.moves <= case.size as u64 * case.turns);
    }

    #[test]
    fn a_small_dispatch_loop_does_not_reload_idle_values_after_its_calls() {
        check("dispatch", &[3, 4, 8], |_| true);
    }

    /// At some sizes a guess is a toss-up, and [`check`] is too strict. None may go far wrong.
    #[test]
    fn no_shape_runs_many_more_instructions_at_a_small_size() {
        for shape in PROGRAMS {
            for size in 1..10 {
                let counted = Counted::new(shape.name, &shape.wat(size)).unwrap();
                for target in Target::TUNED {
                    let ratios = [Contender::Default, Contender::Best].map(|contender| {
                        counted.compare(target, contender).unwrap().ratio(Measure::Instructions)
                    });
                    let passes = ratios.iter().all(|&ratio| ratio <= 1.02);
                    assert!(passes, "{} {size} on {target:?}: {ratios:.3?}", shape.name);
                }
            }
        }
    }

    #[test]
    fn the_shapes_that_trouble_backtracking_cost_no_more_than_under_it() {
        for name in [
            "cold-call",
            "fast-path",
            "dispatch",
            "rotation",
            "alternating-arguments",
            "many-edges",
            "many-live",
            "deep-loops",
        ] {
            check(name, &[], |_| true);
        }
    }
}
