//! Fails the build of strata-cranelift if Cranelift was not given the facade.
//!
//! Cargo ignores a `[patch]` that is missing, misplaced or newer than the lock file, and
//! Cranelift would then go on with regalloc2 without a word. The check reads the lock file of
//! the workspace that is being built. To ask Cranelift's types instead would take a dependency
//! on one version of it, and so a second Cranelift for the users of any other.
//!
//! It is a macro and not a build script because of where Cargo keeps the verdict. A patched
//! Cranelift turns on a feature of the facade, so strata-cranelift is compiled once with the
//! patch and once without, even in a shared target folder. A build script would run only once.

mod lock_file;
mod workspace;

use proc_macro::TokenStream;

/// Expands to a compile error if the patch is not in effect, and otherwise to nothing.
/// A workspace that cannot be found passes.
#[proc_macro]
pub fn check(_: TokenStream) -> TokenStream {
    let lock_file = workspace::lock_files().find(|text| lock_file::has_strata(text));
    match lock_file.as_deref().and_then(lock_file::fault) {
        Some(fault) => format!("compile_error!({fault:?});").parse().expect("a string literal"),
        None => TokenStream::new(),
    }
}
