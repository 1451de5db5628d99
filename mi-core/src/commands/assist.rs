//! Passes sensor readings from stdin to the running switch.

use std::io;

use anyhow::{Context, Result};
use mi_core::control::Assistant;

use crate::args::Args;

pub(super) fn run(args: &Args) -> Result<()> {
    let mut assistant = Assistant::connect(&args.options().state_folder)?;
    for (line, number) in io::stdin().lines().zip(1..) {
        let place = || format!("stdin, line {number}");
        let line = line.with_context(place)?;
        if !line.trim().is_empty() {
            assistant.send(line.parse().with_context(place)?)?;
        }
    }
    Ok(())
}
