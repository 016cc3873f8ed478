//! The properties that the allocator must have on every case.
//!
//! It does not panic, it refuses only what its [`Duty`] allows, its output passes the
//! verifier and regalloc2's checker, and used buffers give what fresh ones do.

use strata_adapter::{Allocator, Effort};
use strata_capture::Capture;
use upstream::{Edit, OperandConstraint, Output, PRegSet, ProgPoint};

use crate::failure::Failure;
use crate::panic::catch_panic;
use crate::{labels, oracle};

const EFFORTS: [Effort; 3] = [Effort::Default, Effort::Fast, Effort::Best];
/// How the signature starts if a function that was built to be possible is refused.
const REFUSED: &str = "refused with";

/// When the allocator may refuse a function. It may never panic or be wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Duty {
    /// Never.
    Allocate,
    /// If backtracking cannot allocate it correctly.
    MatchBacktracking,
    /// Always: the input may be invalid.
    Survive,
}

/// What became of a function that showed no fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// It was allocated correctly at every effort.
    Allocated,
    /// It was rightly refused.
    Refused,
}

/// Keeps one allocator and its outputs across functions, as a compiler does.
#[derive(Default)]
pub struct Judge {
    allocator: Allocator,
    outputs: [Output; EFFORTS.len()],
}

impl Judge {
    /// Allocates `function` at every effort, and checks all that can be checked.
    pub fn check(&mut self, function: &Capture, duty: Duty) -> Result<Outcome, Failure> {
        let mut outcomes = Vec::new();
        for (rank, effort) in EFFORTS.into_iter().enumerate() {
            let outcome = self.allocate_and_verify(rank, function, duty);
            let outcome = outcome.and_then(|outcome| {
                self.check_further(rank, function, duty, outcome).map(|()| outcome)
            });
            outcomes.push(outcome.map_err(|failure| failure.at(effort))?);
        }
        if duty != Duty::Survive && outcomes.iter().any(|&outcome| outcome != outcomes[0]) {
            let detail = format!("{EFFORTS:?} give {outcomes:?}");
            return Err(Failure::new("refused at some efforts only", detail));
        }
        Ok(outcomes[0])
    }

    /// Allocates `function` at the one effort that `turn` picks, and only verifies it.
    /// This is several times as quick as [`check`](Self::check).
    pub fn check_quickly(
        &mut self,
        function: &Capture,
        duty: Duty,
        turn: u64,
    ) -> Result<Outcome, Failure> {
        let rank = (turn % EFFORTS.len() as u64) as usize;
        let outcome = self.allocate_and_verify(rank, function, duty);
        outcome.map_err(|failure| failure.at(EFFORTS[rank]))
    }

    /// Shrinks a function that fails with fresh buffers, keeping the kind of failure.
    pub fn shrink(function: &Capture, duty: Duty, failure: &Failure) -> (Capture, Failure) {
        let (mut best, mut last) = (function.clone(), failure.clone());
        let rests_on_witness = failure.signature.starts_with(REFUSED);
        let small = strata_reduce::reduce(function, |candidate| {
            if rests_on_witness && may_be_harder(candidate, &best) {
                return false;
            }
            let again = Judge::default().check(candidate, duty).err();
            let again = again.filter(|again| again.signature == failure.signature);
            again.map(|again| (best, last) = (candidate.clone(), again)).is_some()
        });
        (small, last)
    }

    fn allocate_and_verify(
        &mut self,
        rank: usize,
        function: &Capture,
        duty: Duty,
    ) -> Result<Outcome, Failure> {
        let output = &mut self.outputs[rank];
        if let Err(error) = allocate(&mut self.allocator, EFFORTS[rank], function, output)? {
            *output = Output::default();
            let kind = format!("{:?}", error.kind());
            let kind = kind.split('(').next().unwrap_or_default();
            return match duty {
                Duty::Allocate => Err(Failure::new(format!("{REFUSED} {kind}"), error)),
                Duty::MatchBacktracking if oracle::backtracking_succeeds(function) => {
                    Err(Failure::new(format!("backtracking succeeds, but {kind}"), error))
                }
                _ => Ok(Outcome::Refused),
            };
        }
        catch_panic(|| strata_verify::verify_strict(function, function.env(), output))
            .map_err(|message| Failure::new("the verifier panicked", message))?
            .map_err(|error| {
                Failure::new(format!("the verifier says {:?}", error.kind()), error)
            })?;
        if duty != Duty::Survive {
            labels::check(function, output)?;
        }
        Ok(Outcome::Allocated)
    }

    /// The costly checks: fresh buffers, and regalloc2's checker.
    fn check_further(
        &self,
        rank: usize,
        function: &Capture,
        duty: Duty,
        outcome: Outcome,
    ) -> Result<(), Failure> {
        let (earlier, output) = (&self.outputs[..rank], &self.outputs[rank]);
        let is_allocated = outcome == Outcome::Allocated;
        // Any one effort will do, so long as a function always gets the same.
        if function.insts.len() % EFFORTS.len() == rank {
            let mut fresh = Output::default();
            let again = allocate(&mut Allocator::default(), EFFORTS[rank], function, &mut fresh)?;
            if again.is_ok() != is_allocated || is_allocated && !same_output(&fresh, output) {
                return Err(Failure::new("not repeatable", "fresh buffers give another result"));
            }
        }
        let is_new = is_allocated && !earlier.iter().any(|checked| same_output(checked, output));
        if is_new && duty != Duty::Survive && function.checker_applies() {
            let checked = oracle::checker(function, output);
            checked.map_err(|errors| Failure::new("regalloc2's checker objects", errors))?;
        }
        Ok(())
    }
}

/// With fewer registers, or more operands that need one, a refusal might be right.
fn may_be_harder(new: &Capture, old: &Capture) -> bool {
    let demand = |function: &Capture| {
        let operands = function.insts.iter().flat_map(|inst| &inst.operands);
        operands.filter(|operand| operand.constraint() == OperandConstraint::Reg).count()
    };
    PRegSet::from(new.env()) != PRegSet::from(old.env()) || demand(new) > demand(old)
}

fn allocate(
    allocator: &mut Allocator,
    effort: Effort,
    function: &Capture,
    output: &mut Output,
) -> Result<Result<(), strata_adapter::Error>, Failure> {
    allocator.set_effort(effort);
    catch_panic(|| allocator.allocate(function, function.env(), output)).map_err(|message| {
        *allocator = Allocator::default();
        let (place, message) = message.split_once(":\n").unwrap_or(("panicked", &message));
        Failure::new(place, message)
    })
}

/// Whether two outputs say the same. [`Output`] has no equality of its own.
pub fn same_output(a: &Output, b: &Output) -> bool {
    let plain = |&(point, Edit::Move { from, to }): &(ProgPoint, Edit)| (point, from, to);
    a.num_spillslots == b.num_spillslots
        && a.allocs == b.allocs
        && a.inst_alloc_offsets == b.inst_alloc_offsets
        && a.debug_locations == b.debug_locations
        && a.edits.iter().map(plain).eq(b.edits.iter().map(plain))
}
