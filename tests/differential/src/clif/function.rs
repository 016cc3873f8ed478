//! Writes one random function.
//!
//! The function has a fixed set of typed variables. Statements overwrite them, and
//! exits digest most of them into a checksum, which keeps them live throughout. A
//! block takes some variables as parameters and the rest from its dominator. Each
//! block burns fuel, and without fuel every branch goes forwards.

use std::fmt;

use cranelift_codegen::ir::Type;
use cranelift_codegen::ir::types::{F32, F64, I32, I64, I128};
use fastrand::Rng;

use super::graph::Graph;
use super::recipes::{self, Recipe};
use super::text::{join, random_value};

/// The first parameter and the first result are checksums.
#[derive(Clone)]
pub struct Signature {
    pub name: String,
    pub parameters: Vec<Type>,
    pub results: Vec<Type>,
    pub convention: &'static str,
}

impl fmt::Display for Signature {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "({}) -> {} {}", join(&self.parameters), join(&self.results), self.convention)
    }
}

#[derive(Clone, Copy)]
struct Value(u32);

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "v{}", self.0)
    }
}

/// The variables that every function has, and that only the generator's own code writes.
const CHECKSUM: usize = 0;
const FUEL: usize = 1;
const RESERVED: usize = 2;

pub struct Writer<'a> {
    rng: &'a mut Rng,
    signature: &'a Signature,
    callees: &'a [Signature],
    recipes: &'a [&'a Recipe],
    types: Vec<Type>,
    /// What each variable holds at the point being written.
    values: Vec<Value>,
    /// The variables that each block takes as parameters.
    parameters: Vec<Vec<usize>>,
    next_value: u32,
    text: String,
}

