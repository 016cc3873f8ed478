//! No crate of the workspace has an import cycle between its modules.
//!
//! A module counts together with those inside it, so a cycle is one among the children of
//! some module. A name that is imported through a re-export counts for the module that
//! defines it. A module may use its parent's own items, and test modules may use anything.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;
use std::process::Command;

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use serde_json::Value;

use crate::support::{Finish, Scratch, root};

/// The names from a crate's root down to a module or an item.
type ItemPath = Vec<String>;

#[derive(Default)]
struct Module {
    /// The paths that it mentions, as they are written.
    mentions: Vec<ItemPath>,
    /// The names that its `use` lines bring in.
    imports: BTreeMap<String, ItemPath>,
}

#[derive(Default)]
struct Crate(BTreeMap<ItemPath, Module>);

impl Crate {
    fn read(root_file: &Path) -> Self {
        let mut all = Self::default();
        all.scan(&[], root_file.parent().unwrap(), &tokens_of_file(root_file));
        all
    }

    /// Notes what `tokens` declare and mention. The files of their modules are in `folder`.
    fn scan(&mut self, module: &[String], folder: &Path, mut tokens: &[TokenTree]) {
        self.0.entry(module.to_vec()).or_default();
        let mut is_test = false;
        while let [token, rest @ ..] = tokens {
            let from_here = std::mem::replace(&mut tokens, rest);
            match (token, rest) {
                (TokenTree::Ident(word), [TokenTree::Ident(name), body, rest @ ..])
                    if word == "mod" =>
                {
                    if !std::mem::take(&mut is_test) {
                        self.scan_child(module, folder, name.to_string(), body);
                    }
                    tokens = rest;
                }
                (TokenTree::Ident(word), _) if word == "use" => {
                    let own = self.0.get_mut(module).unwrap();
                    for (name, path) in path_tree(&mut tokens, Vec::new()) {
                        own.mentions.push(path.clone());
                        own.imports.insert(name, path);
                    }
                }
                (TokenTree::Ident(word), _) if word == "crate" || word == "super" => {
                    tokens = from_here;
                    let paths = path_tree(&mut tokens, Vec::new()).into_iter().map(|it| it.1);
                    self.0.get_mut(module).unwrap().mentions.extend(paths);
                }
                (TokenTree::Group(group), _) => {
                    if group.delimiter() == Delimiter::Bracket {
                        is_test |= group.to_string().replace(' ', "") == "[cfg(test)]";
                    } else if group.delimiter() == Delimiter::Brace {
                        is_test = false;
                    }
                    self.scan(module, folder, &Vec::from_iter(group.stream()));
                }
                (TokenTree::Punct(mark), _) if mark.as_char() == ';' => is_test = false,
                _ => {}
            }
        }
    }

    fn scan_child(&mut self, parent: &[String], folder: &Path, name: String, body: &TokenTree) {
        let folder = folder.join(&name);
        let tokens = match body {
            TokenTree::Group(inline) => Vec::from_iter(inline.stream()),
            _ if folder.join("mod.rs").exists() => tokens_of_file(&folder.join("mod.rs")),
            _ => tokens_of_file(&folder.with_extension("rs")),
        };
        self.scan(&[parent, &[name]].concat(), &folder, &tokens);
    }

    /// The module that defines what `path` means in `module`. For another crate's item,
    /// that is the last module on the way.
    fn definer(&self, module: &[String], path: &[String]) -> ItemPath {
        let [first, rest @ ..] = path else {
            return module.to_vec();
        };
        let child = [module, &path[..1]].concat();
        match (first.as_str(), self.0[module].imports.get(first)) {
            ("crate", _) => self.definer(&[], rest),
            ("super", _) => self.definer(&module[..module.len() - 1], rest),
            ("self", _) => self.definer(module, rest),
            // A module and a function of it may share a name.
            _ if self.0.contains_key(&child) => self.definer(&child, rest),
            (_, Some(import)) if import[0] != *first => {
                self.definer(module, &[import, rest].concat())
            }
            _ => module.to_vec(),
        }
    }

