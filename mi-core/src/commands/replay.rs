//! Prints the steps of a black box file.

use anyhow::{Result, ensure};
use mi_cli::say;
use mi_core::Replay;

use crate::{args::Args, service::view::View};

pub(super) fn run(mut replay: Replay, args: &Args) -> Result<()> {
    ensure!(args.output.is_empty(), "a black box replays only to stdout; leave out --output");
    let mut view = View::new(args).naming(replay.model().as_ref());
    while let Some(reading) = replay.next() {
        view.show(&reading?, replay.guidance().as_ref())?;
    }
    if replay.decides_again() {
        say!("Decided again from the samples: every step is as logged.");
    } else {
        say!("Printed as logged, not decided again: the log comes from another decoder, other rules or a pipeline.");
    }
    say!("`mi-train inspect` lists this log's events by the time of day.");
    if let Some(end_s) = replay.cut_short_at_s() {
        say!(
            "warning: the log is cut short {end_s:.1} s into the run, as by a crash or a power cut, or is still being written."
        );
    }
    Ok(())
}
