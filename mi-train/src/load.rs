//! From the recordings on the command line to a calibration.

mod channels;
mod classes;
mod codes;
pub(crate) mod health;
pub(crate) mod input;

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::builder::RangedU64ValueParser;
use mi_cli::say;
use mi_dsp::{auto, model::RATE_RANGE_HZ};
use mi_eeg::{Source, adapter::Adapter, recording::Recording};
use mi_train::{Calibration, Run};

use self::{classes::ClassFile, codes::CodeArgs, input::InputArgs};

/// The most values that training holds in memory: 8 GiB.
const MOST_VALUES: f64 = (1 << 30) as f64;

#[derive(clap::Args)]
pub(crate) struct LoadArgs {
    #[command(flatten)]
    pub(crate) input: InputArgs,
    /// The channels to use [default: all EEG, or of more than 16 the seven over the motor cortex]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    pub(crate) channels: Option<Vec<String>>,
    /// Keep the N most informative of all EEG channels, or of --channels. Each fold picks without its own blocks
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=auto::MAX_CHANNELS as u64))]
    pub(crate) best_channels: Option<usize>,
    #[command(flatten)]
    pub(crate) codes: CodeArgs,
    /// A file with no markers that holds one class throughout, such as rest=idle.csv; give one for each class
    #[arg(long = "class", value_name = "NAME=FILE", conflicts_with_all = ["mi_codes", "rest_codes"])]
    classes: Vec<ClassFile>,
}

impl LoadArgs {
    /// The files that `--class` names, which stand in for recordings.
    pub(crate) fn class_files(&self) -> Vec<PathBuf> {
        self.classes.iter().map(|class| class.path.clone()).collect()
    }
}

/// Reads the recordings, and says which channels and codes it took. All runs have the same channels and rate.
pub(crate) fn load(paths: &[PathBuf], args: &LoadArgs) -> Result<Calibration> {
    if !args.classes.is_empty() {
        let class_files = args.class_files();
        ensure!(paths.is_empty() || paths == class_files, "give either recordings with markers or --class, not both");
        return classes::calibration(&args.classes, read_all(&class_files, args)?);
    }
    let recordings = read_all(paths, args)?;
    let periods = args.codes.periods(&recordings)?;
    let runs = recordings.into_iter().zip(periods).map(|(recording, periods)| Run { recording, periods });
    Ok(Calibration { class_names: ["rest".into(), "imagery".into()], runs: runs.collect() })
}

fn read_all(paths: &[PathBuf], args: &LoadArgs) -> Result<Vec<Recording>> {
    for (index, path) in paths.iter().enumerate() {
        // Its copy would be in the training folds whenever it is held out.
        let is_repeated =
            |real| paths[..index].iter().any(|other| other.canonicalize().is_ok_and(|other| other == real));
        ensure!(!path.canonicalize().is_ok_and(is_repeated), "{}: it is given twice; name it once", path.display());
    }
    let mut inputs = paths.iter().map(|path| args.input.open(path)).collect::<Result<Vec<_>>>()?;
    inputs.iter().for_each(input::Input::tell_montage);
    let names = channels::choose(&inputs, args.channels.as_deref(), args.best_channels.is_some())?;

    let mut values = 0.0;
    for input in &inputs {
        let (name, rate_hz, (low, high)) = (&input.info().name, input.info().rate_hz, RATE_RANGE_HZ.into_inner());
        ensure!(RATE_RANGE_HZ.contains(&rate_hz), "{name}: it runs at {rate_hz} Hz; a model needs {low} to {high} Hz");
        values += input.expected_length_s() * rate_hz * (names.len() + 1) as f64;
        ensure!(values <= MOST_VALUES, "{name}: training would hold more than its limit of 8 GiB; use less of it");
    }
    let mut recordings = Vec::new();
    for input in &mut inputs {
        let picks: Vec<(usize, String)> = input.columns(&names)?.into_iter().zip(names.iter().cloned()).collect();
        recordings.push(Recording::read(input, &picks, None, |notice| say!("note: {notice}"))?);
    }
    let recordings = channels::keep_live(recordings, args.channels.is_some())?;
    let rate_hz = recordings.iter().map(|recording| recording.rate_hz).fold(f64::INFINITY, f64::min);
    Ok(recordings.into_iter().map(|recording| resample(recording, rate_hz)).collect())
}

fn resample(recording: Recording, rate_hz: f64) -> Recording {
    if recording.rate_hz == rate_hz {
        return recording;
    }
    say!("note: {}: resampled from {} to {rate_hz} Hz, like the other recordings", recording.name, recording.rate_hz);
    let adapter = Adapter::new((0..recording.channels.len()).collect(), recording.rate_hz, rate_hz);
    let resampled = recording.adapt(adapter, &recording.channels);
    let lost_s = recording.samples.len() as f64 / recording.rate_hz - resampled.samples.len() as f64 / rate_hz;
    if lost_s > 1.0 {
        say!("note: {}: {lost_s:.0} s are left out, where its samples repeat or border on a gap", recording.name);
    }
    resampled
}
