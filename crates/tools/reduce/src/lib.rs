//! Shrinks a captured function while it still fails. Internal to Strata.
//!
//! Each mutator simplifies one kind of item: edges, instructions, operands and so
//! on. It is tried on all of its items at once, then on halves, quarters and
//! finally single items, and whatever still fails is kept. The rounds end when
//! none has made progress.
//!
//! A mutator keeps a valid function valid: removing a definition also removes
//! what depended on it. On an invalid function it does its best and never panics.

#![forbid(unsafe_code)]

mod control;
mod draft;
mod instructions;
mod selection;
mod settings;

use std::ops::Range;

use strata_capture::Capture;

use draft::Draft;
use selection::Selection;

/// Asks [`Selection::takes`] about each item that it could simplify, in a fixed order.
type Mutator = fn(&mut Draft, &mut Selection);

/// Those that remove the most come first.
const MUTATORS: &[Mutator] = &[
    settings::remove_labels,
    control::remove_unreachable_blocks,
    control::remove_edges,
    control::merge_blocks,
    instructions::remove,
    instructions::bypass,
    control::remove_params,
    control::define_params_locally,
    instructions::remove_operands,
    instructions::relax_operands,
    instructions::remove_clobbers,
    settings::remove_registers,
    settings::reset_options,
    settings::renumber_values,
];

/// Returns a smaller function for which `still_fails` holds, or a copy of `capture`.
pub fn reduce(capture: &Capture, mut still_fails: impl FnMut(&Capture) -> bool) -> Capture {
    let mut best = capture.clone();
    let mut draft = Draft::new(capture);
    let mut accept = |candidate: &Draft| {
        let candidate = candidate.to_capture();
        let fails = still_fails(&candidate);
        if fails {
            best = candidate;
        }
        fails
    };
    loop {
        let mut progressed = false;
        for &mutator in MUTATORS {
            progressed |= apply(mutator, &mut draft, &mut accept);
        }
        if !progressed {
            return best;
        }
    }
}

/// Tries `mutator` on ever smaller runs of items. Returns whether any attempt was kept.
fn apply(mutator: Mutator, draft: &mut Draft, accept: &mut impl FnMut(&Draft) -> bool) -> bool {
    let mut progressed = false;
    let mut length = attempt(mutator, draft, 0..0).1;
    while length > 0 {
        let mut start = 0;
        loop {
            let (candidate, items) = attempt(mutator, draft, start..start + length);
            if start >= items {
                break;
            }
            if accept(&candidate) {
                *draft = candidate;
                progressed = true;
            } else {
                start += length;
            }
        }
        length = if length == 1 { 0 } else { length.div_ceil(2) };
    }
    progressed
}

/// Returns the mutated draft, and the number of items that were on offer.
fn attempt(mutator: Mutator, draft: &Draft, chosen: Range<usize>) -> (Draft, usize) {
    let mut candidate = draft.clone();
    let mut selection = Selection { chosen, offered: 0 };
    mutator(&mut candidate, &mut selection);
    (candidate, selection.offered)
}
