//! The machine to compile for.

use std::str::FromStr;

use anyhow::{Result, anyhow, ensure};
use cranelift_codegen::isa;
use cranelift_codegen::settings::{self, Configurable};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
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

    /// x86-64 Linux on the newest processor that Valgrind knows well.
    pub fn haswell() -> Self {
        Self::from_str("x86_64").expect("Cranelift has this backend").with_feature("haswell")
    }

    /// This target, less whatever features of the host Valgrind cannot run.
    pub fn for_valgrind(self) -> Result<Self> {
        let is_x86_64 = |triple: Triple| triple.architecture == Architecture::X86_64;
        ensure!(
            is_x86_64(self.triple()) && is_x86_64(Triple::host()),
            "instructions can be counted only in x86-64 code, on an x86-64 machine"
        );
        if self.named.is_some() {
            return Ok(self);
        }
        let flags = settings::Flags::new(settings::builder());
        let host = self.isa_builder()?.finish(flags.clone())?.isa_flags();
        let known = Self::haswell().isa_builder()?.finish(flags)?.isa_flags();
        let shared = (host.iter().zip(known))
            .filter(|(host, known)| host.as_bool() == Some(true) && known.as_bool() == Some(true));
        let features = shared.map(|(flag, _)| flag.name.to_owned()).collect();
        Ok(Self { named: Some(Triple::host()), features })
    }

    /// Fails unless this machine can run the target's code.
    pub fn ensure_runs_here(&self) -> Result<()> {
        let (triple, host) = (self.triple(), Triple::host());
        let is_native = (triple.architecture, triple.operating_system)
            == (host.architecture, host.operating_system);
        ensure!(
            is_native || is_pulley(&triple),
            "code for {triple} cannot run on this machine, which is {host}"
        );
        Ok(())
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

impl Serialize for Target {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.named.as_ref().map(Triple::to_string), &self.features).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Target {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (name, features): (Option<String>, _) = Deserialize::deserialize(deserializer)?;
        let named = name.map(|name| name.parse()).transpose().map_err(de::Error::custom)?;
        Ok(Self { named, features })
    }
}

pub(crate) fn is_pulley(triple: &Triple) -> bool {
    use Architecture::{Pulley32, Pulley32be, Pulley64, Pulley64be};
    matches!(triple.architecture, Pulley32 | Pulley32be | Pulley64 | Pulley64be)
}