    /// Each import that is part of a cycle, as "a -> b".
    fn cycles(&self) -> Vec<String> {
        let mut edges = BTreeSet::new();
        for (from, module) in &self.0 {
            for to in module.mentions.iter().map(|path| self.definer(from, path)) {
                if let Some(fork) = from.iter().zip(&to).position(|(one, other)| one != other) {
                    edges.insert((from[..=fork].join("::"), to[..=fork].join("::")));
                }
            }
        }
        let reaches = |start: &String, goal: &String| {
            let (mut seen, mut pending) = (BTreeSet::new(), vec![start]);
            while let Some(module) = pending.pop() {
                let targets = edges.iter().filter(|edge| edge.0 == *module).map(|edge| &edge.1);
                pending.extend(targets.filter(|&target| seen.insert(target)));
            }
            seen.contains(goal)
        };
        let in_cycles = edges.iter().filter(|(from, to)| reaches(to, from));
        in_cycles.map(|(from, to)| format!("{from} -> {to}")).collect()
    }
}

fn tokens_of_file(file: &Path) -> Vec<TokenTree> {
    let text = fs::read_to_string(file).unwrap_or_else(|error| panic!("{file:?}: {error}"));
    Vec::from_iter(text.parse::<TokenStream>().unwrap())
}

/// Consumes a path such as `a::{b, c::d as e}`, and returns each leaf's name and whole path.
fn path_tree(tokens: &mut &[TokenTree], mut path: ItemPath) -> Vec<(String, ItemPath)> {
    loop {
        match *tokens {
            [TokenTree::Ident(name), rest @ ..] => {
                if name != "self" || path.is_empty() {
                    path.push(name.to_string());
                }
                *tokens = rest;
            }
            [TokenTree::Group(list), rest @ ..] if list.delimiter() == Delimiter::Brace => {
                *tokens = rest;
                let list = Vec::from_iter(list.stream());
                let items = list.split(|it| it.to_string() == ",").filter(|it| !it.is_empty());
                return items.flat_map(|mut item| path_tree(&mut item, path.clone())).collect();
            }
            _ if path.is_empty() => return Vec::new(),
            _ => return vec![("*".to_owned(), path)],
        }
        match *tokens {
            [TokenTree::Punct(one), TokenTree::Punct(other), rest @ ..]
                if [one.as_char(), other.as_char()] == [':'; 2] =>
            {
                *tokens = rest;
            }
            [TokenTree::Ident(word), alias, ..] if word == "as" => {
                return vec![(alias.to_string(), path)];
            }
            _ => return vec![(path[path.len() - 1].clone(), path)],
        }
    }
}

#[test]
fn no_crate_has_an_import_cycle() {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(root()).args(["metadata", "--no-deps", "--format-version=1"]);
    let metadata: Value = serde_json::from_str(&cargo.succeeds()).unwrap();
    let (mut modules, mut faults) = (0, Vec::new());
    for package in metadata["packages"].as_array().unwrap() {
        for target in package["targets"].as_array().unwrap() {
            let root_file = target["src_path"].as_str().unwrap();
            let all = Crate::read(Path::new(root_file));
            modules += all.0.len();
            faults.extend(all.cycles().iter().map(|edge| format!("{root_file}: {edge}")));
        }
    }
    assert!(modules > 100, "only {modules} modules were read");
    assert!(faults.is_empty(), "these imports make cycles:\n{}", faults.join("\n"));
}

#[test]
fn a_cycle_is_found_however_it_is_written() {
    let cycles = |b: &str| {
        let scratch = Scratch::new();
        scratch.write("a/mod.rs", "mod inner; pub use inner::A;");
        scratch.write("a/inner.rs", "use crate::b::B; pub struct A;");
        scratch.write("b.rs", b);
        Crate::read(&scratch.write("lib.rs", "mod a; mod b; pub use a::A as Renamed;")).cycles()
    };
    for b in [
        "use crate::a::A;",
        "use super::{a::{self}};",
        "use crate::a::*;",
        "use crate::Renamed;",
        "fn f() { g(crate::a::A) }",
        "#[cfg(test)] use std::fs; mod deep { use super::super::a; }",
    ] {
        assert_eq!(cycles(b), ["a -> b", "b -> a"], "{b}");
    }
    for b in ["// use crate::a::A;", "use std::a;", "#[cfg(test)] mod tests { use crate::a::A; }"] {
        assert_eq!(cycles(b), [""; 0], "{b}");
    }
    let nested = "mod x { use super::y; } mod y { use crate::b::x; }";
    assert_eq!(cycles(nested), ["b::x -> b::y", "b::y -> b::x"]);
}
