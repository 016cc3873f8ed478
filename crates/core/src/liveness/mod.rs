//! Which values of one class are live where, and how many registers that takes.
//!
//! [`Liveness`] has the live sets at block boundaries, and [`Pressure`] what happens within
//! blocks. [`Capacity`] says how many values fit in registers across a step.

mod capacity;
mod columns;
mod live_sets;
mod owners;
mod pressure;

pub use capacity::Capacity;
pub(crate) use columns::MAX_COLUMNS;
pub use live_sets::Liveness;
pub(crate) use owners::Owners;
pub(crate) use pressure::FirstUse;
pub use pressure::{After, Afters, Pressure};

use crate::cfg::Cfg;
use crate::ir::{Block, Code, Value};

/// One class of one function, analysed: the input of every later phase.
#[derive(Clone, Copy)]
pub struct Analysed<'a> {
    /// The control flow.
    pub cfg: &'a Cfg,
    /// The code.
    pub code: &'a Code,
    /// Its liveness.
    pub liveness: &'a Liveness,
    /// Its pressure.
    pub pressure: &'a Pressure,
}

impl Analysed<'_> {
    /// Whether `argument` may do without a copy to `parameter`. It cannot if both are live as the
    /// parameter's join begins, or where the parameter is last used. Other overlaps are missed.
    #[inline(always)]
    pub(crate) fn may_share_slot(&self, argument: Value, parameter: Value) -> bool {
        let Self { code, liveness, pressure, .. } = self;
        let (join, last) = (code.block_of(parameter), code.last_block_of(parameter));
        if (liveness.reach(argument) < join) | (argument == parameter) {
            return true;
        }
        let (block, step) = (code.block_of(argument), code.step_of(argument));
        let is_parameter = code.is_parameter(argument);
        let is_live_in =
            |at: Block| liveness.is_live_in(code, at, argument) | (block == at) & is_parameter;
        !(is_live_in(join)
            | is_live_in(last)
            | (block == last) & (step < pressure.last_death(parameter)))
    }
}
