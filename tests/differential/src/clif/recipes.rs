//! The computations that random CLIF is made of, as snippets of text.
//!
//! No recipe traps, and none makes a NaN from operands that are not NaNs, so the
//! interpreter and every processor must agree on each bit of its result.

use cranelift_codegen::ir::Type;
use cranelift_codegen::ir::types::*;

use super::text::join;

pub const TYPES: [Type; 13] =
    [I8, I16, I32, I64, I128, F32, F64, I8X16, I16X8, I32X4, I64X2, F32X4, F64X2];

const INTEGERS: &[Type] = &[I8, I16, I32, I64, I128];
const WORDS: &[Type] = &[I8, I16, I32, I64];
const FLOATS: &[Type] = &[F32, F64];
const INTEGER_VECTORS: &[Type] = &[I8X16, I16X8, I32X4, I64X2];
const FLOAT_VECTORS: &[Type] = &[F32X4, F64X2];

/// Instructions separated by `;`. They read `$0`, `$1` and `$2`, may define `$a` to
/// `$f`, and leave their result in `$r`. `ss0` is 16 bytes of scratch memory.
#[derive(Clone)]
pub struct Recipe {
    pub inputs: Vec<Type>,
    pub result: Type,
    pub steps: String,
}

impl Recipe {
    /// On aarch64, Cranelift lets a narrow operand's upper bits into these comparisons,
    /// whatever the allocator: see aarch64-narrow-atomics.clif among strata-filetest's tests.
    pub fn is_miscompiled_without_lse(&self) -> bool {
        let has = |text: &str| self.steps.contains(text);
        has("atomic_cas") && self.result == I32
            || has("atomic_rmw") && has("umin") && self.result.bits() < 32
    }

    /// A function that does nothing else.
    pub fn alone(&self) -> String {
        let parameters =
            self.inputs.iter().enumerate().map(|(index, ty)| format!("v{index}: {ty}"));
        let mut body = self.steps.replace("; ", "\n");
        for (number, name) in "012abcdefr".chars().enumerate() {
            body = body.replace(&format!("${name}"), &format!("v{number}"));
        }
        format!(
            "function %f({}) -> {} {{\nss0 = explicit_slot 16\nblock0({}):\n{body}\nreturn v9\n}}",
            join(&self.inputs),
            self.result,
            join(parameters)
        )
    }
}

/// Every recipe, whether or not a given target can compile it.
pub fn all() -> Vec<Recipe> {
    let mut book = Book(Vec::new());
    book.integers();
    book.floats();
    book.vectors();
    for ty in TYPES {
        book.add(
            &[ty, ty, I32],
            ty,
            "select",
            "$a = iconst.i32 4; $b = band $2, $a; $r = OP $b, $0, $1",
        );
        book.add(&[ty], ty, "load.TY", "$a = stack_addr.i64 ss0; store $0, $a; $r = OP $a");
    }
    book.0
}

struct Book(Vec<Recipe>);

impl Book {
    /// Adds a recipe for each word of `opcodes`, which stands for `OP`. `TY` is the result's type.
    fn add(&mut self, inputs: &[Type], result: Type, opcodes: &str, steps: &str) {
        for opcode in opcodes.split(' ') {
            let steps = steps.replace("OP", opcode).replace("TY", &result.to_string());
            self.0.push(Recipe { inputs: inputs.to_vec(), result, steps });
        }
    }

    fn unary(&mut self, input: Type, result: Type, opcodes: &str) {
        self.add(&[input], result, opcodes, "$r = OP $0");
    }

    fn binary(&mut self, ty: Type, opcodes: &str) {
        self.add(&[ty, ty], ty, opcodes, "$r = OP $0, $1");
    }

    /// For two types, `bnot` keeps the optimiser from making a minimum or maximum that some
    /// back ends lack: see the `minimum` files among strata-filetest's tests.
    fn compare_and_choose(&mut self, ty: Type, conditions: &str, choose: &str) {
        let choice = match ty {
            I128 | I64X2 => format!("$b = bnot $2; $r = {choose} $a, $1, $b"),
            _ => format!("$r = {choose} $a, $1, $2"),
        };
        self.add(&[ty, ty, ty], ty, conditions, &format!("$a = icmp OP $0, $1; {choice}"));
    }

