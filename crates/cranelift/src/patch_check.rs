//! Fails the build if Cranelift was not given the facade.
//!
//! Cargo ignores a `[patch]` that is missing, misplaced or newer than the lock
//! file, and Cranelift would then go on with regalloc2 without a word. Its
//! `compile_function` takes a `regalloc2::Ctx`, whose type tells which it got.

use cranelift_codegen::isa::TargetIsa;

#[diagnostic::on_unimplemented(
    message = "Cranelift still uses the real regalloc2, so Strata would never run: run `cargo update`",
    label = "the `[patch]` for regalloc2 is not in effect",
    note = "the workspace's root Cargo.toml needs `regalloc2` under `[patch.crates-io]`, from the same source as strata-cranelift",
    note = "once it has that, run `cargo update` to move an existing Cargo.lock over to it",
    note = "see Troubleshooting in Strata's README"
)]
trait FromFacade {}

impl FromFacade for &mut regalloc2::Ctx {}

const fn takes_facade<Isa, Function, Tree, Ctx: FromFacade, Control, Code>(
    _: &impl FnOnce(Isa, Function, Tree, Ctx, bool, Control) -> Code,
) {
}

const _: () = takes_facade(&<dyn TargetIsa>::compile_function);
