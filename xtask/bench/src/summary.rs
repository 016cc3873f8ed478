//! What follows from the measured tables: the means, the README's headline and the list of losses.

use clap::ValueEnum;
use strata_replay::contender::Contender;
use strata_replay::corpus::Set;
use strata_replay::growth;
use strata_replay::losses::LARGER;
use strata_replay::table::{ALL_PROGRAMS, Figure, Table};

use crate::plot::Point;
use crate::report::Sections;

/// The comparisons in the summary, and what the README calls those that it repeats.
const COMPARISONS: &[(&str, Option<&str>)] = &[
    ("executed overhead", Some("executed overhead")),
    ("executed moves", None),
    ("executed jumps in edge blocks", None),
    ("executed instructions", Some("executed instructions")),
    ("run time", Some("run time")),
    ("weighted overhead, aarch64", None),
    ("weighted overhead, riscv64", None),
    ("weighted overhead, s390x", None),
    ("code size, x86_64", Some("code size")),
    ("code size, aarch64", None),
    ("code size of whole modules, aarch64", None),
    ("code size, riscv64", None),
    ("code size, s390x", None),
    ("frame size, x86_64", None),
    ("frame size, aarch64", None),
    ("allocator time, x86_64", Some("allocator time")),
    ("allocator time with the verifier, x86_64", Some("allocator time with `verify(true)`")),
    ("allocator time, aarch64", None),
    ("peak memory", None),
];
const COLUMNS: [&str; 4] = ["fast", "default", "best", "single-pass"];
/// How many losers are named for each measure.
const NAMED: usize = 3;

/// Rows' names, with their figures in one column.
type Column = Vec<(String, f64)>;

struct Tables<'a>(&'a Sections);

impl Tables<'_> {
    /// It is empty if it was not measured.
    fn column(&self, title: &str, heading: &str) -> Column {
        let table = self.0.get(title).and_then(|text| Table::parse(text));
        table.map_or_else(Vec::new, |table| table.column(heading))
    }

    /// The figure in a bold row.
    fn mean(&self, title: &str, heading: &str, group: &str) -> Option<f64> {
        let label = format!("**{group}**");
        let mut column = self.column(title, heading).into_iter();
        column.find_map(|(name, mean)| (name == label).then_some(mean))
    }

    /// Each allocator's mean over the programs, which may all be of one set.
    fn means(&self, title: &str) -> [String; COLUMNS.len()] {
        let groups = [ALL_PROGRAMS, Set::Tuning.name(), Set::HeldOut.name()];
        let mean = |heading| groups.iter().find_map(|group| self.mean(title, heading, group));
        COLUMNS.map(|heading| ratio(mean(heading).unwrap_or(f64::NAN)))
    }

    /// The rows that are not means, the greatest first.
    fn ranked(&self, title: &str, heading: &str) -> Column {
        let mut column = self.column(title, heading);
        column.retain(|(name, _)| !name.starts_with("**"));
        column.sort_by(|a, b| b.1.total_cmp(&a.1));
        column
    }
}

fn ratio(value: f64) -> String {
    Figure::Ratio(value).to_string()
}

/// The sections of the manual's pages.
pub fn derive(measured: &Sections) -> Sections {
    let tables = Tables(measured);
    let copy = |title: &str| {
        format!("{}\n", measured.get(title).map_or("", |table| table.trim_matches('\n')))
    };
    let sections = [
        ("summary", summary(measured).to_string()),
        ("headline", headline(&tables).to_string()),
        ("losses", losses(&tables)),
        ("search", copy("search")),
        ("kernels", copy("kernels")),
        ("growth", worst_growth(&tables).to_string()),
    ];
    sections.into_iter().map(|(title, body)| (title.to_owned(), body)).collect()
}

/// The means of each comparison over the programs, and the default's over the large modules.
pub fn summary(measured: &Sections) -> Table {
    let tables = Tables(measured);
    let header = ["measure"].into_iter().chain(COLUMNS);
    let mut table = Table::new(header.chain(["default, large modules", "default, worst module"]));
    for &(title, _) in COMPARISONS {
        if let Some((name, worst)) = tables.ranked(title, "default").first() {
            let large = ratio(tables.mean(title, "default", Set::Large.name()).unwrap_or(f64::NAN));
            let last = [large, format!("{name}, {}", ratio(*worst))];
            table.row([&[title.to_owned()], &tables.means(title)[..], &last].concat());
        }
    }
    table
}

fn headline(tables: &Tables) -> Table {
    let mut table = Table::new(["measure"].into_iter().chain(COLUMNS));
    for &(title, label) in COMPARISONS {
        if let Some(label) = label
            && tables.mean(title, "default", ALL_PROGRAMS).is_some()
        {
            table.row([label.to_owned()].into_iter().chain(tables.means(title)));
        }
    }
    table
}

