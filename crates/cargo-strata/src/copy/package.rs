//! One crate of a copy.

use toml::{Table, Value, toml};

use crate::files::Tree;

/// The real regalloc2's name in a copy.
pub const UPSTREAM: &str = "regalloc2-upstream";
pub const REGALLOC2: &str = "regalloc2";

/// Which crate takes regalloc2's name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Facade {
    StockUntilSelect,
    AlwaysOn,
}

pub struct Package {
    pub manifest: Table,
    /// All but the manifest.
    pub files: Tree,
}

impl Package {
    /// A table of the manifest, made if need be.
    pub fn table(&mut self, key: &str) -> &mut Table {
        let value = self.manifest.entry(key).or_insert_with(|| Table::new().into());
        value.as_table_mut().expect("Cargo has accepted this manifest")
    }

    /// The crate as a dependency only: its tests stay behind.
    pub fn into_tree(mut self) -> Tree {
        const KEPT: [&str; 6] =
            ["package", "lib", "features", "dependencies", "build-dependencies", "target"];
        self.manifest.retain(|key, _| KEPT.contains(&key));
        self.table("package").insert("publish".into(), false.into());
        self.table("package").remove("readme");
        self.table("lib").extend(toml! { test = false doctest = false });
        // As for a dependency from the registry.
        self.table("lints").extend(toml! { rust.warnings = "allow" });
        self.files.insert("Cargo.toml".into(), self.manifest.to_string().into());
        self.files
    }
}

/// A dependency on another crate of the copy.
pub fn sibling(name: &str) -> Table {
    let keys = [("package", name.to_owned()), ("path", format!("../{name}"))];
    keys.into_iter().map(|(key, value)| (key.to_owned(), Value::from(value))).collect()
}
