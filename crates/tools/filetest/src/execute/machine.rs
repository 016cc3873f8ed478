//! What executes an architecture's code here: the processor, qemu or Pulley's interpreter.

use std::io::ErrorKind;

use cranelift_codegen::ir::Endianness;
use cranelift_codegen::isa::TargetIsa;
use cranelift_codegen::settings;
use target_lexicon::Architecture;

use super::child::Finished;
use super::error::Error;
use super::link::{Image, Symbol};
use super::platform::{Instructions, Platform};
use super::{elf, process, pulley, qemu};

pub(crate) struct Machine {
    pub(super) platform: &'static Platform,
    endianness: Endianness,
    kind: Kind,
    /// Prefixes of the Cranelift settings whose instructions do not execute.
    missing: Vec<&'static str>,
}

enum Kind {
    Native,
    /// The command that comes before the program's path.
    Emulated(Vec<String>),
    Pulley,
}

impl Machine {
    /// Finds a machine for the architecture of `isa`, and learns which extensions it has.
    pub fn find(isa: &dyn TargetIsa) -> Result<Self, Error> {
        let architecture = isa.triple().architecture;
        let is_pulley = architecture == Architecture::Pulley64;
        let host_suits_pulley = cfg!(all(target_endian = "little", target_pointer_width = "64"));
        let platform = Platform::of(architecture)
            .filter(|_| !is_pulley || host_suits_pulley)
            .ok_or_else(|| Error::Unavailable(format!("nothing here executes {architecture}")))?;
        let mut machine = Self {
            platform,
            endianness: isa.endianness(),
            kind: Kind::Native,
            missing: Vec::new(),
        };
        if is_pulley {
            machine.kind = Kind::Pulley;
        } else if platform.name == std::env::consts::ARCH {
            machine.missing = missing_natively()?;
        } else {
            machine.choose_emulator()?;
            for &(prefix, probe) in platform.probes {
                if !machine.executes(probe)? {
                    machine.missing.push(prefix);
                }
            }
        }
        Ok(machine)
    }

    fn choose_emulator(&mut self) -> Result<(), Error> {
        let qemu = format!("qemu-{}", self.platform.name);
        for program in [qemu.clone(), format!("{qemu}-static")] {
            for &processor in self.platform.processors {
                self.kind = Kind::Emulated(vec![program.clone(), "-cpu".into(), processor.into()]);
                match self.executes(&[]) {
                    Ok(true) => return Ok(()),
                    Ok(false) | Err(Error::Io(ErrorKind::NotFound, _)) => {}
                    Err(error) => return Err(error),
                }
            }
        }
        Err(Error::Failed(format!(
            "no working {qemu} is on the PATH; install qemu's user-mode emulators, 7.2 or \
             later (Debian, Ubuntu: `sudo apt-get install qemu-user`)"
        )))
    }

    fn executes(&self, instructions: Instructions) -> Result<bool, Error> {
        let entry = Symbol::from_bytes([instructions, self.platform.exit].concat().concat());
        let image = Image::link(entry, self.endianness, |_| unreachable!("no relocations"))?;
        Ok(self.run(&image, 10)?.failure.is_none())
    }

    pub(super) fn has(&self, setting: &str) -> bool {
        !self.missing.iter().any(|prefix| setting.starts_with(prefix))
    }

    /// Refuses code for `isa` if it may use an extension that this machine lacks.
    pub(super) fn admit(&self, isa: &dyn TargetIsa) -> Result<(), Error> {
        let mut lacking = settings_at(isa, true);
        lacking.retain(|setting| !self.has(setting));
        if lacking.is_empty() {
            return Ok(());
        }
        let machine = match &self.kind {
            Kind::Emulated(command) => &command[0],
            _ => "this processor",
        };
        Err(Error::Unavailable(format!("{machine} lacks {}", lacking.join(", "))))
    }

    pub(super) fn run(&self, image: &Image, seconds: u32) -> Result<Finished, Error> {
        let emulator = match &self.kind {
            Kind::Pulley => return pulley::run(image, seconds),
            Kind::Native => &[][..],
            Kind::Emulated(command) => command,
        };
        let mut program = elf::executable(image, self.platform.elf_machine)?;
        if !emulator.is_empty() && self.platform.name == "s390x" {
            qemu::avoid_test_only_rxsbg(&mut program);
        }
        Ok(process::run_program(&program, emulator, seconds)?)
    }
}

fn missing_natively() -> Result<Vec<&'static str>, Error> {
    let host = cranelift_native::builder()
        .map_err(|message| Error::Failed(message.to_owned()))?
        .finish(settings::Flags::new(settings::builder()))
        .map_err(|error| Error::Failed(error.to_string()))?;
    Ok(settings_at(&*host, false))
}

/// The settings for processor extensions that have `value` in `isa`.
fn settings_at(isa: &dyn TargetIsa, value: bool) -> Vec<&'static str> {
    let flags = isa.isa_flags().into_iter();
    flags
        .filter(|flag| flag.name.starts_with("has_") && flag.as_bool() == Some(value))
        .map(|flag| flag.name)
        .collect()
}
