//! Draws allocator time against executed overhead, as SVG.

use strata_replay::contender::Contender;

const SIZE: (f64, f64) = (720.0, 440.0);
/// The left, right, top and bottom edges of the area with the points.
const AREA: [f64; 4] = [70.0, 600.0, 50.0, 380.0];
const OURS: &str = "#0b63c5";
const THEIRS: &str = "#555";

/// One allocator's means, as ratios to backtracking.
pub struct Point {
    pub contender: Contender,
    pub time: f64,
    pub overhead: f64,
}

/// Time runs from zero. Overhead is on a logarithmic axis, for single-pass is far from the rest.
pub fn draw(points: &[Point]) -> String {
    let ([left, right, top, bottom], (width, height)) = (AREA, SIZE);
    let fifths = points.iter().map(|point| (5.0 * point.time).ceil()).fold(5.0, f64::max);
    let octaves = || points.iter().map(|point| point.overhead.log2());
    let lowest = (octaves().fold(0.0, f64::min) - 0.1).floor();
    let highest = (octaves().fold(0.0, f64::max) + 0.1).ceil();
    let x = |time: f64| left + (right - left) * 5.0 * time / fifths;
    let y =
        |overhead: f64| bottom - (bottom - top) * (overhead.log2() - lowest) / (highest - lowest);

    let mut parts = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="13">"#
        ),
        r#"<rect width="100%" height="100%" fill="white"/>"#.to_owned(),
        text(
            (left, 28.0),
            "start",
            "black",
            "Ratios to backtracking on x86-64; lower left is better",
        ),
        text(((left + right) / 2.0, height - 16.0), "middle", "black", "allocator time"),
        format!(
            r#"<g transform="rotate(-90)">{}</g>"#,
            text((-(top + bottom) / 2.0, 24.0), "middle", "black", "executed overhead (log scale)")
        ),
    ];
    for time in (0..=fifths as u32).map(|fifth| f64::from(fifth) / 5.0) {
        parts.push(rule((x(time), top), (x(time), bottom)));
        parts.push(text((x(time), bottom + 18.0), "middle", THEIRS, &time.to_string()));
    }
    for overhead in (lowest as i32..=highest as i32).map(|octave| 2_f64.powi(octave)) {
        parts.push(rule((left, y(overhead)), (right, y(overhead))));
        parts.push(text((left - 8.0, y(overhead) + 4.0), "end", THEIRS, &overhead.to_string()));
    }
    for &Point { contender, time, overhead } in points {
        let (x, y) = (x(time), y(overhead));
        let (maker, colour) = match contender.effort() {
            Some(_) => ("Strata", OURS),
            None => ("regalloc2", THEIRS),
        };
        // The three efforts lie close together, so each label takes its own side.
        let (place, anchor) = match contender {
            Contender::Default => ((x, y + 22.0), "middle"),
            Contender::Best | Contender::SinglePass => ((x + 10.0, y + 4.0), "start"),
            _ => ((x, y - 12.0), "middle"),
        };
        parts.push(format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="5" fill="{colour}"/>"#));
        parts.push(text(place, anchor, colour, &format!("{maker} {contender}")));
    }
    parts.join("\n") + "\n</svg>\n"
}

fn text((x, y): (f64, f64), anchor: &str, colour: &str, words: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}" fill="{colour}">{words}</text>"#)
}

fn rule((x1, y1): (f64, f64), (x2, y2): (f64, f64)) -> String {
    format!(r##"<path d="M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}" stroke="#ddd"/>"##)
}
