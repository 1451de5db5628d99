//! Fits the classic recipe to one epoch per period, and scores it by leaving one epoch out.

use std::{fmt, ops::Range};

use anyhow::{Context, Result};
use mi_dsp::{
    classic::{ClassicRecipe, ClassicSettings, Extractor, Features},
    model::Recipe,
};
use mi_eeg::{Setting, montage::same_electrode};
use ndarray::{Array2, Axis};

use crate::{
    Calibration, Confusion, Rejected, Replay, Trained,
    calibration::{NO_BLOCKS, Trial},
    chance::Chance,
    held_out::HeldOut,
    lda,
    trained::{Cure, ensure_enough_left},
};

/// Cues come a few milliseconds early or late, so an epoch may overrun its period by this much.
pub const OVERRUN_S: f64 = 0.25;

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
    /// Live use would call some of it a bad signal.
    BadSignal,
}

/// The index of Cz, which the recipe takes as its reference, unless it is the only channel.
pub fn find_reference(channels: &[String]) -> Option<usize> {
    channels.iter().position(|name| same_electrode(name, "Cz")).filter(|_| channels.len() > 1)
}

/// Fits and scores the recipe. Fails as [`epochs`] does, or if a class has fewer than two usable epochs.
pub fn train(calibration: &Calibration, settings: &ClassicSettings) -> Result<Trained> {
    let epochs = epochs(calibration, settings)?;
    let rejected = |(trial, epoch): (&Trial, &Epoch)| {
        epoch.features.as_ref().err().map(|why| Rejected::new(trial, why.to_string(), why.cure()))
    };
    let rejected: Vec<_> = calibration.trials().iter().zip(&epochs).filter_map(rejected).collect();
    ensure_enough_left(calibration, &rejected)?;

    let (kept, mut confusion) = (examples(&epochs, NO_BLOCKS), Confusion::default());
    for (left_out, &(features, is_imagery)) in kept.iter().enumerate() {
        let others = [&kept[..left_out], &kept[left_out + 1..]].concat();
        let prediction = fit(&others, settings).with_context(|| calibration.name())?.log_odds(features) > 0.0;
        confusion.add(is_imagery, prediction);
    }
    let model = |without: &Range<usize>| {
        calibration.model(Recipe::Classic(fit(&examples(&epochs, without), settings)?), without)
    };
    let replay = Replay::new(HeldOut::fit(calibration, &model), calibration)?;
    Ok(Trained::new(calibration, model(NO_BLOCKS)?, rejected, confusion, chance(&epochs), replay))
}

/// The kept epochs outside some blocks, each with whether it is imagery.
fn examples<'a>(epochs: &'a [Epoch], without: &Range<usize>) -> Vec<(&'a Features, bool)> {
    let others = epochs.iter().filter(|epoch| !without.contains(&epoch.block));
    others.filter_map(|epoch| Some((epoch.features.as_ref().ok()?, epoch.is_imagery))).collect()
}

/// Tests the standardised logarithms of the densities, all of which imagery should lower.
fn chance(epochs: &[Epoch]) -> Chance {
    let (densities, labels) = densities(&examples(epochs, NO_BLOCKS));
    let mut rows = densities.mapv(|density| density.max(1e-12).ln());
    rows /= &rows.std_axis(Axis(0), 0.0).mapv(|spread| spread.max(1e-12));
    let blocks: Vec<usize> = epochs.iter().filter(|epoch| epoch.features.is_ok()).map(|epoch| epoch.block).collect();
    Chance::of_rows(&rows, &labels, &blocks, -1.0)
}

/// A row and a label for each example.
fn densities(examples: &[(&Features, bool)]) -> (Array2<f64>, Vec<bool>) {
    let shape = (examples.len(), examples.first().map_or(0, |(features, _)| features.density.len()));
    let rows = Array2::from_shape_fn(shape, |(row, column)| examples[row].0.density[column]);
    (rows, examples.iter().map(|&(_, is_imagery)| is_imagery).collect())
}

fn fit(examples: &[(&Features, bool)], settings: &ClassicSettings) -> Result<ClassicRecipe> {
    let (rows, labels) = densities(examples);
    let lda::Linear { weights, bias } = lda::fit(rows.view(), &labels)?;
    Ok(ClassicRecipe { settings: settings.clone(), weights: weights.to_vec(), bias })
}

/// One epoch for each period, kept or not. Fails if the settings do not suit the channels or the rate.
pub fn epochs(calibration: &Calibration, settings: &ClassicSettings) -> Result<Vec<Epoch>> {
    let montage = calibration.montage()?;
    let (files, [low_hz, high_hz], nyquist_hz) = (calibration.name(), settings.band_hz, montage.rate_hz / 2.0);
    let cure = format!("the band {low_hz} to {high_hz} Hz must end below {nyquist_hz} Hz");
    require!(high_hz < nyquist_hz, Invalid[Band], "{files}: {cure}");
    let bad_steps = calibration.bad_steps();
    let mut extractor = Extractor::new(settings, montage.channels.len(), montage.rate_hz).context(files)?;
    let epoch = |trial: &Trial| {
        let window_uv = cut(trial, &bad_steps[trial.run], settings.epoch_s, extractor.window_samples());
        let features = window_uv.and_then(|window_uv| {
            let features = extractor.extract(window_uv);
            let swing_uv = features.peak_to_peak_uv;
            if swing_uv > settings.reject_uv { Err(Rejection::Artefact(swing_uv)) } else { Ok(features.clone()) }
        });
        let (recording, cue_s) = (trial.recording.name.clone(), trial.period.start_s);
        Epoch { recording, cue_s, block: trial.block, is_imagery: trial.is_imagery(), features }
    };
    Ok(calibration.trials().iter().map(epoch).collect())
}

/// The values of a trial's epoch, sample after sample.
fn cut<'a>(trial: &Trial<'a>, bad_steps: &[usize], epoch_s: [f64; 2], samples: usize) -> Result<&'a [f64], Rejection> {
    let (&Trial { recording, period, .. }, [from_s, to_s]) = (trial, epoch_s);
    if period.start_s + to_s > period.end_s + OVERRUN_S {
        return Err(Rejection::ShortPeriod(trial.length_s()));
    }
    let (cue, channels) = (trial.samples(0.0).start, recording.channels.len());
    let first = cue + (from_s * recording.rate_hz).round() as usize;
    let window_uv = recording.samples.values_uv().get(first * channels..(first + samples) * channels);
    let window_uv = window_uv.ok_or(Rejection::CutOff)?;
    let has_gap = mi_dsp::is_gap(period.start_s, recording.samples.times_s()[cue])
        || recording.gaps.iter().any(|&gap| cue < gap && gap < first + samples)
        || window_uv.iter().any(|value| !value.is_finite());
    if has_gap {
        return Err(Rejection::Gap);
    }
    let is_bad = bad_steps.iter().any(|step| (first..first + samples).contains(step));
    if is_bad { Err(Rejection::BadSignal) } else { Ok(window_uv) }
}

impl Rejection {
    fn cure(self) -> Cure {
        match self {
            Self::ShortPeriod(_) => ("shorten the epoch", Some(Setting::Epoch)),
            Self::CutOff => ("check that the markers belong to these samples", None),
            Self::Gap | Self::BadSignal => ("check the electrodes and the link, and record again", None),
            Self::Artefact(_) => ("check the electrodes and record again, or raise the limit", Some(Setting::Reject)),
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
