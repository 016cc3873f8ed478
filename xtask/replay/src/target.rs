//! The tuned targets, and what their calling conventions mean for an allocation.

use upstream::{PReg, RegClass};

/// An architecture that the bench measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Target {
    /// x86-64, with Haswell's extensions.
    #[value(name = "x86_64")]
    X86_64,
    /// 64-bit Arm.
    Aarch64,
}

const X86_64_NAMES: [&str; 8] = ["rax", "rcx", "rdx", "rbx", "rsp", "rbp", "rsi", "rdi"];

impl Target {
    /// Both targets.
    pub const ALL: [Target; 2] = [Target::X86_64, Target::Aarch64];

    /// The first part of its triple.
    pub fn name(self) -> &'static str {
        match self {
            Target::X86_64 => "x86_64",
            Target::Aarch64 => "aarch64",
        }
    }

    /// Whether a WebAssembly function that writes `register` must save it.
    pub fn is_callee_saved(self, register: PReg) -> bool {
        matches!(
            (self, register.class(), register.hw_enc()),
            (Target::X86_64, RegClass::Int, 3 | 12..=15)
                | (Target::Aarch64, RegClass::Int, 19..=28)
                | (Target::Aarch64, RegClass::Float, 8..=15)
        )
    }

    /// What an assembler calls `register`.
    pub fn register_name(self, register: PReg) -> String {
        match (self, register.class(), register.hw_enc()) {
            (Target::X86_64, RegClass::Int, number @ 0..8) => X86_64_NAMES[number].to_owned(),
            (Target::X86_64, RegClass::Int, number) => format!("r{number}"),
            (Target::X86_64, _, number) => format!("xmm{number}"),
            (Target::Aarch64, RegClass::Int, number) => format!("x{number}"),
            (Target::Aarch64, _, number) => format!("q{number}"),
        }
    }
}
