//! Markdown tables that also line up in a terminal.

use std::fmt;

use crate::corpus::{Entry, Set};

/// The label of the means over the tuning and the held-out programs together.
pub const ALL_PROGRAMS: &str = "all programs";

/// Rows of text under a header.
pub struct Table {
    rows: Vec<Vec<String>>,
}

impl Table {
    /// A table with no rows yet.
    pub fn new(header: impl IntoIterator<Item = impl ToString>) -> Table {
        let mut table = Table { rows: Vec::new() };
        table.row(header);
        table
    }

    /// Reads the table that was printed as `text`, if it holds one.
    pub fn parse(text: &str) -> Option<Table> {
        let mut lines = text.lines().filter_map(|line| line.strip_prefix('|')?.strip_suffix('|'));
        let mut table = Table::new(lines.next()?.split('|').map(str::trim));
        lines.skip(1).for_each(|line| table.row(line.split('|').map(str::trim)));
        Some(table)
    }

    /// The first cell of each row that has a number under `heading`, with that number.
    pub fn column(&self, heading: &str) -> Vec<(String, f64)> {
        let column = self.rows[0].iter().position(|cell| cell == heading);
        let number = |row: &Vec<String>| Some((row[0].clone(), row.get(column?)?.parse().ok()?));
        self.rows[1..].iter().filter_map(number).collect()
    }

    /// Appends a row.
    pub fn row(&mut self, cells: impl IntoIterator<Item = impl ToString>) {
        self.rows.push(cells.into_iter().map(|cell| cell.to_string()).collect());
    }
}

impl fmt::Display for Table {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let columns: Vec<(usize, bool)> = (0..self.rows[0].len())
            .map(|column| {
                let cells = || self.rows.iter().filter_map(|row| row.get(column));
                let width = cells().map(|cell| cell.chars().count()).fold(3, usize::max);
                let is_number = |cell: &String| cell.starts_with(|c: char| c.is_ascii_digit());
                (width, cells().skip(1).any(is_number))
            })
            .collect();
        for (index, row) in self.rows.iter().enumerate() {
            for (column, &(width, is_numeric)) in columns.iter().enumerate() {
                let cell = row.get(column).map_or("", String::as_str);
                match is_numeric {
                    true => write!(out, "| {cell:>width$} ")?,
                    false => write!(out, "| {cell:width$} ")?,
                }
            }
            writeln!(out, "|")?;
            if index == 0 {
                for &(width, is_numeric) in &columns {
                    write!(out, "| {:->width$} ", if is_numeric { ":" } else { "" })?;
                }
                writeln!(out, "|")?;
            }
        }
        Ok(())
    }
}

/// A number in a [`Figures`] table.
#[derive(Clone, Copy, Debug)]
pub enum Figure {
    /// A quantity in the column's unit. It has no mean.
    Amount(f64),
    /// A ratio to backtracking. Its mean is geometric.
    Ratio(f64),
    /// A ratio to backtracking of rates that may be zero. Its mean is the ratio of their sums.
    Quotient(f64, f64),
    /// A fraction, shown as a percentage. Its mean is arithmetic.
    Share(f64),
}

impl Figure {
    /// The ratio of two counts.
    pub fn ratio(ours: u64, baseline: u64) -> Figure {
        Figure::Ratio(ours as f64 / baseline as f64)
    }

    /// The fraction that `part` is of `whole`.
    pub fn share(part: u64, whole: u64) -> Figure {
        Figure::Share(part as f64 / whole as f64)
    }

    fn value(self) -> f64 {
        match self {
            Figure::Amount(x) | Figure::Ratio(x) | Figure::Share(x) => x,
            Figure::Quotient(ours, theirs) => ours / theirs,
        }
    }

    fn mean(figures: &[Figure]) -> Option<Figure> {
        let values = figures.iter().map(|figure| figure.value());
        match figures.first()? {
            Figure::Amount(_) => None,
            Figure::Ratio(_) => Some(Figure::Ratio(geometric_mean(values))),
            Figure::Quotient(..) => figures.iter().copied().reduce(|sum, next| match (sum, next) {
                (Figure::Quotient(a, b), Figure::Quotient(c, d)) => Figure::Quotient(a + c, b + d),
                _ => Figure::Ratio(f64::NAN),
            }),
            Figure::Share(_) => Some(Figure::Share(values.sum::<f64>() / figures.len() as f64)),
        }
    }
}

