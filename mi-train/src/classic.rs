//! Fits the classic recipe to one epoch per period, and scores it by leaving one epoch out.

use std::fmt;

use anyhow::{Context, Result, bail, ensure};
use mi_dsp::{
    Model,
    classic::{ClassicRecipe, ClassicSettings, Extractor, Features},
    model::{Recipe, Scores},
};
use mi_eeg::{cues::Period, montage::same_electrode, recording::Recording};
use ndarray::Array2;

use crate::{Calibration, chance, lda};

/// Cues come a few milliseconds early or late, so an epoch may overrun its period by this much.
pub const OVERRUN_S: f64 = 0.25;
/// With one epoch left out, a class still needs one.
const FEWEST_EPOCHS_PER_CLASS: usize = 2;

/// The part of one period that the recipe looks at.
#[derive(Debug, Clone)]
pub struct Epoch {
    /// The recording that it lies in.
    pub recording: String,
    /// The time of its cue.
    pub cue_s: f64,
    /// The number of its block.
    pub block: usize,
    /// Whether its class is the second.
    pub is_imagery: bool,
    /// What it comes to, or why it is not used.
    pub features: Result<Features, Rejection>,
}

/// Why an epoch is not used.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Rejection {
    /// Its period lasts only so many seconds.
    ShortPeriod(f64),
    /// The recording does not hold all of it.
    CutOff,
    /// Samples are missing in it.
    Gap,
    /// It swings by so many microvolts, peak to peak.
    Artefact(f64),
}

/// A model and the evidence on it.
#[derive(Debug, Clone)]
pub struct Fitted {
    /// Fitted to every kept epoch.
    pub model: Model,
    /// All epochs, kept or not.
    pub epochs: Vec<Epoch>,
    /// Held-out epochs by true class, then by predicted class.
    pub confusion: [[usize; 2]; 2],
    /// The accuracy of always naming the commoner class.
    pub chance_level: f64,
}

/// The index of Cz, which the recipe takes as its reference, unless it is the only channel.
pub fn find_reference(channels: &[String]) -> Option<usize> {
    channels.iter().position(|name| same_electrode(name, "Cz")).filter(|_| channels.len() > 1)
}

/// Fits and scores the recipe.
pub fn train(calibration: &Calibration, settings: &ClassicSettings) -> Result<Fitted> {
    let epochs = epochs(calibration, settings)?;
    let kept: Vec<(&Features, bool)> =
        epochs.iter().filter_map(|epoch| Some((epoch.features.as_ref().ok()?, epoch.is_imagery))).collect();
    for (name, class) in calibration.class_names.iter().zip([false, true]) {
        let of_class = || epochs.iter().filter(|epoch| epoch.is_imagery == class);
        let usable = of_class().filter(|epoch| epoch.features.is_ok()).count();
        if usable < FEWEST_EPOCHS_PER_CLASS {
            let rejection = of_class().find_map(|epoch| epoch.features.as_ref().err());
            let cure = rejection.map_or("record more blocks".into(), |why| format!("rejected: {why}; {}", why.cure()));
            let (files, all) = (calibration.name(), of_class().count());
            bail!(
                "{files}: {usable} of {all} {name} epochs are usable and {FEWEST_EPOCHS_PER_CLASS} are needed; {cure}"
            );
        }
    }

    let mut confusion = [[0; 2]; 2];
    for (left_out, &(features, is_imagery)) in kept.iter().enumerate() {
        let others = [&kept[..left_out], &kept[left_out + 1..]].concat();
        let prediction = fit(&others, settings).with_context(|| calibration.name())?.log_odds(features) > 0.0;
        confusion[usize::from(is_imagery)][usize::from(prediction)] += 1;
    }
    let accuracy = (confusion[0][0] + confusion[1][1]) as f64 / kept.len() as f64;
    let chance_level = confusion.map(|row| row[0] + row[1]).into_iter().max().unwrap_or(0) as f64 / kept.len() as f64;
    let scores = Scores {
        blocks: epochs.last().map_or(0, |epoch| epoch.block + 1) as u32,
        accuracy,
        above_chance: accuracy > chance::luck_limit(kept.len(), chance_level),
        ..Scores::default()
    };
    let model = calibration.model(Recipe::Classic(fit(&kept, settings)?), scores)?;
    Ok(Fitted { model, epochs, confusion, chance_level })
}

