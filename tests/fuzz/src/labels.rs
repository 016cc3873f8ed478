//! What Strata's debug locations owe beyond being true, which the verifier has shown.

use strata_capture::Capture;
use upstream::{Inst, OperandKind, Output, ProgPoint};

use crate::failure::Failure;

pub(crate) fn check(function: &Capture, output: &Output) -> Result<(), Failure> {
    check_disjoint(function, output)?;
    // Unreachable blocks need no locations, and the checker applies only without them.
    if function.checker_applies() {
        check_served(function, output)?;
    }
    Ok(())
}

/// The verifier lets an output drop debug requests. Ours must at least locate a labelled
/// value wherever an instruction reads it, unless that is a call which may be its last use.
fn check_served(function: &Capture, output: &Output) -> Result<(), Failure> {
    for &(value, from, to, label) in &function.labels {
        let reads = |inst: usize| {
            let mut operands = function.insts[inst].operands.iter();
            operands.any(|operand| operand.vreg() == value && operand.kind() == OperandKind::Use)
        };
        for block in &function.blocks {
            let last_read = block.insts.clone().rfind(|&inst| reads(inst));
            for inst in from.index().max(block.insts.start)..to.index().min(block.insts.end) {
                let may_be_lost =
                    function.insts[inst].clobbers.len() > 0 && last_read == Some(inst);
                let point = ProgPoint::before(Inst::new(inst));
                let mut entries = output.debug_locations.iter();
                if reads(inst)
                    && !may_be_lost
                    && !entries.any(|entry| entry.0 == label && (entry.1..entry.2).contains(&point))
                {
                    let detail = format!("label {label}, {value}, at instruction {inst}");
                    return Err(Failure::new("a debug location is missing", detail));
                }
            }
        }
    }
    Ok(())
}

/// The interface promises this, though backtracking does not keep to it.
fn check_disjoint(function: &Capture, output: &Output) -> Result<(), Failure> {
    for [first, second] in output.debug_locations.array_windows() {
        let (label, inst) = (second.0, second.1.inst());
        let requests = (function.labels.iter())
            .filter(|request| request.3 == label && (request.1..request.2).contains(&inst));
        if first.0 == label && second.1 < first.2 && requests.count() < 2 {
            let detail = format!("label {label}, at instruction {}", inst.0);
            return Err(Failure::new("debug locations overlap", detail));
        }
    }
    Ok(())
}
