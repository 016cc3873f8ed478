//! The documented items of strata-cranelift, strata-adapter and strata-verify.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;
use std::{env, thread};

use regalloc2::{
    Allocation, Block, Function, Inst, InstRange, MachineEnv, Operand, Output, PReg, PRegSet,
    RegAllocError, RegClass, RegallocOptions, VReg,
};
use strata_adapter::limits;
use strata_cranelift::{
    Allocator, Counters, Effort, Options, ParseAllocatorError, configure, counters, select,
    with_allocator, with_options,
};
use strata_verify::{ErrorKind, verify};

use super::output_of;

/// One block, which defines value 0 in one register and returns a value in another.
struct Tiny([[Operand; 1]; 2]);

fn register(number: usize) -> PReg {
    PReg::new(number, RegClass::Int)
}

fn returning(value: usize) -> Tiny {
    Tiny([
        [Operand::reg_fixed_def(VReg::new(0, RegClass::Int), register(0))],
        [Operand::reg_fixed_use(VReg::new(value, RegClass::Int), register(1))],
    ])
}

fn machine() -> MachineEnv {
    let integers = [0, 1].map(register).into_iter().collect();
    MachineEnv {
        preferred_regs_by_class: [integers, PRegSet::empty(), PRegSet::empty()],
        non_preferred_regs_by_class: [PRegSet::empty(); 3],
        scratch_by_class: [None; 3],
        fixed_stack_slots: Vec::new(),
    }
}

#[rustfmt::skip]
impl Function for Tiny {
    fn num_insts(&self) -> usize { 2 }
    fn num_blocks(&self) -> usize { 1 }
    fn num_vregs(&self) -> usize { 2 }
    fn entry_block(&self) -> Block { Block::new(0) }
    fn block_insns(&self, _: Block) -> InstRange { InstRange::new(Inst::new(0), Inst::new(2)) }
    fn block_succs(&self, _: Block) -> &[Block] { &[] }
    fn block_preds(&self, _: Block) -> &[Block] { &[] }
    fn block_params(&self, _: Block) -> &[VReg] { &[] }
    fn branch_blockparams(&self, _: Block, _: Inst, _: usize) -> &[VReg] { &[] }
    fn is_ret(&self, inst: Inst) -> bool { inst.index() == 1 }
    fn is_branch(&self, _: Inst) -> bool { false }
    fn inst_operands(&self, inst: Inst) -> &[Operand] { &self.0[inst.index()] }
    fn inst_clobbers(&self, _: Inst) -> PRegSet { PRegSet::empty() }
    fn spillslot_size(&self, _: RegClass) -> usize { 1 }
}

/// The traits that the released types have. The compiler is the test.
const _: () = {
    const fn is_choice<T: Copy + Debug + Eq + Hash + Send + Sync>() {}
    const fn is_error<T: std::error::Error + Clone + Send + Sync + 'static>() {}
    const fn has_default<T: Default + Debug + Send + Sync>() {}
    const fn is_value<T: Clone + Eq>() {}
    const fn is_copied<T: Copy>() {}
    const fn is_cloned<T: Clone>() {}
    const fn is_displayed<T: Display>() {}

    is_choice::<Allocator>();
    is_choice::<Effort>();
    is_choice::<ErrorKind>();
    is_error::<ParseAllocatorError>();
    is_error::<strata_adapter::Error>();
    is_error::<strata_verify::Error>();
    has_default::<Options>();
    has_default::<Counters>();
    has_default::<strata_adapter::Allocator>();
    is_value::<Counters>();
    is_value::<ParseAllocatorError>();
    is_value::<strata_verify::Error>();
    is_copied::<Counters>();
    is_cloned::<Options>();
    is_displayed::<Allocator>();
};

#[test]
fn allocators_and_their_names() {
    let all: &'static [Allocator] = Allocator::ALL;
    assert_eq!(all[..3], [Allocator::Layered, Allocator::Backtracking, Allocator::SinglePass]);
    for (&allocator, name) in all.iter().zip(["layered", "backtracking", "single-pass"]) {
        let own: &'static str = allocator.name();
        assert_eq!((own, &*allocator.to_string()), (name, name));
        assert_eq!(name.parse(), Ok(allocator));
    }
    let error: ParseAllocatorError = "linear".parse::<Allocator>().unwrap_err();
    assert!(error.to_string().contains("linear"));
    assert_eq!((Allocator::default(), Effort::default()), (Allocator::Layered, Effort::Default));
}

