//! Fits the classic recipe to one epoch per period, and scores it by leaving one epoch out.

use std::{fmt, ops::Range};

use anyhow::{Context, Result, bail};
use mi_dsp::{
    classic::{ClassicRecipe, ClassicSettings, Extractor, Features},
    model::Recipe,
};
use mi_eeg::{cues::Period, montage::same_electrode, recording::Recording};
use ndarray::{Array1, Array2, Axis};

use crate::{
    Calibration, Confusion, Rejected, Replay, Trained,
    chance::{Chance, block_differences},
    held_out::HeldOut,
    lda,
};

/// Cues come a few milliseconds early or late, so an epoch may overrun its period by this much.
pub const OVERRUN_S: f64 = 0.25;
/// With one epoch left out, a class still needs one.
const FEWEST_EPOCHS_PER_CLASS: usize = 2;

/// The part of one period that the recipe looks at.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Epoch {
    /// The recording that it lies in.
    pub recording: String,
    /// The time of its cue.
    pub cue_s: f64,
    /// The number of its block.
    pub block: usize,
    /// Whether its class is the second.
    pub is_imagery: bool,
    /// Its features, or why it is not used.
    pub features: Result<Features, Rejection>,
}

/// Why an epoch is not used.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Rejection {
    /// Its period lasts only so many seconds.
    ShortPeriod(f64),
    /// The recording does not hold all of it.
    CutOff,
    /// Samples are missing in it.
    Gap,
    /// It swings by so many microvolts, peak to peak.
    Artefact(f64),
    /// Live use would take some of it for no EEG.
    BadSignal,
}

/// The index of Cz, which the recipe takes as its reference, unless it is the only channel.
pub fn find_reference(channels: &[String]) -> Option<usize> {
    channels.iter().position(|name| same_electrode(name, "Cz")).filter(|_| channels.len() > 1)
}

/// Fits and scores the recipe.
pub fn train(calibration: &Calibration, settings: &ClassicSettings) -> Result<Trained> {
    let epochs = epochs(calibration, settings)?;
    let kept = examples(&epochs, &(0..0));
    for (name, class) in calibration.class_names.iter().zip([false, true]) {
        let of_class = || epochs.iter().filter(|epoch| epoch.is_imagery == class);
        let usable = of_class().filter(|epoch| epoch.features.is_ok()).count();
        if usable < FEWEST_EPOCHS_PER_CLASS {
            let rejection = of_class().find_map(|epoch| epoch.features.as_ref().err());
            let (files, all) = (calibration.name(), of_class().count());
            let lack =
                format!("{files}: {usable} of {all} {name} epochs are usable and {FEWEST_EPOCHS_PER_CLASS} are needed");
            bail!(rejection.map_or_else(|| error!(Mismatch, "{lack}; record more blocks"), |why| why.error(&lack)));
        }
    }

    let mut confusion = Confusion::default();
    for (left_out, &(features, is_imagery)) in kept.iter().enumerate() {
        let others = [&kept[..left_out], &kept[left_out + 1..]].concat();
        let prediction = fit(&others, settings).with_context(|| calibration.name())?.log_odds(features) > 0.0;
        confusion.0[usize::from(is_imagery)][usize::from(prediction)] += 1;
    }
    let model = |without: &Range<usize>| {
        calibration.model(Recipe::Classic(fit(&examples(&epochs, without), settings)?), without)
    };
    let replay = Replay::new(HeldOut::fit(calibration, model), calibration)?;
    let rejected = epochs.iter().filter_map(|epoch| {
        let (reason, class) = (epoch.features.as_ref().err()?.to_string(), usize::from(epoch.is_imagery));
        Some(Rejected { recording: epoch.recording.clone(), cue_s: epoch.cue_s, class, reason })
    });
    Ok(Trained::new(model(&(0..0))?, rejected.collect(), confusion, chance(&epochs), replay))
}

/// The kept epochs outside some blocks, each with whether it is imagery.
fn examples<'a>(epochs: &'a [Epoch], without: &Range<usize>) -> Vec<(&'a Features, bool)> {
    let others = epochs.iter().filter(|epoch| !without.contains(&epoch.block));
    others.filter_map(|epoch| Some((epoch.features.as_ref().ok()?, epoch.is_imagery))).collect()
}

/// Tests the standardised logarithms of the densities, all of which imagery should lower.
fn chance(epochs: &[Epoch]) -> Chance {
    let kept: Vec<_> =
        epochs.iter().filter_map(|epoch| Some((epoch, &epoch.features.as_ref().ok()?.density))).collect();
    let features = kept.first().map_or(0, |(_, density)| density.len());
    let mut rows = Array2::from_shape_fn((kept.len(), features), |(row, column)| kept[row].1[column].max(1e-12).ln());
    rows /= &rows.std_axis(Axis(0), 0.0).mapv(|spread| spread.max(1e-12));
    let labelled = kept.iter().zip(rows.rows()).map(|((epoch, _), row)| (epoch.block, epoch.is_imagery, row));
    Chance::test(&block_differences(labelled), Array1::from_elem(features, -1.0).view())
}

