//! Collects the tables of one run, and prints them.

use std::collections::BTreeMap;
use std::fmt::Display;

use strata_replay::contender::Contender;
use strata_replay::corpus::Entry;
use strata_replay::table::{Figure, Figures};

use crate::Plan;

/// Text, mostly tables, by title.
pub type Sections = BTreeMap<String, String>;

/// One measure of each module under each contender, backtracking first.
pub struct Comparison {
    figures: Figures,
    is_pooled: bool,
}

impl Comparison {
    pub fn new(plan: &Plan, unit: &str) -> Self {
        Self::of(&plan.contenders, unit)
    }

    pub fn of(contenders: &[Contender], unit: &str) -> Self {
        let others = contenders[1..].iter().map(Contender::to_string);
        let figures = Figures::new([format!("backtracking, {unit}")].into_iter().chain(others));
        Comparison { figures, is_pooled: false }
    }

    /// For a measure that may be zero: see [`Figure::Quotient`].
    pub fn pooled(self) -> Self {
        Comparison { is_pooled: true, ..self }
    }

    pub fn row(&mut self, entry: &Entry, mut values: impl Iterator<Item = f64>) {
        let baseline = values.next().expect("backtracking is always measured");
        let ratios = values.map(|value| match self.is_pooled {
            true => Figure::Quotient(value, baseline),
            false => Figure::Ratio(value / baseline),
        });
        self.figures.row(entry, [Figure::Amount(baseline)].into_iter().chain(ratios));
    }
}

#[derive(Default)]
pub struct Report {
    pub sections: Sections,
}

impl Report {
    pub fn section(&mut self, title: &str, body: impl Display) {
        let body = body.to_string();
        println!("## {title}\n\n{body}");
        self.sections.insert(title.to_owned(), body);
    }

    pub fn compare(&mut self, title: &str, comparison: Comparison) {
        self.section(title, comparison.figures);
    }
}
