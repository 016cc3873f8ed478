//! Reading the text format, a line at a time.
//!
//! Only what regalloc2's types cannot hold is refused here. Whether the
//! function is valid is the allocator's business.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use core::str::FromStr;

use upstream::{Block, Inst, Operand, OperandConstraint, OperandKind, OperandPos, PReg, VReg};

use crate::capture::{BlockData, Capture, InstData};
use crate::class::{CLASS_NAMES, CLASSES, class_of_register, class_of_value};
use crate::print::{MAGIC, VERSION};
use crate::scan::{Result, Scanner};

/// The highest index that `Reuse` can hold.
const LAST_REUSABLE_OPERAND: usize = 31;

/// Why a text is not a capture file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseError {
    line: usize,
    cause: String,
}

impl ParseError {
    /// The line at fault, counting from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// What is wrong with it.
    pub fn cause(&self) -> &str {
        &self.cause
    }
}

impl fmt::Display for ParseError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "line {}: {}", self.line, self.cause)
    }
}

impl core::error::Error for ParseError {}

/// Whether `text` starts as a capture file does, of any version.
pub fn is_capture(text: &str) -> bool {
    let first = statements(text).next();
    first.is_some_and(|(_, mut line)| line.word(MAGIC))
}

/// Reads every function of a capture file.
pub fn parse_all(text: &str) -> core::result::Result<Vec<Capture>, ParseError> {
    let mut file = FileReader::default();
    let mut last = 1;
    for (line, mut scanner) in statements(text) {
        last = line;
        (file.statement(&mut scanner)).map_err(|cause| ParseError { line, cause })?;
    }
    let functions = file.finish();
    functions.map_err(|cause| ParseError { line: last, cause })
}

impl FromStr for Capture {
    type Err = ParseError;

    /// Reads a file that holds exactly one function; see also [`parse_all`].
    fn from_str(text: &str) -> core::result::Result<Capture, ParseError> {
        match <[Capture; 1]>::try_from(parse_all(text)?) {
            Ok([capture]) => Ok(capture),
            Err(all) => Err(ParseError {
                line: 1,
                cause: format!("expected one function, found {}", all.len()),
            }),
        }
    }
}

/// The lines that are neither blank nor comments, with their numbers.
fn statements(text: &str) -> impl Iterator<Item = (usize, Scanner<'_>)> {
    let lines = (1..).zip(text.lines().map(Scanner::new));
    lines.filter(|(_, line)| !line.is_done())
}

#[derive(Default)]
struct FileReader {
    has_version: bool,
    open: Option<FunctionReader>,
    done: Vec<Capture>,
}

impl FileReader {
    fn statement(&mut self, line: &mut Scanner<'_>) -> Result<()> {
        if let Some(function) = &mut self.open {
            if line.word("end") {
                self.done.extend(self.open.take().map(FunctionReader::finish));
            } else {
                function.statement(line)?;
            }
        } else if line.word(MAGIC) {
            let version = line.number(usize::MAX)?;
            if version != VERSION as usize {
                return Err(format!(
                    "the file has version {version} of the format, and this release reads version {VERSION}"
                ));
            }
            self.has_version = true;
        } else if !self.has_version {
            return line.expected(&format!("`{MAGIC} {VERSION}`"));
        } else if line.word("function") {
            self.open.insert(FunctionReader::default()).capture.name = line.quoted()?;
        } else {
            return line.expected("`function`");
        }
        match line.is_done() {
            true => Ok(()),
            false => line.expected("the end of the line"),
        }
    }

    fn finish(self) -> Result<Vec<Capture>> {
        if !self.has_version {
            Err(format!("the file is empty; expected `{MAGIC} {VERSION}`"))
        } else if self.open.is_some() {
            Err("the file stops before the function's `end`".into())
        } else {
            Ok(self.done)
        }
    }
}

#[derive(Default)]
struct FunctionReader {
    capture: Capture,
    value_count: Option<usize>,
    stated_preds: Vec<(usize, Vec<Block>)>,
    /// Whether the last block takes the instructions that follow it.
    block_grows: bool,
    /// A buffer, so that each instruction's own list is allocated once and at its size.
    operands: Vec<Operand>,
}

impl FunctionReader {
    fn statement(&mut self, line: &mut Scanner<'_>) -> Result<()> {
        if line.at_numbered("") {
            line.number(usize::MAX)?;
            line.expect(":")?;
            self.inst(line, "`op`, `branch` or `return`")?;
        } else if line.at_numbered("block") {
            self.block(line)?;
        } else if line.symbol("->") {
            self.edges(line)?;
        } else if line.word("label") {
            let label = line.number(u32::MAX as usize)? as u32;
            let value = line.value()?;
            let range = line.range(u32::MAX as usize)?;
            let (from, to) = (Inst::new(range.start), Inst::new(range.end));
            self.capture.labels.push((value, from, to, label));
        } else if line.word("values") {
            self.value_count = Some(line.number(usize::MAX)?);
        } else if line.word("entry") {
            self.capture.entry = line.block()?;
        } else if line.word("class") {
            self.class(line)?;
        } else if line.word("fixed-stack") {
            line.registers(|slot| self.capture.env.fixed_stack_slots.push(slot))?;
        } else if line.word("slots-named-by-last") {
            self.capture.slots_named_by_last = true;
        } else if line.word("multiple-defs") {
            self.capture.multiple_defs = true;
        } else {
            self.inst(line, "an instruction, a block, a setting or `end`")?;
        }
        Ok(())
    }

