//! Flags that several subcommands take.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use strata_cranelift::{Allocator, Effort, Options};
use strata_driver::Target;

#[derive(clap::Args)]
pub struct TargetFlag {
    /// A triple, or x86_64, aarch64, riscv64, s390x, pulley32 or pulley64
    #[arg(
        long,
        default_value = "host",
        value_name = "T",
        value_parser = str::parse::<Target>
    )]
    pub target: Target,
}

#[derive(clap::Args)]
pub struct EffortFlag {
    /// How hard the layered allocator works
    #[arg(
        long,
        default_value = "default",
        value_name = "E",
        value_parser = PossibleValuesParser::new(["fast", "default", "best"]).map(effort)
    )]
    pub effort: Effort,
}

fn effort(name: String) -> Effort {
    match name.as_str() {
        "fast" => Effort::Fast,
        "best" => Effort::Best,
        _ => Effort::Default,
    }
}

#[derive(clap::Args)]
pub struct AllocatorFlags {
    /// The register allocator
    #[arg(
        long,
        default_value_t,
        value_name = "A",
        value_parser = PossibleValuesParser::new(Allocator::ALL.iter().map(|known| known.name()))
            .try_map(|name| name.parse::<Allocator>())
    )]
    pub allocator: Allocator,
    #[command(flatten)]
    pub effort: EffortFlag,
}

impl AllocatorFlags {
    pub fn options(&self) -> Options {
        Options::new().allocator(self.allocator).effort(self.effort.effort)
    }
}
