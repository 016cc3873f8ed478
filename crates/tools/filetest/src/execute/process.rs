//! Child processes with a limit on processor time.
//!
//! Generated code makes no call that blocks, so the limit catches every hang, is
//! not tripped by a busy machine, and holds even if the parent is killed. Programs
//! and their output live in anonymous files: nothing is left behind on disk.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::os::fd::FromRawFd;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus};

use super::child::{Finished, STACK_BYTES};

/// Runs the executable `program`, through the command `emulator` unless that is empty.
pub(super) fn run_program(
    program: &[u8],
    emulator: &[String],
    seconds: u32,
) -> io::Result<Finished> {
    let mut file = anonymous_file()?;
    file.write_all(program)?;
    let (output, errors) = (anonymous_file()?, anonymous_file()?);
    // The child finds the program as its own standard input.
    let path = OsStr::new("/proc/self/fd/0");
    let mut words = emulator.iter().map(OsStr::new).chain([path]);
    let mut command = Command::new(words.next().unwrap_or(path));
    command.args(words).stdin(file);
    command.stdout(output.try_clone()?).stderr(errors.try_clone()?);
    // SAFETY: `set_limits` only makes system calls.
    unsafe { command.pre_exec(move || set_limits(seconds)) };
    let mut finished = finish(command.status()?, output, seconds)?;
    // Only the emulator writes there. Its first line tells its own faults from the program's.
    let errors = contents(errors)?;
    if let Some(failure) = &mut finished.failure
        && let Some(line) = String::from_utf8_lossy(&errors).lines().next()
    {
        *failure += &format!(": {line}");
    }
    Ok(finished)
}

/// Runs `body` in a copy of this process, giving it a file for its output.
///
/// # Safety
///
/// Other threads are not copied, so `body` must not allocate or take a lock.
pub(super) unsafe fn run_forked(
    seconds: u32,
    body: impl FnOnce(&File) -> io::Result<()>,
) -> io::Result<Finished> {
    let output = anonymous_file()?;
    // SAFETY: the child runs only `body` and system calls, and never returns.
    let child = check(unsafe { libc::fork() })?;
    if child == 0 {
        let run = std::panic::AssertUnwindSafe(|| set_limits(seconds).and_then(|()| body(&output)));
        let succeeded = matches!(std::panic::catch_unwind(run), Ok(Ok(())));
        // SAFETY: `_exit` has no preconditions.
        unsafe { libc::_exit(i32::from(!succeeded)) };
    }
    let mut status = 0;
    // SAFETY: `status` outlives the call.
    check(unsafe { libc::waitpid(child, &mut status, 0) })?;
    finish(ExitStatus::from_raw(status), output, seconds)
}

fn anonymous_file() -> io::Result<File> {
    // SAFETY: the name is a C string, and nothing else owns the new descriptor.
    unsafe {
        let descriptor = check(libc::memfd_create(c"strata".as_ptr(), libc::MFD_CLOEXEC))?;
        Ok(File::from_raw_fd(descriptor))
    }
}

fn set_limits(seconds: u32) -> io::Result<()> {
    const OUTPUT_BYTES: libc::rlim_t = 1 << 30;
    let stack = STACK_BYTES as libc::rlim_t;
    let seconds = libc::rlim_t::from(seconds);
    for (resource, soft, hard) in [
        (libc::RLIMIT_CPU, seconds, seconds + 1),
        (libc::RLIMIT_CORE, 0, 0),
        (libc::RLIMIT_STACK, stack, stack),
        (libc::RLIMIT_FSIZE, OUTPUT_BYTES, OUTPUT_BYTES),
    ] {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: `limit` outlives both calls.
        unsafe {
            check(libc::getrlimit(resource, &mut limit))?;
            limit.rlim_cur = limit.rlim_cur.min(soft);
            limit.rlim_max = limit.rlim_max.min(hard);
            check(libc::setrlimit(resource, &limit))?;
        }
    }
    Ok(())
}

fn check(result: i32) -> io::Result<i32> {
    match result {
        -1 => Err(io::Error::last_os_error()),
        _ => Ok(result),
    }
}

fn contents(mut file: File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn finish(status: ExitStatus, output: File, seconds: u32) -> io::Result<Finished> {
    let failure = match status.signal() {
        None if status.success() => None,
        Some(libc::SIGXCPU) => Some(format!("timed out after {seconds} s of processor time")),
        Some(libc::SIGILL | libc::SIGTRAP | libc::SIGFPE) => Some(format!("trapped ({status})")),
        _ => Some(format!("crashed ({status})")),
    };
    Ok(Finished { output: contents(output)?, failure })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn failure(script: &str) -> Option<String> {
        run_program(script.as_bytes(), &["sh".to_owned()], 5).unwrap().failure
    }

    #[test]
    fn a_failure_has_the_emulators_first_complaint() {
        let complain = "echo 'fatal error' >&2; echo 'more' >&2";
        assert_eq!(failure(complain), None);
        let failure = failure(&format!("{complain}; exit 3"));
        assert_eq!(failure.unwrap(), "crashed (exit status: 3): fatal error");
    }
}
