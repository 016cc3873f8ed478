//! Which registers are callee-saved, and which have short encodings.
//!
//! regalloc2's interface does not say. Each of Cranelift's back ends is recognised by its
//! preferred registers, and has the sets that its `compute_frame_layout` saves. On any other
//! machine the registers that are not preferred are taken to be callee-saved.
//!
//! Nor does the interface give a function's own convention. `winch` saves nothing and
//! `preserve_all` everything, and both are priced as the usual convention is. A wrong price
//! never makes wrong code: Cranelift works out the saves from the registers that are written.

use strata_core::ir::{Register, RegisterSet};
use upstream::{Operand, OperandConstraint, RegClass};

/// One set for each class.
type Sets = [RegisterSet; 3];

const INT: usize = RegClass::Int as usize;
const RCX: usize = 1;
const RDX: usize = 2;

/// The registers from `first` to `last`, as bits.
const fn run(first: u32, last: u32) -> u64 {
    (u64::MAX << first) & (u64::MAX >> (63 - last))
}

/// What one back end prefers, encodes in fewer bytes and saves, by class.
struct BackEnd {
    preferred: [u64; 3],
    compact: [u64; 3],
    callee_saved: [u64; 3],
}

/// rbx and r12 to r15 are saved, under `system_v`, `tail` and `fast`. The low eight need no prefix.
const X86_64: BackEnd = BackEnd {
    preferred: [run(0, 2) | run(6, 11), run(0, 7), 0],
    compact: [run(0, 7), run(0, 7), 0],
    callee_saved: [run(3, 3) | run(12, 15), 0, 0],
};
/// What `windows_fastcall` saves besides: rsi, rdi, and xmm6 to xmm15.
const FASTCALL: [u64; 3] = [run(6, 7), run(6, 15), 0];

/// Only the low halves of v8 to v15 are saved, so they cost a save yet survive no call.
const AARCH64: BackEnd = BackEnd {
    preferred: [run(0, 15), run(0, 7) | run(16, 31), 0],
    compact: [0; 3],
    callee_saved: [run(19, 28), run(8, 15), 0],
};
/// Only the registers with compressed encodings are preferred. Cranelift does not save f9.
const RISCV64: BackEnd = BackEnd {
    preferred: [run(10, 15), run(10, 15), run(8, 15)],
    compact: [run(8, 15), run(8, 15), 0],
    callee_saved: [run(8, 9) | run(18, 27), run(8, 8) | run(18, 27), 0],
};
const S390X: BackEnd = BackEnd {
    preferred: [run(2, 5), run(0, 7) | run(16, 31), 0],
    compact: [0; 3],
    callee_saved: [run(6, 15), run(8, 15), 0],
};
const S390X_TAIL: BackEnd = BackEnd {
    preferred: [run(2, 7), S390X.preferred[1], 0],
    compact: [0; 3],
    callee_saved: [run(8, 14), run(8, 15), 0],
};
const PULLEY: BackEnd = BackEnd {
    preferred: [run(0, 15), run(0, 31), run(0, 31)],
    compact: [0; 3],
    callee_saved: [run(16, 31), 0, 0],
};

fn sets(bits: [u64; 3]) -> Sets {
    bits.map(RegisterSet::from_bits)
}

/// What is known of a machine's calling conventions and encodings.
#[derive(Default)]
pub(crate) struct Abi {
    back_end: Option<&'static BackEnd>,
    callee_saved: Sets,
    pub compact: Sets,
}

impl Abi {
    pub fn of(preferred: Sets, allocatable: Sets) -> Self {
        let known = [&X86_64, &AARCH64, &RISCV64, &S390X, &S390X_TAIL, &PULLEY];
        // A class with no registers says nothing: a capture may leave it out.
        let is_like = |back_end: &&BackEnd| {
            let own = sets(back_end.preferred);
            (0..3).all(|class| {
                own[class] == preferred[class] || (class != INT && allocatable[class].is_empty())
            })
        };
        let back_end = known.into_iter().find(is_like);
        let others = core::array::from_fn(|class| allocatable[class] - preferred[class]);
        let callee_saved = back_end.map_or(others, |it| sets(it.callee_saved));
        Self { back_end, callee_saved, compact: sets(back_end.map_or([0; 3], |it| it.compact)) }
    }

    /// The registers whose first write costs a save, in a function that begins with these
    /// `arguments` and has these sets of `clobbers`. What a call clobbers is saved in any case.
    pub fn callee_saved(&self, arguments: &[Operand], clobbers: &[Sets]) -> Sets {
        let mut saved = self.callee_saved;
        let is_x86_64 = self.back_end.is_some_and(|it| it.preferred == X86_64.preferred);
        if is_x86_64 && is_fastcall(arguments, clobbers) {
            saved = core::array::from_fn(|class| saved[class] | sets(FASTCALL)[class]);
        }
        // aarch64 and s390x list half-saved vectors among an ordinary call's clobbers, but then
        // leave that call out of the count. Only a call that clobbers saved integers is counted.
        let is_counted = |call: &&Sets| {
            self.back_end.is_none() || is_x86_64 || !(call[INT] & self.callee_saved[INT]).is_empty()
        };
        clobbers
            .iter()
            .filter(is_counted)
            .fold(saved, |saved, call| core::array::from_fn(|class| saved[class] - call[class]))
    }
}

/// Whether an x86-64 function shows `windows_fastcall`: no argument comes in rsi or rdi, and either
/// rcx comes before rdx, or a call leaves rsi and rdi alone.
fn is_fastcall(arguments: &[Operand], clobbers: &[Sets]) -> bool {
    let extra = RegisterSet::from_bits(FASTCALL[INT]);
    let mut registers = arguments.iter().filter_map(|operand| match operand.constraint() {
        OperandConstraint::FixedReg(preg) if preg.class() == RegClass::Int => Some(preg.hw_enc()),
        _ => None,
    });
    let spares_extra = |call: &Sets| !call[INT].is_empty() && (call[INT] & extra).is_empty();
    !registers.clone().any(|number| extra.contains(Register::new(number)))
        && (clobbers.iter().any(spares_extra)
            || (registers.any(|it| it == RCX) && registers.any(|it| it == RDX)))
}
