//! The generator makes what it claims to, and the tools around it hold up on all of it.

use strata_adapter::Effort;
use strata_capture::Capture;
use strata_explain::Explanation;
use strata_fuzz::{Case, Dialect, Source, generate};
use strata_reduce::reduce;
use strata_verify::{verify, verify_input};
use upstream::{Block, Operand, OperandConstraint, OperandKind, OperandPos, PReg, PRegSet};

fn has_operand(function: &Capture, wanted: impl Fn(Operand) -> bool) -> bool {
    let mut operands = function.insts.iter().flat_map(|inst| &inst.operands);
    operands.any(|&operand| wanted(operand))
}

fn has_reuse(function: &Capture) -> bool {
    has_operand(function, |operand| matches!(operand.constraint(), OperandConstraint::Reuse(_)))
}

fn register_count(function: &Capture) -> u32 {
    let env = function.env();
    (env.preferred_regs_by_class[0] | env.non_preferred_regs_by_class[0]).len()
}

#[test]
fn functions_are_valid_and_varied() {
    let functions: Vec<_> = (0..1000).map(|seed| generate(Dialect::Exotic, seed)).collect();
    for function in &functions {
        assert_eq!(verify_input(function), Ok(()), "{function}");
    }
    let occurs = |feature: &str, has: &dyn Fn(&Capture) -> bool| {
        let count = functions.iter().filter(|function| has(function)).count();
        assert!(count >= 5, "only {count} functions have {feature}");
    };
    occurs("2 registers", &|function| register_count(function) == 2);
    occurs("64 registers", &|function| register_count(function) == 64);
    occurs("a reuse", &has_reuse);
    occurs("a late use", &|function| {
        has_operand(function, |each| {
            (each.kind(), each.pos()) == (OperandKind::Use, OperandPos::Late)
        })
    });
    occurs("a stack operand", &|function| {
        has_operand(function, |each| each.constraint() == OperandConstraint::Stack)
    });
    occurs("a limit", &|function| {
        has_operand(function, |each| matches!(each.constraint(), OperandConstraint::Limit(_)))
    });
    occurs("a non-allocatable operand", &|function| {
        has_operand(function, |each| each.as_fixed_nonallocatable().is_some())
    });
    occurs("an operand in a fixed stack slot", &|function| {
        let mut slots = function.env().fixed_stack_slots.iter();
        slots.any(|&slot| {
            has_operand(function, |each| each.constraint() == OperandConstraint::FixedReg(slot))
        })
    });
    occurs("a branch with operands that clobbers everything", &|function| {
        let all = PRegSet::from(function.env());
        let mut branches = function.insts.iter().filter(|inst| inst.is_branch);
        branches.any(|inst| !inst.operands.is_empty() && inst.clobbers & all == all)
    });
    occurs("a table", &|function| function.blocks.iter().any(|block| block.succs.len() > 4));
    occurs("an edge to the entry", &|function| {
        !function.blocks[function.entry.index()].preds.is_empty()
    });
    occurs("an entry that is not first", &|function| function.entry != Block(0));
    occurs("an unreachable block", &|function| {
        function.entry == Block(0)
            && function.blocks[1..].iter().any(|block| block.preds.is_empty())
    });
    occurs("a scratch register", &|function| function.env().scratch_by_class[0].is_some());
    occurs("debug labels", &|function| !function.labels.is_empty());
}

#[test]
fn every_case_survives_the_text_format() {
    for seed in 0..600 {
        let source = if seed % 2 == 0 { Source::Corrupt } else { Source::mixed(seed / 2) };
        let function = Case::new(source, seed).function;
        let read: Capture = function.to_string().parse().unwrap();
        assert_eq!(read.insts, function.insts);
        assert_eq!(read.labels, function.labels);
        assert_eq!(read.to_string(), function.to_string());
    }
}

#[test]
fn shrinking_keeps_functions_valid_and_ends_small() {
    let functions = (0..80).map(|seed| generate(Dialect::Exotic, seed));
    let functions: Vec<_> = functions.filter(has_reuse).collect();
    assert!(functions.len() >= 20, "{}", functions.len());
    for function in functions {
        let small = reduce(&function, |candidate| {
            assert_eq!(verify_input(candidate), Ok(()), "{candidate}");
            has_reuse(candidate)
        });
        assert!(has_reuse(&small) && small.insts.len() <= 4, "{small}");
    }
}

#[test]
fn the_shrinker_and_the_verifier_survive_invalid_functions() {
    let mut invalid = 0;
    for seed in 0..300 {
        let function = Case::new(Source::Corrupt, seed).function;
        let fails = |function: &Capture| verify_input(function).is_err();
        if fails(&function) {
            assert!(verify(&function, function.env(), &Default::default()).is_err());
            assert!(fails(&reduce(&function, fails)));
            invalid += 1;
        }
    }
    assert!(invalid > 100);
}

#[test]
fn whatever_is_allocated_can_be_explained() {
    let name = |register: PReg| register.to_string();
    let mut explained = 0;
    for seed in 0..300 {
        let source = [Source::Exotic, Source::Corrupt][seed as usize % 2];
        let function = Case::new(source, seed).function;
        if let Ok(explanation) = Explanation::new(&function, Effort::Default, &name) {
            let size = format!("{} instruction", function.insts.len());
            assert!(explanation.to_string().contains(&size) && explanation.page().contains(&size));
            explained += 1;
        }
    }
    assert!(explained > 150);
}
