//! What a program is started with.

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use wasmtime_wasi::{FsPerms, WasiCtx, WasiCtxBuilder};

/// A program's arguments, environment and folders. It gets no others, and no network.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Invocation {
    /// The program's name, and then its arguments.
    pub argv: Vec<String>,
    /// Each variable's name and value.
    pub env: Vec<(String, String)>,
    /// Each folder that it may read and write: our path to it, and the program's.
    pub dirs: Vec<(String, String)>,
}

impl Invocation {
    /// Fails if a folder cannot be opened.
    pub fn check(&self) -> Result<()> {
        self.wasi().map(drop)
    }

    pub(crate) fn wasi(&self) -> Result<WasiCtxBuilder> {
        let mut wasi = WasiCtx::builder();
        wasi.args(&self.argv).envs(&self.env).allow_blocking_current_thread(true);
        for (host, guest) in &self.dirs {
            (wasi.preopened_dir(host, guest, FsPerms::ReadWrite).map_err(anyhow::Error::from))
                .with_context(|| format!("cannot open the folder `{host}`"))?;
        }
        Ok(wasi)
    }
}
