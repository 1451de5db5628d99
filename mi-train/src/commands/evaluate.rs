//! `mi-train evaluate`: a finished model on other recordings.

use std::{
    io::{self, Write},
    path::PathBuf,
};

use anyhow::{Result, ensure};
use mi_cli::say;
use mi_eeg::model_file::{load_model_file, write_atomically};
use mi_train::Evaluation;

use crate::{args::LoadArgs, output::ensure_spared};

#[derive(clap::Args)]
#[command(after_help = "Example:
  mi-train evaluate models/monday.model data/tuesday_ExG.csv --report tuesday.html")]
#[command(mut_arg("channels", |arg| arg.hide(true)), mut_arg("best_channels", |arg| arg.hide(true)))]
#[command(mut_arg("classes", |arg| arg.hide(true)))]
pub(crate) struct Args {
    /// The model to score. It is not changed
    #[arg(value_name = "MODEL")]
    model: PathBuf,
    #[command(flatten)]
    load: LoadArgs,
    /// Also write a page with the scores and the trace
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: &Args) -> Result<()> {
    let LoadArgs { channels, best_channels, classes, .. } = &args.load;
    ensure!(channels.is_none() && best_channels.is_none(), "a model has its own channels; name none");
    ensure!(classes.is_empty(), "evaluating needs recordings with cues; leave out --class");
    mi_history::ensure_theirs([&args.model].into_iter().chain(&args.report), args.load.rider.as_deref())?;
    let file = load_model_file(&args.model)?;
    let paths = args.load.paths()?;
    let needed = [&paths[..], std::slice::from_ref(&args.model)].concat();
    args.report.iter().try_for_each(|report| ensure_spared(&needed, report, "--report"))?;

    let evaluation = Evaluation::new(&file, args.load.loader().load_for(&file.model(), &paths)?)?;
    if let Some(warning) = evaluation.warning() {
        say!("warning: {warning}");
    }
    if let Some(path) = &args.report {
        write_atomically(path, evaluation.html().as_bytes())?;
        say!("Wrote {}", path.display());
    }
    let text = if args.json { evaluation.json().to_string() + "\n" } else { evaluation.text() };
    Ok(io::stdout().write_all(text.as_bytes())?)
}
