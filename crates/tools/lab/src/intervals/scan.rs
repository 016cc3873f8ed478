//! Scans from left to right that spill one piece whenever one too many is live.
//! They differ in which.

use std::cmp::Reverse;

use strata_core::spill::solver::Piece;

use super::by_start;
use crate::{Spills, Variable};

/// BLS takes a piece to be as cheap as the cheapest if it weighs at most this many times more.
const CLOSE_ENOUGH: f64 = 1.5;

/// Belady's rule: spills the piece that ends last. No answer spills fewer pieces
/// (theorem 1 of Bouchez, Darte and Rastello).
pub fn furthest_first(pieces: &[Piece], registers: usize) -> Spills {
    scan(pieces, registers, |piece, _| Reverse(piece.end))
}

/// LS: spills the cheapest piece.
pub fn linear_scan(pieces: &[Piece], registers: usize) -> Spills {
    scan(pieces, registers, |piece, _| piece.weight)
}

/// BLS: of the pieces that are nearly the cheapest, spills the one that ends last.
pub fn belady_linear_scan(pieces: &[Piece], registers: usize) -> Spills {
    scan(pieces, registers, |piece, least| {
        let is_dear = f64::from(piece.weight) > f64::from(least) * CLOSE_ENOUGH;
        (is_dear, Reverse(piece.end), piece.weight)
    })
}

/// Spills the live piece of least `rank`, which is also told the least weight among them.
fn scan<R: Ord>(pieces: &[Piece], registers: usize, rank: impl Fn(Piece, u32) -> R) -> Spills {
    let mut spills = vec![false; pieces.len()];
    let mut live: Vec<Variable> = Vec::new();
    for variable in by_start(pieces) {
        live.retain(|&other| !spills[other] && pieces[other].end > pieces[variable].start);
        live.push(variable);
        if live.len() > registers {
            let least = live.iter().map(|&it| pieces[it].weight).min().unwrap_or(0);
            let victim = live.iter().min_by_key(|&&it| rank(pieces[it], least));
            spills[*victim.unwrap_or(&variable)] = true;
        }
    }
    spills
}