fn fit(examples: &[(&Features, bool)], settings: &ClassicSettings) -> Result<ClassicRecipe> {
    let shape = (examples.len(), examples.first().map_or(0, |(features, _)| features.density.len()));
    let rows = Array2::from_shape_fn(shape, |(row, column)| examples[row].0.density[column]);
    let labels: Vec<bool> = examples.iter().map(|&(_, is_imagery)| is_imagery).collect();
    let lda::Linear { weights, bias } = lda::fit(rows.view(), &labels)?;
    Ok(ClassicRecipe { settings: settings.clone(), weights: weights.to_vec(), bias })
}

fn epochs(calibration: &Calibration, settings: &ClassicSettings) -> Result<Vec<Epoch>> {
    let montage = calibration.montage()?;
    let (files, [low_hz, high_hz], nyquist_hz) = (calibration.name(), settings.band_hz, montage.rate_hz / 2.0);
    ensure!(
        high_hz < nyquist_hz,
        "{files}: the band {low_hz} to {high_hz} Hz must end below {nyquist_hz} Hz; lower --band"
    );
    let mut extractor = Extractor::new(settings, montage.channels.len(), montage.rate_hz).context(files)?;
    let epoch = |(run, period, block): (&crate::Run, &Period, usize)| Epoch {
        recording: run.recording.name.clone(),
        cue_s: period.start_s,
        block,
        is_imagery: period.class != 0,
        features: cut(&run.recording, period, settings, extractor.window_samples()).and_then(|window_uv| {
            let features = extractor.extract(window_uv);
            let swing_uv = features.peak_to_peak_uv;
            if swing_uv > settings.reject_uv { Err(Rejection::Artefact(swing_uv)) } else { Ok(features.clone()) }
        }),
    };
    Ok(calibration.periods().map(epoch).collect())
}

fn cut<'a>(
    recording: &'a Recording,
    period: &Period,
    settings: &ClassicSettings,
    samples: usize,
) -> Result<&'a [f64], Rejection> {
    let (times_s, channels) = (recording.samples.times_s(), recording.channels.len());
    let [start_s, end_s] = settings.epoch_s.map(|after_cue_s| period.start_s + after_cue_s);
    if end_s > period.end_s + OVERRUN_S {
        return Err(Rejection::ShortPeriod(period.end_s - period.start_s));
    }
    let first = times_s.partition_point(|&time_s| time_s < start_s);
    let window_uv = recording.samples.values_uv().get(first * channels..(first + samples) * channels);
    let window_uv = window_uv.ok_or(Rejection::CutOff)?;
    let has_gap = mi_dsp::is_gap(start_s, times_s[first])
        || recording.gaps.iter().any(|&gap| first < gap && gap < first + samples)
        || window_uv.iter().any(|value| !value.is_finite());
    if has_gap { Err(Rejection::Gap) } else { Ok(window_uv) }
}

impl Rejection {
    fn cure(self) -> &'static str {
        match self {
            Self::ShortPeriod(_) => "shorten --epoch",
            Self::CutOff => "check that the markers belong to these samples",
            Self::Gap => "check the headset's link, and record again",
            Self::Artefact(_) => "check the electrodes and record again, or raise --reject",
        }
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ShortPeriod(length_s) => write!(out, "the period lasts only {length_s:.1} s"),
            Self::CutOff => write!(out, "the recording ends too soon"),
            Self::Gap => write!(out, "samples are missing or not numbers (NaN)"),
            Self::Artefact(swing_uv) => write!(out, "{swing_uv:.0} µV peak to peak is over the limit"),
        }
    }
}
