//! A function printed with its allocation.

use alloc::string::String;
use core::fmt::{self, Display, Formatter};

use upstream::{Allocation, Block, Edit, Function, Inst, Output, PReg, ProgPoint};

use crate::capture::{BlockData, InstData};
use crate::class::{CLASSES, class_of_register};
use crate::print;

/// Prints a function's blocks as a capture file does, with each operand's
/// location after an `@` and each edit on a line of its own.
///
/// The function's blocks must be well formed. The output may be wrong in any way.
pub struct Listing<'a, F: ?Sized> {
    function: &'a F,
    output: &'a Output,
    names: Option<&'a dyn Fn(PReg) -> String>,
    notes: Option<&'a dyn Fn(Line) -> Option<String>>,
}

/// What a line of a [`Listing`] shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Line {
    /// The head of a block.
    Block(Block),
    /// An instruction.
    Inst(Inst),
    /// An edit, by its index in the output.
    Edit(usize),
}

impl<'a, F: Function + ?Sized> Listing<'a, F> {
    /// A listing that calls registers `p0i`, `p1f` and so on.
    pub fn new(function: &'a F, output: &'a Output) -> Self {
        Listing { function, output, names: None, notes: None }
    }

    /// Calls registers by the target's own names.
    #[must_use]
    pub fn with_register_names(mut self, names: &'a dyn Fn(PReg) -> String) -> Self {
        self.names = Some(names);
        self
    }

    /// Ends each line that has a note with it, as a comment.
    #[must_use]
    pub fn with_notes(mut self, notes: &'a dyn Fn(Line) -> Option<String>) -> Self {
        self.notes = Some(notes);
        self
    }

    /// Prints one block.
    pub fn block(&self, block: Block) -> impl Display {
        fmt::from_fn(move |out| {
            let data = BlockData::new(self.function, block);
            print::block_header(out, block.index(), &data)?;
            self.end_line(out, Line::Block(block))?;
            for inst in data.insts.clone().map(Inst::new) {
                self.write_edits(out, ProgPoint::before(inst))?;
                self.write_inst(out, inst)?;
                self.end_line(out, Line::Inst(inst))?;
                self.write_edits(out, ProgPoint::after(inst))?;
            }
            print::edges(out, &data)
        })
    }

    fn write_inst(&self, out: &mut Formatter<'_>, inst: Inst) -> fmt::Result {
        let offset = self.output.inst_alloc_offsets.get(inst.index());
        let locations = offset.and_then(|&offset| self.output.allocs.get(offset as usize..));
        print::inst(
            out,
            inst.index(),
            &InstData::new(self.function, inst),
            &|out, register| self.write_register(out, register),
            |out, position| {
                let location = locations.and_then(|locations| locations.get(position));
                out.write_str(" @")?;
                self.write_location(out, location.copied().unwrap_or(Allocation::none()))
            },
        )
    }

    fn write_edits(&self, out: &mut Formatter<'_>, point: ProgPoint) -> fmt::Result {
        let edits = &self.output.edits;
        let first = edits.partition_point(|(at, _)| *at < point);
        let here = edits[first..].iter().take_while(|(at, _)| *at == point);
        for (index, &(_, Edit::Move { from, to })) in (first..).zip(here) {
            out.write_str(match (from.is_stack(), to.is_stack()) {
                (false, true) => "     store ",
                (true, false) => "     load ",
                _ => "     move ",
            })?;
            self.write_location(out, from)?;
            out.write_str(" -> ")?;
            self.write_location(out, to)?;
            self.end_line(out, Line::Edit(index))?;
        }
        Ok(())
    }

    fn end_line(&self, out: &mut Formatter<'_>, line: Line) -> fmt::Result {
        match self.notes.and_then(|notes| notes(line)) {
            Some(note) => writeln!(out, "  ; {note}"),
            None => writeln!(out),
        }
    }

    fn write_location(&self, out: &mut Formatter<'_>, location: Allocation) -> fmt::Result {
        match location.as_reg() {
            Some(register) => self.write_register(out, register),
            None => write!(out, "{location}"),
        }
    }

    fn write_register(&self, out: &mut Formatter<'_>, register: PReg) -> fmt::Result {
        // A clobber may be of the fourth class, which no target can name.
        let has_class = class_of_register(register) < CLASSES.len();
        match self.names.filter(|_| has_class) {
            Some(names) => out.write_str(&names(register)),
            None => print::register(out, register),
        }
    }
}

impl<F: Function + ?Sized> Display for Listing<'_, F> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        (0..self.function.num_blocks()).try_for_each(|index| self.block(Block::new(index)).fmt(out))
    }
}
