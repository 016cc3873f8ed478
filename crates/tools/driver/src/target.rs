//! The machine to compile for.

use std::str::FromStr;

use anyhow::{Result, anyhow};
use cranelift_codegen::isa;
use cranelift_codegen::settings::Configurable;
use target_lexicon::{Architecture, Triple};

/// A triple and the features of its processor.
///
/// The default is this machine with all its features, or whatever a CLIF file
/// names. A target that is given by name has its architecture's baseline.
#[derive(Clone, Debug, Default)]
pub struct Target {
    named: Option<Triple>,
    features: Vec<String>,
}

impl Target {
    /// The triple; the host's if none was named.
    pub fn triple(&self) -> Triple {
        self.named.clone().unwrap_or_else(Triple::host)
    }

    /// Turns on one of Cranelift's processor flags or presets, such as `haswell`.
    /// The processor that runs the code must have it.
    #[must_use]
    pub fn with_feature(mut self, feature: &str) -> Self {
        self.features.push(feature.to_owned());
        self
    }

    pub(crate) fn named(&self) -> Option<&Triple> {
        self.named.as_ref()
    }

    pub(crate) fn features(&self) -> &[String] {
        &self.features
    }

    pub(crate) fn isa_builder(&self) -> Result<isa::Builder> {
        let mut builder = match &self.named {
            Some(triple) => isa::lookup(triple.clone())?,
            None => cranelift_native::builder().map_err(|cause| anyhow!("{cause}"))?,
        };
        for feature in &self.features {
            builder.enable(feature)?;
        }
        Ok(builder)
    }
}

impl FromStr for Target {
    type Err = anyhow::Error;

    /// Takes `host`, a triple, or an architecture alone, which means Linux.
    fn from_str(name: &str) -> Result<Self> {
        let full_name = match name {
            "host" => return Ok(Self::default()),
            "x86_64" | "x86-64" | "x64" | "amd64" => "x86_64-unknown-linux-gnu",
            "aarch64" | "arm64" => "aarch64-unknown-linux-gnu",
            "riscv64" | "riscv64gc" => "riscv64gc-unknown-linux-gnu",
            "s390x" => "s390x-unknown-linux-gnu",
            "pulley" => "pulley64",
            other => other,
        };
        let triple = Triple::from_str(full_name)
            .ok()
            .filter(|triple| isa::lookup(triple.clone()).is_ok())
            .ok_or_else(|| {
                anyhow!(
                    "unknown target `{name}`: expected x86_64, aarch64, riscv64, s390x, \
                     pulley32 or pulley64, alone or in a triple"
                )
            })?;
        // Without its vector extension, RISC-V cannot compile SIMD at all.
        let features = match triple.architecture {
            Architecture::Riscv64(_) => vec!["has_v".to_owned(), "zvl128b".to_owned()],
            _ => Vec::new(),
        };
        Ok(Self { named: Some(triple), features })
    }
}

pub(crate) fn is_pulley(triple: &Triple) -> bool {
    use Architecture::{Pulley32, Pulley32be, Pulley64, Pulley64be};
    matches!(triple.architecture, Pulley32 | Pulley32be | Pulley64 | Pulley64be)
}
