//! Does what each of its arguments says, and knows nothing of Strata.

use cranelift_codegen::{Algorithm, compile};

fn main() {
    for argument in std::env::args().skip(1) {
        match &*argument {
            "compile" => compile(Algorithm::Ion),
            "single-pass" => compile(Algorithm::Fastalloc),
            "exit" => std::process::exit(42),
            "write" => std::fs::write(concat!(env!("CARGO_MANIFEST_DIR"), "/made"), "it").unwrap(),
            "wait" => {
                println!("{}", std::process::id());
                std::thread::sleep(std::time::Duration::from_secs(60));
            }
            other => println!("{other}"),
        }
    }
}
