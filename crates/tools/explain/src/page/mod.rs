//! The explanation as a page: a fixed template, and data that its script draws.
//!
//! The page is a table with a row for each block and instruction. Between them are
//! rows for edits, as many as the side with the most needs, so that the sides line up.

use std::collections::BTreeMap;

use serde_json::{Value as Json, json};
use strata_capture::{CLASS_NAMES, InstData};
use upstream::{Allocation, Edit, Inst, Operand, OperandConstraint, OperandKind, OperandPos, VReg};

use crate::analysis::{Analysis, Side};
use crate::explanation::Explanation;
use crate::locations::{LocationRange, Position, positions};
use crate::report::{Interval, Outcome};
use crate::words::rounded;

/// The index of the layered allocator's side.
const LAYERED: usize = 0;

/// The files of the script. Each uses only those before it.
const SCRIPT: &str = concat!(
    include_str!("data.js"),
    include_str!("rows.js"),
    include_str!("lanes.js"),
    include_str!("page.js")
);

impl Explanation<'_> {
    /// One self-contained HTML page.
    pub fn page(&self) -> String {
        // No `<` is left to end the script element or to open a comment in it.
        let data = Page::new(self).data().to_string().replace('<', "\\u003c");
        include_str!("page.html")
            .replace("/*STYLE*/", include_str!("page.css"))
            .replace("/*SCRIPT*/", SCRIPT)
            .replace("/*DATA*/", &data)
    }
}

struct Page<'a> {
    explanation: &'a Explanation<'a>,
    analysis: &'a Analysis<'a>,
    sides: Vec<&'a Side>,
    /// Every location that some side uses, numbered.
    places: BTreeMap<Allocation, usize>,
    /// The classes that occur.
    classes: Vec<usize>,
    rows: Vec<Json>,
    block_rows: Vec<usize>,
    inst_rows: Vec<usize>,
    /// By side, and then by edit.
    edit_rows: Vec<Vec<usize>>,
}

impl<'a> Page<'a> {
    fn new(explanation: &'a Explanation<'a>) -> Self {
        let (analysis, sides) = (&explanation.analysis, explanation.sides());
        let function = analysis.function;
        let mut places = BTreeMap::new();
        for Side { output, .. } in &sides {
            let moved = (output.edits.iter()).flat_map(|&(_, Edit::Move { from, to })| [from, to]);
            for location in output.allocs.iter().copied().chain(moved) {
                let next = places.len();
                places.entry(location).or_insert(next);
            }
        }
        let occurs = function.classes_in_use();
        let mut classes: Vec<usize> = (0..occurs.len()).filter(|&class| occurs[class]).collect();
        if classes.is_empty() {
            classes.push(0);
        }
        let mut page = Page {
            explanation,
            analysis,
            places,
            classes,
            rows: Vec::new(),
            block_rows: Vec::new(),
            inst_rows: vec![0; function.insts.len()],
            edit_rows: sides.iter().map(|side| vec![0; side.output.edits.len()]).collect(),
            sides,
        };
        (0..function.blocks.len()).for_each(|block| page.add_rows(block));
        page
    }

    fn add_rows(&mut self, block: usize) {
        let function = self.analysis.function;
        self.block_rows.push(self.rows.len());
        self.rows.push(json!({ "block": block }));
        let lines =
            |side: &&Side| positions(&function.blocks[block], &side.output).into_iter().peekable();
        let mut sides: Vec<_> = self.sides.iter().map(lines).collect();
        for inst in function.blocks[block].insts.clone() {
            let waits = |position: &Position| *position == Position::Inst(inst);
            while !sides.iter_mut().all(|side| side.peek().is_none_or(waits)) {
                let edits: Vec<Json> = (sides.iter_mut().enumerate())
                    .map(|(side, lines)| match lines.next_if(|position| !waits(position)) {
                        Some(Position::Edit(index)) => self.place_edit(side, index),
                        _ => Json::Null,
                    })
                    .collect();
                self.rows.push(json!({ "block": block, "edits": edits }));
            }
            sides.iter_mut().for_each(|side| _ = side.next());
            self.inst_rows[inst] = self.rows.len();
            self.rows.push(json!({ "block": block, "inst": inst }));
        }
    }

