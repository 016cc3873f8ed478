//! How the allocator's own instructions grow with the size of a function.
//!
//! Unlike its time, their number does not depend on caches or on the machine's load. The program
//! starts itself under Callgrind, which counts only within one function and reports at each return.

use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use strata_capture::Capture;
use strata_shapes::{FAMILIES, Family};

use crate::contender::Contender;
use crate::table::{Figure, Table};

/// The hidden subcommand on which a program that calls [`row`] must run [`Child`].
pub const CHILD: &str = "allocate-under-valgrind";
/// The most that ten times the size may cost, as a factor.
pub const LIMIT: f64 = 12.0;
/// Each size is ten times the last. Under Callgrind, a million instructions take a minute or two.
pub const USUAL_SIZES: &[usize] = &[10_000, 100_000];
/// The sizes for those who can wait.
pub const ALL_SIZES: &[usize] = &[10_000, 100_000, 1_000_000];
/// The symbol of [`allocate_counted`].
const COUNTED: &str = "strata_replay::growth::allocate_counted";

/// The arguments of [`CHILD`].
#[derive(clap::Args)]
pub struct Child {
    allocator: Contender,
    shape: String,
    sizes: Vec<usize>,
}

impl Child {
    /// Allocates the shape at each size.
    pub fn run(&self) -> Result<()> {
        let family = FAMILIES.iter().find(|family| family.name == self.shape);
        let family = family.with_context(|| format!("no shape is called `{}`", self.shape))?;
        let mut sizes = Vec::new();
        for &size in &self.sizes {
            let function = family.function(size);
            allocate_counted(self.allocator, &function)?;
            sizes.push(function.insts.len());
        }
        println!("{}", serde_json::to_string(&sizes)?);
        Ok(())
    }
}

#[inline(never)]
fn allocate_counted(contender: Contender, function: &Capture) -> Result<()> {
    contender.start().allocate(function).map(drop)
}

/// The table of `rows`.
pub fn table(sizes: &[usize], rows: Vec<Vec<String>>) -> Table {
    let sizes = sizes.iter().map(|size| format!("at {}k", size / 1000));
    let mut table =
        Table::new(["shape".to_owned()].into_iter().chain(sizes).chain(["growth".to_owned()]));
    rows.into_iter().for_each(|row| table.row(row));
    table
}

/// The instructions that `contender` executes for each one that it allocates, at each size, and
/// their worst growth for ten times the size.
pub fn row(contender: Contender, family: &Family, sizes: &[usize]) -> Result<Vec<String>> {
    let folder = tempfile::tempdir()?;
    let ended = Command::new("valgrind")
        .args(["--tool=callgrind", "--callgrind-out-file=counts", "--smc-check=none", "--quiet"])
        .args([format!("--toggle-collect={COUNTED}"), format!("--dump-after={COUNTED}")])
        .arg(env::current_exe()?)
        .args([CHILD, &contender.to_string(), family.name])
        .args(sizes.iter().map(usize::to_string))
        .current_dir(&folder)
        .output()
        .context("cannot start Valgrind; on Debian, `apt-get install valgrind`")?;
    let errors = String::from_utf8_lossy(&ended.stderr);
    ensure!(ended.status.success(), "{} under Valgrind ({}): {errors}", family.name, ended.status);

    let sizes: Vec<f64> = serde_json::from_slice(&ended.stdout)?;
    let mut each = Vec::new();
    for (dump, size) in (1..).zip(sizes) {
        let report = fs::read_to_string(folder.path().join(format!("counts.{dump}")));
        let report = report.with_context(|| format!("Callgrind did not find {COUNTED}"))?;
        let total = report.lines().find_map(|line| line.strip_prefix("totals: "));
        each.push(total.context("Callgrind gave no total")?.parse::<f64>()? / size);
    }
    let growth = each.windows(2).map(|pair| 10.0 * pair[1] / pair[0]).fold(f64::NAN, f64::max);
    let amounts = each.into_iter().map(|amount| Figure::Amount(amount).to_string());
    Ok([family.name.to_owned()]
        .into_iter()
        .chain(amounts)
        .chain([format!("{growth:.2}")])
        .collect())
}
