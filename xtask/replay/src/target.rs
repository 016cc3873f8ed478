//! The measured targets, and what their calling conventions mean for an allocation.

use upstream::{PReg, PRegSet, RegClass};

/// An architecture that the bench measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Target {
    /// x86-64, with Haswell's extensions.
    #[value(name = "x86_64")]
    X86_64,
    /// 64-bit Arm.
    Aarch64,
    /// 64-bit RISC-V, with vectors.
    Riscv64,
    /// IBM Z.
    S390x,
}

const X86_64_NAMES: [&str; 8] = ["rax", "rcx", "rdx", "rbx", "rsp", "rbp", "rsi", "rdi"];

impl Target {
    /// Every target.
    pub const ALL: [Target; 4] = [Target::X86_64, Target::Aarch64, Target::Riscv64, Target::S390x];
    /// The targets on which time is measured too, and losses are searched for.
    pub const TUNED: [Target; 2] = [Target::X86_64, Target::Aarch64];

    /// The first part of its triple.
    pub fn name(self) -> &'static str {
        match self {
            Target::X86_64 => "x86_64",
            Target::Aarch64 => "aarch64",
            Target::Riscv64 => "riscv64",
            Target::S390x => "s390x",
        }
    }

    /// Whether a WebAssembly function saves `register` only if it has to. These are the sets of
    /// the `tail` convention, from each back end's `abi.rs`. s390x always saves r14.
    pub fn is_callee_saved(self, register: PReg) -> bool {
        matches!(
            (self, register.class(), register.hw_enc()),
            (Target::X86_64, RegClass::Int, 3 | 12..=15)
                | (Target::Aarch64, RegClass::Int, 19..=28)
                | (Target::Aarch64 | Target::S390x, RegClass::Float, 8..=15)
                | (Target::Riscv64, RegClass::Int, 9 | 18..=27)
                | (Target::Riscv64, RegClass::Float, 8 | 18..=27)
                | (Target::S390x, RegClass::Int, 8..=13)
        )
    }

    /// How many of those registers a function saves if it writes `written`.
    pub fn saves(self, mut written: PRegSet) -> u64 {
        if self == Target::S390x {
            // One instruction stores every integer register from the lowest that needs it.
            let integers = (8..=13).map(|number| PReg::new(number, RegClass::Int));
            let range: PRegSet = integers.skip_while(|&it| !written.contains(it)).collect();
            written.union_from(range);
        }
        written.into_iter().filter(|&register| self.is_callee_saved(register)).count() as u64
    }

    /// What an assembler calls `register`.
    pub fn register_name(self, register: PReg) -> String {
        match (self, register.class(), register.hw_enc()) {
            (Target::X86_64, RegClass::Int, number @ 0..8) => X86_64_NAMES[number].to_owned(),
            (Target::X86_64 | Target::S390x, RegClass::Int, number) => format!("r{number}"),
            (Target::X86_64, _, number) => format!("xmm{number}"),
            (Target::Aarch64 | Target::Riscv64, RegClass::Int, number) => format!("x{number}"),
            (Target::Aarch64, _, number) => format!("q{number}"),
            (Target::Riscv64, RegClass::Float, number) => format!("f{number}"),
            (Target::Riscv64 | Target::S390x, _, number) => format!("v{number}"),
        }
    }
}
