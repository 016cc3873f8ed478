//! The papers' reference algorithms and exact optima.
