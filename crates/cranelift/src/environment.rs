//! The `STRATA_` variables, which steer a program that `cargo strata` built.
//!
//! They are read once, and only in such a program. An empty variable counts as unset.

use std::env;
use std::path::{self, PathBuf};
use std::sync::OnceLock;

use strata_adapter::Effort;

use crate::allocator::Allocator;
use crate::options::Options;

pub(crate) const EFFORTS: [(&str, Effort); 3] =
    [("fast", Effort::Fast), ("default", Effort::Default), ("best", Effort::Best)];
const SWITCH: [(&str, bool); 2] = [("0", false), ("1", true)];

pub(crate) struct Environment {
    /// What holds until the program chooses for itself.
    pub(crate) options: Options,
    pub(crate) stats: bool,
}

static ENVIRONMENT: OnceLock<Environment> = OnceLock::new();

/// Reads the variables, or says which one has a bad value.
pub(crate) fn load() -> Result<&'static Environment, String> {
    let allocators: Vec<_> = Allocator::ALL.iter().map(|&each| (each.name(), each)).collect();
    let allocator = one_of("STRATA_ALLOCATOR", &allocators)?.unwrap_or_default();
    let effort = one_of("STRATA_EFFORT", &EFFORTS)?;
    let mut options = Options::new()
        .allocator(allocator)
        .effort(effort.unwrap_or_default())
        .verify(one_of("STRATA_VERIFY", &SWITCH)?.unwrap_or(false));
    options.quick = Some(match allocator {
        Allocator::Layered => (allocator, effort.unwrap_or(Effort::Fast)),
        // The way out must give what the stock program gives.
        Allocator::Backtracking | Allocator::SinglePass => (Allocator::SinglePass, options.effort),
    });
    if let Some(folder) = env::var_os("STRATA_CAPTURE").filter(|folder| !folder.is_empty()) {
        // The program may change its working folder.
        options = options.capture_all(path::absolute(&folder).unwrap_or(PathBuf::from(folder)));
    }
    let stats = one_of("STRATA_STATS", &SWITCH)?.unwrap_or(false);
    Ok(ENVIRONMENT.get_or_init(|| Environment { options, stats }))
}

/// The environment, once it is loaded.
pub(crate) fn loaded() -> Option<&'static Environment> {
    ENVIRONMENT.get()
}

/// Adds the verifier and the capture that the environment asks for, which change no code,
/// to options of the program's own.
pub(crate) fn watched(mut options: Options) -> Options {
    if let Some(environment) = loaded() {
        options.verify |= environment.options.verify;
        options.capture = environment.options.capture.clone().or(options.capture);
    }
    options
}

fn one_of<T: Copy>(variable: &str, values: &[(&str, T)]) -> Result<Option<T>, String> {
    let Some(given) = env::var_os(variable).filter(|given| !given.is_empty()) else {
        return Ok(None);
    };
    if let Some(&(_, value)) = values.iter().find(|(name, _)| given == *name) {
        return Ok(Some(value));
    }
    let names: Vec<&str> = values.iter().map(|&(name, _)| name).collect();
    let (last, others) = names.split_last().expect("a variable has values");
    Err(format!("{variable} is {given:?}: expected {} or {last}", others.join(", ")))
}
