//! The `mi-core` program.

mod program;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    let args = program::Args::parse();
    mi_core::cli::run(|| program::run(&args))
}
