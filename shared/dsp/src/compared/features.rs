//! Each feature set is a function of one window, with nothing fitted. So a table of them can be split into any folds.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::{
    STEP_S, Welch,
    auto::{self, Cleaner, FilterBank, FrontEnd, Symmetric},
    classic::{self, ClassicSettings, SEGMENT_S},
    filter::{Band, Cascade, butterworth},
    model::ModelError,
    step_samples,
};

/// The length of the window.
pub const WINDOW_S: f64 = 2.0;
/// The filter bank rings for this long at the start of a window.
const RUN_IN_S: f64 = 0.4;
/// Keeps the logarithm of a silent channel finite.
const SMALLEST_POWER_UV2: f64 = 1e-6;
/// Raw samples keep this band. Four zeros at 0 Hz take out offsets and drift.
const RAW_BAND_HZ: [f64; 2] = [2.0, 30.0];

/// What a window is turned into.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum FeatureSet {
    /// The auto recipe's covariance in each band, as the log power of each channel and of each pair's difference.
    Auto(FilterBank),
    /// The classic recipe's densities.
    Classic(ClassicSettings),
    /// So many of each channel's newest samples, with their mean, variance and standard deviation.
    Raw(usize),
}

impl FeatureSet {
    /// How many samples [`Self::Raw`] can take.
    pub const RAW_SAMPLES: RangeInclusive<usize> = 2..=64;

    /// The channel that the others are measured against, which has no features of its own.
    pub fn reference(&self) -> Option<usize> {
        if let Self::Classic(settings) = self { settings.reference } else { None }
    }

    /// Each feature as `CHANNEL:WHAT`, or `CHANNEL~CHANNEL:WHAT` for a pair.
    pub fn names(&self, channels: &[String], rate_hz: f64) -> Vec<String> {
        let mut sites = channels.to_vec();
        let kinds: Vec<String> = match self {
            Self::Auto(bank) => {
                let site = |(row, column): (usize, usize)| match row == column {
                    true => channels[row].clone(),
                    false => format!("{}~{}", channels[column], channels[row]),
                };
                sites = Symmetric::places(channels.len()).map(site).collect();
                bank.bands_hz.iter().map(|[low_hz, high_hz]| format!("{low_hz}-{high_hz}Hz")).collect()
            }
            Self::Classic(settings) => {
                let welch = Welch::new((SEGMENT_S * rate_hz).round() as usize, rate_hz);
                let name = |bin| format!("{:.0}Hz", bin as f64 * welch.resolution_hz());
                welch.bins(settings.band_hz).map(name).collect()
            }
            Self::Raw(samples) => (1..=*samples)
                .map(|at| format!("sample{at}"))
                .chain(["mean", "variance", "sd"].map(Into::into))
                .collect(),
        };
        let kept = sites.iter().enumerate().filter(|(at, _)| Some(*at) != self.reference());
        kept.flat_map(|(_, site)| kinds.iter().map(move |kind| format!("{site}:{kind}"))).collect()
    }
}

/// Computes a [`FeatureSet`], for training and live alike.
#[derive(Clone, Serialize, Deserialize)]
pub struct FeatureExtractor {
    channels: usize,
    rate_hz: f64,
    stages: Stages,
}

#[derive(Clone, Serialize, Deserialize)]
enum Stages {
    Auto(Box<FrontEnd>),
    Classic(Box<classic::Extractor>),
    Raw(Box<Cascade>, usize),
}

impl FeatureExtractor {
    /// An extractor for up to [`auto::MAX_CHANNELS`] channels.
    ///
    /// # Errors
    /// If there are more, or the settings do not suit the rate.
    pub fn new(set: &FeatureSet, channels: usize, rate_hz: f64) -> Result<Self, ModelError> {
        ModelError::require((1..=auto::MAX_CHANNELS).contains(&channels), "number of channels")?;
        let stages = match set {
            FeatureSet::Auto(bank) => Stages::Auto(FrontEnd::new(bank, channels, rate_hz)?.into()),
            FeatureSet::Classic(settings) => {
                Stages::Classic(classic::Extractor::new(settings, channels, rate_hz)?.into())
            }
            FeatureSet::Raw(samples) => {
                ModelError::require(FeatureSet::RAW_SAMPLES.contains(samples), "number of samples")?;
                let filter = butterworth(4, Band::Pass(RAW_BAND_HZ[0], RAW_BAND_HZ[1]), rate_hz);
                Stages::Raw(filter.ok_or(ModelError::Invalid("sampling rate"))?.into(), *samples)
            }
        };
        Ok(Self { channels, rate_hz, stages })
    }

