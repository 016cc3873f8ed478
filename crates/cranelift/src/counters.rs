//! Totals of what Strata has done.
//!
//! Each thread adds to a tally of its own, and a reader sums them all. When a
//! thread ends, its tally goes to the next new one, so their number stays at
//! the most threads that ever allocated at once. A tally has a lock, which only a
//! reader contends for, because not every host has 64-bit atomics.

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
    /// Time spent allocating them, summed over threads. It stays zero on a host that has
    /// no clock, such as wasm32-unknown-unknown.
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
    for tally in lock(&TALLIES).iter() {
        total.add(&lock(&tally.0));
    }
    total
}

impl Counters {
    fn add(&mut self, other: &Self) {
        self.functions += other.functions;
        self.time += other.time;
        self.moves += other.moves;
        self.loads += other.loads;
        self.stores += other.stores;
    }
}

/// Aligned so that two threads never write to one cache line.
#[derive(Default)]
#[repr(align(128))]
struct Tally(Mutex<Counters>);

static TALLIES: Mutex<Vec<Arc<Tally>>> = Mutex::new(Vec::new());

thread_local! {
    static TALLY: Arc<Tally> = claim_tally();
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn claim_tally() -> Arc<Tally> {
    let mut tallies = lock(&TALLIES);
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
    let moves = output.edits.len() as u64 - loads - stores;
    let function = Counters { functions: 1, time, moves, loads, stores };
    let add_to = |tally: &Arc<Tally>| lock(&tally.0).add(&function);
    if TALLY.try_with(add_to).is_err() {
        add_to(&claim_tally());
    }
}
