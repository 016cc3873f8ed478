//! The verifier switch, capture, refusals, and the cost of the plug-in.

mod support;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::process::Command;
use std::{env, fs};

use regalloc2::{Allocation, Ctx, Inst, Output, PReg, ProgPoint, RegClass};
use strata_capture::Capture;
use strata_cranelift::{Allocator, Options, with_observer, with_options};

use support::{TEXT, allocate, allocate_with, function};

fn broken_function() -> Capture {
    TEXT.replace("op def v2i reg", "op").parse().unwrap()
}

/// Allocates, lets `tamper` at the result, and gives the message of the panic if there is one.
fn panic_message(options: Options, tamper: fn(&mut Output)) -> Option<String> {
    let run = || with_observer(|_, _, output| tamper(output), || allocate(&function()));
    let result = panic::catch_unwind(AssertUnwindSafe(|| with_options(options, run)));
    result.err().map(|payload| *payload.downcast().unwrap())
}

fn captured(folder: &Path) -> Vec<String> {
    let files = fs::read_dir(folder).into_iter().flatten();
    files.map(|file| fs::read_to_string(file.unwrap().path()).unwrap()).collect()
}

#[test]
fn the_verifier_stops_a_wrong_result_of_any_allocator() {
    for &allocator in Allocator::ALL {
        let options = |verify| Options::new().allocator(allocator).verify(verify);
        assert_eq!(panic_message(options(true), |_| {}), None);
        assert_eq!(panic_message(options(false), |output| output.edits.clear()), None);
        let message = panic_message(options(true), |output| output.edits.clear()).unwrap();
        assert!(message.contains(&format!("rejected the {allocator} allocator")), "{message}");
        assert!(message.contains("v0"), "{message}");
    }
}

#[test]
fn only_strata_must_name_the_copy_that_survives_a_call() {
    let function: Capture = r#"strata-capture 1
        function ""
          class int preferred p0i-p1i other p2i
          label 0 v0i 1..3
        block0
          op def v0i fixed(p1i)
          op use v0i fixed(p1i) clobbers p0i-p1i
          return use v0i fixed(p0i)
        end"#
        .parse()
        .unwrap();
    let (call, argument) = (Inst::new(1), Allocation::reg(PReg::new(1, RegClass::Int)));
    let in_argument = (0, ProgPoint::before(call), ProgPoint::after(call), argument);

    let verified = |allocator| Options::new().allocator(allocator).verify(true);
    let output = with_options(verified(Allocator::Layered), || allocate(&function)).unwrap();
    let (_, from, _, location) = output.debug_locations[0];
    assert!(from == in_argument.1 && location != argument, "{:?}", output.debug_locations);

    for allocator in [Allocator::Layered, Allocator::Backtracking] {
        let tampered = || {
            with_observer(|_, _, it| it.debug_locations = vec![in_argument], || allocate(&function))
        };
        let result = panic::catch_unwind(|| with_options(verified(allocator), tampered));
        assert_eq!(result.is_err(), allocator == Allocator::Layered);
    }
}

#[test]
fn capture_of_all_saves_each_function_once() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path().join("not/made/yet");
    with_options(Options::new().capture_all(&folder), || {
        allocate(&function()).unwrap();
        allocate(&function()).unwrap();
        assert_eq!(captured(&folder), [function().to_string()]);
        allocate(&broken_function()).unwrap_err();
        assert_eq!(captured(&folder).len(), 2);
    });
}

#[test]
fn capture_of_failures_saves_refusals_rejections_and_panics() {
    let failures: [(Capture, &dyn Fn(Options)); 3] = [
        (broken_function(), &|options| {
            with_options(options, || allocate(&broken_function())).unwrap_err();
        }),
        (function(), &|options| {
            let message = panic_message(options, |output| output.edits.clear()).unwrap();
            assert!(message.contains(".capture"), "{message}");
        }),
        (function(), &|options| {
            panic_message(options, |output| panic!("{}", output.edits.len())).unwrap();
        }),
    ];
    for (input, fail) in failures {
        let folder = tempfile::tempdir().unwrap();
        let options = Options::new().verify(true).capture_failures(folder.path());
        with_options(options.clone(), || allocate(&function())).unwrap();
        assert!(captured(folder.path()).is_empty());
        fail(options);
        assert_eq!(captured(folder.path()), [input.to_string()]);
    }
}

#[test]
fn troubles_reach_standard_error_when_there_is_no_logger() {
    const CHILD: &str = "STRATA_TEST_CHILD";
    if env::var_os(CHILD).is_some() {
        let not_a_folder = tempfile::NamedTempFile::new().unwrap();
        return with_options(Options::new().capture_all(not_a_folder.path()), || {
            allocate(&function()).unwrap();
            allocate(&broken_function()).unwrap_err();
        });
    }
    let mut child = Command::new(env::current_exe().unwrap());
    let output = child.arg("troubles_reach").env(CHILD, "").output().unwrap();
    let stderr = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{stderr}");
    assert!(stderr.contains("strata: cannot write"), "{stderr}");
    assert!(stderr.contains("refused a function") && stderr.contains("v2"), "{stderr}");
}

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: it only counts, and leaves the rest to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static HEAP: Counting = Counting;

#[test]
fn a_warm_context_does_not_touch_the_heap() {
    let (function, mut context) = (function(), Ctx::default());
    with_options(Options::new(), || {
        let mut allocations_of_a_run = || {
            let before = ALLOCATIONS.get();
            allocate_with(&function, &mut context).unwrap();
            ALLOCATIONS.get() - before
        };
        assert!(allocations_of_a_run() > 0);
        // Buffers that trade places are warm only after each has had its turn.
        allocations_of_a_run();
        assert_eq!(allocations_of_a_run(), 0);
    });
}
