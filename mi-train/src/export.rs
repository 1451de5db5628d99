//! `mi-train export`, and the choice of features that it shares with `mi-train compare`.

use std::{
    io::{self, Write},
    path::PathBuf,
};

use anyhow::{Result, ensure};
use mi_dsp::{auto::FilterBank, classic::ClassicSettings, compared::FeatureSet};
use mi_train::{
    Calibration, classic,
    compare::{Data, is_table, setup_path},
};

use crate::{
    load::{LoadArgs, load},
    train::{ensure_spared, recordings},
};

const EXAMPLES: &str = "Examples:
  mi-train export -f monday -o monday.csv
  mi-train export run.edf --features raw --samples 8 -o run.arff
  mi-train compare monday.csv            no recording is needed";
const USUAL_SAMPLES: usize = 4;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("best_channels", |arg| arg.hide(true)))]
pub(crate) struct Args {
    #[command(flatten)]
    input: FeatureArgs,
    /// The file to write: ARFF if it ends in .arff, else CSV with FILE.json beside it [default: NAME_features.csv]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(clap::Args)]
pub(crate) struct FeatureArgs {
    /// The recordings, or one exported file [default: the newest in data/]
    #[arg(value_name = "RECORDING")]
    recordings: Vec<PathBuf>,
    /// Take data/NAME_ExG.csv
    #[arg(short, long, value_name = "NAME", conflicts_with = "recordings")]
    filename: Option<String>,
    #[command(flatten)]
    pub(crate) load: LoadArgs,
    /// What each 2 s window is turned into [default: auto]
    #[arg(long, value_enum, alias = "recipe")]
    features: Option<Features>,
    /// Raw features: the samples in a run, 2 to 64 [default: 4]
    #[arg(long, value_name = "N", value_parser = samples)]
    samples: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Features {
    /// The auto recipe's band covariances, as log powers
    Auto,
    /// The classic recipe's densities
    Classic,
    /// A short run of filtered samples, with its mean, variance and standard deviation
    Raw,
}

pub(crate) fn run(args: &Args) -> Result<()> {
    let cure = "export with --channels, and give --best-channels to compare";
    ensure!(args.input.load.best_channels.is_none(), "channels picked on all blocks would flatter any score; {cure}");
    let paths = args.input.paths()?;
    let output =
        args.output.clone().unwrap_or_else(|| format!("{}_features.csv", mi_cli::recording_name(&paths[0])).into());
    let written: Vec<PathBuf> = [output.clone()].into_iter().chain(setup_path(&output)).collect();
    written.iter().try_for_each(|path| ensure_spared(&paths, path, "-o"))?;
    ensure!(
        !output.exists() || is_table(&output),
        "{}: it holds something else; give -o another name",
        output.display()
    );
    args.input.with_data(&paths, |data| {
        data.write(&output)?;
        let ((windows, features), blocks) = (data.table.rows.dim(), data.table.block_numbers().len());
        let names = written.iter().map(|path| path.to_string_lossy()).collect::<Vec<_>>().join(" and ");
        Ok(writeln!(io::stdout(), "Wrote {names}: {windows} windows of {features} features, in {blocks} blocks")?)
    })
}

impl FeatureArgs {
    pub(crate) fn paths(&self) -> Result<Vec<PathBuf>> {
        recordings(&self.recordings, self.filename.as_deref(), &self.load)
    }

    /// Reads or computes the features, and works on them.
    pub(crate) fn with_data(&self, paths: &[PathBuf], work: impl FnOnce(&Data) -> Result<()>) -> Result<()> {
        ensure!(self.samples.is_none() || self.features == Some(Features::Raw), "--samples needs --features raw");
        if paths.iter().any(|path| is_table(path)) {
            ensure!(self.features.is_none(), "an exported file has its features already; leave out --features");
            return work(&read_table(paths, &self.load)?);
        }
        let calibration = load(paths, &self.load)?;
        work(&Data::measure(&calibration, self.feature_set(&calibration))?)
    }

    fn feature_set(&self, calibration: &Calibration) -> FeatureSet {
        match self.features.unwrap_or(Features::Auto) {
            Features::Auto => FeatureSet::Auto(FilterBank::default()),
            Features::Raw => FeatureSet::Raw(self.samples.unwrap_or(USUAL_SAMPLES)),
            Features::Classic => {
                // As the reference, Cz would be one electrode more than was asked for.
                let cz = classic::find_reference(&calibration.runs[0].recording.channels);
                let reference = cz.filter(|_| self.load.best_channels.is_none());
                FeatureSet::Classic(ClassicSettings { reference, ..Default::default() })
            }
        }
    }
}

/// Reads the exported file that is among these.
pub(crate) fn read_table(paths: &[PathBuf], load: &LoadArgs) -> Result<Data<'static>> {
    ensure!(paths.len() == 1, "an exported file goes alone; export the recordings together");
    ensure!(load.channels.is_none(), "an exported file has its channels already; leave out --channels");
    Data::read(&paths[0])
}

fn samples(text: &str) -> Result<usize, String> {
    let range = FeatureSet::RAW_SAMPLES;
    text.parse().ok().filter(|count| range.contains(count)).ok_or(format!("give {} to {}", range.start(), range.end()))
}
