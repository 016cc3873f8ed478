//! Why an edit that nothing reads is there.
//!
//! Such an edit nearly always brings a value into the register that a join expects it in, and the
//! value is then spilled before its next use. So the copy is followed to the first join, and from
//! there to the nearest shortage of registers.

use super::Reasons;
use super::trace::Unread;
use crate::locations::Position;

impl Reasons<'_> {
    pub(super) fn cause_of_unread(&self, block: usize, edit: usize) -> Option<String> {
        let copy = self.trace.unread(block, self.trace.ends_of(edit).1, Position::Edit(edit));
        let entered = self.trace.search_unread(copy, |stay| {
            (stay.from == Position::Start(stay.block) && self.analysis.is_join(stay.block))
                .then_some(stay)
        });
        let start = entered.unwrap_or(copy);
        let cause = (self.trace.search_unread(start, |stay| self.shortage(stay)))
            .or_else(|| self.trace.search_unread(start, |stay| self.overwrite(stay)));
        let Some(Unread { block, location, .. }) = entered else { return cause };
        let entry = format!("it enters block{block} in {}", self.name(location));
        Some(entry + &cause.map(|cause| format!(", and then {cause}")).unwrap_or_default())
    }

    /// The first instruction that is over capacity, up to the one that the stay ends for.
    fn shortage(&self, stay: Unread) -> Option<String> {
        let scarce = &self.scarce[stay.location.as_reg()?.class() as usize];
        let end = self.trace.next_inst(stay.to) + usize::from(stay.to != Position::End(stay.block));
        scarce.range(self.trace.next_inst(stay.from)..end).find_map(|(&inst, &counts)| {
            let ((live, room), name) = (counts?, self.analysis.inst_name(inst));
            Some(format!("registers run out at {name} ({live} live, room for {room})"))
        })
    }

    fn overwrite(&self, stay: Unread) -> Option<String> {
        let (place, inst) = (self.name(stay.location), self.trace.next_inst(stay.to));
        match stay.to {
            Position::Inst(_) => Some(format!("{} takes {place}", self.analysis.inst_name(inst))),
            Position::Edit(_) => Some(format!("{place} is taken before instruction {inst}")),
            Position::Start(_) | Position::End(_) => None,
        }
    }
}
