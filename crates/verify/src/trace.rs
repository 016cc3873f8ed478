//! Symbolic execution of the allocated program, once, down the dominator tree.
//!
//! This is the renaming step of SSA construction. Moves copy a [`Content`], so
//! none remains in the result. Every change is kept, and the content of any
//! location at any time can be looked up afterwards.

use alloc::vec;
use alloc::vec::Vec;

use upstream::{Function, Inst, VReg};

use crate::flow::Node;
use crate::index::index_type;
use crate::input::Time;
use crate::locations::Location;
use crate::merges::Merge;
use crate::program::{Program, Read, Source, Step};

index_type! {
    /// A position in [`Trace::merges`].
    MergeIndex
}

/// What a location holds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Content {
    /// Some path has not written it.
    Nothing,
    /// It was destroyed at this instruction.
    Garbage(Inst),
    /// What an instruction last defined as this value.
    Value(VReg),
    /// What a [`Merge`] last received.
    Merge(MergeIndex),
}

pub(crate) struct Trace {
    pub merges: Vec<Merge>,
    /// The reads that found something other than their own value's definition.
    pub open_reads: Vec<(Read, Content)>,
    /// Each location's changes, in order of time.
    history: Vec<Vec<(Time, Content)>>,
}

impl Trace {
    pub fn new<F: Function + ?Sized>(program: &Program<'_, F>, merges: Vec<Merge>) -> Self {
        let mut trace = Trace {
            merges: Vec::new(),
            open_reads: Vec::new(),
            history: vec![Vec::new(); program.locations.len()],
        };
        let input = &program.input;
        let mut upcoming = (0..).map(MergeIndex::new).zip(&merges).peekable();
        // What to put back on leaving a subtree: the node where it ends, and the old content.
        let mut undo: Vec<(Node, Location, Content)> = Vec::new();
        for (node, subtree) in input.flow.preorder().zip(&input.flow.nodes) {
            let start = input.start(node);
            while let Some((_, location, old)) = undo.pop_if(|entry| entry.0 == node) {
                trace.set(location, start, old);
            }
            let mut write = |trace: &mut Self, location: Location, time: Time, new: Content| {
                let old = trace.current(location);
                if old != new {
                    undo.push((subtree.end, location, old));
                    trace.set(location, time, new);
                }
            };
            while let Some((index, merge)) = upcoming.next_if(|(_, merge)| merge.node == node) {
                write(&mut trace, merge.location, start, Content::Merge(index));
            }
            program.steps(node, |time, step| match step {
                Step::Read(location, read) => trace.read(location, read),
                Step::Write(location, source) => {
                    let new = trace.evaluate(source, location);
                    write(&mut trace, location, time, new);
                }
            });
        }
        Trace { merges, ..trace }
    }

    /// The content of `location` at `time`, and the time at which it next changes.
    pub fn at(&self, location: Location, time: Time) -> (Content, Time) {
        let changes = &self.history[location];
        let (past, future) = changes.split_at(changes.partition_point(|change| change.0 <= time));
        (
            past.last().map_or(Content::Nothing, |change| change.1),
            future.first().map_or(Time::MAX, |change| change.0),
        )
    }

    fn current(&self, location: Location) -> Content {
        let last = self.history[location].last();
        last.map_or(Content::Nothing, |change| change.1)
    }

    fn evaluate(&self, source: Source, target: Location) -> Content {
        match source {
            Source::Value(value) => Content::Value(value),
            Source::Copy(from) => self.current(from),
            // Most clobbers hit garbage, and need no record.
            Source::Garbage(inst) => match self.current(target) {
                useless @ (Content::Nothing | Content::Garbage(_)) => useless,
                _ => Content::Garbage(inst),
            },
        }
    }

    fn read(&mut self, location: Location, read: Read) {
        let content = self.current(location);
        if content != Content::Value(read.value) {
            self.open_reads.push((read, content));
        }
    }

    fn set(&mut self, location: Location, time: Time, content: Content) {
        let changes = &mut self.history[location];
        changes.pop_if(|last| last.0 == time);
        changes.push((time, content));
    }
}