impl fmt::Display for Figure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let x = self.value();
        match self {
            _ if !x.is_finite() => out.write_str("-"),
            Figure::Amount(_) if x >= 100.0 || x.fract() == 0.0 => write!(out, "{x:.0}"),
            Figure::Amount(_) => write!(out, "{x:.1}"),
            Figure::Ratio(_) | Figure::Quotient(..) => write!(out, "{x:.3}"),
            Figure::Share(_) => write!(out, "{:.1}%", 100.0 * x),
        }
    }
}

/// The geometric mean. A value that could not be measured spoils it, rather than flatter it.
pub fn geometric_mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let logarithms: Vec<f64> = values.into_iter().map(f64::ln).collect();
    (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp()
}

/// A table with a row for each module, and rows of means after each set.
pub struct Figures {
    header: Vec<String>,
    rows: Vec<(String, Set, Vec<Figure>)>,
}

impl Figures {
    /// A table with these columns after the module's name.
    pub fn new(columns: impl IntoIterator<Item = impl ToString>) -> Figures {
        let mut header = vec!["module".to_owned()];
        header.extend(columns.into_iter().map(|column| column.to_string()));
        Figures { header, rows: Vec::new() }
    }

    /// Appends the row of `entry`.
    pub fn row(&mut self, entry: &Entry, figures: impl IntoIterator<Item = Figure>) {
        self.rows.push((entry.name.clone(), entry.set, figures.into_iter().collect()));
    }

    fn write_means(&self, table: &mut Table, label: &str, sets: &[Set]) {
        let rows = || self.rows.iter().filter(|(_, set, _)| sets.contains(set));
        if sets.iter().all(|wanted| rows().any(|(_, set, _)| set == wanted)) {
            let means = (0..self.header.len() - 1).map(|column| {
                let figures: Vec<Figure> = rows().map(|(.., figures)| figures[column]).collect();
                Figure::mean(&figures).map_or(String::new(), |mean| mean.to_string())
            });
            table.row([format!("**{label}**")].into_iter().chain(means));
        }
    }
}

impl fmt::Display for Figures {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut table = Table::new(&self.header);
        for set in [Set::Tuning, Set::HeldOut, Set::Large, Set::Shapes, Set::Seeds, Set::Files] {
            for (name, _, figures) in self.rows.iter().filter(|row| row.1 == set) {
                table.row([name.clone()].into_iter().chain(figures.iter().map(Figure::to_string)));
            }
            if !matches!(set, Set::Shapes | Set::Files) {
                self.write_means(&mut table, set.name(), &[set]);
            }
            if set == Set::HeldOut {
                self.write_means(&mut table, ALL_PROGRAMS, &[Set::Tuning, Set::HeldOut]);
            }
        }
        table.fmt(out)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn means_are_taken_within_each_set_and_over_all_programs() {
        let mut figures = Figures::new(["ms", "time"]);
        let rows = [("a", Set::Tuning, 1), ("b", Set::Tuning, 4), ("c", Set::HeldOut, 32)];
        for (name, set, ours) in rows {
            let entry = Entry { name: name.into(), kind: "".into(), set, folder: "".into() };
            figures.row(&entry, [Figure::Amount(2.5), Figure::ratio(ours, 4)]);
        }
        let expected = "\
            | module           |  ms |  time |\n\
            | ---------------- | --: | ----: |\n\
            | a                | 2.5 | 0.250 |\n\
            | b                | 2.5 | 1.000 |\n\
            | **tuning**       |     | 0.500 |\n\
            | c                | 2.5 | 8.000 |\n\
            | **held-out**     |     | 8.000 |\n\
            | **all programs** |     | 1.260 |\n";
        assert_eq!(figures.to_string(), expected);
        let read = Table::parse(expected).unwrap();
        assert_eq!(read.to_string(), expected);
        assert_eq!(read.column("ms"), ["a", "b", "c"].map(|name| (name.to_owned(), 2.5)));
    }

    #[test]
    fn a_zero_does_not_decide_the_mean_of_quotients() {
        let mean = Figure::mean(&[Figure::Quotient(0.0, 1.0), Figure::Quotient(2.0, 3.0)]);
        assert_eq!(mean.unwrap().to_string(), "0.500");
    }
}