impl<'a> Writer<'a> {
    /// `palette` holds every type that the signatures and recipes mention.
    pub fn new(
        rng: &'a mut Rng,
        signature: &'a Signature,
        callees: &'a [Signature],
        recipes: &'a [&'a Recipe],
        palette: &[Type],
    ) -> Self {
        let mut types = [&[I64, I32], palette].concat();
        let extra = rng.usize(..48);
        types.extend((0..extra).map(|_| palette[rng.usize(..palette.len())]));
        Self {
            rng,
            signature,
            callees,
            recipes,
            types,
            values: Vec::new(),
            parameters: Vec::new(),
            next_value: 0,
            text: String::new(),
        }
    }

    pub fn write(mut self) -> String {
        self.text = format!("function %{}{} {{\n", self.signature.name, self.signature);
        self.line("ss0 = explicit_slot 16, align = 16");
        for (index, callee) in self.callees.iter().enumerate() {
            self.line(format!("sig{index} = {callee}"));
        }
        for (index, callee) in self.callees.iter().enumerate() {
            self.line(format!("fn{index} = colocated %{} sig{index}", callee.name));
        }

        let count = self.rng.usize(1..=12);
        let graph = Graph::random(self.rng, count);
        let share = self.rng.u8(1..=4);
        for _ in 0..count {
            let chosen = (0..self.types.len())
                .filter(|&variable| variable < RESERVED || self.rng.u8(..4) < share);
            self.parameters.push(chosen.collect());
        }
        let mut values_at_end: Vec<Vec<Value>> = Vec::new();
        for block in 0..count {
            if block == 0 {
                self.entry();
            } else {
                self.values.clone_from(&values_at_end[graph.dominator[block]]);
                self.header(block);
            }
            for _ in 0..self.rng.usize(..12) {
                match self.rng.u8(..12) {
                    0 if !self.callees.is_empty() => self.call(),
                    1 | 2 => {
                        let variable = self.rng.usize(..self.types.len());
                        self.digest(self.values[variable], self.types[variable]);
                    }
                    _ => self.compute(),
                }
            }
            self.terminator(&graph.successors[block]);
            values_at_end.push(self.values.clone());
        }
        self.text + "}\n"
    }

    fn entry(&mut self) {
        let parameters = &self.signature.parameters;
        let arguments = self.label(0, parameters);
        let fuel = self.rng.u8(..24);
        self.values = vec![arguments[0], self.emit(&format!("$r = iconst.i32 {fuel}"), &[])];
        for variable in RESERVED..self.types.len() {
            let value = self.initial_value(self.types[variable]);
            self.values.push(value);
        }
        for (&argument, &ty) in arguments.iter().zip(parameters).skip(1) {
            self.assign(argument, ty);
        }
    }

    /// Mostly depends on the checksum, since Cranelift would remake a constant at each use.
    fn initial_value(&mut self, ty: Type) -> Value {
        let seed = format!("$a = iconst.i64 {}; $b = imul $0, $a", self.rng.i64(..) | 1);
        let lane = match ty.lane_type() {
            I64 => "$c = bnot $b".to_owned(),
            I128 => "$c = iconcat $b, $0".to_owned(),
            lane @ (F32 | F64) => format!("$d = ireduce.i32 $b; $c = fcvt_from_sint.{lane} $d"),
            lane => format!("$c = ireduce.{lane} $b"),
        };
        let steps = if !ty.is_vector() {
            format!("{seed}; {}", lane.replace("$c", "$r"))
        } else {
            let constant = random_value(self.rng, ty);
            format!("{seed}; {lane}; $e = vconst.{ty} {constant}; $r = insertlane $e, $c, 1")
        };
        self.emit(&steps, &[self.values[CHECKSUM]])
    }

    fn header(&mut self, block: usize) {
        let variables = self.parameters[block].clone();
        let types: Vec<Type> = variables.iter().map(|&variable| self.types[variable]).collect();
        for (variable, value) in variables.into_iter().zip(self.label(block, &types)) {
            self.values[variable] = value;
        }
        self.values[FUEL] = self.emit("$a = iconst.i32 1; $r = isub $0, $a", &[self.values[FUEL]]);
    }

    fn label(&mut self, block: usize, types: &[Type]) -> Vec<Value> {
        let values: Vec<Value> = types.iter().map(|_| self.fresh()).collect();
        let list = join(values.iter().zip(types).map(|(value, ty)| format!("{value}: {ty}")));
        self.text += &format!("block{block}({list}):\n");
        values
    }

    fn compute(&mut self) {
        let recipe = self.recipes[self.rng.usize(..self.recipes.len())];
        let inputs = self.pick(&recipe.inputs);
        let result = self.emit(&recipe.steps, &inputs);
        self.assign(result, recipe.result);
    }

    fn call(&mut self) {
        let index = self.rng.usize(..self.callees.len());
        let callee = &self.callees[index];
        let call = self.call_text(index);
        let results: Vec<Value> = callee.results.iter().map(|_| self.fresh()).collect();
        self.line(format!("{} = {call}", join(&results)));
        self.digest(results[0], I64);
        for (&result, &ty) in results.iter().zip(&callee.results).skip(1) {
            self.assign(result, ty);
        }
    }

    fn call_text(&mut self, index: usize) -> String {
        let arguments = self.with_checksum(&self.callees[index].parameters);
        if self.rng.bool() {
            return format!("call fn{index}({arguments})");
        }
        let address = self.emit(&format!("$r = func_addr.i64 fn{index}"), &[]);
        format!("call_indirect sig{index}, {address}({arguments})")
    }

    fn terminator(&mut self, successors: &[usize]) {
        let targets: Vec<String> = successors.iter().map(|&block| self.block_call(block)).collect();
        match &targets[..] {
            [] => self.exit(),
            [only] => self.line(format!("jump {only}")),
            [forwards, other] => {
                let choice = self.choice(3, 0);
                self.line(format!("brif {choice}, {other}, {forwards}"));
            }
            [forwards, others @ ..] => {
                let choice = self.choice(if others.len() < 4 { 3 } else { 7 }, others.len());
                self.line(format!("br_table {choice}, {forwards}, [{}]", join(others)));
            }
        }
    }

    /// Some bits of the checksum, or `otherwise` once the fuel is gone.
    fn choice(&mut self, mask: usize, otherwise: usize) -> Value {
        let steps = "$a = iconst.i64 0x9e3779b97f4a7c15; $b = imul $0, $a; \
                     $c = iconst.i64 29; $r = rotl $b, $c";
        self.values[CHECKSUM] = self.emit(steps, &[self.values[CHECKSUM]]);
        let steps = format!(
            "$a = ireduce.i32 $0; $b = iconst.i32 {mask}; $c = band $a, $b; \
             $d = iconst.i32 {otherwise}; $e = iconst.i32 0; \
             $f = icmp sgt $1, $e; $r = select $f, $c, $d"
        );
        self.emit(&steps, &[self.values[CHECKSUM], self.values[FUEL]])
    }

    /// An edge, which may permute the variables or pass one twice.
    fn block_call(&mut self, block: usize) -> String {
        let mut values = self.values.clone();
        for _ in 0..[0, 0, 2, 16][self.rng.usize(..4)] {
            let one = self.rng.usize(RESERVED..self.types.len());
            let other = self.variable(self.types[one]);
            match self.rng.u8(..8) {
                0 => values[one] = values[other],
                _ => values.swap(one, other),
            }
        }
        format!(
            "block{block}({})",
            join(self.parameters[block].iter().map(|&variable| values[variable]))
        )
    }

    fn exit(&mut self) {
        for variable in RESERVED..self.types.len() {
            if self.rng.u8(..8) > 0 {
                self.digest(self.values[variable], self.types[variable]);
            }
        }
        let tail_callee = self.callees.iter().position(|callee| {
            [callee.convention, self.signature.convention] == ["tail"; 2]
                && callee.results == self.signature.results
        });
        let line = match tail_callee {
            Some(index) if self.rng.u8(..4) > 0 => format!("return_{}", self.call_text(index)),
            _ => format!("return {}", self.with_checksum(&self.signature.results)),
        };
        self.line(line);
    }

    fn digest(&mut self, value: Value, ty: Type) {
        let word = self.emit(&recipes::digest(ty), &[value]);
        let steps = "$a = iconst.i64 7; $b = rotl $0, $a; $r = iadd $b, $1";
        self.values[CHECKSUM] = self.emit(steps, &[self.values[CHECKSUM], word]);
    }

    /// Puts `value` in a variable. Integers are mostly added to it, or all would decay to zero.
    fn assign(&mut self, value: Value, ty: Type) {
        let variable = self.variable(ty);
        self.values[variable] = if ty.lane_type().is_int() && self.rng.u8(..4) > 0 {
            self.emit("$r = iadd $0, $1", &[self.values[variable], value])
        } else {
            value
        };
    }

    fn variable(&mut self, ty: Type) -> usize {
        let candidates: Vec<usize> =
            (RESERVED..self.types.len()).filter(|&index| self.types[index] == ty).collect();
        candidates[self.rng.usize(..candidates.len())]
    }

    fn pick(&mut self, types: &[Type]) -> Vec<Value> {
        let variables: Vec<usize> = types.iter().map(|&ty| self.variable(ty)).collect();
        variables.into_iter().map(|variable| self.values[variable]).collect()
    }

    fn with_checksum(&mut self, types: &[Type]) -> String {
        join([self.values[CHECKSUM]].into_iter().chain(self.pick(&types[1..])))
    }

    /// Writes `steps`, in the notation of [`Recipe`], and returns their result.
    fn emit(&mut self, steps: &str, inputs: &[Value]) -> Value {
        let mut steps = steps.to_owned();
        for (index, input) in inputs.iter().enumerate() {
            steps = steps.replace(&format!("${index}"), &input.to_string());
        }
        for name in ["$a", "$b", "$c", "$d", "$e", "$f"] {
            if steps.contains(name) {
                steps = steps.replace(name, &self.fresh().to_string());
            }
        }
        let result = self.fresh();
        for step in steps.replace("$r", &result.to_string()).split("; ") {
            self.line(step);
        }
        result
    }

    fn fresh(&mut self) -> Value {
        self.next_value += 1;
        Value(self.next_value - 1)
    }

    fn line(&mut self, line: impl AsRef<str>) {
        self.text.extend(["    ", line.as_ref(), "\n"]);
    }
}
