//! Writing the text format. Whatever the reader would assume is left out.

use core::fmt::{self, Display, Formatter, Write};

use upstream::{Operand, OperandConstraint, OperandKind, OperandPos, PReg, VReg};

use crate::capture::{BlockData, Capture, InstData};
use crate::class::{CLASS_LETTERS, CLASS_NAMES, class_of_register, class_of_value};

/// The first word of a capture file.
pub(crate) const MAGIC: &str = "strata-capture";
/// The version of the format that is written.
pub(crate) const VERSION: u32 = 1;

/// Writes the name of a register.
pub(crate) type Namer<'a> = &'a dyn Fn(&mut Formatter<'_>, PReg) -> fmt::Result;

impl Display for Capture {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        write!(out, "{MAGIC} {VERSION}\nfunction ")?;
        quoted(out, &self.name)?;
        out.write_char('\n')?;
        self.write_settings(out)?;
        self.write_body(out)?;
        for &(labelled, from, to, label) in &self.labels {
            write!(out, "label {label} ")?;
            value(out, labelled)?;
            writeln!(out, " {}..{}", from.0, to.0)?;
        }
        out.write_str("end\n")
    }
}

impl Capture {
    fn write_settings(&self, out: &mut Formatter<'_>) -> fmt::Result {
        writeln!(out, "  values {}", self.value_count)?;
        if self.entry.0 != 0 {
            writeln!(out, "  entry block{}", self.entry.0)?;
        }
        for (class, name) in CLASS_NAMES.iter().enumerate() {
            let preferred = self.env.preferred_regs_by_class[class];
            let other = self.env.non_preferred_regs_by_class[class];
            let scratch = self.env.scratch_by_class[class];
            let slot_size = self.slot_sizes[class];
            if (preferred | other).len() == 0 && scratch.is_none() && slot_size == 1 {
                continue;
            }
            write!(out, "  class {name}")?;
            register_list(out, " preferred", preferred)?;
            register_list(out, " other", other)?;
            register_list(out, " scratch", scratch)?;
            if slot_size != 1 {
                write!(out, " slot-size {slot_size}")?;
            }
            out.write_char('\n')?;
        }
        if !self.env.fixed_stack_slots.is_empty() {
            let slots = self.env.fixed_stack_slots.iter().copied();
            register_list(out, "  fixed-stack", slots)?;
            out.write_char('\n')?;
        }
        if self.slots_named_by_last {
            out.write_str("  slots-named-by-last\n")?;
        }
        if self.multiple_defs {
            out.write_str("  multiple-defs\n")?;
        }
        Ok(())
    }

    fn write_body(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let in_order = self.blocks_cover_insts_in_order();
        if !in_order {
            (0..self.insts.len()).try_for_each(|index| self.write_inst(out, index))?;
        }
        let implied_preds = self.implied_preds();
        for (index, block) in self.blocks.iter().enumerate() {
            block_header(out, index, block)?;
            if block.preds != implied_preds[index] {
                out.write_str(" preds")?;
                for pred in &block.preds {
                    write!(out, " block{}", pred.0)?;
                }
            }
            if in_order {
                out.write_char('\n')?;
                (block.insts.clone()).try_for_each(|index| self.write_inst(out, index))?;
            } else {
                writeln!(out, " insts {}..{}", block.insts.start, block.insts.end)?;
            }
            edges(out, block)?;
        }
        Ok(())
    }

    fn write_inst(&self, out: &mut Formatter<'_>, index: usize) -> fmt::Result {
        inst(out, index, &self.insts[index], &register, |_, _| Ok(()))?;
        out.write_char('\n')
    }

    fn blocks_cover_insts_in_order(&self) -> bool {
        let mut ranges =
            (self.blocks.iter()).map(|block| &block.insts).filter(|range| !range.is_empty());
        let end = ranges.try_fold(0, |next, range| (range.start == next).then_some(range.end));
        end == Some(self.insts.len())
    }
}

fn quoted(out: &mut Formatter<'_>, text: &str) -> fmt::Result {
    out.write_char('"')?;
    for character in text.chars() {
        match character {
            '"' | '\\' => write!(out, "\\{character}")?,
            _ if character.is_control() => write!(out, "{}", character.escape_unicode())?,
            _ => out.write_char(character)?,
        }
    }
    out.write_char('"')
}

pub(crate) fn block_header(
    out: &mut Formatter<'_>,
    index: usize,
    block: &BlockData,
) -> fmt::Result {
    write!(out, "block{index}")?;
    value_list(out, &block.params)?;
    out.write_str(if block.cold { " cold" } else { "" })
}

