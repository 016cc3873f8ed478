//! The `; run:` and `; print:` lines of a file. As in Cranelift's own runner, a line
//! calls the function that it follows, whatever name it gives.

use cranelift_codegen::data_value::{DataValue, DisplayDataValues};
use cranelift_codegen::ir::Function;
use cranelift_codegen::isa::TargetIsa;
use cranelift_reader::{Comparison, RunCommand, TestFile, parse_run_command};

use crate::compile::Compiled;
use crate::execute::{Call, Error, Executor};

pub(crate) struct RunLine<'a> {
    line: usize,
    function: &'a Function,
    /// The function's place in the file.
    index: usize,
    arguments: Vec<DataValue>,
    /// `None` for `print`.
    expected: Option<(Comparison, Vec<DataValue>)>,
}

/// `file` must have been parsed from `text`.
pub(crate) fn parse<'a>(text: &str, file: &'a TestFile) -> Result<Vec<RunLine<'a>>, String> {
    let mut run_lines = Vec::new();
    let (mut line, mut counted) = (1, 0);
    for (index, (function, details)) in file.functions.iter().enumerate() {
        for comment in &details.comments {
            // Comments are slices of the text, in order.
            let offset = comment.text.as_ptr().addr() - text.as_ptr().addr();
            line += text[counted..offset].matches('\n').count();
            counted = offset;
            let (arguments, expected) = match parse_run_command(comment.text, &function.signature) {
                Err(error) => return Err(format!("line {line}: {}", error.message)),
                Ok(None) => continue,
                Ok(Some(RunCommand::Print(call))) => (call.args, None),
                Ok(Some(RunCommand::Run(call, comparison, mut values))) => {
                    // The reader gives a bare `; run` an 8-bit zero, which no wider result equals.
                    if values == [DataValue::I8(0)] {
                        let ty = function.signature.returns[0].value_type;
                        values = vec![DataValue::read_from_slice_ne(&[0; 16], ty)];
                    }
                    (call.args, Some((comparison, values)))
                }
            };
            run_lines.push(RunLine { line, function, index, arguments, expected });
        }
    }
    Ok(run_lines)
}

/// Executes `run_lines`, and returns what the `print` lines among them have to say.
pub(crate) fn check(
    executor: &Executor,
    isa: &dyn TargetIsa,
    compiled: &[Compiled],
    run_lines: &[RunLine],
) -> Result<Vec<String>, Error> {
    let calls: Vec<Call> = run_lines.iter().map(RunLine::call).collect();
    let execution = executor.execute(isa, compiled, &calls)?;

    let (mut printed, mut problems) = (Vec::new(), Vec::new());
    for (run_line, results) in run_lines.iter().zip(&execution.results) {
        let report = || format!("{} returned {}", run_line.describe(), DisplayDataValues(results));
        let Some((comparison, expected)) = &run_line.expected else {
            printed.push(report());
            continue;
        };
        let equal = results.iter().zip(expected).all(|(result, value)| result.bitwise_eq(value));
        if equal != (*comparison == Comparison::Equals) {
            problems.push(format!(
                "{}, expected {comparison} {}",
                report(),
                DisplayDataValues(expected)
            ));
        }
    }
    if let Some(unfinished) = run_lines.get(execution.results.len()) {
        let failure = execution.failure.as_deref().unwrap_or("ended the program");
        problems.push(format!("{} {failure}", unfinished.describe()));
    } else if let Some(failure) = execution.failure {
        problems.push(format!("after its last call, the program {failure}"));
    }
    if problems.is_empty() { Ok(printed) } else { Err(Error::Failed(problems.join("\n"))) }
}

impl RunLine<'_> {
    fn call(&self) -> Call<'_> {
        Call {
            function: self.index,
            signature: &self.function.signature,
            arguments: &self.arguments,
        }
    }

    fn describe(&self) -> String {
        let arguments: Vec<String> = self.arguments.iter().map(DataValue::to_string).collect();
        format!("line {}: {}({})", self.line, self.function.name, arguments.join(", "))
    }
}
