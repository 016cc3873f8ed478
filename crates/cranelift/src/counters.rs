//! Totals of what Strata has done.
//!
//! Each thread adds to a tally of its own, and a reader sums them all. When a
//! thread ends, its tally goes to the next new one, so their number stays at
//! the most threads that ever allocated at once.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use regalloc2::{Edit, Output};

/// What Strata has done since the process began. Functions that went to one of
/// regalloc2's allocators are not counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// Functions allocated.
    pub functions: u64,
    /// Time spent allocating them, summed over threads.
    pub time: Duration,
    /// Moves inserted from one register to another.
    pub moves: u64,
    /// Loads inserted from spill slots.
    pub loads: u64,
    /// Stores inserted to spill slots.
    pub stores: u64,
}

/// Reads the totals over all threads.
///
/// ```
/// let before = strata_cranelift::counters();
/// // Compile something here.
/// let after = strata_cranelift::counters();
/// println!("Strata allocated {} functions", after.functions - before.functions);
/// ```
pub fn counters() -> Counters {
    let mut total = Counters::default();
    for tally in tallies().iter() {
        total.functions += tally.functions.load(Relaxed);
        total.time += Duration::from_nanos(tally.nanoseconds.load(Relaxed));
        total.moves += tally.moves.load(Relaxed);
        total.loads += tally.loads.load(Relaxed);
        total.stores += tally.stores.load(Relaxed);
    }
    total
}

/// Aligned so that two threads never write to one cache line.
#[derive(Default)]
#[repr(align(128))]
struct Tally {
    functions: AtomicU64,
    nanoseconds: AtomicU64,
    moves: AtomicU64,
    loads: AtomicU64,
    stores: AtomicU64,
}

static TALLIES: Mutex<Vec<Arc<Tally>>> = Mutex::new(Vec::new());

thread_local! {
    static TALLY: Arc<Tally> = claim_tally();
}

fn tallies() -> MutexGuard<'static, Vec<Arc<Tally>>> {
    TALLIES.lock().unwrap_or_else(PoisonError::into_inner)
}

fn claim_tally() -> Arc<Tally> {
    let mut tallies = tallies();
    // `get_mut` succeeds once the last owner has ended, and sees all that it wrote.
    let free = tallies.iter_mut().position(|tally| Arc::get_mut(tally).is_some());
    let index = free.unwrap_or_else(|| {
        tallies.push(Arc::default());
        tallies.len() - 1
    });
    Arc::clone(&tallies[index])
}

/// Counts one function.
pub(crate) fn record(output: &Output, time: Duration) {
    let (mut loads, mut stores) = (0, 0);
    for (_, Edit::Move { from, to }) in &output.edits {
        loads += u64::from(from.is_stack());
        stores += u64::from(to.is_stack());
    }
    let add_to = |tally: &Arc<Tally>| {
        // With one writer, a load and a store do for an atomic addition.
        let add = |sum: &AtomicU64, amount: u64| sum.store(sum.load(Relaxed) + amount, Relaxed);
        add(&tally.functions, 1);
        add(&tally.nanoseconds, time.as_nanos() as u64);
        add(&tally.moves, output.edits.len() as u64 - loads - stores);
        add(&tally.loads, loads);
        add(&tally.stores, stores);
    };
    if TALLY.try_with(add_to).is_err() {
        add_to(&claim_tally());
    }
}
