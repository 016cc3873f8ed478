//! The core's view of a function, for Strata's own tools. No promise of compatibility.

use strata_core::Class;
use strata_core::cfg::Cfg;
use strata_core::ir::Value;
use upstream::{Function, MachineEnv, Output, RegClass, VReg};

use crate::{Allocator, Error};

/// Every phase's result for one function.
pub struct Inspection<'a>(&'a Allocator);

impl Allocator {
    /// Allocates as [`allocate`](Self::allocate) does, and keeps the spill phase's problems too.
    #[doc(hidden)]
    pub fn inspect<F: Function + ?Sized>(
        &mut self,
        function: &F,
        env: &MachineEnv,
        output: &mut Output,
    ) -> Result<Inspection<'_>, Error> {
        self.settings.keep_problems = true;
        let result = self.allocate(function, env, output);
        self.settings.keep_problems = false;
        result.map(|()| Inspection(self))
    }
}

impl<'a> Inspection<'a> {
    /// The control flow.
    pub fn cfg(&self) -> &'a Cfg {
        &self.0.cfg
    }

    /// Each class that has values, with its code and results.
    pub fn classes(&self) -> impl Iterator<Item = (RegClass, &'a Class)> {
        self.0.lowering.classes().map(|class| (class, &self.0.classes[class as usize]))
    }

    /// The value that `vreg` stands for. Several may stand for one.
    pub fn value_of(&self, vreg: VReg) -> Option<(RegClass, Value)> {
        self.0.lowering.names.value_of(vreg)
    }
}
