//! What a Cargo.lock says of the patch.
//!
//! Cargo writes the file in one fixed layout, so it is read by lines, and embedders need not
//! build a TOML parser. It names a dependency alike wherever it is the same package.

const UNPATCHED: &str = "\
Cranelift still uses the real regalloc2, so Strata would never run: run `cargo update`
The workspace's root Cargo.toml needs `regalloc2` under `[patch.crates-io]`, from the same source as strata-cranelift.
Once it has that, run `cargo update` to move an existing Cargo.lock over to it.
See Troubleshooting in Strata's README.";

pub fn has_strata(lock_file: &str) -> bool {
    allocators(lock_file, "strata-cranelift").next().is_some()
}

/// Why Strata would not run, if so.
pub fn fault(lock_file: &str) -> Option<String> {
    let facades: Vec<&str> = allocators(lock_file, "strata-cranelift").collect();
    let (patched, others): (Vec<&str>, Vec<&str>) =
        allocators(lock_file, "cranelift-codegen").partition(|taken| facades.contains(taken));
    if others.iter().any(|taken| taken.starts_with("regalloc2 0.15.")) {
        return Some(UNPATCHED.to_owned());
    }
    let other = others.first().filter(|_| patched.is_empty())?;
    Some(format!(
        "Cranelift still uses the real regalloc2, so Strata would never run: this Cranelift takes \
         {other}, and Strata stands in only for 0.15 (Cranelift 0.130 to 0.138, Wasmtime 43 to 51)"
    ))
}

/// The regalloc2 that each package called `name` depends on.
fn allocators<'a>(lock_file: &'a str, name: &str) -> impl Iterator<Item = &'a str> {
    let heading = format!("name = \"{name}\"");
    let packages = lock_file.split("[[package]]");
    packages.filter(move |package| package.trim_start().starts_with(&heading)).filter_map(
        |package| {
            let lines = package.lines().map(str::trim);
            let mut dependencies =
                lines.filter_map(|line| line.strip_prefix('"')?.split('"').next());
            dependencies.find(|dependency| dependency.split(' ').next() == Some("regalloc2"))
        },
    )
}
