//! The flags that the commands share: which recordings, channels, cues and features.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::builder::RangedU64ValueParser;
use mi_dsp::{
    auto::{FilterBank, MAX_CHANNELS},
    classic::ClassicSettings,
    compared::FeatureSet,
};
use mi_eeg::{cues::Codes, file};
use mi_train::{
    Calibration, Loader, classic,
    compare::{Data, is_table},
    load::input::Input,
};

use crate::{output::print_note, riders};

const USUAL_SAMPLES: usize = 4;

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct InputArgs {
    /// Names for a file's unnamed columns, in order, with - for an unused one
    #[arg(long, value_name = "NAMES", value_delimiter = ',', allow_hyphen_values = true)]
    pub(crate) montage: Option<Vec<String>>,
    /// The sampling rate of a CSV file [default: as it states, or from its time column]
    #[arg(long, value_name = "HZ", value_parser = mi_cli::positive)]
    pub(crate) rate: Option<f64>,
    /// The stream to read from an XDF file [default: the widest stream of EEG]
    #[arg(long, value_name = "NAME")]
    pub(crate) stream: Option<String>,
    /// Which columns of a CSV file are EEG: names, or places from 1, as in 2-5,8 [default: by their names and values]
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    pub(crate) eeg_columns: Vec<String>,
}

impl InputArgs {
    pub(crate) fn open(&self, path: &Path) -> Result<Input<'static>> {
        Ok(Input::open(path, &self.hints(), self.montage.as_deref(), &print_note)?)
    }

    fn hints(&self) -> file::Hints {
        let mut hints = file::Hints::default();
        (hints.rate_hz, hints.stream, hints.eeg_columns) = (self.rate, self.stream.clone(), self.eeg_columns.clone());
        hints
    }
}

#[derive(clap::Args)]
pub(crate) struct LoadArgs {
    /// The recordings, or one exported file [default: the newest in data/]
    #[arg(value_name = "RECORDING")]
    recordings: Vec<PathBuf>,
    /// Take data/NAME_ExG.csv
    #[arg(short, long, value_name = "NAME", conflicts_with = "recordings")]
    pub(crate) filename: Option<String>,
    /// Take this rider's recent calibrations and practice, and refuse another's files: a name or a UUID
    #[arg(long)]
    pub(crate) rider: Option<String>,
    #[command(flatten)]
    pub(crate) input: InputArgs,
    /// The channels to use [default: all EEG, or of more than 16 the seven over the motor cortex]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    pub(crate) channels: Option<Vec<String>>,
    /// Keep the N most informative of all EEG channels, or of --channels. Each fold picks without its own blocks
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=MAX_CHANNELS as u64))]
    pub(crate) best_channels: Option<usize>,
    /// The markers that cue imagery [default: sw_1; sw_12,sw_13; T1,T2; or words such as left and right]
    #[arg(long, value_name = "CODES", value_delimiter = ',')]
    mi_codes: Vec<String>,
    /// The markers that cue rest [default: sw_0; sw_14; T0; or a word such as rest]
    #[arg(long, value_name = "CODES", value_delimiter = ',')]
    rest_codes: Vec<String>,
    /// A file with no markers that holds one class throughout, such as rest=idle.csv; give one for each class
    #[arg(long = "class", value_name = "NAME=FILE", value_parser = class, conflicts_with_all = ["mi_codes", "rest_codes"])]
    pub(crate) classes: Vec<(String, PathBuf)>,
}

impl LoadArgs {
    /// The files that were named in one way or another, or else the rider's recent ones, or else the newest.
    pub(crate) fn paths(&self) -> Result<Vec<PathBuf>> {
        let paths = self.chosen_paths()?;
        mi_history::ensure_theirs(&paths, self.rider.as_deref())?;
        Ok(paths)
    }

    fn chosen_paths(&self) -> Result<Vec<PathBuf>> {
        if !self.classes.is_empty() {
            let paths: Vec<_> = self.classes.iter().map(|(_, path)| path.clone()).collect();
            let is_alone = self.recordings.is_empty() || self.recordings == paths;
            ensure!(is_alone, "give either recordings with markers or --class, not both");
            return Ok(paths);
        }
        if !self.recordings.is_empty() {
            return Ok(self.recordings.clone());
        }
        if let (Some(rider), None) = (&self.rider, &self.filename) {
            return riders::recent_recordings(rider);
        }
        let path = self.filename.as_deref().map(mi_cli::recording_path).or_else(mi_cli::newest_recording);
        Ok(vec![path.context("no recording in data/; make one with mi-record, or name a file")?])
    }

    pub(crate) fn codes(&self) -> Codes {
        Codes([self.rest_codes.clone(), self.mi_codes.clone()])
    }

    pub(crate) fn loader(&self) -> Loader<'static> {
        let mut loader = Loader::new(&print_note);
        (loader.file, loader.montage) = (self.input.hints(), self.input.montage.clone());
        (loader.channels, loader.takes_all_channels) = (self.channels.clone(), self.best_channels.is_some());
        loader.codes = self.codes();
        loader
    }

    pub(crate) fn load(&self, paths: &[PathBuf]) -> Result<Calibration> {
        let loader = self.loader();
        Ok(if self.classes.is_empty() { loader.load(paths) } else { loader.load_classes(&self.classes) }?)
    }

    /// Reads the exported file, if one is among these.
    pub(crate) fn table(&self, paths: &[PathBuf]) -> Result<Option<Data<'static>>> {
        if !paths.iter().any(|path| is_table(path)) {
            return Ok(None);
        }
        ensure!(paths.len() == 1, "an exported file goes alone; export the recordings together");
        ensure!(self.channels.is_none(), "an exported file has its channels already; leave out --channels");
        Data::read(&paths[0]).map(Some)
    }
}

#[derive(clap::Args)]
pub(crate) struct FeatureArgs {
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

impl FeatureArgs {
    /// Reads or computes the features, and works on them.
    pub(crate) fn with_data(&self, paths: &[PathBuf], work: impl FnOnce(&Data) -> Result<()>) -> Result<()> {
        ensure!(self.samples.is_none() || self.features == Some(Features::Raw), "--samples needs --features raw");
        if let Some(data) = self.load.table(paths)? {
            ensure!(self.features.is_none(), "an exported file has its features already; leave out --features");
            return work(&data);
        }
        let calibration = self.load.load(paths)?;
        let set = match self.features.unwrap_or(Features::Auto) {
            Features::Auto => FeatureSet::Auto(FilterBank::default()),
            Features::Raw => FeatureSet::Raw(self.samples.unwrap_or(USUAL_SAMPLES)),
            Features::Classic => {
                // As the reference, Cz would be one electrode more than was asked for.
                let cz = classic::find_reference(&calibration.runs[0].recording.channels);
                let reference = cz.filter(|_| self.load.best_channels.is_none());
                FeatureSet::Classic(ClassicSettings { reference, ..Default::default() })
            }
        };
        work(&Data::measure(&calibration, set)?)
    }
}

fn class(text: &str) -> Result<(String, PathBuf), &'static str> {
    let parts = text.split_once('=').filter(|(name, path)| !name.trim().is_empty() && !path.is_empty());
    parts.map(|(name, path)| (name.trim().into(), path.into())).ok_or("give NAME=FILE, such as rest=idle.csv")
}

fn samples(text: &str) -> Result<usize, String> {
    let range = FeatureSet::RAW_SAMPLES;
    text.parse().ok().filter(|count| range.contains(count)).ok_or(format!("give {} to {}", range.start(), range.end()))
}
