//! Runs Cargo in the foreground, as if it were this process.

use std::process::{Command, ExitCode, ExitStatus};

use anyhow::{Context, Result};

/// Waits for `command`, whatever signals come meanwhile.
pub fn run(command: &mut Command) -> Result<ExitStatus> {
    let mut child = command.spawn().context("cannot start Cargo")?;
    #[cfg(unix)]
    let _relay = signals::Relay::to(child.id());
    child.wait().context("cannot wait for Cargo")
}

/// Ends as the child did: by its signal, or with its code.
pub fn end_like(status: ExitStatus) -> ExitCode {
    #[cfg(unix)]
    signals::die_like(status);
    status.code().and_then(|code| u8::try_from(code).ok()).map_or(ExitCode::FAILURE, ExitCode::from)
}

#[cfg(unix)]
mod signals {
    use std::ffi::{c_int, c_void};
    use std::os::unix::process::ExitStatusExt;
    use std::process::ExitStatus;
    use std::sync::atomic::{AtomicI32, Ordering};
    use std::{mem, ptr};

    use libc::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};

    const RELAYED: [c_int; 6] = [SIGINT, SIGQUIT, SIGTERM, SIGHUP, SIGUSR1, SIGUSR2];

    static CHILD: AtomicI32 = AtomicI32::new(0);

    /// Passes signals on to a child until dropped. It holds their earlier actions.
    pub struct Relay([libc::sigaction; RELAYED.len()]);

    impl Relay {
        pub fn to(child: u32) -> Self {
            CHILD.store(child.cast_signed(), Ordering::SeqCst);
            // SAFETY: zeroes are a valid `sigaction`, and `relay` is async-signal-safe.
            Self(RELAYED.map(|signal| unsafe {
                let (mut action, mut earlier): (libc::sigaction, libc::sigaction) = mem::zeroed();
                action.sa_sigaction = relay as *const () as libc::sighandler_t;
                action.sa_flags = libc::SA_SIGINFO | libc::SA_RESTART;
                libc::sigaction(signal, &action, &mut earlier);
                earlier
            }))
        }
    }

    impl Drop for Relay {
        fn drop(&mut self) {
            for (signal, earlier) in RELAYED.into_iter().zip(&self.0) {
                // SAFETY: the system gave this action.
                unsafe { libc::sigaction(signal, earlier, ptr::null_mut()) };
            }
        }
    }

    extern "C" fn relay(signal: c_int, origin: *mut libc::siginfo_t, _: *mut c_void) {
        // SAFETY: `SA_SIGINFO` makes `origin` valid.
        unsafe {
            // Ctrl-C has no sender, and the terminal gives it to the child as well.
            if (*origin).si_pid() != 0 || signal == SIGHUP {
                libc::kill(CHILD.load(Ordering::SeqCst), signal);
            }
        }
    }

    pub fn die_like(status: ExitStatus) {
        if let Some(signal) = status.signal() {
            // SAFETY: these calls touch no memory but the limit that they are lent.
            unsafe {
                // A core of ours would overwrite the child's.
                libc::setrlimit(libc::RLIMIT_CORE, &libc::rlimit { rlim_cur: 0, rlim_max: 0 });
                libc::signal(signal, libc::SIG_DFL);
                libc::raise(signal);
            }
        }
    }
}
