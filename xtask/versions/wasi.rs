//! As much of WASI as the corpus needs: arguments, the standard streams, and a clock.
//! The real implementations take longer to build than the runtimes under test.

use std::io::{self, Read, Write};
use std::sync::atomic::{AtomicU64, Ordering};
use std::{env, process};

const BAD_DESCRIPTOR: i32 = 8;
const UNSUPPORTED: i32 = 52;
/// How far the clock moves when it is read, in nanoseconds.
const TICK: u64 = 1000;

static CLOCK: AtomicU64 = AtomicU64::new(0);

/// Serves the import `name`, and returns its error number. The guest's arguments are the
/// process's, from the module's name on.
pub fn call(name: &str, arguments: &[usize], memory: &mut [u8]) -> i32 {
    let guests = || env::args().skip(1).map(|argument| argument + "\0");
    match (name, arguments) {
        ("proc_exit", &[status]) => process::exit(status as i32),
        ("args_sizes_get", &[count, size]) => {
            store(memory, count, guests().count());
            store(memory, size, guests().map(|argument| argument.len()).sum());
        }
        ("args_get", &[list, mut text]) => {
            for (index, argument) in guests().enumerate() {
                store(memory, list + 4 * index, text);
                memory[text..][..argument.len()].copy_from_slice(argument.as_bytes());
                text += argument.len();
            }
        }
        ("environ_sizes_get", &[count, size]) => {
            store(memory, count, 0);
            store(memory, size, 0);
        }
        ("clock_time_get", &[_, _, time]) => {
            let now = CLOCK.fetch_add(TICK, Ordering::Relaxed) + TICK;
            memory[time..][..8].copy_from_slice(&now.to_le_bytes());
        }
        ("random_get", &[start, length]) => memory[start..][..length].fill(7),
        ("fd_read" | "fd_write", &[stream @ 0..=2, buffers, count, done]) => {
            let mut total = 0;
            for buffer in (buffers..).step_by(8).take(count) {
                let (start, length) = (load(memory, buffer), load(memory, buffer + 4));
                let bytes = &mut memory[start..][..length];
                let moved = match stream {
                    0 => io::stdin().read(bytes),
                    1 => io::stdout().write_all(bytes).and(io::stdout().flush()).map(|()| length),
                    _ => io::stderr().write_all(bytes).map(|()| length),
                };
                let moved = moved.expect("a standard stream failed");
                total += moved;
                if moved < length {
                    break;
                }
            }
            store(memory, done, total);
        }
        // A stream of no known kind, with no flags.
        ("fd_fdstat_get", &[0..=2, status]) => memory[status..][..24].fill(0),
        ("fd_filestat_get", &[0..=2, status]) => memory[status..][..64].fill(0),
        ("fd_prestat_get", _) => return BAD_DESCRIPTOR,
        // Sleeping takes no time: every wait is over at once, with no event.
        ("poll_oneoff", &[_, _, _, events]) => store(memory, events, 0),
        ("environ_get" | "sched_yield" | "fd_close" | "fd_fdstat_set_flags", _) => {}
        _ => return UNSUPPORTED,
    }
    0
}

fn load(memory: &[u8], address: usize) -> usize {
    u32::from_le_bytes(memory[address..][..4].try_into().unwrap()) as usize
}

fn store(memory: &mut [u8], address: usize, value: usize) {
    memory[address..][..4].copy_from_slice(&(value as u32).to_le_bytes());
}
