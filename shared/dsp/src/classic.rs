//! The classic recipe: re-reference, zero-phase filters and Welch's density over one long window, then LDA.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::{
    Welch,
    filter::{Band, Cascade, butterworth, zero_phase},
    model::ModelError,
    stages::dot,
};

/// The order of both filters.
pub const FILTER_ORDER: usize = 4;
/// How far the band-stop filter reaches on either side of the mains.
pub const NOTCH_HALF_WIDTH_HZ: f64 = 5.0;
/// The length of Welch's segments.
pub const SEGMENT_S: f64 = 1.0;
/// The shortest and the longest window.
pub const WINDOW_RANGE_S: [f64; 2] = [SEGMENT_S, 60.0];
/// Channels filtered side by side.
const LANES: usize = 4;

/// Everything about the recipe that is chosen, not fitted.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ClassicSettings {
    /// The channel that is subtracted from the others and dropped.
    pub reference: Option<usize>,
    /// The part of a period that training uses, after its cue. The live window is as long.
    pub epoch_s: [f64; 2],
    /// The centre of the band-stop filter.
    pub mains_hz: f64,
    /// The band-pass filter, and the features: from the first edge up to but without the second.
    pub band_hz: [f64; 2],
    /// A filtered window that swings more than this, peak to peak, is an artefact.
    pub reject_uv: f64,
    /// The share of the smoothed prediction that each step keeps.
    pub smoothing: f64,
    /// The smoothed prediction above which the rider asks to go.
    pub threshold: f64,
}

impl Default for ClassicSettings {
    fn default() -> Self {
        Self {
            reference: None,
            epoch_s: [1.0, 6.0],
            mains_hz: 50.0,
            band_hz: [7.0, 30.0],
            reject_uv: 70.0,
            smoothing: 0.8,
            threshold: 0.5,
        }
    }
}

/// A fitted classic recipe.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ClassicRecipe {
    /// What was chosen.
    pub settings: ClassicSettings,
    /// One weight per feature.
    pub weights: Vec<f64>,
    /// Added to the weighted sum, which is then the log-odds of imagery.
    pub bias: f64,
}

/// The features of one window.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Features {
    /// The density within the band in µV²/Hz, channel after channel.
    pub density: Vec<f64>,
    /// From the lowest to the highest filtered value of any channel.
    pub peak_to_peak_uv: f64,
}

/// Computes the [`Features`] of a training epoch or of the live window.
#[derive(Clone, Serialize, Deserialize)]
pub struct Extractor {
    channels: usize,
    window_samples: usize,
    reference: Option<usize>,
    /// The channels that remain after re-referencing.
    kept: Vec<usize>,
    filters: Vec<Cascade>,
    welch: Welch,
    bins: Range<usize>,
    #[serde(skip)]
    lanes: Vec<[f64; LANES]>,
    #[serde(skip)]
    latest: Features,
}

impl Extractor {
    /// An extractor for samples with so many channels.
    ///
    /// # Errors
    /// If the reference channel, the epoch or the band does not suit such samples.
    pub fn new(settings: &ClassicSettings, channels: usize, rate_hz: f64) -> Result<Self, ModelError> {
        let ClassicSettings { reference, mains_hz, band_hz: [low_hz, high_hz], epoch_s: [start_s, end_s], .. } =
            *settings;
        let kept: Vec<usize> = (0..channels).filter(|&channel| Some(channel) != reference).collect();
        ModelError::require(!kept.is_empty() && reference.is_none_or(|index| index < channels), "reference channel")?;
        ModelError::require((WINDOW_RANGE_S[0]..=WINDOW_RANGE_S[1]).contains(&(end_s - start_s)), "epoch")?;
        let band =
            butterworth(FILTER_ORDER, Band::Pass(low_hz, high_hz), rate_hz).ok_or(ModelError::Invalid("band"))?;
        let notch = Band::Stop(mains_hz - NOTCH_HALF_WIDTH_HZ, mains_hz + NOTCH_HALF_WIDTH_HZ);
        let welch = Welch::new((SEGMENT_S * rate_hz).round() as usize, rate_hz);
        let bins = welch.bins(settings.band_hz);
        ModelError::require(!bins.is_empty(), "band")?;
        Ok(Self {
            channels,
            window_samples: ((end_s - start_s) * rate_hz).round() as usize,
            reference,
            kept,
            filters: butterworth(FILTER_ORDER, notch, rate_hz).into_iter().chain([band]).collect(),
            welch,
            bins,
            lanes: Vec::new(),
            latest: Features::default(),
        })
    }

    /// The length of a window.
    pub fn window_samples(&self) -> usize {
        self.window_samples
    }

    /// The number of densities in its features.
    pub(crate) fn features(&self) -> usize {
        self.kept.len() * self.bins.len()
    }

    /// The features of a window that is laid out sample after sample.
    pub fn extract(&mut self, window_uv: &[f64]) -> &Features {
        self.latest.density.clear();
        let (mut lowest_uv, mut highest_uv) = (f64::MAX, f64::MIN);
        for group in self.kept.chunks(LANES) {
            let columns: [usize; LANES] = std::array::from_fn(|lane| group[lane % group.len()]);
            self.lanes.clear();
            self.lanes.extend(window_uv.chunks_exact(self.channels).map(|sample| {
                let reference_uv = self.reference.map_or(0.0, |index| sample[index]);
                columns.map(|column| sample[column] - reference_uv)
            }));
            for filter in &self.filters {
                zero_phase(filter, &mut self.lanes);
            }
            let [low_uv, high_uv] = extremes(&self.lanes);
            (lowest_uv, highest_uv) = (lowest_uv.min(low_uv), highest_uv.max(high_uv));
            for lane in 0..group.len() {
                self.latest.density.extend(self.welch.lane_density(&self.lanes, lane, self.bins.clone()));
            }
        }
        self.latest.peak_to_peak_uv = highest_uv - lowest_uv;
        &self.latest
    }
}

/// From the lowest to the highest value of any of `N` signals.
pub fn largest_swing<const N: usize>(signals: &[[f64; N]]) -> f64 {
    let [lowest, highest] = extremes(signals);
    highest - lowest
}

fn extremes<const N: usize>(signals: &[[f64; N]]) -> [f64; 2] {
    let (mut lowest, mut highest) = ([f64::MAX; N], [f64::MIN; N]);
    for sample in signals {
        for lane in 0..N {
            lowest[lane] = if sample[lane] < lowest[lane] { sample[lane] } else { lowest[lane] };
            highest[lane] = if sample[lane] > highest[lane] { sample[lane] } else { highest[lane] };
        }
    }
    [lowest.into_iter().fold(f64::MAX, f64::min), highest.into_iter().fold(f64::MIN, f64::max)]
}

impl ClassicRecipe {
    /// The log-odds that a window with these features is imagery.
    pub fn log_odds(&self, features: &Features) -> f64 {
        self.bias + dot(&self.weights, &features.density)
    }
}
