//! What each virtual register stands for.
//!
//! Blocks are read in scan order, so a valid use always finds its definition already read.
//! A parameter that can only receive one value is an *alias*: another name for that value, valid
//! only where its block dominates.

use strata_core::cfg::Cfg;
use strata_core::collections::{Buffer, Index};
use strata_core::ir::{Block, Code, Value};
use upstream::{Inst, RegClass, VReg};

use crate::CLASSES;
use crate::error::{Fault, Site};

/// A value, or the number of an alias, above three bits: whether it is an alias, and the class.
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
    fn number(self) -> usize {
        self.0 as usize >> 3
    }
}

#[derive(Default)]
pub(crate) struct Names {
    bindings: Buffer<Binding>,
    /// The value and the block of each alias.
    aliases: Buffer<(Value, Block)>,
    /// What [`hide`](Self::hide) took away.
    hidden: Buffer<(usize, Binding)>,
}

const OUT_OF_RANGE: &str = "is beyond the function's count of virtual registers";
pub(super) const NOT_DOMINATED: &str = "is not defined on every path to this use";

impl Names {
    pub(super) fn reset(&mut self, count: usize) {
        self.bindings.reset(count, Binding::UNBOUND);
        self.aliases.clear();
        self.hidden.clear();
    }

    /// The value that `vreg` stands for, if it is defined.
    pub fn value_of(&self, vreg: VReg) -> Option<(RegClass, Value)> {
        CLASSES.into_iter().find_map(|class| Some((class, self.find(vreg.vreg(), class)?.0)))
    }

    /// For an alias, the block whose parameter it is.
    pub fn alias_block(&self, vreg: VReg) -> Option<Block> {
        self.find(vreg.vreg(), self.value_of(vreg)?.0)?.1
    }

    /// The value of the virtual register of this `number` if it is of `class`, and the block of an alias.
    #[inline(always)]
    pub(super) fn find(&self, number: usize, class: RegClass) -> Option<(Value, Option<Block>)> {
        let binding = *self.bindings.get(number)?;
        match (binding.0 & 7) ^ class as u32 {
            0 => Some((Value::new(binding.number()), None)),
            Binding::ALIAS => self.aliases.get(binding.number()).map(|it| (it.0, Some(it.1))),
            _ => None,
        }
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
        let (class, value) = self.value_of(argument).expect("its edge has been checked");
        let binding = Binding((self.aliases.len() as u32) << 3 | Binding::ALIAS | class as u32);
        self.aliases.push((value, block));
        self.bind(parameter, binding, site)
    }

    /// Why `vreg` cannot be found.
    #[cold]
    fn blame(&self, vreg: VReg, site: Site) -> Fault {
        let cause = match self.bindings.get(vreg.vreg()) {
            None => OUT_OF_RANGE,
            Some(&Binding::UNBOUND) => "is used before it is defined",
            Some(_) => "is used in another class than it is defined in",
        };
        Fault::BadValue(vreg, site, cause)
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
        let found = self.names.find(vreg.vreg(), self.class);
        let (value, alias_block) =
            found.ok_or_else(|| self.names.blame(vreg, Site::Instruction(self.inst)))?;
        if let Some(block) = alias_block {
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
