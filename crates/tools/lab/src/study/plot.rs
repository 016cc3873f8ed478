//! Draws a study as SVG: a panel for each register count, a line for each
//! algorithm, and cost over the optimum along one logarithmic scale.

use std::fmt::{self, Display, Formatter};

use super::{Algorithm, Form, Row, Study};

const PANELS_ACROSS: usize = 3;
const PANEL_WIDTH: f64 = 300.0;
const MARGIN: f64 = 16.0;
const HEADER_HEIGHT: f64 = 64.0;
const MIN_WIDTH: f64 = 620.0;
const LINE_HEIGHT: f64 = 19.0;
/// Within a panel: where the figures end, and where the scale starts and ends.
const FIGURES_RIGHT: f64 = 74.0;
const SCALE_LEFT: f64 = 88.0;
const SCALE_RIGHT: f64 = 268.0;

const LAYERED_COLOUR: &str = "#0b62a4";
const BASELINE_COLOUR: &str = "#c2571a";

/// The text of an SVG file.
pub fn plot(study: &Study) -> String {
    let mut rows = study.rows(Form::Ssa);
    rows.retain(|row| row.algorithm != Algorithm::Optimal);
    let reach = rows.iter().map(|row| row.cost_ratio.max(row.percentile(90)));
    let doublings = reach.fold(2.0, f64::max).log2().ceil();
    Plot { rows, doublings }.to_string()
}

struct Plot {
    rows: Vec<Row>,
    /// The scale runs from 1 to 2 to this power.
    doublings: f64,
}

impl Display for Plot {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let panels: Vec<&[Row]> = self.rows.chunk_by(|a, b| a.registers == b.registers).collect();
        let across = if panels.len() == 4 { 2 } else { panels.len().clamp(1, PANELS_ACROSS) };
        let panel_height = (panels.first().map_or(0, |rows| rows.len()) + 3) as f64 * LINE_HEIGHT;
        let width = (across as f64 * PANEL_WIDTH + MARGIN).max(MIN_WIDTH);
        let height = HEADER_HEIGHT + panels.len().div_ceil(across) as f64 * panel_height;
        writeln!(
            out,
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12" fill="#222">
<title>Spill cost over the optimum</title>
<rect width="100%" height="100%" fill="#fff"/>
<text x="{MARGIN}" y="26" font-size="16" font-weight="bold">Spill cost over the optimum</text>
<text x="{MARGIN}" y="45" fill="#555">Dot and figure: in total. Bar: median function to 90th percentile. <tspan fill="{LAYERED_COLOUR}">Layered</tspan>, <tspan fill="{BASELINE_COLOUR}">baselines</tspan>.</text>"##
        )?;
        for (index, rows) in panels.into_iter().enumerate() {
            let x = MARGIN + (index % across) as f64 * PANEL_WIDTH;
            let y = HEADER_HEIGHT + (index / across) as f64 * panel_height;
            writeln!(out, r#"<g transform="translate({x} {y})">"#)?;
            self.panel(out, rows)?;
            writeln!(out, "</g>")?;
        }
        writeln!(out, "</svg>")
    }
}

impl Plot {
    fn panel(&self, out: &mut Formatter<'_>, rows: &[Row]) -> fmt::Result {
        let count = |count: usize, noun: &str| {
            format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
        };
        let (registers, functions) =
            (count(rows[0].registers, "register"), count(rows[0].ratios.len(), "function"));
        writeln!(
            out,
            r##"<text y="12" font-weight="bold">{registers}<tspan font-weight="normal" fill="#555">, {functions}</tspan></text>"##
        )?;

        let (top, bottom) = (LINE_HEIGHT, (rows.len() + 1) as f64 * LINE_HEIGHT);
        for tick in self.ticks() {
            let (x, label_y) = (self.x(tick), bottom + 14.0);
            let stroke = if tick == 1.0 { "#888" } else { "#e2e2e2" };
            writeln!(
                out,
                r##"<path d="M{x:.1} {top}V{bottom}" stroke="{stroke}"/><text x="{x:.1}" y="{label_y}" text-anchor="middle" fill="#555">{tick}</text>"##
            )?;
        }
        for (index, row) in rows.iter().enumerate() {
            self.line(out, row, top + (index as f64 + 0.5) * LINE_HEIGHT)?;
        }
        Ok(())
    }

    fn line(&self, out: &mut Formatter<'_>, row: &Row, y: f64) -> fmt::Result {
        use Algorithm::{Bls, Gc, Irc, Ls};
        let is_baseline = matches!(row.algorithm, Gc | Irc | Ls | Bls);
        let colour = if is_baseline { BASELINE_COLOUR } else { LAYERED_COLOUR };
        let (name, ratio, baseline) = (row.algorithm.name(), row.cost_ratio, y + 4.0);
        let [total, median, high] =
            [ratio, row.percentile(50), row.percentile(90)].map(|it| self.x(it));
        writeln!(
            out,
            r#"<text y="{baseline}">{name}</text><path d="M{median:.1} {y}H{high:.1}" stroke="{colour}" stroke-width="9" opacity="0.3"/><circle cx="{total:.1}" cy="{y}" r="3.5" fill="{colour}"/><text x="{FIGURES_RIGHT}" y="{baseline}" text-anchor="end">{ratio:.3}</text>"#
        )
    }

    fn ticks(&self) -> Vec<f64> {
        match self.doublings as usize {
            1 => vec![1.0, 1.25, 1.5, 2.0],
            2 => vec![1.0, 1.5, 2.0, 3.0, 4.0],
            many => (0..=many).step_by(many.div_ceil(4)).map(|it| (it as f64).exp2()).collect(),
        }
    }

    fn x(&self, ratio: f64) -> f64 {
        SCALE_LEFT + (SCALE_RIGHT - SCALE_LEFT) * ratio.log2() / self.doublings
    }
}
