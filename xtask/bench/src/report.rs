//! Collects the tables, prints them, and puts them into the manual.
//!
//! A page takes a table between the lines `<!-- bench: TITLE -->` and `<!-- end -->`.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs;

use anyhow::{Context, Result};
use strata_replay::contender::Contender;
use strata_replay::corpus::{self, Entry, Set};
use strata_replay::table::{self, Figure, Figures, Table};

use crate::{Plan, plot};

const PAGES: [&str; 2] = ["docs/performance.md", "README.md"];
const PLOT: &str = "docs/time-and-overhead.svg";
const PROGRAMS: &[Set] = &[Set::Tuning, Set::HeldOut];
/// The comparisons that the README repeats, and what it calls them.
const HEADLINES: [(&str, &str); 5] = [
    ("executed overhead", "executed overhead"),
    ("executed instructions", "executed instructions"),
    ("run time", "run time"),
    ("code size, x86_64", "code size"),
    ("allocator time, x86_64", "allocator time"),
];

/// One measure of each module under each contender, backtracking first.
pub struct Comparison {
    contenders: Vec<Contender>,
    unit: &'static str,
    rows: Vec<(Entry, Vec<f64>)>,
}

impl Comparison {
    pub fn new(plan: &Plan, unit: &'static str) -> Self {
        Comparison { contenders: plan.contenders.clone(), unit, rows: Vec::new() }
    }

    pub fn row(&mut self, entry: &Entry, values: impl Iterator<Item = f64>) {
        self.rows.push((entry.clone(), values.collect()));
    }

    fn figures(&self) -> Figures {
        let others = self.contenders[1..].iter().map(Contender::to_string);
        let mut figures =
            Figures::new([format!("backtracking, {}", self.unit)].into_iter().chain(others));
        for (entry, values) in &self.rows {
            let ratios = values[1..].iter().map(|value| Figure::Ratio(value / values[0]));
            figures.row(entry, [Figure::Amount(values[0])].into_iter().chain(ratios));
        }
        figures
    }

    /// The ratios of one contender on the modules of `sets`.
    fn ratios(&self, column: usize, sets: &[Set]) -> impl Iterator<Item = (&str, f64)> {
        let rows = self.rows.iter().filter(|(entry, _)| sets.contains(&entry.set));
        rows.map(move |(entry, values)| (entry.name.as_str(), values[column] / values[0]))
    }

    fn mean(&self, column: usize, sets: &[Set]) -> f64 {
        table::geometric_mean(self.ratios(column, sets).map(|(_, ratio)| ratio))
    }
}

#[derive(Default)]
pub struct Report {
    sections: BTreeMap<String, String>,
    comparisons: Vec<(String, Comparison)>,
}

impl Report {
    pub fn section(&mut self, title: &str, body: impl Display) {
        let body = body.to_string();
        println!("## {title}\n\n{body}");
        self.sections.insert(title.to_owned(), body);
    }

    /// A section that also has its place in the summary.
    pub fn compare(&mut self, title: &str, comparison: Comparison) {
        self.section(title, comparison.figures());
        self.comparisons.push((title.to_owned(), comparison));
    }

    /// Adds a section with the mean of each comparison, and the featured contender's worst case.
    pub fn summarise(&mut self, plan: &Plan) {
        if self.comparisons.is_empty() {
            return;
        }
        let mut header = vec!["measure".to_owned(), "on".to_owned()];
        header.extend(plan.contenders[1..].iter().map(Contender::to_string));
        header.push(format!("worst for {}", plan.contenders[plan.featured]));
        let mut table = Table::new(header);
        for (title, comparison) in &self.comparisons {
            for (label, sets) in [("programs", PROGRAMS), ("large modules", &[Set::Large])] {
                let worst =
                    comparison.ratios(plan.featured, sets).max_by(|a, b| a.1.total_cmp(&b.1));
                let Some((name, ratio)) = worst else { continue };
                let mut row = vec![title.clone(), label.to_owned()];
                let means = (1..plan.contenders.len()).map(|column| comparison.mean(column, sets));
                row.extend(means.map(|mean| Figure::Ratio(mean).to_string()));
                row.push(format!("{name}, {}", Figure::Ratio(ratio)));
                table.row(row);
            }
        }
        // The summary of some measures must not replace the manual's summary of all.
        let title = if plan.measures.is_empty() { "summary" } else { "partial summary" };
        self.section(title, table);
        if let Some(table) = self.headlines(plan) {
            self.sections.insert("headline".to_owned(), table.to_string());
        }
    }

    /// The README's table, if this run measured all of it.
    fn headlines(&self, plan: &Plan) -> Option<Table> {
        let contenders = plan.contenders[1..].iter().map(Contender::to_string);
        let mut table = Table::new(["measure".to_owned()].into_iter().chain(contenders));
        for (title, label) in HEADLINES {
            let comparison = self.comparison(title)?;
            let means = (1..plan.contenders.len()).map(|column| comparison.mean(column, PROGRAMS));
            let cells = means.map(|mean| Figure::Ratio(mean).to_string());
            table.row([label.to_owned()].into_iter().chain(cells));
        }
        Some(table)
    }

    fn comparison(&self, wanted: &str) -> Option<&Comparison> {
        self.comparisons.iter().find(|(title, _)| title == wanted).map(|(_, found)| found)
    }

    /// Replaces the tables that this run made, and the plot if it measured both axes.
    pub fn write_docs(&self, plan: &Plan) -> Result<()> {
        for page in PAGES.map(|page| corpus::workspace().join(page)) {
            let text = self.fill(&fs::read_to_string(&page)?);
            let text = text.with_context(|| page.display().to_string())?;
            strata_driver::write_file(&page, text.as_bytes())?;
        }
        if let Some(time) = self.comparison("allocator time, x86_64")
            && let Some(overhead) = self.comparison("executed overhead")
        {
            let points =
                plan.contenders.iter().enumerate().map(|(column, &contender)| plot::Point {
                    contender,
                    time: time.mean(column, PROGRAMS),
                    overhead: overhead.mean(column, PROGRAMS),
                });
            let svg = plot::draw(&points.collect::<Vec<_>>());
            strata_driver::write_file(&corpus::workspace().join(PLOT), svg.as_bytes())?;
        }
        Ok(())
    }

    fn fill(&self, page: &str) -> Result<String> {
        let mut page = page.to_owned();
        for (title, body) in &self.sections {
            let opening = format!("<!-- bench: {title} -->\n");
            if let Some((before, rest)) = page.split_once(&opening) {
                // A later region's end must not be taken for this one's.
                let end = (rest.find("<!-- end -->"))
                    .filter(|&end| !rest[..end].contains("<!-- bench:"))
                    .with_context(|| format!("`{title}` has no end"))?;
                page = format!("{before}{opening}\n{body}\n{}", &rest[end..]);
            }
        }
        Ok(page)
    }
}

#[test]
fn only_the_regions_that_were_measured_are_replaced() {
    let mut report = Report::default();
    report.section("b", "new\n");
    let page = "<!-- bench: a -->\nold\n<!-- end -->\ntext\n<!-- bench: b -->\nold\n<!-- end -->\n";
    let filled =
        "<!-- bench: a -->\nold\n<!-- end -->\ntext\n<!-- bench: b -->\n\nnew\n\n<!-- end -->\n";
    assert_eq!(report.fill(page).unwrap(), filled);
    assert_eq!(report.fill(filled).unwrap(), filled);
    assert!(report.fill("<!-- bench: b -->\nunclosed").is_err());
    assert!(report.fill(&format!("<!-- bench: b -->\nunclosed\n{page}")).is_err());
}