    /// Notes that an edit is in the next row, and describes it.
    fn place_edit(&mut self, side: usize, index: usize) -> Json {
        self.edit_rows[side][index] = self.rows.len();
        let reason = (side == LAYERED).then(|| &self.explanation.reasons[index]);
        let side = self.sides[side];
        let Edit::Move { from, to } = &side.output.edits[index].1;
        let kind = ["move", "load", "store"][self.analysis.kind_of(side, index) as usize];
        let value = side.locations.written_by(index).map(|copy| copy.value.vreg());
        json!([kind, value, self.places[from], self.places[to], reason])
    }

    fn data(self) -> Json {
        let explanation = self.explanation;
        let Analysis { function, report, .. } = self.analysis;
        let mut places = vec![Json::Null; self.places.len()];
        for (&location, &index) in &self.places {
            places[index] = self.place(location);
        }
        let mut hottest: Vec<usize> = (0..function.blocks.len()).collect();
        let frequency = |block: usize| report.blocks[block].frequency;
        hottest.sort_by(|&a, &b| frequency(b).total_cmp(&frequency(a)));
        let insts = (0..function.insts.len()).map(|inst| self.inst(inst));
        let mut data = json!({
            "name": function.name(),
            "size": explanation.size(),
            "totals": explanation.totals(),
            "places": places,
            "classes": list(self.classes.iter().map(|&class| self.class(class))),
            "blocks": list((0..function.blocks.len()).map(|block| self.block(block))),
            "insts": list(insts),
            "sides": list((0..self.sides.len()).map(|side| self.side(side))),
            "values": self.values(),
            "intervals": list(report.intervals.iter().map(|interval| self.interval(interval))),
            "spilled": list(explanation.spills.iter().map(|spill| spill.value.vreg())),
            "hottest": hottest,
        });
        data["rows"] = self.rows.into();
        data
    }

    fn place(&self, location: Allocation) -> Json {
        let register = location.as_reg().filter(|_| !self.analysis.is_memory(location));
        json!({
            "name": register.map_or_else(|| location.to_string(), self.analysis.register_name),
            "register": register.map(|register| register.hw_enc()),
            "class": register.and_then(|register| self.class_index(register.class() as usize)),
        })
    }

    fn class_index(&self, class: usize) -> Option<usize> {
        self.classes.iter().position(|&each| each == class)
    }

    fn class(&self, class: usize) -> Json {
        let points = self.analysis.pressures.iter();
        let points: Vec<[u32; 2]> =
            points.map(|point| [point[class].live, point[class].capacity]).collect();
        let peak = points.iter().flatten().fold(1, |peak, &count| count.max(peak));
        json!({ "name": CLASS_NAMES[class], "points": points, "peak": peak })
    }

    fn block(&self, index: usize) -> Json {
        let block = &self.analysis.function.blocks[index];
        let facts = &self.analysis.report.blocks[index];
        let numbers = |values: &[VReg]| list(values.iter().map(|value| value.vreg()));
        let edges = (block.succs.iter().enumerate())
            .map(|(position, succ)| json!([succ.index(), numbers(block.args_for(position))]));
        json!({
            "row": self.block_rows[index],
            "params": numbers(&block.params),
            "edges": list(edges),
            "frequency": facts.frequency,
            "depth": facts.loop_depth,
            "isHeader": facts.is_header,
        })
    }

    fn inst(&self, inst: usize) -> Json {
        let data = &self.analysis.function.insts[inst];
        let kind = match data {
            InstData { is_branch: true, .. } => "branch",
            InstData { is_ret: true, .. } => "return",
            _ if self.analysis.is_call(inst) => "call",
            _ => "op",
        };
        let code = self.explanation.code.as_ref().map_or(json!([kind]), |code| json!(code[inst]));
        let operands = data.operands.iter().filter(|operand| names_value(operand)).map(|operand| {
            json!([operand.vreg().vreg(), operand.kind() == OperandKind::Def, constraint(*operand)])
        });
        let row = self.inst_rows[inst];
        json!({ "row": row, "code": code, "isBranch": data.is_branch, "operands": list(operands) })
    }

