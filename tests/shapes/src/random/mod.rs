//! Random structured programs, for the search for losses.
//!
//! Each seed first draws a style, which turns kinds of statement on or off, so that some programs
//! are plain and others have everything. Branches test bytes of a random table. Their odds are
//! drawn without regard to what the arms hold: a call is as likely on a hot arm as on a cold one.
//! Nothing here knows of any allocator. Every program ends, and none traps.

mod expression;
mod kernel;
mod statement;
mod tree;

use std::ops::RangeInclusive;

use fastrand::Rng;

use expression::{Type, Variable};
pub use tree::Statement;

/// The bytes in each of the two tables: one of uniform bytes, then one where small bytes are common.
const TABLE_BYTES: usize = 4096;
/// Where stores go. No load reaches so far, so the tables stay as they are.
const OUTPUT: usize = 1 << 15;
/// How often the last function is called, each time on other data: enough for the rarest arms to run.
const CALLS: usize = 256;
/// The greatest product of the trip counts of nested loops, in the last function and in the others.
const MAIN_TRIPS: usize = 1000;
const HELPER_TRIPS: usize = 20;
/// Seeds come in runs of this many, so that each kind can be searched alone. The last run of every
/// ten has kernels, and the other odd ones have guards.
const RUN: u64 = 1000;

/// The program of `seed`: a module with a `_start` that needs no import.
pub fn program(seed: u64) -> Statement {
    let mut rng = Rng::with_seed(seed);
    let uniform = (0..TABLE_BYTES).map(|_| rng.u8(..)).collect::<Vec<_>>();
    let skewed = (0..TABLE_BYTES).map(|_| (256_f64.powf(rng.f64().powi(2)) - 1.0) as u8);
    let data: String = uniform.into_iter().chain(skewed).map(|it| format!("\\{it:02x}")).collect();

    let style = match seed / RUN % 10 {
        9 => Style::draw(&mut rng, false).for_kernels(&mut rng),
        run => Style::draw(&mut rng, run % 2 == 1),
    };
    let (mut callees, mut functions) = (Vec::new(), Vec::new());
    let helpers = if style.calls { rng.usize(1..=3) } else { 0 };
    for index in 0..=helpers {
        let role = match index {
            _ if index == helpers => Role::Main,
            0 => Role::Leaf,
            _ => Role::Helper,
        };
        let writer = Writer { rng: &mut rng, style, callees: &callees, locals: vec![], labels: 0 };
        let (signature, function) = writer.function(role);
        callees.push(signature);
        functions.push(function);
    }
    if style.indirect_calls {
        let names: String = (0..helpers).map(|index| format!(" $f{index}")).collect();
        functions.push(Statement::new(format!("(table funcref (elem{names}))")));
    }
    let start = format!(
        "(func $start (export \"_start\") (local $i i32) (loop (call $f{helpers} (local.get $i))\n  \
         (br_if 0 (i32.ne (local.tee $i (i32.add (local.get $i) (i32.const 1))) (i32.const {CALLS})))))"
    );
    Statement::new("(module (memory 1)")
        .then(functions, format!("{start}\n(data (i32.const 0) \"{data}\"))"))
}

/// What a program may contain.
#[derive(Clone, Copy)]
struct Style {
    calls: bool,
    indirect_calls: bool,
    many_results: bool,
    branches: bool,
    switches: bool,
    early_exits: bool,
    /// Chains of tests and checks for errors, behind which any guess of a frequency is too low.
    guards: bool,
    /// Divisions, and shifts by a variable, which want particular registers on x86-64.
    fixed_registers: bool,
    /// Variables that take each other's values.
    copies: bool,
    /// Whether the last function is one loop or two round a kernel.
    kernels: bool,
    /// The types of variables, each as often as it should be drawn.
    types: &'static [Type],
}

