//! The search for losses: random programs, each weighed against backtracking on the tuned targets.

use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use strata_driver::map_in_parallel;
use strata_replay::contender::Contender;
use strata_replay::corpus::{Selection, Set};
use strata_replay::losses::{self, Comparison, Measure};
use strata_replay::target::Target;
use strata_shapes::random::{self, Statement};

use crate::module::Module;
use crate::profile;
use crate::weighing::Counted;

/// The seeds of the manual's figures. Reading their programs would be tuning on them.
pub const HELD_OUT: Range<u64> = 1_000_000..1_002_000;
/// The same for kernels.
pub const HELD_OUT_KERNELS: Range<u64> = 1_009_000..1_010_000;
/// A smaller program must keep this share of the loss, lest it slip to a lesser cause.
const LOSS_KEPT: f64 = 0.75;

#[derive(clap::Args)]
pub struct Arguments {
    /// The programs to generate: one seed, or FIRST..END.
    #[arg(default_value = "0..400", value_parser = parse_seeds)]
    seeds: Range<u64>,
    /// How many of the worst to list for each target.
    #[arg(long, default_value_t = 10, value_name = "COUNT")]
    worst: usize,
    /// What to rank and shrink by.
    #[arg(long, default_value = "instructions")]
    by: Measure,
    /// Shrinks each loser that is listed, and writes it to this folder.
    #[arg(long, value_name = "DIR")]
    shrink: Option<PathBuf>,
    /// Only records the programs, as the replay's set `seeds`.
    #[arg(long, conflicts_with_all = ["worst", "by", "shrink"])]
    record: bool,
    /// Only prints the programs.
    #[arg(long, conflicts_with_all = ["worst", "by", "shrink", "record"])]
    print: bool,
}

fn parse_seeds(text: &str) -> Result<Range<u64>> {
    let seeds = match text.split_once("..") {
        Some((first, end)) => first.parse()?..end.parse()?,
        None => text.parse().map(|seed: u64| seed..seed.saturating_add(1))?,
    };
    ensure!(!seeds.is_empty(), "the range is empty");
    Ok(seeds)
}

fn name(seed: u64) -> String {
    format!("seed-{seed}")
}

pub fn run(arguments: &Arguments, contender: Contender, selection: &Selection) -> Result<()> {
    let Arguments { ref seeds, worst, by, .. } = *arguments;
    if arguments.print {
        let mut out = std::io::stdout();
        return seeds.clone().try_for_each(|seed| Ok(write!(out, "{}", random::program(seed))?));
    }
    if arguments.record {
        let record = |&seed: &u64| {
            let binary = wat::parse_str(random::program(seed).to_string())?;
            let entry = selection.recorded(Set::Seeds, &name(seed));
            profile::record_whole(&entry, &Module::new(&entry.name, binary)?).context(name(seed))
        };
        return map_in_parallel(&Vec::from_iter(seeds.clone()), record).map(drop);
    }

    let targets = compare(seeds.clone(), contender)?;
    for (target, programs) in targets.iter().filter(|_| worst > 0) {
        println!("## {}\n\n{}", target.name(), losses::worst(programs, by, worst));
    }
    println!("{}", losses::summary(&targets));
    let Some(folder) = &arguments.shrink else { return Ok(()) };
    for (target, programs) in &targets {
        let listed = losses::ranked(programs, by).into_iter().take(worst);
        let losers: Vec<_> = listed.filter(|it| it.ratio(by) > losses::LOSS).collect();
        map_in_parallel(&losers, |loser| {
            let seed = seeds.clone().find(|&seed| name(seed) == loser.name);
            let search = Shrinking { target: *target, contender, measure: by };
            search.write(seed.expect("it is named after its seed"), folder)
        })?;
    }
    Ok(())
}

/// For each tuned target, the comparison of each seed's program.
pub fn compare(seeds: Range<u64>, contender: Contender) -> Result<Vec<(Target, Vec<Comparison>)>> {
    let programs = map_in_parallel(&Vec::from_iter(seeds), |&seed| {
        let counted = Counted::new(&name(seed), &random::program(seed).to_string());
        let counted = counted.context(name(seed))?;
        let comparisons = Target::TUNED.map(|target| counted.compare(target, contender));
        comparisons.into_iter().collect::<Result<Vec<_>>>().context(name(seed))
    })?;
    let column = |index: usize| programs.iter().map(|it| it[index].clone()).collect();
    Ok(Target::TUNED.into_iter().enumerate().map(|(index, it)| (it, column(index))).collect())
}

/// The loss that a program must keep as it shrinks.
#[derive(Clone, Copy)]
struct Shrinking {
    target: Target,
    contender: Contender,
    measure: Measure,
}

impl Shrinking {
    fn ratio(self, program: &Statement) -> Result<f64> {
        let counted = Counted::new("candidate", &program.to_string())?;
        Ok(counted.compare(self.target, self.contender)?.ratio(self.measure))
    }

    fn shrink(self, program: Statement) -> Result<Statement> {
        let least = 1.0 + LOSS_KEPT * (self.ratio(&program)? - 1.0);
        Ok(program.shrink(|smaller| self.ratio(smaller).is_ok_and(|ratio| ratio >= least)))
    }

    fn write(self, seed: u64, folder: &Path) -> Result<()> {
        let small = self.shrink(random::program(seed))?;
        let path = folder.join(format!("{}-{}.wat", name(seed), self.target.name()));
        std::fs::create_dir_all(folder).with_context(|| folder.display().to_string())?;
        strata_driver::write_file(&path, small.to_string().as_bytes())?;
        println!("{}: {:.3}", path.display(), self.ratio(&small)?);
        Ok(())
    }
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use super::*;

    /// Single-pass stands in for an allocator that loses.
    #[test]
    fn a_poor_allocator_is_found_out_and_its_loss_is_shrunk() {
        for (_, programs) in compare(0..4, Contender::SinglePass).unwrap() {
            assert_eq!(losses::count_above(&programs, Measure::Instructions, losses::BAD_LOSS), 4);
        }
        let (target, contender) = (Target::X86_64, Contender::SinglePass);
        let shrinking = Shrinking { target, contender, measure: Measure::Instructions };
        let lines = |program: &Statement| program.to_string().lines().count();
        let program = (0..).map(random::program).find(|it| (30..60).contains(&lines(it))).unwrap();
        let small = shrinking.shrink(program.clone()).unwrap();
        assert!(2 * lines(&small) < lines(&program), "{small}");
        assert!(shrinking.ratio(&small).unwrap() > losses::LOSS);
    }

    /// The second range has guards, and the third kernels. The limits are looser than the full search's figures, for so few
    /// programs vary more.
    #[test]
    fn few_random_programs_lose() {
        let searches = [0..100, 1000..1100, 9000..9100]
            .map(|seeds| compare(seeds, Contender::Default).unwrap());
        for (target, programs) in searches.into_iter().flatten() {
            let worst = losses::worst(&programs, Measure::Instructions, 10);
            let above = |limit| losses::count_above(&programs, Measure::Instructions, limit);
            assert!(above(losses::LOSS) <= 5, "{target:?}\n{worst}");
            assert!(above(losses::BAD_LOSS) <= 1, "{target:?}\n{worst}");
        }
    }
}
