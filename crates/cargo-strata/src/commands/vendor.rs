//! `vendor`: copies the crates of the README's route, for `cargo xtask vendor`.

use std::path::{self, Path};

use anyhow::{Result, bail};

use crate::arguments::Arguments;
use crate::cargo::Cargo;
use crate::copy::embedded::EMBEDDERS_CRATE;
use crate::copy::{Crates, Facade, REGALLOC2, fetch};
use crate::home::Home;
use crate::lock_file::LockFile;
use crate::project::manifest::quote;
use crate::project::patch;

pub fn run(mut arguments: Arguments) -> Result<String> {
    let [folder] = &arguments.take_operands()[..] else { bail!("`vendor` takes one folder") };
    let folder = path::absolute(folder)?;
    let lock_file = LockFile::read(Path::new("."))?;
    let requirement = patch::regalloc2_requirement(&lock_file);
    let cargo = Cargo::new(&arguments)?;
    let regalloc2 = fetch::library(&cargo, &Home::lock()?, REGALLOC2, &requirement, &lock_file)?;
    Crates::new(Facade::StockUntilSelect, &regalloc2.folder)?
        .vendor(&folder, "cargo xtask vendor")?;

    let line = |name: &str| {
        format!("{name} = {{ path = {} }}", quote(&folder.join(name).to_string_lossy()))
    };
    Ok(format!(
        "# In each package that calls Strata:\n[dependencies]\n{}\n\n\
         # In the workspace's root Cargo.toml. Then run `cargo update`.\n[patch.crates-io]\n{}",
        line(EMBEDDERS_CRATE),
        line(REGALLOC2)
    ))
}
