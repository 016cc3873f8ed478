//! Calls the facade as Cranelift does.

use regalloc2::{Ctx, Output, RegAllocError, RegallocOptions};
use strata_capture::Capture;

/// A function that takes a store, a load and a move at least.
pub const TEXT: &str = r#"strata-capture 1
function ""
  values 3
  class int preferred p0i-p2i
block0
  op def v0i fixed(p1i)
  op clobbers p0i-p2i
  op def v1i fixed(p2i)
  op def v2i reg
  op use v2i reg
  return use v0i fixed(p0i), use v1i fixed(p1i)
end
"#;

pub fn function() -> Capture {
    TEXT.parse().unwrap()
}

pub fn allocate_with<'a>(
    function: &Capture,
    context: &'a mut Ctx,
) -> Result<&'a Output, RegAllocError> {
    regalloc2::run_with_ctx(function, function.env(), &RegallocOptions::default(), context)
}

pub fn allocate(function: &Capture) -> Result<Output, RegAllocError> {
    allocate_with(function, &mut Ctx::default()).cloned()
}