    fn integers(&mut self) {
        for &ty in INTEGERS {
            self.binary(ty, "iadd isub imul band bor bxor smin umax");
            self.unary(ty, ty, "ineg bnot popcnt clz ctz bitrev");
            self.compare_and_choose(ty, "eq slt uge", "select");
            for amount in [I8, I64] {
                self.add(&[ty, amount], ty, "ishl ushr sshr rotl rotr", "$r = OP $0, $1");
            }
            for &narrow in INTEGERS.iter().filter(|narrow| narrow.bits() < ty.bits()) {
                self.unary(narrow, ty, "uextend.TY sextend.TY");
                self.unary(ty, narrow, "ireduce.TY");
            }
        }
        for &ty in WORDS {
            self.binary(ty, "umulhi smulhi");
            // The divisor is made positive.
            let divide = "$a = iconst.TY 1; $b = ushr $1, $a; $c = bor $b, $a; $r = OP $0, $c";
            self.add(&[ty, ty], ty, "udiv sdiv urem srem", divide);
            let overflow = "$a, $b = OP $0, $1; $r = select $b, $a, $1";
            self.add(
                &[ty, ty],
                ty,
                "uadd_overflow ssub_overflow umul_overflow smul_overflow",
                overflow,
            );
            let atomic = |operation: &str| {
                format!(
                    "$a = stack_addr.i64 ss0; store $0, $a; $b = {operation}; \
                     $c = load.TY $a; $r = iadd $b, $c"
                )
            };
            self.add(
                &[ty, ty],
                ty,
                "add xor nand xchg smax umin",
                &atomic("atomic_rmw.TY OP $a, $1"),
            );
            self.add(&[ty, ty, ty], ty, "atomic_cas", &atomic("OP $a, $1, $2"));
        }
        self.add(&[I64, I64], I128, "iconcat", "$r = OP $0, $1");
        self.add(&[I128], I64, "isplit", "$a, $b = OP $0; $r = isub $a, $b");
    }

    fn floats(&mut self) {
        for &ty in FLOATS {
            let no_nan = |operands: &str| {
                format!("$a = OP {operands}; $b = fcmp uno $a, $a; $r = select $b, $0, $a")
            };
            self.add(&[ty], ty, "sqrt", &no_nan("$0"));
            self.add(&[ty, ty], ty, "fadd fsub fmul fdiv", &no_nan("$0, $1"));
            self.add(&[ty, ty, ty], ty, "fma", &no_nan("$0, $1, $2"));
            self.binary(ty, "fmin fmax fcopysign");
            self.unary(ty, ty, "fneg fabs ceil floor trunc nearest");
            self.unary(ty, ty.as_int(), "bitcast.TY");
            self.add(&[ty, ty, ty], ty, "lt ne", "$a = fcmp OP $0, $1; $r = select $a, $1, $2");
            for integer in [I32, I64] {
                self.unary(integer, ty, "fcvt_from_sint.TY fcvt_from_uint.TY");
                self.unary(ty, integer, "fcvt_to_sint_sat.TY fcvt_to_uint_sat.TY");
            }
        }
        self.unary(F32, F64, "fpromote.TY");
        self.unary(F64, F32, "fdemote.TY");
    }

    fn vectors(&mut self) {
        for &ty in INTEGER_VECTORS {
            self.binary(ty, "iadd isub imul band bor bxor smin umax");
            self.unary(ty, ty, "ineg bnot iabs");
            self.add(&[ty, I32], ty, "ishl ushr sshr", "$r = OP $0, $1");
            self.compare_and_choose(ty, "eq sgt ult", "bitselect");
            self.unary(ty, I8, "vall_true");
        }
        for (narrow, wide) in [(I8X16, I16X8), (I16X8, I32X4)] {
            self.binary(narrow, "uadd_sat ssub_sat");
            self.unary(narrow, wide, "swiden_low uwiden_high");
            self.add(&[wide, wide], narrow, "snarrow unarrow", "$r = OP $0, $1");
        }
        let shuffle = "$r = OP $0, $1, [3 17 0 31 8 8 21 5 30 2 12 19 7 26 1 16]";
        self.add(&[I8X16, I8X16], I8X16, "shuffle", shuffle);
        for &ty in FLOAT_VECTORS {
            let no_nan = "$a = OP $0, $1; $b = fcmp eq $a, $a; \
                          $c = bitcast.TY $b; $r = bitselect $c, $a, $0";
            self.add(&[ty, ty], ty, "fadd fsub fmul fdiv", no_nan);
            self.binary(ty, "fmin fmax");
            self.unary(ty, ty, "fneg fabs");
        }
        self.unary(I32X4, F32X4, "fcvt_from_sint.TY fcvt_from_uint.TY");
        self.unary(F32X4, I32X4, "fcvt_to_sint_sat.TY fcvt_to_uint_sat.TY");
        for &ty in INTEGER_VECTORS.iter().chain(FLOAT_VECTORS) {
            let lane = ty.lane_type();
            self.unary(lane, ty, "splat.TY");
            self.add(&[ty], lane, "0 1", "$r = extractlane $0, OP");
            self.add(&[ty, lane], ty, "0 1", "$r = insertlane $0, $1, OP");
        }
    }
}

/// Steps that digest `$0`, of type `ty`, into the `i64` `$r`.
pub fn digest(ty: Type) -> String {
    match ty {
        I64 => "$r = bnot $0".into(),
        I128 => "$a, $b = isplit $0; $r = isub $a, $b".into(),
        F32 => "$a = bitcast.i32 $0; $r = uextend.i64 $a".into(),
        F64 => "$r = bitcast.i64 $0".into(),
        _ if ty.is_int() => "$r = uextend.i64 $0".into(),
        _ => "$a = bitcast.i64x2 little $0; $b = extractlane $a, 0; \
              $c = extractlane $a, 1; $r = isub $b, $c"
            .into(),
    }
}
