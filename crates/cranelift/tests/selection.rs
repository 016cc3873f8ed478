//! Which allocator runs where. This is one test, as it changes the whole process.

mod support;

use std::sync::mpsc;
use std::{panic, thread};

use regalloc2::Edit;
use strata_cranelift::{Allocator, Options, configure, counters, select, with_allocator};

use support::{allocate, function};

/// Allocates a function and tells who did.
fn who_allocates() -> Allocator {
    let before = counters().functions;
    let output = allocate(&function()).unwrap();
    if counters().functions > before {
        Allocator::Layered
    } else if output.stats.initial_liverange_count > 0 {
        Allocator::Backtracking
    } else {
        Allocator::SinglePass
    }
}

#[test]
fn scopes_come_before_the_process_and_that_before_stock() {
    // A thread that outlives each change, as those of Wasmtime's pool do.
    let (ask, asked) = mpsc::channel();
    let (answer, answered) = mpsc::channel();
    thread::spawn(move || asked.iter().try_for_each(|()| answer.send(who_allocates())));
    let on_other_thread = || ask.send(()).map(|()| answered.recv().unwrap()).unwrap();

    assert_eq!(who_allocates(), Allocator::Backtracking);
    with_allocator(Allocator::Layered, || {
        assert_eq!(with_allocator(Allocator::SinglePass, who_allocates), Allocator::SinglePass);
        assert_eq!(who_allocates(), Allocator::Layered);
        assert_eq!(on_other_thread(), Allocator::Backtracking);
    });
    panic::catch_unwind(|| with_allocator(Allocator::Layered, || panic!())).unwrap_err();
    assert_eq!(who_allocates(), Allocator::Backtracking);

    for &allocator in Allocator::ALL {
        select(allocator);
        assert_eq!((who_allocates(), on_other_thread()), (allocator, allocator));
        assert_eq!(with_allocator(Allocator::Layered, who_allocates), Allocator::Layered);
    }

    let folder = tempfile::tempdir().unwrap();
    configure(Options::new().allocator(Allocator::SinglePass).capture_all(folder.path()));
    select(Allocator::Layered);
    assert_eq!(on_other_thread(), Allocator::Layered);
    assert_eq!(folder.path().read_dir().unwrap().count(), 1, "select keeps the other options");
    configure(Options::new());

    counters_sum_over_threads_that_have_ended();
}

fn counters_sum_over_threads_that_have_ended() {
    let edits = allocate(&function()).unwrap().edits;
    let count = |in_slots: (bool, bool)| {
        let kinds =
            edits.iter().map(|(_, Edit::Move { from, to })| (from.is_stack(), to.is_stack()));
        kinds.filter(|&kind| kind == in_slots).count() as u64
    };
    let before = counters();
    for _ in 0..3 {
        let threads = [(); 4].map(|()| thread::spawn(|| allocate(&function()).unwrap()));
        threads.into_iter().for_each(|thread| drop(thread.join().unwrap()));
    }
    let after = counters();
    assert_eq!(after.functions - before.functions, 12);
    assert_eq!(after.moves - before.moves, 12 * count((false, false)));
    assert_eq!(after.loads - before.loads, 12 * count((true, false)));
    assert_eq!(after.stores - before.stores, 12 * count((false, true)));
    assert!(after.time > before.time && after.loads > before.loads);
}