fn fit(examples: &[(&Features, bool)], settings: &ClassicSettings) -> Result<ClassicRecipe> {
    let shape = (examples.len(), examples.first().map_or(0, |(features, _)| features.density.len()));
    let rows = Array2::from_shape_fn(shape, |(row, column)| examples[row].0.density[column]);
    let labels: Vec<bool> = examples.iter().map(|&(_, is_imagery)| is_imagery).collect();
    let lda::Linear { weights, bias } = lda::fit(rows.view(), &labels)?;
    Ok(ClassicRecipe { settings: settings.clone(), weights: weights.to_vec(), bias })
}

/// One epoch for each period, kept or not.
pub fn epochs(calibration: &Calibration, settings: &ClassicSettings) -> Result<Vec<Epoch>> {
    let montage = calibration.montage()?;
    let (files, [low_hz, high_hz], nyquist_hz) = (calibration.name(), settings.band_hz, montage.rate_hz / 2.0);
    require!(
        high_hz < nyquist_hz,
        Invalid[Band],
        "{files}: the band {low_hz} to {high_hz} Hz must end below {nyquist_hz} Hz"
    );
    let bad_steps = calibration.bad_steps();
    let mut extractor = Extractor::new(settings, montage.channels.len(), montage.rate_hz).context(files)?;
    let epoch = |(run, period, block): (&crate::Run, &Period, usize)| {
        let bad_steps = &bad_steps[calibration.run_number(run)];
        let window_uv = cut(&run.recording, bad_steps, period, settings, extractor.window_samples());
        let features = window_uv.and_then(|window_uv| {
            let features = extractor.extract(window_uv);
            let swing_uv = features.peak_to_peak_uv;
            if swing_uv > settings.reject_uv { Err(Rejection::Artefact(swing_uv)) } else { Ok(features.clone()) }
        });
        Epoch {
            recording: run.recording.name.clone(),
            cue_s: period.start_s,
            block,
            is_imagery: period.class != 0,
            features,
        }
    };
    Ok(calibration.periods().map(epoch).collect())
}

fn cut<'a>(
    recording: &'a Recording,
    bad_steps: &[usize],
    period: &Period,
    settings: &ClassicSettings,
    samples: usize,
) -> Result<&'a [f64], Rejection> {
    let (times_s, channels) = (recording.samples.times_s(), recording.channels.len());
    let [from_s, to_s] = settings.epoch_s;
    if period.start_s + to_s > period.end_s + OVERRUN_S {
        return Err(Rejection::ShortPeriod(period.end_s - period.start_s));
    }
    let cue = times_s.partition_point(|&time_s| time_s < period.start_s);
    let first = cue + (from_s * recording.rate_hz).round() as usize;
    let window_uv = recording.samples.values_uv().get(first * channels..(first + samples) * channels);
    let window_uv = window_uv.ok_or(Rejection::CutOff)?;
    let has_gap = mi_dsp::is_gap(period.start_s, times_s[cue])
        || recording.gaps.iter().any(|&gap| cue < gap && gap < first + samples)
        || window_uv.iter().any(|value| !value.is_finite());
    if has_gap {
        return Err(Rejection::Gap);
    }
    let is_bad = bad_steps.iter().any(|step| (first..first + samples).contains(step));
    if is_bad { Err(Rejection::BadSignal) } else { Ok(window_uv) }
}

impl Rejection {
    /// The error for a `lack` of epochs that this has caused.
    fn error(self, lack: &str) -> mi_eeg::Error {
        let why = format!("{lack}; rejected: {self}");
        match self {
            Self::ShortPeriod(_) => error!(Mismatch[Epoch], "{why}; shorten the epoch"),
            Self::CutOff => error!(Mismatch, "{why}; check that the markers belong to these samples"),
            Self::Gap | Self::BadSignal => {
                error!(Mismatch, "{why}; check the electrodes and the link, and record again")
            }
            Self::Artefact(_) => {
                error!(Mismatch[Reject], "{why}; check the electrodes and record again, or raise the limit")
            }
        }
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ShortPeriod(length_s) => write!(out, "the period lasts only {length_s:.1} s"),
            Self::CutOff => write!(out, "the recording ends too soon"),
            Self::Gap => write!(out, "samples are missing or not numbers (NaN)"),
            Self::BadSignal => write!(out, "an electrode is off, samples repeat, or their rate is wrong"),
            Self::Artefact(swing_uv) => write!(out, "{swing_uv:.0} µV peak to peak is over the limit"),
        }
    }
}
