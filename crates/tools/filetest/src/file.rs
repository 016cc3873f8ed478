//! Runs one test file: for each of its target lines that matches, compiles and
//! verifies every function, compares the goldens, and executes the `; run:` lines.

use std::collections::BTreeSet;
use std::ops::Range;

use cranelift_codegen::isa::TargetIsa;
use cranelift_reader::{IsaSpec, ParseOptions, TestFile, TestOption, parse_test};
use target_lexicon::Architecture;

use crate::compile::{CompileError, Compiled, compile, with_checks};
use crate::execute::{Error, Executor};
use crate::outcome::Outcome;
use crate::settings::Settings;
use crate::{golden, run_line};

pub(crate) struct File<'a> {
    text: &'a str,
    lines: Vec<&'a str>,
    parsed: TestFile<'a>,
}

/// What a file that did not fail leaves behind.
#[derive(Default)]
pub(crate) struct Findings {
    notes: Vec<String>,
    /// Why each of some target lines was not executed.
    not_executed: BTreeSet<String>,
    executed: bool,
    /// Goldens to rewrite.
    pub replacements: Vec<(Range<usize>, Vec<String>)>,
}

impl Findings {
    pub fn outcome(&self) -> Outcome {
        let reasons = self.not_executed.iter().cloned().collect::<Vec<_>>().join("; ");
        if !self.executed && !reasons.is_empty() {
            return Outcome::Skipped(format!(
                "compiled and verified, but no allocator's code can run: {reasons}"
            ));
        }
        let mut notes = self.notes.clone();
        if !reasons.is_empty() {
            notes.push(format!("not every target line was executed: {reasons}"));
        }
        if !self.replacements.is_empty() {
            notes.push(format!("blessed {} of its goldens", self.replacements.len()));
        }
        Outcome::Passed(notes)
    }
}

impl<'a> File<'a> {
    pub fn parse(text: &'a str) -> Result<Self, String> {
        let parsed = parse_test(text, ParseOptions::default())
            .map_err(|error| format!("line {}: {}", error.location.line_number, error.message))?;
        if parsed.commands.is_empty() {
            return Err("there is no `test` line; add `test run` or `test compile`".to_owned());
        }
        Ok(Self { text, lines: text.lines().collect(), parsed })
    }

    /// Whether the file asks for compiled code, and not just for some other kind of test.
    pub fn wants_code(&self) -> bool {
        self.has_test("run") || self.has_test("compile")
    }

    fn has_test(&self, name: &str) -> bool {
        self.parsed.commands.iter().any(|test| test.command == name)
    }

    pub fn targets(&self, architecture: Architecture) -> Vec<&dyn TargetIsa> {
        let IsaSpec::Some(all) = &self.parsed.isa_spec else {
            return Vec::new();
        };
        let matching =
            all.iter().filter(|isa| same_family(isa.triple().architecture, architecture));
        matching.map(|isa| &**isa).collect()
    }

    /// Must run within the allocator's options.
    pub fn check(&self, settings: &Settings, executor: &Executor) -> Result<Findings, String> {
        let expects_failure = self
            .parsed
            .commands
            .iter()
            .any(|test| test.options.contains(&TestOption::Flag("expect-fail")));
        let executes = self.has_test("run") || self.has_test("interpret") && !self.wants_code();
        let run_lines =
            if executes { run_line::parse(self.text, &self.parsed)? } else { Vec::new() };
        let mut findings = Findings::default();
        if self.parsed.functions.is_empty() {
            findings.notes.push("it holds no function".to_owned());
        }
        for (index, isa) in self.targets(settings.target).into_iter().enumerate() {
            let isa = &*with_checks(isa);
            let on_target = |message| format!("{message}\nwith {}", describe(isa));
            if expects_failure {
                self.expect_refusals(isa).map_err(on_target)?;
                continue;
            }
            let compiled = self.compile_all(isa).map_err(on_target)?;
            if !run_lines.is_empty() {
                match run_line::check(executor, isa, &compiled, &run_lines) {
                    Ok(printed) => {
                        findings.executed = true;
                        findings.notes.extend(printed);
                    }
                    Err(Error::Unavailable(reason)) => {
                        findings.not_executed.insert(reason);
                    }
                    Err(error) => return Err(on_target(error.to_string())),
                }
            }
            if settings.goldens_apply() && index == 0 {
                self.check_goldens(settings, &compiled, &mut findings)?;
            }
        }
        Ok(findings)
    }

    fn compile_all(&self, isa: &dyn TargetIsa) -> Result<Vec<Compiled<'_>>, String> {
        let listing = self.text.contains(golden::HEADER);
        let functions = self.parsed.functions.iter();
        functions
            .map(|(function, details)| {
                compile(function, isa, listing).map_err(|error| {
                    format!("line {}: {}: {error}", details.location.line_number, function.name)
                })
            })
            .collect()
    }

    fn expect_refusals(&self, isa: &dyn TargetIsa) -> Result<(), String> {
        for (function, details) in &self.parsed.functions {
            let problem = match compile(function, isa, false) {
                Err(CompileError::Refused(_)) => continue,
                Err(error) => error.to_string(),
                Ok(_) => "compiled, but the file says `expect-fail`".to_owned(),
            };
            return Err(format!(
                "line {}: {}: {problem}",
                details.location.line_number, function.name
            ));
        }
        Ok(())
    }

    fn check_goldens(
        &self,
        settings: &Settings,
        compiled: &[Compiled],
        findings: &mut Findings,
    ) -> Result<(), String> {
        let starts =
            self.parsed.functions.iter().map(|(_, details)| details.location.line_number - 1);
        let ends = starts.clone().skip(1).chain([self.lines.len()]);
        for ((start, end), compiled) in starts.zip(ends).zip(compiled) {
            for golden in golden::find(&self.lines, start..end)? {
                if self.targets(golden.architecture).is_empty() {
                    let line = golden.lines.start + 1;
                    return Err(format!(
                        "line {line}: no target line names {}",
                        golden.architecture
                    ));
                }
                if !same_family(golden.architecture, settings.target) {
                    continue;
                }
                let actual = golden.render(compiled);
                match golden.compare(&self.lines, &actual) {
                    Err(_) if settings.bless => findings.replacements.push((golden.lines, actual)),
                    result => result?,
                }
            }
        }
        Ok(())
    }
}

/// Whether one back end serves both, with the same pointers and byte order.
fn same_family(one: Architecture, other: Architecture) -> bool {
    use Architecture::{Riscv64, X86_64, X86_64h};
    one == other
        || matches!((one, other), (Riscv64(_), Riscv64(_)) | (X86_64 | X86_64h, X86_64 | X86_64h))
}

/// A target line that would give `isa`, leaving out the `set` lines.
fn describe(isa: &dyn TargetIsa) -> String {
    let enabled = isa.isa_flags().into_iter().filter(|flag| flag.as_bool() == Some(true));
    enabled
        .fold(format!("target {}", isa.triple().architecture), |line, flag| line + " " + flag.name)
}
