//! Runs the whole test suite.

use std::env::consts::ARCH;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::shell;

#[derive(clap::Args)]
pub struct Arguments {
    /// Also run this folder of Cranelift's .clif tests, on x86-64 and aarch64
    #[arg(long, value_name = "DIR")]
    filetests: Option<PathBuf>,
    /// Also test the page of `strata explain` in Chromium
    #[arg(long)]
    browser: bool,
    /// Also stop a C program in gdb, under Wasmtime; needs clang, lld and gdb
    #[arg(long)]
    debugger: bool,
}

pub fn run(arguments: Arguments) -> Result<()> {
    for foreign in ["x86_64", "aarch64", "riscv64", "s390x"].into_iter().filter(|&it| it != ARCH) {
        ensure!(
            Command::new(format!("qemu-{foreign}")).arg("--version").output().is_ok(),
            "the tests run generated code under qemu-{foreign}; on Debian or Ubuntu, install it with `sudo apt-get install qemu-user`"
        );
    }
    let cargo = |words: &str| {
        let mut command = shell::cargo();
        command.args(words.split(' '));
        command
    };
    // The fuzzer goes apart: it turns on features of regalloc2 that would build Cranelift again.
    shell::run(&mut cargo("test --package strata-fuzz"))?;
    let workspace = "test --workspace --exclude strata-fuzz";
    shell::run(&mut cargo(workspace))?;
    if arguments.browser {
        shell::run(cargo(workspace).args(["--test", "explain", "--", "--ignored"]))?;
    }
    if arguments.debugger {
        shell::run(cargo(workspace).args(["--test", "product", "--", "--ignored", "debugger::"]))?;
    }
    if let Some(folder) = arguments.filetests {
        let folder = std::path::absolute(folder)?;
        for target in ["x86_64", "aarch64"] {
            shell::run(cargo("run -- filetest --target").arg(target).arg(&folder))?;
        }
    } else {
        println!(
            "note: Cranelift's own filetests were NOT run, as they are not in this repository. \
             To run them, add `--filetests WASMTIME/cranelift/filetests/filetests`."
        );
    }
    Ok(())
}