/// Calls the facade as Cranelift does, and tells whether Strata served it.
fn goes_to_strata() -> bool {
    let (before, mut context) = (counters(), regalloc2::Ctx::default());
    regalloc2::run_with_ctx(&returning(0), &machine(), &RegallocOptions::default(), &mut context)
        .unwrap();
    assert_eq!(context.output.allocs, [0, 1].map(register).map(Allocation::reg));
    counters().functions > before.functions
}

fn captures_in(folder: &Path) -> usize {
    let files = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    files.filter(|file| file.extension().is_some_and(|it| it == "capture")).count()
}

/// The choice and the counters are the process's, so this runs in a process of its own.
#[test]
fn choosing_and_counting() {
    const ALONE: &str = "STRATA_TEST_ALONE";
    if env::var_os(ALONE).is_none() {
        let mut alone = Command::new(env::current_exe().unwrap());
        alone.env(ALONE, "").args(["--exact", "released::library::choosing_and_counting"]);
        return assert!(output_of(&mut alone).contains("1 passed"));
    }
    assert!(!goes_to_strata());
    assert!(with_allocator(Allocator::Layered, goes_to_strata));
    let Counters { functions, time, moves, loads, stores, .. } = counters();
    let counts: [u64; 4] = [functions, moves, loads, stores];
    assert!(counts == [1, 1, 0, 0] && time > Duration::ZERO, "{counts:?}");

    let _: fn(Allocator) = select;
    select(Allocator::Layered);
    assert!(thread::spawn(goes_to_strata).join().unwrap());
    assert!(!with_options(Options::new().allocator(Allocator::SinglePass), goes_to_strata));

    let [all, failures] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let _: fn(Options) = configure;
    configure(Options::default().effort(Effort::Best).verify(true).capture_all(all.path()));
    assert!(goes_to_strata());
    assert_eq!(captures_in(all.path()), 1);

    configure(Options::new().capture_failures(PathBuf::from(failures.path())));
    assert!(goes_to_strata());
    regalloc2::run(&returning(1), &machine(), &RegallocOptions::default()).unwrap_err();
    assert_eq!(captures_in(failures.path()), 1);
}

#[test]
fn the_adapter() {
    let (mut allocator, mut output) = (strata_adapter::Allocator::default(), Output::default());
    for effort in [strata_adapter::Effort::Fast, Effort::Default, Effort::Best] {
        allocator.set_effort(effort);
        let function: &dyn Function = &returning(0);
        let result: Result<(), _> = allocator.allocate(function, &machine(), &mut output);
        assert!(result.is_ok() && output.edits.len() == 1);
    }
    let error: strata_adapter::Error =
        allocator.allocate::<Tiny>(&returning(1), &machine(), &mut output).unwrap_err();
    assert!(matches!(error.kind(), RegAllocError::SSA(..)));
    assert!(matches!(RegAllocError::from(error), RegAllocError::SSA(..)));

    // A limit may rise.
    let limits: [(usize, usize); 5] = [
        (limits::INSTRUCTIONS, 1 << 25),
        (limits::VREGS, 1 << 27),
        (limits::OPERANDS_PER_INSTRUCTION, (1 << 16) - 1),
        (limits::OPERANDS, 1 << 27),
        (limits::SPILL_SLOTS, (1 << 24) - 1),
    ];
    assert!(limits.iter().all(|(now, released)| now >= released), "{limits:?}");
}

#[test]
fn the_verifier() {
    let (function, env) = (returning(0), machine());
    let mut output = Output::default();
    strata_adapter::Allocator::default().allocate(&function, &env, &mut output).unwrap();
    assert_eq!(verify::<dyn Function>(&function, &env, &output), Ok(()));
    assert_eq!(
        verify(&returning(1), &env, &output).unwrap_err().kind(),
        ErrorKind::InvalidFunction
    );
    output.edits.clear();
    let error: strata_verify::Error = verify(&function, &env, &output).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::WrongValue);

    use ErrorKind::*;
    #[rustfmt::skip]
    let kinds = [
        InvalidFunction, Layout, Constraint, Reuse, Class, Unallocatable, Slot, Collision,
        EditOrder, EditPlacement, StackToStack, WrongValue, DebugLocation,
    ];
    assert!(kinds.map(|kind| kind as usize).into_iter().eq(0..13));
}
