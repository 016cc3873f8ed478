//! Code size and frame size.

use anyhow::Result;
use strata_driver::map_in_parallel;
use strata_replay::contender::Contender;
use strata_replay::corpus::{Entry, Set};
use strata_replay::target::Target;

use crate::module::Module;
use crate::report::{Comparison, Report};
use crate::{Plan, cache, engine};

/// The bytes of code, and of all frames.
type Sizes = [u64; 2];

/// Sizes on every target, of each module's sample unless the plan asks for the whole.
pub fn measure(plan: &Plan, report: &mut Report) -> Result<()> {
    for target in Target::ALL {
        let [code, frames] = compare(plan, &plan.contenders, target, plan.whole)?;
        report.compare(&format!("code size, {}", target.name()), code);
        if Target::TUNED.contains(&target) {
            report.compare(&format!("frame size, {}", target.name()), frames);
        }
    }
    Ok(())
}

/// A sample can miss the largest functions. This watches them where the margin is thinnest.
pub fn measure_whole(plan: &Plan, report: &mut Report) -> Result<()> {
    let [code, _] = compare(plan, &plan.featured_pair(), Target::Aarch64, true)?;
    report.compare("code size of whole modules, aarch64", code);
    Ok(())
}

fn compare(
    plan: &Plan,
    contenders: &[Contender],
    target: Target,
    whole: bool,
) -> Result<[Comparison; 2]> {
    eprintln!("compiling for {}", target.name());
    let entries: Vec<&Entry> = plan.entries.iter().filter(|it| it.set != Set::Shapes).collect();
    let rows = map_in_parallel(&entries, |entry| {
        let module = Module::open(entry)?;
        let sizes = contenders.iter().map(|&it| sizes(entry, &module, it, target, whole));
        sizes.collect::<Result<Vec<Sizes>>>()
    })?;
    Ok([0, 1].map(|which| {
        let mut comparison = Comparison::of(contenders, "KB");
        for (entry, row) in entries.iter().zip(&rows) {
            comparison.row(entry, row.iter().map(|sizes| sizes[which] as f64 / 1e3));
        }
        comparison
    }))
}

fn sizes(
    entry: &Entry,
    module: &Module,
    contender: Contender,
    target: Target,
    whole: bool,
) -> Result<Sizes> {
    let kept = if whole { module.all() } else { module.sample() };
    let name = format!("{}-{}.json", target.name(), kept.len());
    let json = cache::cached(entry, contender, &name, || {
        let compiled = engine::compiler(target, contender)?.compile(&module.only(&kept)?)?;
        let functions = compiled.functions.iter().filter(|it| kept.contains(&it.index));
        let sizes = functions.fold([0, 0], |[code, frames], function| {
            [code + function.stats.code_size, frames + function.stats.frame_size]
        });
        Ok(serde_json::to_vec(&sizes)?)
    })?;
    Ok(serde_json::from_slice(&json)?)
}
