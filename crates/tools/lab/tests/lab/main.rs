//! The lab's algorithms against brute force, against each other and against the
//! papers. Tests on real functions are with those of `strata study`.

mod colouring;
mod exact;
mod examples;
mod functions;
mod heuristics;
mod puzzle;
mod report;
mod search;
mod support;
mod whole;