    fn class(&mut self, line: &mut Scanner<'_>) -> Result<()> {
        let Some(class) = CLASS_NAMES.iter().position(|name| line.word(name)) else {
            return line.expected("`int`, `float` or `vector`");
        };
        let env = &mut self.capture.env;
        while !line.is_done() {
            if line.word("preferred") {
                line.registers(|register| env.preferred_regs_by_class[class].add(register))?;
            } else if line.word("other") {
                line.registers(|register| env.non_preferred_regs_by_class[class].add(register))?;
            } else if line.word("scratch") {
                env.scratch_by_class[class] = Some(line.register()?);
            } else if line.word("slot-size") {
                self.capture.slot_sizes[class] = line.number(usize::MAX)?;
            } else {
                return line.expected("`preferred`, `other`, `scratch` or `slot-size`");
            }
        }
        Ok(())
    }

    fn block(&mut self, line: &mut Scanner<'_>) -> Result<()> {
        let index = self.capture.blocks.len();
        if line.block()? != Block::new(index) {
            return Err(format!("blocks are listed in order; expected block{index}"));
        }
        let next_inst = self.capture.insts.len();
        let mut block = BlockData {
            insts: next_inst..next_inst,
            params: line.values()?,
            cold: line.word("cold"),
            ..BlockData::default()
        };
        if line.word("preds") {
            let mut preds = Vec::new();
            while line.at_numbered("block") {
                preds.push(line.block()?);
            }
            self.stated_preds.push((index, preds));
        }
        self.block_grows = !line.word("insts");
        if !self.block_grows {
            block.insts = line.range(u32::MAX as usize - 1)?;
            if block.insts.end < block.insts.start {
                return Err("the range of instructions ends before it starts".into());
            }
        }
        self.capture.blocks.push(block);
        Ok(())
    }

    fn edges(&mut self, line: &mut Scanner<'_>) -> Result<()> {
        let block = self.capture.blocks.last_mut();
        let block = block.ok_or("successors come before any block")?;
        loop {
            block.succs.push(line.block()?);
            block.args.push(line.values()?);
            if !line.symbol(",") {
                return Ok(());
            }
        }
    }

    fn inst(&mut self, line: &mut Scanner<'_>, expectation: &str) -> Result<()> {
        let mut inst = InstData::default();
        if !line.word("op") {
            inst.is_branch = line.word("branch");
            inst.is_ret = line.word("return");
            if !inst.is_branch && !inst.is_ret {
                return line.expected(expectation);
            }
        }
        let mut has_clobbers = line.word("clobbers");
        if !has_clobbers && !line.is_done() {
            self.operands.clear();
            self.operands.push(operand(line)?);
            while line.symbol(",") {
                self.operands.push(operand(line)?);
            }
            inst.operands = self.operands.clone();
            has_clobbers = line.word("clobbers");
        }
        if has_clobbers {
            line.registers(|register| inst.clobbers.add(register))?;
        }
        self.capture.insts.push(inst);
        if let Some(block) = self.capture.blocks.last_mut().filter(|_| self.block_grows) {
            block.insts.end += 1;
        }
        Ok(())
    }

    fn finish(self) -> Capture {
        let mut capture = self.capture;
        capture.insts.shrink_to_fit();
        capture.derive_preds();
        for (block, preds) in self.stated_preds {
            capture.blocks[block].preds = preds;
        }
        capture.value_count = self.value_count.unwrap_or_else(|| {
            let counts = capture.mentions().map(|value| value.vreg() + 1);
            counts.max().unwrap_or(0)
        });
        capture
    }
}

fn operand(line: &mut Scanner<'_>) -> Result<Operand> {
    let (kind, position) = if line.word("use") {
        (OperandKind::Use, OperandPos::Early)
    } else if line.word("def") {
        (OperandKind::Def, OperandPos::Late)
    } else if line.word("late") {
        line.expect("use")?;
        (OperandKind::Use, OperandPos::Late)
    } else if line.word("early") {
        line.expect("def")?;
        (OperandKind::Def, OperandPos::Early)
    } else if line.word("nonallocatable") {
        let register = line.register()?;
        check_class(class_of_register(register))?;
        return Ok(Operand::fixed_nonallocatable(register));
    } else {
        return line.expected("`use`, `def`, `late use`, `early def` or `nonallocatable`");
    };
    let value = line.value()?;
    check_class(class_of_value(value))?;
    Ok(Operand::new(value, constraint(line, value)?, kind, position))
}

fn check_class(class: usize) -> Result<()> {
    match class < CLASSES.len() {
        true => Ok(()),
        false => Err("an operand's class is `i`, `f` or `v`".into()),
    }
}

fn constraint(line: &mut Scanner<'_>, value: VReg) -> Result<OperandConstraint> {
    if line.word("reg") {
        return Ok(OperandConstraint::Reg);
    } else if line.word("any") {
        return Ok(OperandConstraint::Any);
    } else if line.word("stack") {
        return Ok(OperandConstraint::Stack);
    }
    let constraint = if line.symbol("fixed(") {
        let register = line.register()?;
        if class_of_register(register) != value.class() as usize {
            return Err(format!("{value} and its fixed register differ in class"));
        }
        OperandConstraint::FixedReg(register)
    } else if line.symbol("reuse(") {
        OperandConstraint::Reuse(line.number(LAST_REUSABLE_OPERAND)?)
    } else if line.symbol("limit(") {
        let limit = line.number(PReg::MAX + 1)?;
        if !limit.is_power_of_two() {
            return Err(format!("the limit {limit} is not a power of two"));
        }
        OperandConstraint::Limit(limit)
    } else {
        return line.expected("`reg`, `any`, `stack`, `fixed(..)`, `reuse(..)` or `limit(..)`");
    };
    line.expect(")")?;
    Ok(constraint)
}