impl Style {
    fn draw(rng: &mut Rng, guards: bool) -> Style {
        use Type::{F64, I32, I64, V128};
        let mixes: [(u32, &[Type]); 6] = [
            (25, &[I32]),
            (20, &[I64]),
            (20, &[I32, I32, I64]),
            (20, &[I32, I64, F64]),
            (10, &[I32, F64, F64, F64]),
            (5, &[I32, V128, V128]),
        ];
        let calls = chance(rng, 70);
        Style {
            calls,
            indirect_calls: calls && chance(rng, 20),
            many_results: chance(rng, 20),
            branches: chance(rng, 80),
            switches: chance(rng, 35),
            early_exits: chance(rng, 50),
            guards,
            fixed_registers: chance(rng, 40),
            copies: chance(rng, 40),
            kernels: false,
            types: weighted(rng, &mixes),
        }
    }

    /// A kernel's variables have one type.
    fn for_kernels(self, rng: &mut Rng) -> Style {
        let types: [&[Type]; 4] = [&[Type::I32], &[Type::I64], &[Type::F64], &[Type::V128]];
        Style { kernels: true, switches: false, types: types[rng.usize(..4)], ..self }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// A few statements that stand for a library's function.
    Leaf,
    Helper,
    Main,
}

/// What a caller knows of a function. Each also takes a position in the tables, as its first parameter.
struct Signature {
    parameters: Vec<Type>,
    results: Vec<Type>,
    /// The greatest product of trip counts within it.
    trips: usize,
}

impl Signature {
    fn text(&self, name: impl Fn(usize) -> String) -> String {
        let parameters = [Type::I32].iter().chain(&self.parameters).enumerate();
        let parameters = parameters.map(|(index, ty)| format!(" (param{} {ty})", name(index)));
        parameters.chain(self.results.iter().map(|ty| format!(" (result {ty})"))).collect()
    }
}

/// What a statement can see.
#[derive(Clone)]
struct Scope {
    variables: Vec<Variable>,
    /// The local that holds a position in the tables: the innermost loop's counter.
    position: usize,
    /// The label of the innermost loop.
    innermost: Option<usize>,
    /// The product of trip counts that is left for loops and calls here.
    trips: usize,
    /// The types of the function's results.
    results: Vec<Type>,
}

/// Writes one function.
struct Writer<'a> {
    rng: &'a mut Rng,
    style: Style,
    callees: &'a [Signature],
    /// The type of each local, parameters first.
    locals: Vec<Type>,
    labels: usize,
}

