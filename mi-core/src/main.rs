//! The `mi-core` program.

mod args;
mod commands;
mod service;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    let args = args::Args::parse();
    mi_cli::run(|| commands::run(&args))
}
