//! Edits to a Cargo.toml. They splice its text, so every other byte stays as it was.

use std::ops::Range;

use anyhow::{Context, Result};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// The keys that say where a dependency comes from, if not from a registry.
const SOURCE_KEYS: [&str; 5] = ["path", "git", "branch", "tag", "rev"];
const DEPENDENCY_TABLES: [&str; 5] = [
    "dependencies",
    "dev-dependencies",
    "build-dependencies",
    "dev_dependencies",
    "build_dependencies",
];
/// Stands above each patch that is added.
const COMMENT: &str = "# Added by `cargo strata init`; `cargo strata remove` takes it out.";

#[derive(Clone, Hash, PartialEq, Eq)]
pub struct Manifest {
    pub text: String,
}

/// A dependency or a patch that comes from a path or from git.
pub struct Entry {
    pub package: String,
    pub is_patch: bool,
    pub path: Option<String>,
    /// From the key to the end of the last value.
    span: Range<usize>,
    /// Each `key = value` in order, and whether it is one of the [`SOURCE_KEYS`].
    pairs: Vec<(Range<usize>, bool)>,
}

/// Text that stands where other text stood.
pub struct Replacement {
    pub before: String,
    pub after: String,
}

impl Manifest {
    fn parse(&self) -> Result<DeTable<'_>> {
        Ok(DeTable::parse(&self.text).context("cannot read a manifest")?.into_inner())
    }

    /// In the order of the text.
    pub fn entries(&self) -> Result<Vec<Entry>> {
        let root = self.parse()?;
        let holders =
            subtables(table(&root, "target")).chain([&root]).chain(table(&root, "workspace"));
        let dependencies = holders
            .flat_map(|holder| DEPENDENCY_TABLES.iter().filter_map(|key| table(holder, key)));
        let lists = (dependencies.map(|list| (list, false)))
            .chain(subtables(table(&root, "patch")).map(|list| (list, true)));
        let mut entries = Vec::new();
        for (list, is_patch) in lists {
            entries.extend(list.iter().filter_map(|(key, value)| {
                let keys = value.get_ref().as_table()?;
                let string = |key: &str| Some(keys.get(key)?.get_ref().as_str()?.to_owned());
                string("path").or_else(|| string("git"))?;
                let mut pairs: Vec<_> = (keys.iter())
                    .map(|(key, value)| {
                        let is_source = SOURCE_KEYS.contains(&key.get_ref().as_ref());
                        (key.span().start..value.span().end, is_source)
                    })
                    .collect();
                pairs.sort_by_key(|(span, _)| span.start);
                let package = string("package").unwrap_or_else(|| key.get_ref().to_string());
                let span = key.span().start..value.span().end.max(pairs.last()?.0.end);
                Some(Entry { package, is_patch, path: string("path"), span, pairs })
            }));
        }
        entries.sort_by_key(|entry| entry.span.start);
        Ok(entries)
    }

    /// Gives each entry the path that `new_path` has for it, if any. To undo that, take the
    /// replacements from last to first.
    pub fn redirect(
        &mut self,
        mut new_path: impl FnMut(&Entry) -> Result<Option<String>>,
    ) -> Result<Vec<Replacement>> {
        let mut replacements = Vec::new();
        // From the end, so that the earlier spans still hold.
        for entry in self.entries()?.iter().rev() {
            let Some(path) = new_path(entry)?.filter(|path| entry.path.as_ref() != Some(path))
            else {
                continue;
            };
            let first = entry.pairs.iter().position(|&(_, is_source)| is_source);
            let last = entry.pairs.iter().rposition(|&(_, is_source)| is_source);
            let (Some(first), Some(last)) = (first, last) else { continue };
            let mut after = format!("path = {}", quote(&path));
            for pair in entry.pairs[first..=last].windows(2).filter(|pair| !pair[1].1) {
                after += &self.text[pair[0].0.end..pair[1].0.end];
            }
            let span = entry.pairs[first].0.start..entry.pairs[last].0.end;
            replacements.push(Replacement { before: self.text[span.clone()].to_owned(), after });
            self.text.replace_range(span, &replacements[replacements.len() - 1].after);
        }
        Ok(replacements)
    }

    /// Patches `package` of crates.io. As a table of its own at the end, the patch fits beside
    /// any way of writing others but an inline table.
    pub fn add_patch(&mut self, key: &str, package: &str, path: &str) -> Result<()> {
        let mut pairs = vec![format!("path = {}", quote(path))];
        if key != package {
            pairs.insert(0, format!("package = {}", quote(package)));
        }
        if let Some(inside) = self.inline_patches()? {
            self.text.insert_str(inside, &format!(" {key} = {{ {} }},", pairs.join(", ")));
            return Ok(());
        }
        let block = format!("\n{COMMENT}\n[patch.crates-io.{key}]\n{}", pairs.join("\n"));
        let block = if self.text.ends_with('\n') { block + "\n" } else { format!("\n{block}") };
        self.text += &self.with_own_line_ends(&block);
        self.parse().context("cannot add to this `[patch]`; write it as `[patch.crates-io]`")?;
        Ok(())
    }

    /// The place after `crates-io = {`.
    fn inline_patches(&self) -> Result<Option<usize>> {
        let root = self.parse()?;
        let patches = table(&root, "patch").and_then(|patch| patch.get("crates-io"));
        let start = patches.map(|patches| patches.span().start);
        Ok(start.filter(|&start| self.text[start..].starts_with('{')).map(|start| start + 1))
    }

    /// Takes out the patches that `is_unwanted` picks, with all that `add_patch` puts around them.
    pub fn remove_patches(&mut self, is_unwanted: impl Fn(&Entry) -> bool) -> Result<()> {
        for entry in self.entries()?.iter().rev().filter(|it| it.is_patch && is_unwanted(it)) {
            let (before, after) = (&self.text[..entry.span.start], &self.text[entry.span.end..]);
            let line = before.rfind('\n').map_or(0, |end| end + 1);
            if before[line..].contains('{') {
                let before = before.strip_suffix(' ').unwrap_or(before);
                self.text = format!("{before}{}", after.strip_prefix(',').unwrap_or(after));
                continue;
            }
            let end = after.find('\n').map(|end| entry.span.end + end + 1);
            let mut kept = &self.text[..line];
            if let Some(above) = without_line_end(kept).strip_suffix(COMMENT) {
                let has_blank_line = without_line_end(above).ends_with('\n');
                kept = if has_blank_line { without_line_end(above) } else { above };
            }
            self.text = match end {
                Some(end) => format!("{kept}{}", &self.text[end..]),
                None => without_line_end(kept).to_owned(),
            };
        }
        Ok(())
    }

    /// Puts back what was replaced, if the new text is still there.
    pub fn undo(&mut self, replacement: &Replacement) {
        let [before, after] =
            [&replacement.before, &replacement.after].map(|text| self.with_own_line_ends(text));
        self.text = self.text.replacen(&after, &before, 1);
    }

    fn with_own_line_ends(&self, text: &str) -> String {
        let end = if self.text.contains("\r\n") { "\r\n" } else { "\n" };
        text.replace("\r\n", "\n").replace('\n', end)
    }
}

fn without_line_end(text: &str) -> &str {
    text.strip_suffix("\r\n").or_else(|| text.strip_suffix('\n')).unwrap_or(text)
}

/// A string as TOML writes it.
pub fn quote(text: &str) -> String {
    toml::Value::from(text).to_string()
}

fn table<'a, 'text>(parent: &'a DeTable<'text>, key: &str) -> Option<&'a DeTable<'text>> {
    parent.get(key)?.get_ref().as_table()
}

fn subtables<'a, 'text>(
    parent: Option<&'a DeTable<'text>>,
) -> impl Iterator<Item = &'a DeTable<'text>> {
    let values = parent.into_iter().flat_map(DeTable::values);
    values.map(Spanned::get_ref).filter_map(DeValue::as_table)
}
