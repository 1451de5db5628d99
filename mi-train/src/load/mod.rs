//! From recordings to a calibration.

mod channels;
mod classes;
mod codes;
pub mod health;
pub mod input;

use std::path::{Path, PathBuf};

use mi_dsp::model::{Model, RATE_RANGE_HZ};
use mi_eeg::{Result, Source, adapter::Adapter, cues::Codes, file, recording::Recording};

pub use self::codes::periods;
use self::input::Input;
use crate::{Calibration, Note, OnNote, Run, held_out::channel_names, intake::take_in};

/// The most values that training holds in memory: 8 GiB.
const MOST_VALUES: f64 = (1 << 30) as f64;

/// Reads recordings, brings them to the same channels and rate, and finds their periods of rest and imagery.
#[derive(Clone)]
#[non_exhaustive]
pub struct Loader<'a> {
    /// What a file may not say about itself.
    pub file: file::Hints,
    /// Names for a file's unnamed columns.
    pub montage: Option<Vec<String>>,
    /// The channels to use. By default they are all EEG, or of more than 16 those over the motor cortex.
    pub channels: Option<Vec<String>>,
    /// Takes more channels than a model can, for the best to be picked later.
    pub takes_all_channels: bool,
    /// The markers that cue each class. A class without any gets those of the recording's own set.
    pub codes: Codes,
    on_note: OnNote<'a>,
}

impl<'a> Loader<'a> {
    /// A loader that finds the channels and codes by itself, and tells `on_note` which.
    pub fn new(on_note: OnNote<'a>) -> Self {
        let (file, montage, channels, takes_all_channels, codes) = Default::default();
        Self { file, montage, channels, takes_all_channels, codes, on_note }
    }

    /// Loads files that have cues.
    pub fn load(&self, paths: &[PathBuf]) -> Result<Calibration> {
        self.label(self.read_files(paths)?)
    }

    /// Loads files that have cues as a finished model takes them live: its electrodes, at its rate.
    pub fn load_for(&self, model: &Model, paths: &[PathBuf]) -> Result<Calibration> {
        ensure_distinct(paths)?;
        let read = |path: &PathBuf| self.read_for(model, &mut *file::open_with(path, &self.file)?);
        self.label(paths.iter().map(read).collect::<Result<_>>()?)
    }

    /// Reads any source in that way. [`Self::label`] is next.
    pub fn read_for(&self, model: &Model, source: &mut dyn Source) -> Result<Recording> {
        let adapter = Adapter::for_model(source.info(), self.montage.as_deref(), &model.montage)?;
        let all: Vec<_> = source.info().channels.iter().map(|channel| channel.name.clone()).enumerate().collect();
        let recording = Recording::read(source, &all, None, |notice| self.remark(notice))?;
        Ok(recording.adapt(adapter, &channel_names(model)))
    }

    /// Loads files without cues, each with the name of the one class that it holds. Their model may not drive.
    pub fn load_classes(&self, files: &[(String, PathBuf)]) -> Result<Calibration> {
        let (names, paths): (Vec<_>, Vec<_>) = files.iter().cloned().unzip();
        classes::calibration(&names, self.read_files(&paths)?, self.on_note)
    }

    /// Reads sources whose channels have their names, such as arrays in memory, to their end. [`Self::label`] is next.
    pub fn read(&self, sources: &mut [impl Source]) -> Result<Vec<Recording>> {
        let infos: Vec<_> = sources.iter().map(|source| source.info().clone()).collect();
        let names = channels::choose(&infos, self.channels.as_deref(), self.takes_all_channels, self.on_note)?;
        let (mut recordings, mut values) = (Vec::new(), 0.0);
        for (source, info) in sources.iter_mut().zip(&infos) {
            let (name, rate_hz, (low, high)) = (&info.name, info.rate_hz, RATE_RANGE_HZ.into_inner());
            let is_in_range = RATE_RANGE_HZ.contains(&rate_hz);
            require!(is_in_range, Mismatch, "{name}: it runs at {rate_hz} Hz; a model needs {low} to {high} Hz");
            values += source.expected_length_s() * rate_hz * (names.len() + 1) as f64;
            require!(values <= MOST_VALUES, TooLarge, "{name}: training holds up to its limit of 8 GiB; use less");
            let picks: Vec<_> = input::columns(info, &names)?.into_iter().zip(names.iter().cloned()).collect();
            recordings.push(Recording::read(source, &picks, None, |notice| self.remark(notice))?);
        }
        let recordings = channels::keep_live(recordings, self.channels.is_some(), self.on_note)?;
        for recording in &recordings {
            let fault = take_in(recording, Vec::new(), 0..usize::MAX, |_, _| {});
            fault.into_iter().for_each(|fault| (self.on_note)(Note::Warning(fault)));
        }
        let rate_hz = recordings.iter().map(|recording| recording.rate_hz).fold(f64::INFINITY, f64::min);
        Ok(recordings.into_iter().map(|recording| self.resample(recording, rate_hz)).collect())
    }

    /// Finds the periods in recordings that have the same channels and rate.
    pub fn label(&self, recordings: Vec<Recording>) -> Result<Calibration> {
        let periods = periods(&recordings, &self.codes, self.on_note)?;
        let runs = recordings.into_iter().zip(periods).map(|(recording, periods)| Run { recording, periods });
        Ok(Calibration { class_names: Model::SWITCH_CLASSES.map(String::from), runs: runs.collect() })
    }

    fn read_files(&self, paths: &[PathBuf]) -> Result<Vec<Recording>> {
        ensure_distinct(paths)?;
        let open = |path: &PathBuf| Input::open(path, &self.file, self.montage.as_deref(), self.on_note);
        let mut inputs = paths.iter().map(open).collect::<Result<Vec<_>>>()?;
        inputs.iter().for_each(Input::tell_montage);
        self.read(&mut inputs)
    }

    fn resample(&self, recording: Recording, rate_hz: f64) -> Recording {
        let (name, own_hz) = (&recording.name, recording.rate_hz);
        if own_hz == rate_hz {
            return recording;
        }
        self.remark(format!("{name}: resampled from {own_hz} to {rate_hz} Hz, like the other recordings"));
        let adapter = Adapter::new((0..recording.channels.len()).collect(), own_hz, rate_hz);
        let resampled = recording.adapt(adapter, &recording.channels);
        let lost_s = recording.samples.len() as f64 / own_hz - resampled.samples.len() as f64 / rate_hz;
        if lost_s > 1.0 {
            self.remark(format!("{name}: {lost_s:.0} s are left out, where its samples repeat or border on a gap"));
        }
        resampled
    }

    fn remark(&self, text: String) {
        (self.on_note)(Note::Remark(text, None));
    }
}

/// Fails if a file is named twice, since its copy would be in the training folds whenever it is held out.
pub fn ensure_distinct(paths: &[PathBuf]) -> Result<()> {
    for (index, path) in paths.iter().enumerate() {
        let is_repeated = paths[..index].iter().any(|other| is_same_file(other, path));
        require!(!is_repeated, Invalid, "{}: it is given twice; name it once", path.display());
    }
    Ok(())
}

/// Whether two paths name one file, which need not exist.
pub fn is_same_file(one: &Path, other: &Path) -> bool {
    let resolved = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    resolved(one) == resolved(other)
}
