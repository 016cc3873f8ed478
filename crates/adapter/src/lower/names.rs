//! What each virtual register stands for.
//!
//! Blocks are read in scan order, so a valid use always finds its definition already read.
//! A parameter of a block with one predecessor is an *alias*: another name for its argument,
//! valid only where that block dominates.

use alloc::vec::Vec;

use strata_core::cfg::Cfg;
use strata_core::collections::Index;
use strata_core::ir::{Block, Code, Value};
use upstream::{Inst, RegClass, VReg};

use crate::CLASSES;
use crate::error::{Fault, Site};

/// A value above three bits: whether the name is an alias, and the class.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Binding(u32);

impl Binding {
    const UNBOUND: Self = Self(u32::MAX);
    const ALIAS: u32 = 4;

    #[inline]
    pub fn new(value: Value, class: RegClass) -> Self {
        Self((value.index() as u32) << 3 | class as u32)
    }

    #[inline]
    fn value(self, class: RegClass) -> Option<Value> {
        (self.0 & 3 == class as u32).then(|| Value::new(self.0 as usize >> 3))
    }
}

#[derive(Default)]
pub(crate) struct Names {
    bindings: Vec<Binding>,
    /// The block of each alias; other entries mean nothing.
    alias_blocks: Vec<Block>,
    /// What [`hide`](Self::hide) took away.
    hidden: Vec<(usize, Binding)>,
}

const OUT_OF_RANGE: &str = "is beyond the function's count of virtual registers";
pub(super) const NOT_DOMINATED: &str = "is not defined on every path to this use";

impl Names {
    pub(super) fn reset(&mut self, count: usize) {
        self.bindings.clear();
        self.bindings.resize(count, Binding::UNBOUND);
        self.hidden.clear();
    }

    /// The value that `vreg` stands for, if it is defined.
    pub fn value_of(&self, vreg: VReg) -> Option<(RegClass, Value)> {
        let binding = self.bindings.get(vreg.vreg())?;
        CLASSES.into_iter().find_map(|class| Some((class, binding.value(class)?)))
    }

    /// The value of the virtual register of this `number`, if it is of `class` and no alias.
    #[inline(always)]
    pub(super) fn direct_value(&self, number: usize, class: RegClass) -> Option<Value> {
        let &Binding(bits) = self.bindings.get(number)?;
        (bits & (3 | Binding::ALIAS) == class as u32).then(|| Value::new(bits as usize >> 3))
    }

    /// For an alias, the block whose parameter it is. `vreg` must be defined.
    #[inline]
    pub fn alias_block(&self, vreg: VReg) -> Option<Block> {
        (self.bindings[vreg.vreg()].0 & Binding::ALIAS != 0).then(|| self.alias_blocks[vreg.vreg()])
    }

    #[inline]
    pub(super) fn bind(&mut self, vreg: VReg, binding: Binding, site: Site) -> Result<(), Fault> {
        match self.bindings.get_mut(vreg.vreg()) {
            Some(entry) if *entry == Binding::UNBOUND => *entry = binding,
            Some(_) => return Err(Fault::BadValue(vreg, site, "is defined a second time")),
            None => return Err(Fault::BadValue(vreg, site, OUT_OF_RANGE)),
        }
        Ok(())
    }

    /// The binding of the virtual register of this `number`, if that is still to be defined.
    #[inline(always)]
    pub(super) fn unbound(&mut self, number: usize) -> Option<&mut Binding> {
        self.bindings.get_mut(number).filter(|binding| **binding == Binding::UNBOUND)
    }

    /// Makes `parameter` of `block` another name for `argument`, which must be defined.
    pub(super) fn alias(
        &mut self,
        parameter: VReg,
        argument: VReg,
        block: Block,
        site: Site,
    ) -> Result<(), Fault> {
        self.bind(parameter, Binding(self.bindings[argument.vreg()].0 | Binding::ALIAS), site)?;
        if self.alias_blocks.len() < self.bindings.len() {
            self.alias_blocks.resize(self.bindings.len(), Block::NONE);
        }
        self.alias_blocks[parameter.vreg()] = block;
        Ok(())
    }

    #[inline]
    fn lookup(&self, vreg: VReg, class: RegClass, site: Site) -> Result<Value, Fault> {
        let binding = self.bindings.get(vreg.vreg());
        binding.and_then(|binding| binding.value(class)).ok_or_else(|| {
            let cause = match binding {
                None => OUT_OF_RANGE,
                Some(&Binding::UNBOUND) => "is used before it is defined",
                Some(_) => "is used in another class than it is defined in",
            };
            Fault::BadValue(vreg, site, cause)
        })
    }

    pub(super) fn is_unbound(&self, vreg: VReg) -> bool {
        self.bindings.get(vreg.vreg()) == Some(&Binding::UNBOUND)
    }

    /// Unbinds `vreg` until [`reveal`](Self::reveal).
    pub(super) fn hide(&mut self, vreg: VReg) {
        if let Some(binding) = self.bindings.get_mut(vreg.vreg()) {
            self.hidden.push((vreg.vreg(), core::mem::replace(binding, Binding::UNBOUND)));
        }
    }

    pub(super) fn reveal(&mut self) {
        while let Some((index, binding)) = self.hidden.pop() {
            self.bindings[index] = binding;
        }
    }
}

/// The names that an instruction can use in one class.
pub(super) struct Scope<'a> {
    pub names: &'a Names,
    pub cfg: &'a Cfg,
    pub block: Block,
    pub inst: Inst,
    pub class: RegClass,
}

impl Scope<'_> {
    /// The value of `vreg`, whose use is noted in `code`.
    #[inline(always)]
    pub fn use_value(&self, code: &mut Code, vreg: VReg) -> Result<Value, Fault> {
        let value = self.lookup(vreg)?;
        code.note_use(value, self.block);
        Ok(value)
    }

    /// Checks an argument that only gains another name, which is no use of it.
    pub fn check_argument(&self, code: &Code, vreg: VReg) -> Result<(), Fault> {
        self.check_dominance(vreg, code.block_of(self.lookup(vreg)?))
    }

    #[inline(always)]
    fn lookup(&self, vreg: VReg) -> Result<Value, Fault> {
        let value = self.names.lookup(vreg, self.class, Site::Instruction(self.inst))?;
        if let Some(block) = self.names.alias_block(vreg) {
            self.check_dominance(vreg, block)?;
        }
        Ok(value)
    }

    #[inline]
    fn check_dominance(&self, vreg: VReg, definition: Block) -> Result<(), Fault> {
        if self.cfg.dominates(definition, self.block) {
            return Ok(());
        }
        Err(Fault::BadValue(vreg, Site::Instruction(self.inst), NOT_DOMINATED))
    }
}
