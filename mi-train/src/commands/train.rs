//! The main command: recordings in, model out.

use std::path::PathBuf;

use anyhow::Result;
use mi_cli::say;
use mi_dsp::classic::{ClassicSettings, WINDOW_RANGE_S};
use mi_train::{
    RecipeSettings, Trainer, auto,
    compare::{self, Candidate, Learner},
};

use super::pipeline;
use crate::{
    args::LoadArgs,
    output::{Destination, print_note},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    load: LoadArgs,
    /// Where to write the model [default: models/NAME.model]
    #[arg(short, long, value_name = "MODEL")]
    output: Option<PathBuf>,
    /// How the model decides
    #[arg(long, value_enum, default_value_t = RecipeName::Auto)]
    recipe: RecipeName,
    /// Auto: the false starts a minute of rest to aim for, up to 2.5. Fewer also means fewer hits
    #[arg(long, value_name = "PER_MIN", value_parser = mi_cli::positive, default_value_t = auto::DEFAULT_FALSE_STARTS_PER_MIN)]
    false_starts: f64,
    /// Also write a page of charts: spectra, power over time, the held-out trace, hits against false starts
    #[arg(long, value_name = "FILE.html", conflicts_with = "pipeline")]
    report: Option<PathBuf>,
    /// Classic: the seconds after each cue that are used [default: 1,6, or less if the periods are shorter]
    #[arg(long, value_name = "FROM,TO", value_parser = epoch)]
    epoch: Option<[f64; 2]>,
    /// Classic: the band in Hz [default: 7,30]
    #[arg(long, value_name = "LOW,HIGH", value_parser = band)]
    band: Option<[f64; 2]>,
    /// Classic: reject epochs that swing more than this, in µV peak to peak
    #[arg(long, value_name = "UV", value_parser = mi_cli::positive, default_value_t = ClassicSettings::default().reject_uv)]
    reject: f64,
    /// Classic: the mains frequency in Hz, 50 or 60
    #[arg(long, value_name = "HZ", value_parser = mains, default_value_t = ClassicSettings::default().mains_hz)]
    mains: f64,
    /// Fit the classifiers of this description, and write one that is ready to run to -o
    #[arg(long, value_name = "FILE", conflicts_with_all = ["recipe", "best_channels"])]
    pipeline: Option<PathBuf>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum RecipeName {
    /// Band covariances and accumulated evidence: the best that we have
    Auto,
    /// Welch's density of one long window, and LDA
    Classic,
}

pub(crate) fn run(args: &Args) -> Result<()> {
    let (paths, best_channels) = (args.load.paths()?, args.load.best_channels);
    if let Some(description) = &args.pipeline {
        return pipeline::run(description, &paths, &args.load, args.output.as_deref(), args.json);
    }
    let name = args.load.filename.clone().unwrap_or_else(|| mi_cli::recording_name(&paths[0]));
    let model = args.output.clone().unwrap_or_else(|| mi_cli::model_path(&name));
    let (model, report, rider) = (Some(&*model), args.report.as_deref(), args.load.rider.as_deref());
    let destination = Destination { inputs: &paths, model, report, rider, is_json: args.json }.checked()?;
    if let Some(data) = args.load.table(&paths)? {
        say!("note: {} holds features, so LDA is fitted to them; mi-train compare tries others", data.name);
        let candidates = vec![Candidate { learner: Learner::Lda, has_pca: false }];
        let settings = compare::Settings { candidates, components: 0, best_channels, seed: 0 };
        return destination.save_model(&settings.train(&data, &print_note)?);
    }
    let mut settings = RecipeSettings::default();
    (settings.is_classic, settings.best_channels) = (args.recipe == RecipeName::Classic, best_channels);
    (settings.false_starts_per_min, settings.epoch_s) = (Some(args.false_starts), args.epoch);
    (settings.band_hz, settings.reject_uv, settings.mains_hz) = (args.band, Some(args.reject), Some(args.mains));
    destination.save_model(&settings.train(args.load.load(&paths)?, &print_note)?)
}

fn pair(text: &str) -> Option<[f64; 2]> {
    let (first, second) = text.split_once(',')?;
    Some([first.trim().parse().ok()?, second.trim().parse().ok()?])
}

fn epoch(text: &str) -> Result<[f64; 2], String> {
    let [shortest_s, longest_s] = WINDOW_RANGE_S;
    pair(text)
        .filter(|[start_s, end_s]| *start_s >= 0.0 && (shortest_s..=longest_s).contains(&(end_s - start_s)))
        .ok_or(format!("give two times after the cue, {shortest_s} to {longest_s} s apart, such as 1,6"))
}

fn band(text: &str) -> Result<[f64; 2], &'static str> {
    pair(text)
        .filter(|[low_hz, high_hz]| *low_hz > 0.0 && high_hz - low_hz >= 1.0)
        .ok_or("give two rising frequencies above 0 and at least 1 Hz apart, such as 7,30")
}

fn mains(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|hz| [50.0, 60.0].contains(hz)).ok_or("give 50 or 60")
}
