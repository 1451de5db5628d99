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
use crate::{Calibration, Note, OnNote, Run, held_out::channel_names, intake::run_intake, provenance::is_simulated};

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

    /// Loads files that have cues. Fails as [`Self::read`] and [`Self::label`] do.
    pub fn load(&self, paths: &[PathBuf]) -> Result<Calibration> {
        self.label(self.read_files(paths)?)
    }

    /// Loads files that have cues as a finished model takes them live: its electrodes, at its rate. Fails as
    /// [`Self::read_for`] and [`Self::label`] do.
    pub fn load_for(&self, model: &Model, paths: &[PathBuf]) -> Result<Calibration> {
        let read = |path: &PathBuf| self.read_for(model, &mut *file::open_with(path, &self.file)?);
        self.label(paths.iter().map(read).collect::<Result<_>>()?)
    }

    /// Reads a source as a model takes it live, for [`Self::label`]. Fails if it lacks the model's electrodes.
    pub fn read_for(&self, model: &Model, source: &mut dyn Source) -> Result<Recording> {
        let adapter = Adapter::for_model(source.info(), self.montage.as_deref(), &model.montage)?;
        let all: Vec<_> = source.info().channels.iter().map(|channel| channel.name.clone()).enumerate().collect();
        let recording = Recording::read(source, &all, None, |notice| self.remark(notice))?;
        Ok(recording.adapt(adapter, &channel_names(model)))
    }

    /// Loads files without cues, each with the name of the one class that it holds. Their model may not drive. Fails as
    /// [`Self::read`] does, if two files have the same samples, or without two classes that are long enough.
    pub fn load_classes(&self, files: &[(String, PathBuf)]) -> Result<Calibration> {
        let (names, paths): (Vec<_>, Vec<_>) = files.iter().cloned().unzip();
        let recordings = self.read_files(&paths)?;
        ensure_distinct(&with_samples(&recordings))?;
        classes::calibration(&names, recordings, self.on_note)
    }

    /// Reads sources with named channels to their end, for [`Self::label`].
    ///
    /// Fails if they share no live EEG channel, have a rate that no model takes, or exceed 8 GiB.
    pub fn read(&self, sources: &mut [Box<dyn Source + '_>]) -> Result<Vec<Recording>> {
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
            recordings.push(Recording::read(&mut **source, &picks, None, |notice| self.remark(notice))?);
        }
        let recordings = channels::keep_live(recordings, self.channels.is_some(), self.on_note)?;
        for recording in &recordings {
            let fault = run_intake(recording, Vec::new(), 0..usize::MAX, &mut |_, _| {});
            fault.into_iter().for_each(|fault| (self.on_note)(Note::Warning(fault)));
        }
        let rate_hz = recordings.iter().map(|recording| recording.rate_hz).fold(f64::INFINITY, f64::min);
        Ok(recordings.into_iter().map(|recording| self.resample(recording, rate_hz)).collect())
    }

    /// Finds the periods in recordings that have the same channels and rate.
    ///
    /// Fails if a class has no cue, or if two recordings have the same samples.
    pub fn label(&self, recordings: Vec<Recording>) -> Result<Calibration> {
        let periods = periods(&recordings, &self.codes, self.on_note)?;
        ensure_distinct(&with_samples(&recordings))?;
        let runs = recordings.into_iter().zip(periods).map(|(recording, periods)| Run { recording, periods });
        Ok(Calibration { class_names: Model::SWITCH_CLASSES.map(String::from), runs: runs.collect() })
    }

    /// Opens a file for [`Self::read`], with its columns named. Fails if it is unreadable or the montage does not fit.
    pub fn open(&self, path: &Path) -> Result<Box<dyn Source + 'a>> {
        let mut input = Input::open(path, &self.file, self.montage.as_deref(), self.on_note)?;
        if let Some(note) = input.montage_note.take() {
            self.remark(note);
        }
        Ok(Box::new(input))
    }

    fn read_files(&self, paths: &[PathBuf]) -> Result<Vec<Recording>> {
        self.read(&mut paths.iter().map(|path| self.open(path)).collect::<Result<Vec<_>>>()?)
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

/// Fails if two recordings have the same content, whatever their names. One would be fitted to while the other is held
/// out. The simulator's are exempt: it always plays the same samples, and their scores let nobody drive.
pub(crate) fn ensure_distinct<T: PartialEq>(contents: &[(&Recording, T)]) -> Result<()> {
    for (index, (recording, content)) in contents.iter().enumerate() {
        let Some((first, _)) = contents[..index].iter().find(|(_, other)| other == content) else { continue };
        let is_exempt = first.name != recording.name && (is_simulated(first) || is_simulated(recording));
        let (name, first) = (&recording.name, &first.name);
        require!(is_exempt, Invalid, "{name}: it has the samples of {first}, which is thus given twice; give it once");
    }
    Ok(())
}

fn with_samples(recordings: &[Recording]) -> Vec<(&Recording, &[f64])> {
    recordings.iter().map(|recording| (recording, recording.samples.values_uv())).collect()
}
