//! `describe`: a model as a pipeline description that gives the same decisions.

use std::{
    io::{self, Write},
    path::PathBuf,
};

use anyhow::Result;
use mi_eeg::model_file::load_model_file;
use mi_pipeline::Description;

#[derive(clap::Args)]
#[group(skip)]
pub(crate) struct Args {
    /// The model file
    model: PathBuf,
}

pub(crate) fn run(args: &Args) -> Result<()> {
    mi_cli::load_and_warn(&args.model)?;
    let file = load_model_file(&args.model)?;
    Ok(write!(io::stdout(), "{}", Description::of_model(&file))?)
}
