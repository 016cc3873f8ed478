//! Finds the machine code of each instruction that the allocator sees.
//!
//! Cranelift keeps no such map, but it emits whatever moves the allocator asks for. So the
//! function is compiled once more, with *markers* among its edits: moves that no real code
//! holds. A marker's source says what follows it. Cranelift reorders blocks, so each
//! starts with its number. The code is then cut at the markers. It is never run.

use std::collections::{BTreeSet, HashMap};

use anyhow::{Context, Result, ensure};
use regalloc2::{Allocation, Edit, Inst, Output, PReg, ProgPoint, RegClass};
use strata_capture::Capture;

use crate::compiled::Body;
use crate::disassembly::{Disassembler, Instruction};

/// A jump out of range goes by way of a veneer, which on RISC-V may need one of its own.
const MOST_VENEERS: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Marker {
    /// The binary digits of a block's number, the highest first.
    Zero,
    One,
    /// The real edits before an instruction.
    Edits,
    Inst,
}

/// One instruction set's markers.
struct Markers {
    /// The number of the reserved register that they write; without one, each is a self-move.
    to: Option<usize>,
    /// The number of the register that [`Marker::Zero`] reads. The others read the next ones.
    from: usize,
    /// How each is disassembled, after the mnemonic.
    operands: [&'static str; 4],
}

impl Markers {
    fn of(disassembler: &Disassembler) -> Markers {
        let (to, from, operands) = match disassembler {
            Disassembler::X64(_) => (None, 8, ["%r8, %r8", "%r9, %r9", "%r10, %r10", "%r11, %r11"]),
            Disassembler::Aarch64(_) => (Some(18), 0, ["x18, x0", "x18, x1", "x18, x2", "x18, x3"]),
            Disassembler::Riscv64(_) => (Some(4), 10, ["tp, a0", "tp, a1", "tp, a2", "tp, a3"]),
            Disassembler::S390x(_) => {
                (Some(0), 2, ["%r0, %r2", "%r0, %r3", "%r0, %r4", "%r0, %r5"])
            }
            Disassembler::Pulley => (Some(30), 0, ["sp, x0", "sp, x1", "sp, x2", "sp, x3"]),
        };
        Markers { to, from, operands }
    }

    fn edit(&self, marker: Marker) -> Edit {
        let register = |number| Allocation::reg(PReg::new(number, RegClass::Int));
        let from = self.from + marker as usize;
        Edit::Move { from: register(from), to: register(self.to.unwrap_or(from)) }
    }

    fn recognise(&self, instruction: &Instruction) -> Option<Marker> {
        let (mnemonic, operands) = instruction.text.split_once(' ')?;
        let is_move = ["movq", "mov", "mv", "c.mv", "lgr", "xmov"].contains(&mnemonic);
        let position = self.operands.iter().position(|&known| is_move && known == operands)?;
        Some([Marker::Zero, Marker::One, Marker::Edits, Marker::Inst][position])
    }
}

/// `output` with markers among its edits.
pub(crate) fn mark(disassembler: &Disassembler, function: &Capture, output: &Output) -> Output {
    let markers = Markers::of(disassembler);
    let mut real = output.edits.iter().peekable();
    let mut edits = Vec::new();
    for (number, block) in function.blocks.iter().enumerate() {
        for inst in block.insts.clone() {
            let point = ProgPoint::before(Inst::new(inst));
            let marked = |marker| (point, markers.edit(marker));
            if inst == block.insts.start {
                let digit = |digit| if digit == b'0' { Marker::Zero } else { Marker::One };
                edits.extend(format!("{number:b}").bytes().map(digit).map(marked));
            }
            if real.peek().is_some_and(|(at, _)| *at <= point) {
                edits.push(marked(Marker::Edits));
            }
            while let Some((_, edit)) = real.next_if(|(at, _)| *at <= point) {
                edits.push((point, edit.clone()));
            }
            edits.push(marked(Marker::Inst));
        }
    }
    Output { edits, ..output.clone() }
}

/// The code of each instruction of `function`, given the `body` that [`mark`] led to.
pub(crate) fn read(
    disassembler: &Disassembler,
    function: &Capture,
    body: &Body<'_>,
) -> Result<Vec<Vec<String>>> {
    let mut code = MarkedCode { disassembler, body, blocks: HashMap::new() };
    let mut by_inst = vec![None; function.insts.len()];
    let (mut block, mut insts) = (None, 0..0);
    for segment in code.segments() {
        if let Marker::Zero | Marker::One = segment.marker {
            let (number, _) = block.get_or_insert((0_usize, segment.address));
            *number = number.saturating_mul(2) | usize::from(segment.marker == Marker::One);
            continue;
        }
        if let Some((number, address)) = block.take() {
            insts = function.blocks.get(number).context("a marker names no block")?.insts.clone();
            code.blocks.insert(address, number);
        }
        if segment.marker == Marker::Inst {
            by_inst[insts.next().context("a block has too many markers")?] = Some(segment);
        }
    }
    let described = function.insts.iter().zip(by_inst).map(|(inst, segment)| {
        let mut segment = segment.context("an instruction has lost its marker")?;
        if inst.is_ret {
            // The epilogue is no part of it.
            let exit = segment.code.iter().position(|it| !disassembler.falls_through(it));
            ensure!(!segment.code.is_empty(), "a return has no code");
            segment.code = vec![segment.code.swap_remove(exit.unwrap_or(0))];
        }
        Ok(code.describe(&segment))
    });
    described.collect()
}

/// A marker, and the instructions that can be reached from it before the next one.
#[derive(Clone)]
struct Segment {
    marker: Marker,
    address: u64,
    end: u64,
    code: Vec<Instruction>,
}

struct MarkedCode<'a> {
    disassembler: &'a Disassembler,
    body: &'a Body<'a>,
    /// The block that starts at each address.
    blocks: HashMap<u64, usize>,
}

