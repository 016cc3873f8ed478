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
use crate::ir::{Code, Value};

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
    /// Whether `argument` is not needed besides `parameter` as the parameter's join begins.
    pub(crate) fn may_share_slot(&self, argument: Value, parameter: Value) -> bool {
        let join = self.code.block_of(parameter);
        argument == parameter
            || !(self.liveness.is_live_in(self.code, join, argument)
                | self.code.parameters(join).contains(argument))
    }
}