/// A table of every measure on which some effort loses to backtracking, then the other losses.
fn losses(tables: &Tables) -> String {
    let above = |title: &str, heading: &str, limit: f64| {
        let mut column = tables.ranked(title, heading);
        column.retain(|&(_, value)| value > limit);
        column
    };
    let name = |losers: &[(String, f64)]| {
        let names = losers.iter().map(|(name, value)| format!("{name} {}", ratio(*value)));
        names.collect::<Vec<_>>().join(", ")
    };

    let efforts = &COLUMNS[..3];
    let mut table = Table::new([&["measure", "modules"], efforts, &["worst for default"]].concat());
    for &(title, _) in COMPARISONS {
        if efforts.iter().any(|effort| !above(title, effort, 1.0).is_empty()) {
            let counts = efforts.iter().map(|effort| match tables.column(title, effort).len() {
                0 => "-".to_owned(),
                _ => above(title, effort, 1.0).len().to_string(),
            });
            let (all, losers) = (tables.ranked(title, "default"), above(title, "default", 1.0));
            let first = [title.to_owned(), all.len().to_string()].into_iter();
            table.row(first.chain(counts).chain([name(&losers[..losers.len().min(NAMED)])]));
        }
    }

    let mut others = Vec::new();
    for target in ["x86_64", "aarch64"] {
        let overhead = above("shapes", &format!("overhead, {target}"), 1.0);
        others.push((format!("Shapes with more overhead on {target}"), overhead));
        let code = above("shapes", &format!("code size, {target}"), LARGER);
        others.push((format!("Shapes with over {LARGER} times the code on {target}"), code));
    }
    for title in ["executed overhead", "weighted overhead, aarch64"] {
        let (mut best, default) = (tables.ranked(title, "best"), tables.ranked(title, "default"));
        best.retain(|(name, best)| default.iter().any(|it| it.0 == *name && it.1 < *best));
        others.push((format!("`best` is behind `default` in {title}"), best));
    }
    let steep = above("instruction growth", "growth", growth::LIMIT);
    others.push((format!("Shapes whose instructions grow over {} times", growth::LIMIT), steep));
    others.retain(|(_, losers)| !losers.is_empty());
    let list = others.iter().map(|(what, losers)| format!("\n- {what}: {}.", name(losers)));
    format!("{table}{}\n", list.collect::<String>()).trim_end().to_owned() + "\n"
}

/// For each measure of growth, the median shape and the worst.
fn worst_growth(tables: &Tables) -> Table {
    let mut table = Table::new(["growth for ten times the size", "median", "worst", "on"]);
    for (label, title, heading) in [
        ("instructions", "instruction growth", "growth"),
        ("time", "scaling", "time growth"),
        ("memory", "scaling", "memory growth"),
        ("backtracking's time", "scaling", "(bt) time growth"),
    ] {
        let shapes = tables.ranked(title, heading);
        if let Some((name, worst)) = shapes.first() {
            let median = shapes[shapes.len() / 2].1;
            table.row([label, &format!("{median:.1}"), &format!("{worst:.1}"), name]);
        }
    }
    table
}

/// Each allocator's mean time and overhead.
pub fn points(measured: &Sections) -> Vec<Point> {
    let points = Contender::value_variants().iter().filter_map(|&contender| {
        let mean = |title| match contender {
            Contender::Backtracking => Some(1.0),
            _ => Tables(measured).mean(title, &contender.to_string(), ALL_PROGRAMS),
        };
        let (time, overhead) = (mean("allocator time, x86_64")?, mean("executed overhead")?);
        Some(Point { contender, time, overhead })
    });
    points.collect()
}

#[test]
fn losses_are_counted_and_the_worst_are_named() {
    let moves = "| module | fast | default |\n| - | -: | -: |\n\
        | a | 1.2 | 1.1 |\n| b | 1.0 | 0.5 |\n| c | 0.9 | 1.3 |\n| **all programs** | 1.03 | 0.9 |\n";
    let sizes = "| module | default |\n| - | -: |\n| a | 0.9 |\n";
    let shapes = "| shape | overhead, aarch64 |\n| - | -: |\n| s | 1.5 |\n| t | 1.0 |\n";
    let measured = [("executed moves", moves), ("code size, s390x", sizes), ("shapes", shapes)];
    let derived = derive(&measured.map(|(title, body)| (title.into(), body.into())).into());
    let lines = |title: &str| -> Vec<String> {
        let words = derived[title].lines().skip(2).map(|line| line.split_whitespace());
        words.map(|words| words.collect::<Vec<_>>().join(" ")).collect()
    };
    assert_eq!(
        lines("losses"),
        [
            "| executed moves | 3 | 1 | 2 | - | c 1.300, a 1.100 |",
            "",
            "- Shapes with more overhead on aarch64: s 1.500."
        ]
    );
    assert_eq!(lines("summary")[0], "| executed moves | 1.030 | 0.900 | - | - | - | c, 1.300 |");
}
