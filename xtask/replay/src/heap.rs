//! Counts a thread's use of the heap. Linking this package installs the counting allocator.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

/// What some code did with the heap.
#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    /// How often it allocated or reallocated.
    pub allocations: u64,
    /// The most bytes that it held at once.
    pub peak: isize,
    /// The bytes that it held at the end.
    pub held: isize,
}

thread_local! {
    /// `None` outside [`measure`], which keeps timed code nearly free of the counting.
    static USAGE: Cell<Option<Usage>> = const { Cell::new(None) };
}

/// Runs `body` and counts what it allocates on this thread.
pub fn measure<T>(body: impl FnOnce() -> T) -> (T, Usage) {
    USAGE.set(Some(Usage::default()));
    let result = body();
    (result, USAGE.take().expect("measurements do not nest"))
}

#[inline]
fn count(allocations: u64, bytes: isize) {
    if let Some(mut usage) = USAGE.get() {
        usage.allocations += allocations;
        usage.held += bytes;
        usage.peak = usage.peak.max(usage.held);
        USAGE.set(Some(usage));
    }
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: each method passes its arguments on to `System`, and counting does not allocate.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(1, layout.size() as isize);
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(1, layout.size() as isize);
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(1, size as isize - layout.size() as isize);
        unsafe { System.realloc(block, layout, size) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(0, -(layout.size() as isize));
        unsafe { System.dealloc(block, layout) }
    }
}

#[test]
fn the_peak_outlasts_what_is_freed() {
    let (_kept, usage) = measure(|| {
        drop(std::hint::black_box(vec![1_u8; 1000]));
        std::hint::black_box(vec![0_u8; 10])
    });
    assert_eq!((usage.allocations, usage.peak, usage.held), (2, 1000, 10));
}