impl MarkedCode<'_> {
    fn instruction_at(&self, address: u64) -> Option<Instruction> {
        let offset = address.checked_sub(self.body.address)? as usize;
        self.disassembler.decode(self.body.bytes.get(offset..)?, address).next()
    }

    /// What cannot be reached is a jump table, constants, traps or veneers.
    fn segments(&self) -> Vec<Segment> {
        let markers = Markers::of(self.disassembler);
        let mut segments: Vec<Segment> = Vec::new();
        let (mut address, mut is_reached, mut targets) = (self.body.address, true, BTreeSet::new());
        while let Some(instruction) = self.instruction_at(address) {
            let next = instruction.end();
            if let Some(marker) = markers.recognise(&instruction) {
                segments.last_mut().into_iter().for_each(|last| last.end = address);
                segments.push(Segment { marker, address, end: next, code: Vec::new() });
                (address, is_reached) = (next, true);
                targets.clear();
            } else if is_reached || targets.contains(&address) {
                targets.extend(self.disassembler.reference(&instruction).and_then(|it| it.target));
                (address, is_reached) = (next, self.disassembler.falls_through(&instruction));
                segments.last_mut().into_iter().for_each(|it| it.code.push(instruction.clone()));
            } else {
                address += self.disassembler.alignment();
            }
        }
        segments
    }

    /// The markers have moved every address, so each is replaced by what is there.
    fn describe(&self, segment: &Segment) -> Vec<String> {
        let lines = segment.code.iter().filter_map(|instruction| {
            let mut text = instruction.text.clone();
            let relocation = self.body.relocations.range(instruction.address..instruction.end());
            let symbol = relocation.map(|(_, name)| name.clone()).next();
            let Some(reference) = self.disassembler.reference(instruction) else {
                return Some(symbol.map_or(text.clone(), |name| format!("{text} <{name}>")));
            };
            let name = match (symbol, reference.target) {
                (Some(name), _) => name,
                (None, None) => "constant".to_owned(),
                (None, Some(target)) => match self.name_of(target, MOST_VENEERS) {
                    Some(name) => name,
                    // A jump over what was left out.
                    None if target == segment.end
                        && !self.disassembler.falls_through(instruction)
                        && segment.code.last().map(|it| it.address)
                            == Some(instruction.address) =>
                    {
                        return None;
                    }
                    None if (segment.address..=segment.end).contains(&target) => {
                        format!(".{:+}", target as i64 - instruction.address as i64)
                    }
                    None => "trap".to_owned(),
                },
            };
            text.replace_range(reference.span, &name);
            Some(text)
        });
        lines.collect()
    }

    fn name_of(&self, address: u64, veneers: usize) -> Option<String> {
        if let Some(block) = self.blocks.get(&address) {
            return Some(format!("block{block}"));
        }
        self.body.symbols.get(&address).map(|&name| name.to_owned()).or_else(|| {
            let veneer = self.instruction_at(address)?;
            let target = self.disassembler.reference(&veneer)?.target?;
            let is_veneer = veneers > 0 && !self.disassembler.falls_through(&veneer);
            is_veneer.then(|| self.name_of(target, veneers - 1))?
        })
    }
}
