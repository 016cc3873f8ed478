//! Whether a build would get Strata, by Cargo's own tree of its dependencies.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::Path;

use anyhow::{Result, bail};

use super::mirror::Mirror;
use crate::arguments::{Arguments, FEATURE_FLAGS, PACKAGE_FLAGS};
use crate::cargo::{self, Cargo};
use crate::copy::embedded::EMBEDDERS_CRATE;
use crate::copy::{REGALLOC2, WASMTIME_CACHE};

const CRANELIFT: &str = "cranelift-codegen";

/// The packages, features and kinds of dependency that a build has.
pub struct Selection(Vec<String>);

impl Selection {
    /// What Cargo's `command` builds.
    pub fn of_build(command: &str, arguments: &Arguments) -> Self {
        const TEST_FLAGS: &[&str] = &[
            "--test",
            "--tests",
            "--bench",
            "--benches",
            "--example",
            "--examples",
            "--all-targets",
        ];
        let has_tests = matches!(command, "test" | "t" | "bench") || arguments.has(TEST_FLAGS);
        let edges = if has_tests { "--edges=normal,build,dev" } else { "--edges=normal,build" };
        Self::new(arguments, &[edges])
    }

    /// The whole workspace, unless the arguments choose packages.
    pub fn of_project(arguments: &Arguments) -> Self {
        let is_chosen = arguments.has(&["-p", "--package", "--workspace", "--all"]);
        Self::new(arguments, if is_chosen { &[] } else { &["--workspace"] })
    }

    fn new(arguments: &Arguments, more: &[&str]) -> Self {
        let flags = arguments.only(&[PACKAGE_FLAGS, FEATURE_FLAGS].concat()).words();
        let flags = flags.iter().filter_map(|flag| flag.to_str());
        // `cargo tree` has another meaning for the old spelling.
        let flags = flags.map(|flag| if flag == "--all" { "--workspace" } else { flag });
        Self(flags.chain(more.iter().copied()).map(str::to_owned).collect())
    }
}

/// Says which packages get Strata, or fails with why none does. Warns of all that could still
/// keep Strata's code from running.
pub fn check(
    cargo: &Cargo,
    mirror: &Mirror,
    manifest: &Path,
    selection: &Selection,
) -> Result<String> {
    let words = ["tree", "--prefix=depth", "--format={p}"].map(str::to_owned);
    let tree = mirror.ask(cargo, manifest, &[&words[..], &selection.0].concat())?;
    let graph = Graph::parse(&tree);

    let mut users: Vec<_> = graph.edges_to(REGALLOC2).collect();
    // Strata serves any compiler that calls regalloc2, but where Cranelift is, only it counts.
    let has_cranelift = graph.named(CRANELIFT).next().is_some();
    users.retain(|(user, _)| user.name == CRANELIFT || !has_cranelift);
    let (served, missed): (Vec<_>, Vec<_>) =
        users.into_iter().partition(|(_, allocator)| graph.depends(allocator, EMBEDDERS_CRATE));
    let mut faults: Vec<_> =
        missed.iter().map(|(user, allocator)| fault(user, allocator)).collect();
    if served.is_empty() {
        if has_cranelift && faults.is_empty() {
            faults
                .push("this Cranelift is older than regalloc2, which Strata stands in for".into());
        } else if faults.is_empty() {
            faults.push(no_cranelift(mirror.lock_file()?.named(CRANELIFT).next().is_some()));
        }
        bail!("Strata would have no effect: {}", faults.join("; "));
    }
    faults.iter().chain(&cache_warnings(&graph)).for_each(|warning| cargo::warn(warning));
    let served: Vec<_> = served.iter().map(|(user, _)| user.to_string()).collect();
    Ok(served.join(" and "))
}

fn fault(user: &Node, allocator: &Node) -> String {
    if allocator.version.starts_with("0.15.") {
        format!(
            "{user} keeps its {allocator}{}. Something pins or patches that, in a manifest, the lock \
             file or Cargo's configuration; after `cargo strata init`, run that again",
            allocator.source
        )
    } else {
        format!(
            "{user} takes {allocator}, and Strata stands in only for regalloc2 0.15 \
             (Cranelift 0.130 to 0.138, Wasmtime 43 to 51, Wasmer 7.2 to 7.5)"
        )
    }
}

fn no_cranelift(is_in_lock_file: bool) -> String {
    let hint = "; other packages or features do, which --package or --features would choose";
    format!("this build does not use Cranelift{}", if is_in_lock_file { hint } else { "" })
}

fn cache_warnings(graph: &Graph) -> Vec<String> {
    let blind = graph.named(WASMTIME_CACHE).filter(|cache| !graph.depends(cache, REGALLOC2));
    let wasmtime = blind.map(|cache| {
        format!(
            "{cache}{} has no patch, so Wasmtime's cache may serve one allocator's code for another's. \
             Turn the cache off (`wasmtime -C cache=n`), or, if Wasmtime has changed since \
             `cargo strata init`, run that again",
            cache.source
        )
    });
    let wasmer = graph.named("wasmer-wasix").chain(graph.named("wasmer-cache")).take(1).map(|_| {
        "Wasmer's cache may serve one allocator's code for another's. \
         Turn the cache off (`wasmer run --disable-cache`), or give each its own folder"
            .to_owned()
    });
    wasmtime.chain(wasmer).collect()
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Node<'a> {
    name: &'a str,
    version: &'a str,
    /// Empty for crates.io, and otherwise ` (where)`.
    source: &'a str,
}

impl fmt::Display for Node<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.name, self.version)
    }
}

/// Each package's dependencies.
struct Graph<'a>(BTreeMap<Node<'a>, BTreeSet<Node<'a>>>);

impl<'a> Graph<'a> {
    /// Reads lines such as `2regalloc2 v0.15.4 (*)`, which begin with their depth.
    fn parse(tree: &'a str) -> Self {
        let parse_line = |line: &'a str| {
            let (depth, package) = line.split_at(line.find(|c: char| !c.is_ascii_digit())?);
            let (name, rest) = package.trim_end_matches(" (*)").split_once(" v")?;
            let (version, source) = rest.split_at(rest.find(' ').unwrap_or(rest.len()));
            Some((depth.parse::<usize>().ok()?, Node { name, version, source }))
        };
        let mut graph = Self(BTreeMap::new());
        let mut path: Vec<Node> = Vec::new();
        for (depth, node) in tree.lines().filter_map(parse_line) {
            path.truncate(depth);
            if let Some(&parent) = path.last() {
                graph.0.entry(parent).or_default().insert(node);
            }
            graph.0.entry(node).or_default();
            path.push(node);
        }
        graph
    }

    fn named(&self, name: &'static str) -> impl Iterator<Item = &Node<'a>> {
        self.0.keys().filter(move |node| node.name == name)
    }

    fn edges_to(&self, name: &'static str) -> impl Iterator<Item = (&Node<'a>, &Node<'a>)> {
        let edges = self.0.iter().flat_map(|(from, all)| all.iter().map(move |to| (from, to)));
        edges.filter(move |(_, to)| to.name == name)
    }

    fn depends(&self, package: &Node<'a>, name: &str) -> bool {
        self.0[package].iter().any(|dependency| dependency.name == name)
    }
}
