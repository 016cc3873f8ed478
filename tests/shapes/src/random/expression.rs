//! Random expressions and conditions, as text.

use std::fmt;

use super::{Scope, TABLE_BYTES, Writer, weighted};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Type {
    I32,
    I64,
    F64,
    V128,
}

impl fmt::Display for Type {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(["i32", "i64", "f64", "v128"][*self as usize])
    }
}

#[derive(Clone, Copy)]
pub struct Variable {
    pub local: usize,
    pub ty: Type,
    /// Whether statements may only read it.
    pub is_constant: bool,
}

impl Variable {
    pub fn get(self) -> String {
        format!("(local.get $v{})", self.local)
    }

    /// Its value, converted to `ty`.
    fn get_as(self, ty: Type) -> String {
        let value = self.get();
        let integer = match self.ty {
            _ if self.ty == ty => return value,
            Type::I32 => value,
            Type::I64 => format!("(i32.wrap_i64 {value})"),
            Type::F64 => format!("(i32.wrap_i64 (i64.reinterpret_f64 {value}))"),
            Type::V128 => format!("(i32x4.extract_lane 1 {value})"),
        };
        match ty {
            Type::I32 => integer,
            Type::I64 => format!("(i64.extend_i32_u {integer})"),
            Type::F64 => format!("(f64.convert_i32_s {integer})"),
            Type::V128 => format!("(i32x4.splat {integer})"),
        }
    }
}

/// How often a condition holds, in 256ths.
const ODDS: [u32; 9] = [0, 1, 16, 64, 128, 192, 240, 255, 256];

impl Writer<'_> {
    /// An expression with at most `depth` levels of operations.
    pub(super) fn expression(&mut self, scope: &Scope, ty: Type, depth: usize) -> String {
        if depth == 0 || self.chance(35) {
            return self.operand(scope, ty);
        }
        let left = self.expression(scope, ty, depth - 1);
        self.operation(scope, ty, &left, depth - 1)
    }

    /// An operation on `left` and an expression of at most `depth` levels.
    pub(super) fn operation(
        &mut self,
        scope: &Scope,
        ty: Type,
        left: &str,
        depth: usize,
    ) -> String {
        let right = self.expression(scope, ty, depth);
        let (name, right) = match ty {
            Type::V128 => {
                let name = self.pick(&["i32x4.add", "i32x4.sub", "i32x4.mul", "v128.xor"]);
                return format!("({name} {left} {right})");
            }
            Type::F64 => (self.pick(&["add", "add", "sub", "mul", "mul", "div"]), right),
            _ if self.style.fixed_registers && self.chance(20) => {
                (self.pick(&["rotl", "rotr", "shl", "shr_u"]), self.read(scope, ty))
            }
            _ if self.style.fixed_registers && self.chance(15) => {
                let divisor = format!("({ty}.or {} ({ty}.const 1))", self.read(scope, ty));
                (self.pick(&["div_u", "rem_u"]), divisor)
            }
            _ if self.chance(5) => {
                return format!("(select {left} {right} {})", self.condition(scope));
            }
            _ if self.chance(25) => {
                let name = self.pick(&["add", "add", "xor", "mul", "rotl", "shr_u", "shl"]);
                (name, format!("({ty}.const {})", self.rng.u32(1..32)))
            }
            _ => {
                (self.pick(&["add", "add", "add", "sub", "xor", "xor", "mul", "or", "and"]), right)
            }
        };
        format!("({ty}.{name} {left} {right})")
    }

    fn operand(&mut self, scope: &Scope, ty: Type) -> String {
        if self.chance(80) {
            self.read(scope, ty)
        } else {
            self.load(scope, &format!("{ty}.load"), 0)
        }
    }

    /// A variable's value. It is converted now and then, and whenever none has the type.
    pub(super) fn read(&mut self, scope: &Scope, ty: Type) -> String {
        let mut variables = scope.variables.clone();
        if variables.iter().any(|variable| variable.ty == ty) && self.chance(92) {
            variables.retain(|variable| variable.ty == ty);
        }
        variables.push(Variable { local: scope.position, ty: Type::I32, is_constant: true });
        // The position is the last resort, and otherwise rare.
        let count = variables.len() - usize::from(variables.len() > 1 && self.chance(90));
        self.pick(&variables[..count]).get_as(ty)
    }

    /// A load from near the scope's position in the first or second table.
    pub(super) fn load(&mut self, scope: &Scope, instruction: &str, table: usize) -> String {
        let offset = table * TABLE_BYTES + self.rng.usize(..TABLE_BYTES / 4);
        format!("({instruction} offset={offset} (local.get $v{}))", scope.position)
    }

    /// A condition with any odds.
    pub(super) fn condition(&mut self, scope: &Scope) -> String {
        let odds = self.pick(&ODDS);
        self.condition_with_odds(scope, odds)
    }

    /// The condition of an early exit. Most are seldom taken, or the code after them would not run.
    pub(super) fn exit_condition(&mut self, scope: &Scope) -> String {
        let odds = weighted(self.rng, &[(3, 0), (3, 1), (3, 16), (1, 64), (1, 128), (1, 240)]);
        self.condition_with_odds(scope, odds)
    }

    /// Tests a byte of the table, or of a variable, whose bytes may be less even.
    pub(super) fn condition_with_odds(&mut self, scope: &Scope, odds: u32) -> String {
        // With a mask in sight, Cranelift could decide a certain test itself.
        let byte = if odds.is_multiple_of(256) {
            let word = self.load(scope, "i32.load", 0);
            return format!("(i32.{} {word} (i32.const 77))", if odds == 0 { "eq" } else { "ne" });
        } else if self.chance(70) {
            self.load(scope, "i32.load8_u", 0)
        } else {
            format!("(i32.and {} (i32.const 255))", self.read(scope, Type::I32))
        };
        format!("(i32.lt_u {byte} (i32.const {odds}))")
    }
}