    fn side(&self, index: usize) -> Json {
        let side = self.sides[index];
        let operands = (0..).zip(&self.analysis.function.insts).map(|(inst, data)| {
            let pairs = data.operands.iter().zip(side.output.inst_allocs(Inst(inst)));
            list(
                pairs.filter(|pair| names_value(pair.0)).map(|(_, location)| self.places[location]),
            )
        });
        let range = |range: &LocationRange| {
            let [from, to] = [range.from, range.to].map(|position| self.half_row(index, position));
            json!([range.value.vreg(), from, to, self.places[&range.location]])
        };
        let ranges = side.locations.ranges.iter().map(range);
        json!({ "name": side.name, "operands": list(operands), "ranges": list(ranges) })
    }

    /// A position in half rows, since an instruction or an edit acts in the middle of its row.
    fn half_row(&self, side: usize, position: Position) -> usize {
        match position {
            Position::Start(block) => 2 * self.block_rows[block],
            Position::End(block) => 2 * self.block_rows.get(block + 1).unwrap_or(&self.rows.len()),
            Position::Edit(index) => 2 * self.edit_rows[side][index] + 1,
            Position::Inst(inst) => 2 * self.inst_rows[inst] + 1,
        }
    }

    fn interval(&self, interval: &Interval) -> Json {
        let outcome = match interval.outcome {
            Outcome::Free => json!("free"),
            Outcome::Layer(layer) => json!(layer),
            Outcome::Exact => json!("exact"),
            Outcome::Spilled => json!("spilled"),
        };
        let [from, to] =
            [interval.from, interval.to].map(|position| self.half_row(LAYERED, position));
        json!([interval.value.vreg(), from, to, outcome])
    }

    /// By number: each value's class, the row that defines it, and why it was spilled.
    fn values(&self) -> Json {
        let function = self.analysis.function;
        let params = (function.blocks.iter().zip(&self.block_rows))
            .flat_map(|(block, row)| block.params.iter().map(move |&param| (param, row)));
        let defs = function.insts.iter().zip(&self.inst_rows).flat_map(|(inst, row)| {
            let defs = inst.operands.iter().filter(|operand| operand.kind() == OperandKind::Def);
            defs.map(move |def| (def.vreg(), row))
        });
        // A block that is never reached may use a value that nothing defines.
        let mentions = function.mentions().map(|value| (value, &0));
        let rows: BTreeMap<VReg, &usize> = mentions.chain(params).chain(defs).collect();
        let mut values = json!({});
        for (value, row) in rows {
            let class = self.class_index(value.class() as usize);
            values[value.vreg().to_string()] = json!({ "class": class, "row": row, "reasons": [] });
        }
        for spill in &self.explanation.spills {
            let at = |position: Position| self.half_row(LAYERED, position) / 2;
            let reasons = spill.reasons.iter().map(|reason| json!([at(reason.at), reason.text]));
            let value = &mut values[spill.value.vreg().to_string()];
            (value["cost"], value["reasons"]) = (spill.cost().into(), list(reasons));
            value["counts"] = json!([spill.stores, spill.loads, rounded(spill.run)]);
        }
        values
    }
}

/// Whatever is more than "any register, at the usual time".
fn constraint(operand: Operand) -> String {
    let time = match (operand.kind(), operand.pos()) {
        (OperandKind::Def, OperandPos::Early) => "early ",
        (OperandKind::Use, OperandPos::Late) => "late ",
        _ => "",
    };
    let place = match operand.constraint() {
        OperandConstraint::Reg => "",
        OperandConstraint::Any => "any",
        OperandConstraint::Stack => "stack",
        OperandConstraint::FixedReg(_) => "fixed",
        OperandConstraint::Reuse(_) => "reuse",
        OperandConstraint::Limit(_) => "limit",
    };
    format!("{time}{place}").trim_end().to_owned()
}

fn names_value(operand: &Operand) -> bool {
    operand.as_fixed_nonallocatable().is_none()
}

fn list(items: impl Iterator<Item = impl Into<Json>>) -> Json {
    items.collect()
}
