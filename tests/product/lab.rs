//! The lab's algorithms on real functions, which only Cranelift can supply.

use regalloc2::Output;
use strata_core::collections::Index;
use strata_core::ir::Value;
use strata_core::liveness::Analysed;
use strata_cranelift::Options;
use strata_driver::{Compiler, Input};
use strata_lab::dynamic::few_registers;
use strata_lab::{Budget, Chordal, Graph, Packing, Problem, Unsolved, coalesce, cost, optimum};

use crate::support::{SAMPLE, root};

/// Calls `test` with each class of each function of the sample and of our filetests.
fn for_real_functions(mut test: impl FnMut(Analysed<'_>, Problem)) {
    let mut allocator = strata_adapter::Allocator::default();
    let mut functions = 0;
    for target in ["x86_64", "aarch64"] {
        let compiler = Compiler::new(target.parse().unwrap(), Options::new());
        for path in Input::find(&[root().join(SAMPLE), root().join("filetests")]).unwrap() {
            let text = std::fs::read_to_string(&path).unwrap();
            if text.contains("\ntarget ") && !text.contains(&format!("\ntarget {target}")) {
                continue;
            }
            for capture in compiler.captures(&Input::read(&path).unwrap()).unwrap() {
                let inspection =
                    allocator.inspect(&capture, capture.env(), &mut Output::default()).unwrap();
                for (_, class) in inspection.classes() {
                    let class = class.analysed(inspection.cfg());
                    test(class, Problem::extract(class, Budget::UNLIMITED).unwrap());
                }
                functions += 1;
            }
        }
    }
    assert!(functions > 100, "{functions}");
}

#[test]
fn real_graphs_are_chordal_and_take_maxlive_colours() {
    let mut broken_by_coalescing = 0;
    for_real_functions(|_, problem| {
        assert!(problem.is_ssa());
        let graph = Graph::interference(&problem);
        let chordal = Chordal::new(&graph).unwrap();
        assert_eq!(chordal.clique_number(), problem.maxlive());
        assert!(chordal.colour().is_proper(&graph));
        assert_eq!(chordal.colour().colour_count(), problem.maxlive());

        let (webs, _) = coalesce(&problem, &graph);
        assert_eq!(webs.maxlive(), problem.maxlive());
        broken_by_coalescing += usize::from(Chordal::new(&Graph::interference(&webs)).is_none());
    });
    assert!(broken_by_coalescing > 0);
}

#[test]
fn the_live_sets_of_joins_are_the_cores() {
    let mut compared = 0;
    for_real_functions(|Analysed { cfg, code, liveness, .. }, problem| {
        let sources = cfg.blocks().filter(|&block| cfg.is_reachable(block));
        let joins: Vec<_> = sources.filter_map(|it| cfg.join_after(it)).collect();
        assert_eq!(joins.len(), problem.jumps.len());
        for (join, jump) in joins.into_iter().zip(&problem.jumps) {
            let is_live = |value| {
                code.parameters(join).contains(value) || liveness.is_live_in(code, join, value)
            };
            let expected = problem.variables().filter(|it| is_live(Value::new(it.0 as usize)));
            assert_eq!(problem.points[jump.to].live, expected.collect());
            compared += 1;
        }
    });
    assert!(compared > 0);
}

#[test]
fn the_dynamic_program_and_the_ilp_agree_on_real_functions() {
    const REGISTERS: usize = 2;
    // How many problems had to spill, without holes and with them.
    let mut spilling = [0; 2];
    for_real_functions(|_, problem| {
        if problem.maxlive() > 12 {
            return;
        }
        let forms = [problem.clone().without_holes(), problem];
        for (problem, spilling) in forms.iter().zip(&mut spilling) {
            let by_ilp =
                Packing::new(problem, REGISTERS).and_then(|it| optimum(it, Budget::UNLIMITED));
            let by_states = few_registers(problem, REGISTERS, Budget::UNLIMITED);
            // The one way to have no answer: an instruction needs more registers by itself.
            let is_possible = problem.points.iter().all(|point| point.chads.len() <= REGISTERS);
            if is_possible {
                let [one, other] =
                    [by_ilp, by_states].map(|it| cost(&problem.weights, &it.unwrap()));
                assert_eq!(one, other);
                *spilling += usize::from(one > 0);
            } else {
                assert_eq!(
                    [by_ilp, by_states],
                    [Err(Unsolved::Infeasible), Err(Unsolved::Infeasible)]
                );
            }
        }
    });
    assert!(spilling[0] >= 90 && spilling[1] >= 30, "{spilling:?}");
}