    /// The number of values in a window, which is a whole number of steps.
    pub fn window_values(&self) -> usize {
        (WINDOW_S / STEP_S).round() as usize * step_samples(self.rate_hz) * self.channels
    }

    /// The features of a window that is laid out sample after sample, in the order of [`FeatureSet::names`].
    pub fn extract(&mut self, window_uv: &[f64]) -> Vec<f64> {
        match &mut self.stages {
            Stages::Auto(front) => log_powers(front, window_uv, self.channels, step_samples(self.rate_hz)),
            Stages::Classic(extractor) => extractor.extract(window_uv).density.clone(),
            Stages::Raw(filter, samples) => {
                let mut cleaner = Cleaner::new(self.rate_hz);
                let clean: Vec<_> = window_uv.chunks_exact(self.channels).map(|row| cleaner.process(row)).collect();
                let signal = |channel| clean.iter().map(move |sample| f64::from(sample.channel(channel)));
                (0..self.channels).flat_map(|channel| newest_samples(filter, signal(channel), *samples)).collect()
            }
        }
    }
}

fn log_powers(front: &mut FrontEnd, window_uv: &[f64], channels: usize, step_samples: usize) -> Vec<f64> {
    let (mut sum, mut steps) = (Symmetric::zeros(channels), 0.0);
    front.restart();
    for (index, step_uv) in window_uv.chunks_exact(channels * step_samples).enumerate() {
        step_uv.chunks_exact(channels).for_each(|sample_uv| front.push(sample_uv));
        front.finish_step(|covariance, _| {
            if index as f64 * STEP_S >= RUN_IN_S {
                sum.0.iter_mut().zip(&covariance.0).for_each(|(sum, &entry)| *sum = *sum + entry);
                steps += 1.0;
            }
        });
    }
    let at = |row, column| sum.0[Symmetric::index(row, column)];
    let powers = Symmetric::places(channels).flat_map(|(row, column)| {
        let across = at(row, column);
        if row == column { across.0 } else { (at(row, row) + at(column, column) - across - across).0 }
    });
    powers.map(|power| libm::log((f64::from(power) / steps).max(SMALLEST_POWER_UV2))).collect()
}

fn newest_samples(filter: &Cascade, signal_uv: impl Iterator<Item = f64>, samples: usize) -> Vec<f64> {
    let mut state = filter.settled([0.0]);
    let mut run: Vec<f64> = signal_uv.map(|value| filter.process(&mut state, [value])[0]).collect();
    run.drain(..run.len().saturating_sub(samples));
    let mean = run.iter().sum::<f64>() / samples as f64;
    let variance = run.iter().map(|value| (value - mean) * (value - mean)).sum::<f64>() / samples as f64;
    run.extend([mean, variance, variance.sqrt()]);
    run
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_feature_has_a_name_and_none_sees_offsets_or_drift() {
        let classic = ClassicSettings { reference: Some(1), ..Default::default() };
        for set in [FeatureSet::Auto(FilterBank::default()), FeatureSet::Classic(classic), FeatureSet::Raw(4)] {
            let (mut extractor, mut rng) =
                (FeatureExtractor::new(&set, 3, 250.0).unwrap(), fastrand::Rng::with_seed(1));
            let plain: Vec<f64> = (0..extractor.window_values()).map(|_| 60.0 * rng.f64()).collect();
            let shift_uv = |at: usize| (at % 3) as f64 * (30_000.0 + 100.0 * (at / 3) as f64 / 250.0);
            let shifted: Vec<f64> = plain.iter().enumerate().map(|(at, value)| value + shift_uv(at)).collect();
            let (plain, shifted) = (extractor.extract(&plain), extractor.extract(&shifted));
            assert_eq!(plain.len(), set.names(&["a", "b", "c"].map(String::from), 250.0).len());
            for (one, other) in plain.iter().zip(&shifted) {
                assert!((one - other).abs() < 0.02 * one.abs().max(1.0), "{set:?}: {one} became {other}");
            }
        }
    }
}
