//! `status`: whether the project's Cranelift would get Strata.

use anyhow::Result;

use crate::arguments::{Arguments, FEATURE_FLAGS, PACKAGE_FLAGS};
use crate::cargo::COMMON_FLAGS;
use crate::home::Home;
use crate::project::prepare::Project;
use crate::project::verdict::Selection;

pub fn run(mut arguments: Arguments) -> Result<String> {
    arguments.allow_only(&[COMMON_FLAGS, PACKAGE_FLAGS, FEATURE_FLAGS])?;
    let project = Project::find(&mut arguments)?;
    let served = project.prepare(&Home::lock()?, &Selection::of_project(&arguments), true)?.served;
    Ok(if project.workspace.is_initialised()? {
        format!(
            "Strata allocates for {served}, with plain Cargo too: `cargo strata init` is in force."
        )
    } else {
        format!(
            "Strata would allocate for {served}, which takes regalloc2 0.15.\n\
             `cargo strata build` builds it so, and `cargo strata init` makes that permanent."
        )
    })
}
