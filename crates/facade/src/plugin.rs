//! The private interface between the facade and strata-cranelift.

use std::any::Any;
use std::boxed::Box;
use std::sync::OnceLock;

use upstream::{Function, MachineEnv, Output, RegAllocError, RegallocOptions};

/// Whatever the plug-in keeps in a [`Ctx`](crate::Ctx) between functions.
pub type State = Option<Box<dyn Any + Send + Sync>>;

/// The real regalloc2, bound to the function of a [`Request`].
pub type Stock<'a> = dyn FnMut(&RegallocOptions, &mut Output) -> Result<(), RegAllocError> + 'a;

/// Fills the request's output.
pub type Plugin = fn(Request<'_>) -> Result<(), RegAllocError>;

/// One function to allocate.
pub struct Request<'a> {
    pub function: &'a dyn Function,
    pub env: &'a MachineEnv,
    pub options: &'a RegallocOptions,
    pub output: &'a mut Output,
    pub state: &'a mut State,
    /// Compiled for the caller's own `Function` type, so it is as quick as without the facade.
    pub stock: &'a mut Stock<'a>,
}

static PLUGIN: OnceLock<Plugin> = OnceLock::new();

/// Routes every later allocation through `plugin`. The first one installed stays.
pub fn install(plugin: Plugin) {
    PLUGIN.get_or_init(|| plugin);
}

pub(crate) fn installed() -> Option<Plugin> {
    PLUGIN.get().copied()
}