impl Writer<'_> {
    /// Loads its variables, works on them, and then uses most of them once more.
    fn function(mut self, role: Role) -> (Signature, Statement) {
        let signature = self.signature(role);
        let position = self.local(Type::I32).local;
        let mut scope = Scope {
            variables: signature.parameters.iter().map(|&ty| self.local(ty)).collect(),
            position,
            innermost: None,
            trips: signature.trips,
            results: signature.results.clone(),
        };
        let (variables, idle, size) = match role {
            Role::Leaf => (1, 0, self.rng.usize(1..=2)),
            Role::Helper => (self.among(&[(3, 1..=4), (1, 5..=16)]), 0, self.rng.usize(1..=12)),
            Role::Main if self.style.kernels => {
                (self.among(&[(1, 3..=12), (1, 13..=24), (1, 25..=48)]), 0, 0)
            }
            Role::Main => (
                self.among(&[
                    (25, 1..=4),
                    (30, 5..=10),
                    (25, 11..=18),
                    (17, 19..=40),
                    (3, 41..=99),
                ]),
                self.among(&[(87, 0..=0), (8, 5..=99), (2, 100..=699), (3, 700..=3000)]),
                self.among(&[(30, 2..=6), (40, 7..=24), (25, 25..=79), (5, 80..=200)]),
            ),
        };

        let mut body = Vec::new();
        if self.style.early_exits && role != Role::Leaf && self.chance(40) {
            body.extend((0..self.rng.usize(1..=3)).map(|_| self.early_return(&scope)));
        }
        if self.style.guards && role != Role::Leaf && self.chance(50) {
            body.extend((0..self.rng.usize(1..=8)).map(|_| self.check(&mut scope)));
        }
        let loaded: Vec<Variable> = (0..variables + idle).map(|_| self.variable()).collect();
        for (word, Variable { local, ty, .. }) in loaded.iter().enumerate() {
            let load = format!("({ty}.load offset={} (local.get $v{position}))", 8 * word);
            body.push(Statement::new(format!("(local.set $v{local} {load})")));
        }
        scope.variables.extend(&loaded[..variables]);
        let mut kept = scope.variables.clone();
        kept.retain(|_| self.chance(80));
        kept.extend(&loaded[variables..]);

        if role == Role::Leaf {
            body.extend((0..size).map(|_| self.store(&scope)));
        } else if role == Role::Main && self.style.kernels {
            body.push(self.repeat_with(&mut scope, Self::nest));
        } else if role == Role::Main && self.chance(80) {
            let around = self.rng.usize(0..=size / 3);
            let before = self.rng.usize(0..=around);
            body.extend(self.statements(&mut scope, before));
            body.push(self.repeat(&mut scope, size - around));
            body.extend(self.statements(&mut scope, around - before));
        } else {
            body.extend(self.statements(&mut scope, size));
        }
        for (word, Variable { local, ty, .. }) in kept.iter().enumerate() {
            let address = format!("offset={} (i32.const {OUTPUT})", 8 * word);
            body.push(Statement::new(format!("({ty}.store {address} (local.get $v{local}))")));
        }

        let results = self.results(&scope);
        let locals = self.locals.iter().enumerate().skip(1 + signature.parameters.len());
        let locals = locals.map(|(local, ty)| Statement::new(format!("(local $v{local} {ty})")));
        let types = signature.text(|index| format!(" $v{index}"));
        let opening = Statement::new(format!("(func $f{}{types}", self.callees.len()));
        (signature, opening.then(locals.collect(), "").then(body, format!("{results})")))
    }

    fn signature(&mut self, role: Role) -> Signature {
        if role == Role::Main {
            return Signature { parameters: Vec::new(), results: Vec::new(), trips: MAIN_TRIPS };
        }
        let parameters = self.among(&[(85, 0..=3), (15, 4..=10)]);
        let results = if self.style.many_results { 2..=12 } else { 0..=1 };
        let results = self.rng.usize(results);
        Signature {
            parameters: (0..parameters).map(|_| self.pick(self.style.types)).collect(),
            results: (0..results).map(|_| self.pick(self.style.types)).collect(),
            trips: if role == Role::Helper && self.chance(50) { HELPER_TRIPS } else { 1 },
        }
    }

    fn local(&mut self, ty: Type) -> Variable {
        self.locals.push(ty);
        Variable { local: self.locals.len() - 1, ty, is_constant: false }
    }

    /// A new local of any type. Some are never assigned again.
    fn variable(&mut self) -> Variable {
        let ty = self.pick(self.style.types);
        Variable { is_constant: self.chance(25), ..self.local(ty) }
    }

    fn chance(&mut self, percent: u32) -> bool {
        chance(self.rng, percent)
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    /// A number from one of the ranges, which are chosen by their weights.
    fn among(&mut self, ranges: &[(u32, RangeInclusive<usize>)]) -> usize {
        let range = weighted(self.rng, ranges);
        self.rng.usize(range)
    }
}

fn chance(rng: &mut Rng, percent: u32) -> bool {
    rng.u32(..100) < percent
}

fn weighted<T: Clone>(rng: &mut Rng, choices: &[(u32, T)]) -> T {
    let (drawn, mut sum) = (rng.u32(..choices.iter().map(|(weight, _)| weight).sum::<u32>()), 0);
    let chosen = choices.iter().find(|(weight, _)| {
        sum += weight;
        drawn < sum
    });
    chosen.expect("the draw is below the sum").1.clone()
}
