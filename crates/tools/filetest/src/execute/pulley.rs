//! Runs an image of Pulley bytecode. The interpreter trusts its code as a processor
//! does, so it too gets a process of its own.

use std::fs::File;
use std::io::{self, Write};
use std::ptr::NonNull;

use pulley_interpreter::XReg;
use pulley_interpreter::interp::{DoneReason, Vm};

use super::child::{Finished, STACK_BYTES};
use super::error::Error;
use super::link::{Image, PAGE};
use super::platform::{HOST_RESUME, HOST_WRITE};
use super::process;

pub(super) fn run(image: &Image, seconds: u32) -> Result<Finished, Error> {
    let mut memory = vec![0_u8; image.size() + PAGE];
    let padding = memory.as_ptr().align_offset(PAGE);
    let loaded = &mut memory[padding..][..image.size()];
    let base = loaded.as_mut_ptr().expose_provenance();
    loaded.copy_from_slice(&image.relocate(base as u64)?);
    let entry = NonNull::from(loaded).cast();
    let mut vm = Vm::with_stack(STACK_BYTES).map_err(|error| Error::Failed(error.to_string()))?;
    // SAFETY: the interpreter does not allocate, and wrong code harms only the child.
    Ok(unsafe { process::run_forked(seconds, |output| interpret(&mut vm, entry, output)) }?)
}

/// # Safety
///
/// The code at `pc` may do anything to this process.
unsafe fn interpret(vm: &mut Vm, mut pc: NonNull<u8>, mut output: &File) -> io::Result<()> {
    // SAFETY: the caller's.
    unsafe {
        vm.call_start(&[]);
        loop {
            let reason = vm.call_run(pc);
            let arguments = [XReg::x0, XReg::x1, XReg::x2, XReg::x3, XReg::x4];
            let [first, second, third, fourth, fifth] = arguments.map(|name| vm.state()[name]);
            pc = match reason {
                DoneReason::ReturnToHost(()) => return Ok(()),
                DoneReason::CallIndirectHost { id: HOST_WRITE, resume } => {
                    let length = second.get_u64() as usize;
                    output.write_all(std::slice::from_raw_parts(first.get_ptr(), length))?;
                    resume
                }
                DoneReason::CallIndirectHost { id: HOST_RESUME, .. } => {
                    vm.state_mut()[XReg::sp] = second;
                    vm.set_fp(third.get_ptr());
                    vm.state_mut()[XReg::x0] = fourth;
                    vm.state_mut()[XReg::x1] = fifth;
                    NonNull::new_unchecked(first.get_ptr())
                }
                _ => return Err(io::ErrorKind::Other.into()),
            };
        }
    }
}
