//! One file for each thing that the program can be asked to do.

mod assist;
mod pipeline;
mod replay;
mod request;
mod run;
mod status;

use anyhow::Result;
use mi_core::{Replay, SourceSpec};

use crate::args::Args;

pub(crate) fn run(args: &Args) -> Result<()> {
    if let Some(name) = args.request {
        return request::run(name, args);
    }
    #[cfg(target_os = "linux")]
    if !args.fast {
        crate::service::scheduling::ask_for_short_slices();
    }
    if let Some(path) = &args.pipeline {
        return pipeline::run(path, args);
    }
    if let Some(SourceSpec::File(path)) = args.source.named()
        && let Some(replay) = Replay::open(&path)?
    {
        return replay::run(replay, args);
    }
    run::run(args)
}