/// Writes the line of successors, if there are any.
pub(crate) fn edges(out: &mut Formatter<'_>, block: &BlockData) -> fmt::Result {
    for (position, succ) in block.succs.iter().enumerate() {
        let lead = if position == 0 { "  ->" } else { "," };
        write!(out, "{lead} block{}", succ.0)?;
        value_list(out, block.args_for(position))?;
    }
    out.write_str(if block.succs.is_empty() { "" } else { "\n" })
}

/// Writes an instruction, calling `annotate` after each operand.
pub(crate) fn inst(
    out: &mut Formatter<'_>,
    index: usize,
    inst: &InstData,
    namer: Namer<'_>,
    annotate: impl Fn(&mut Formatter<'_>, usize) -> fmt::Result,
) -> fmt::Result {
    let kind = match (inst.is_branch, inst.is_ret) {
        (false, false) => "op",
        (true, false) => "branch",
        (false, true) => "return",
        (true, true) => "branch return",
    };
    write!(out, "  {index}: {kind}")?;
    for (position, &each) in inst.operands.iter().enumerate() {
        out.write_str(if position == 0 { " " } else { ", " })?;
        operand(out, each, namer)?;
        annotate(out, position)?;
    }
    register_runs(out, " clobbers", inst.clobbers, namer)
}

fn operand(out: &mut Formatter<'_>, operand: Operand, namer: Namer<'_>) -> fmt::Result {
    if let Some(named) = operand.as_fixed_nonallocatable()
        && operand == Operand::fixed_nonallocatable(named)
    {
        out.write_str("nonallocatable ")?;
        return namer(out, named);
    }
    out.write_str(match (operand.kind(), operand.pos()) {
        (OperandKind::Use, OperandPos::Early) => "use ",
        (OperandKind::Use, OperandPos::Late) => "late use ",
        (OperandKind::Def, OperandPos::Early) => "early def ",
        (OperandKind::Def, OperandPos::Late) => "def ",
    })?;
    value(out, operand.vreg())?;
    match operand.constraint() {
        OperandConstraint::Any => out.write_str(" any"),
        OperandConstraint::Reg => out.write_str(" reg"),
        OperandConstraint::Stack => out.write_str(" stack"),
        OperandConstraint::Reuse(input) => write!(out, " reuse({input})"),
        OperandConstraint::Limit(limit) => write!(out, " limit({limit})"),
        OperandConstraint::FixedReg(fixed) => {
            out.write_str(" fixed(")?;
            namer(out, fixed)?;
            out.write_char(')')
        }
    }
}

fn value(out: &mut Formatter<'_>, value: VReg) -> fmt::Result {
    let letter = char::from(CLASS_LETTERS[class_of_value(value)]);
    write!(out, "v{}{letter}", value.vreg())
}

fn value_list(out: &mut Formatter<'_>, values: &[VReg]) -> fmt::Result {
    for (position, &each) in values.iter().enumerate() {
        out.write_str(if position == 0 { "(" } else { ", " })?;
        value(out, each)?;
    }
    out.write_str(if values.is_empty() { "" } else { ")" })
}

pub(crate) fn register(out: &mut Formatter<'_>, register: PReg) -> fmt::Result {
    let letter = char::from(CLASS_LETTERS[class_of_register(register)]);
    write!(out, "p{}{letter}", register.hw_enc())
}

fn register_list(
    out: &mut Formatter<'_>,
    keyword: &str,
    registers: impl IntoIterator<Item = PReg>,
) -> fmt::Result {
    register_runs(out, keyword, registers, &register)
}

/// Writes `keyword` and the registers, joining neighbours into runs; nothing if there are none.
fn register_runs(
    out: &mut Formatter<'_>,
    keyword: &str,
    registers: impl IntoIterator<Item = PReg>,
    namer: Namer<'_>,
) -> fmt::Result {
    let mut registers = registers.into_iter().peekable();
    if registers.peek().is_some() {
        out.write_str(keyword)?;
    }
    while let Some(first) = registers.next() {
        let mut last = first;
        while let Some(next) =
            registers.next_if(|next| next.index() == last.index() + 1 && next.hw_enc() != 0)
        {
            last = next;
        }
        out.write_char(' ')?;
        namer(out, first)?;
        if last != first {
            out.write_char('-')?;
            namer(out, last)?;
        }
    }
    Ok(())
}
