//! Puts the bench's tables into the manual.
//!
//! A page takes a section between the lines `<!-- bench: TITLE -->` and `<!-- end -->`. The appendix
//! is the only record of what was measured. A run replaces the tables that it made there, and then
//! everything else is derived from the appendix, so the measures can be taken in separate runs.

use std::fs;

use anyhow::{Context, Result, ensure};
use strata_replay::corpus;

use crate::report::Sections;
use crate::{plot, summary};

const APPENDIX: &str = "docs/performance-tables.md";
const PAGES: [&str; 2] = ["docs/performance.md", "README.md"];
const PLOT: &str = "docs/time-and-overhead.svg";
const OPENING: &str = "<!-- bench: ";
const END: &str = "<!-- end -->";

pub fn write(measured: &Sections) -> Result<()> {
    for (file, text) in files(measured)? {
        strata_driver::write_file(&corpus::workspace().join(file), text.as_bytes())?;
    }
    Ok(())
}

/// What each file should hold, once `measured` is taken in.
fn files(measured: &Sections) -> Result<Vec<(&'static str, String)>> {
    let filled = |file: &'static str, sections| -> Result<_> {
        let page = fs::read_to_string(corpus::workspace().join(file)).context(file)?;
        Ok((file, fill(&page, sections).context(file)?))
    };
    let mut files = vec![filled(APPENDIX, measured)?];
    let recorded: Sections = (regions(&files[0].1)?.into_iter())
        .map(|(title, body)| (title.to_owned(), body.to_owned()))
        .collect();
    for title in measured.keys() {
        ensure!(recorded.contains_key(title), "{APPENDIX} has no place for `{title}`");
    }
    let derived = summary::derive(&recorded);
    for page in PAGES {
        files.push(filled(page, &derived)?);
    }
    files.push((PLOT, plot::draw(&summary::points(&recorded))));
    Ok(files)
}

/// The title and the body of each region.
fn regions(page: &str) -> Result<Vec<(&str, &str)>> {
    let regions = page.split(OPENING).skip(1).map(|text| {
        let (title, rest) = text.split_once(" -->\n").context("a region's title has no end")?;
        let (body, _) = rest.split_once(END).with_context(|| format!("`{title}` has no end"))?;
        Ok((title, body))
    });
    regions.collect()
}

fn fill(page: &str, sections: &Sections) -> Result<String> {
    let mut filled = page.to_owned();
    for (title, old) in regions(page)? {
        if let Some(new) = sections.get(title) {
            let region = |body: &str| format!("{OPENING}{title} -->\n{body}{END}");
            filled = filled.replace(&region(old), &region(&format!("\n{new}\n")));
        }
    }
    Ok(filled)
}

#[test]
fn only_the_regions_that_were_measured_are_replaced() {
    let sections = Sections::from([("b".to_owned(), "new\n".to_owned())]);
    let page = "<!-- bench: a -->\nold\n<!-- end -->\ntext\n<!-- bench: b -->\nold\n<!-- end -->\n";
    let filled =
        "<!-- bench: a -->\nold\n<!-- end -->\ntext\n<!-- bench: b -->\n\nnew\n\n<!-- end -->\n";
    assert_eq!(fill(page, &sections).unwrap(), filled);
    assert_eq!(fill(filled, &sections).unwrap(), filled);
    assert!(fill("<!-- bench: b -->\nunclosed", &sections).is_err());
    assert!(fill(&format!("<!-- bench: b -->\nunclosed\n{page}"), &sections).is_err());
}

#[test]
fn the_manual_agrees_with_its_appendix() {
    for (file, expected) in files(&Sections::new()).unwrap() {
        let actual = fs::read_to_string(corpus::workspace().join(file)).unwrap();
        assert!(actual == expected, "run `cargo xtask bench -m none --write-docs` for {file}");
    }
}
