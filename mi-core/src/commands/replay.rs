//! Prints the steps of a black box file.

use anyhow::{Result, ensure};
use mi_core::Replay;

use crate::{args::Args, service::view::View};

pub(super) fn run(mut replay: Replay, args: &Args) -> Result<()> {
    ensure!(args.output.is_empty(), "a black box replays only to stdout; leave out --output");
    let mut view = View::new(args).naming(replay.model().as_ref());
    replay.try_for_each(|reading| Ok(view.show(&reading?)?))
}
