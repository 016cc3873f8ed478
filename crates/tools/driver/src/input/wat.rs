//! Assembles WebAssembly text.
//!
//! Validation works on the binary and reports a byte offset. To give the line
//! instead, we count which module, field and instruction hold that offset, and
//! count as far through the syntax tree.

use anyhow::{Result, anyhow};
use wasmparser::{FromReader, Payload, SectionLimited, Validator, WasmFeatures};
use wast::Wat;
use wast::component::{ComponentField, ComponentKind, CoreModuleKind, NestedComponentKind};
use wast::core::{FuncKind, ModuleField, ModuleKind};
use wast::parser::{self, ParseBuffer};
use wast::token::Span;

pub(super) fn assemble(name: &str, text: &str) -> Result<Vec<u8>> {
    let error_at = |span: Span, cause: &str| {
        let (line, column) = span.linecol_in(text);
        anyhow!("{name}:{}:{}: {cause}", line + 1, column + 1)
    };
    let syntax_error = |error: wast::Error| error_at(error.span(), &error.message());

    let mut buffer = ParseBuffer::new(text).map_err(syntax_error)?;
    buffer.track_instr_spans(true);
    let mut tree: Wat<'_> = parser::parse(&buffer).map_err(syntax_error)?;
    let binary = tree.encode().map_err(syntax_error)?;
    if let Err(error) = Validator::new_with_features(WasmFeatures::all()).validate_all(&binary) {
        let span = source_of(error.offset(), &binary, &tree).unwrap_or(tree.span());
        return Err(error_at(span, error.message()));
    }
    Ok(binary)
}

/// The text that the byte at `offset` was assembled from.
fn source_of(offset: usize, binary: &[u8], tree: &Wat<'_>) -> Option<Span> {
    let mut modules = Vec::new();
    match tree {
        Wat::Module(module) => match &module.kind {
            ModuleKind::Text(fields) => modules.push(&fields[..]),
            ModuleKind::Binary(_) => return None,
        },
        Wat::Component(component) => match &component.kind {
            ComponentKind::Text(fields) => collect_modules(fields, &mut modules),
            ComponentKind::Binary(_) => return None,
        },
    }

    let mut modules = modules.into_iter();
    let mut fields: &[ModuleField<'_>] = &[];
    let mut bodies_before = 0;
    for payload in wasmparser::Parser::new(0).parse_all(binary) {
        match payload.ok()? {
            Payload::Version { encoding: wasmparser::Encoding::Module, .. } => {
                (fields, bodies_before) = (modules.next()?, 0)
            }
            Payload::CodeSectionEntry(body) if body.range().contains(&offset) => {
                return source_in_body(offset, &body, fields, bodies_before);
            }
            Payload::CodeSectionEntry(_) => bodies_before += 1,
            section => {
                if let Some(span) = source_in_section(offset, section, fields) {
                    return Some(span);
                }
            }
        }
    }
    None
}

/// Recurses no deeper than the parser's own limit on nesting.
fn collect_modules<'t, 'a>(
    fields: &'t [ComponentField<'a>],
    modules: &mut Vec<&'t [ModuleField<'a>]>,
) {
    for field in fields {
        if let ComponentField::CoreModule(module) = field
            && let CoreModuleKind::Inline { fields } = &module.kind
        {
            modules.push(fields);
        } else if let ComponentField::Component(component) = field
            && let NestedComponentKind::Inline(fields) = &component.kind
        {
            collect_modules(fields, modules);
        }
    }
}

fn source_in_body(
    offset: usize,
    body: &wasmparser::FunctionBody<'_>,
    fields: &[ModuleField<'_>],
    ordinal: usize,
) -> Option<Span> {
    let mut functions = fields.iter().filter_map(|field| match field {
        ModuleField::Func(function) => Some(function),
        _ => None,
    });
    let function = functions.nth(ordinal)?;
    let FuncKind::Inline { expression, .. } = &function.kind else {
        return None;
    };
    let operators = body.get_operators_reader().ok()?.into_iter_with_offsets();
    let position = operators.map_while(Result::ok).position(|(_, at)| at == offset);
    // The `end` that closes a body is not in the text, so the function stands for it.
    let instruction = position.and_then(|position| expression.instr_spans.as_ref()?.get(position));
    Some(*instruction.unwrap_or(&function.span))
}

fn source_in_section(
    offset: usize,
    section: Payload<'_>,
    fields: &[ModuleField<'_>],
) -> Option<Span> {
    macro_rules! locate {
        ($($section:ident => $field:ident),*) => {
            match section {
                $(Payload::$section(items) => {
                    let mut spans = fields.iter().filter_map(|field| match field {
                        ModuleField::$field(field) => Some(field.span),
                        _ => None,
                    });
                    spans.nth(item_at(offset, items)?)
                })*
                Payload::StartSection { range, .. } if range.contains(&offset) => {
                    fields.iter().find_map(|field| match field {
                        ModuleField::Start(function) => Some(function.span()),
                        _ => None,
                    })
                }
                _ => None,
            }
        };
    }
    locate!(
        ImportSection => Import, FunctionSection => Func, TableSection => Table,
        MemorySection => Memory, TagSection => Tag, GlobalSection => Global,
        ExportSection => Export, ElementSection => Elem, DataSection => Data
    )
}

fn item_at<'a, T: FromReader<'a>>(offset: usize, items: SectionLimited<'a, T>) -> Option<usize> {
    if !items.range().contains(&offset) {
        return None;
    }
    let starts = items.into_iter_with_offsets().map_while(Result::ok);
    let begun = starts.take_while(|(start, _)| *start <= offset).count();
    begun.checked_sub(1)
}
