//! `mi-train export`: the features as CSV or ARFF.

use std::{
    io::{self, Write},
    path::PathBuf,
};

use anyhow::{Result, ensure};
use mi_train::compare::{is_table, setup_path, windows_path};

use crate::{args::FeatureArgs, output::ensure_spared};

const EXAMPLES: &str = "Examples:
  mi-train export -f monday -o monday.csv
  mi-train export run.edf --features raw --samples 8 -o run.arff
  mi-train compare monday.csv            no recording is needed";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("best_channels", |arg| arg.hide(true)))]
pub(crate) struct Args {
    #[command(flatten)]
    input: FeatureArgs,
    /// The file to write: ARFF if it ends in .arff, else CSV with FILE.json beside it. FILE.windows.tsv gets each
    /// row's time and cue [default: NAME_features.csv]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub(crate) fn run(args: &Args) -> Result<()> {
    let cure = "export with --channels, and give --best-channels to compare";
    ensure!(args.input.load.best_channels.is_none(), "channels picked on all blocks would flatter any score; {cure}");
    let paths = args.input.load.paths()?;
    let output =
        args.output.clone().unwrap_or_else(|| format!("{}_features.csv", mi_cli::recording_name(&paths[0])).into());
    let written: Vec<PathBuf> = [output.clone()].into_iter().chain(setup_path(&output)).collect();
    let windows_file = windows_path(&output);
    written.iter().chain([&windows_file]).try_for_each(|path| ensure_spared(&paths, path, "-o"))?;
    let may_replace = !output.exists() || is_table(&output);
    ensure!(may_replace, "{}: it holds something else; give -o another name", output.display());
    args.input.with_data(&paths, |data| {
        data.write(&output)?;
        let ((windows, features), blocks) = (data.table.rows.dim(), data.table.block_numbers().len());
        let names = written.iter().map(|path| path.to_string_lossy()).collect::<Vec<_>>().join(" and ");
        writeln!(io::stdout(), "Wrote {names}: {windows} windows of {features} features, in {blocks} blocks")?;
        if data.write_windows(&output, &args.input.load.codes())? {
            mi_cli::say!("Each row's time and cue are in {}", windows_file.display());
        }
        Ok(())
    })
}
