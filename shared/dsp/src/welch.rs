use std::{array, f64::consts::TAU, ops::Range};

use serde::{Deserialize, Serialize};
use wide::f64x2;

/// The pairs of bins that are computed side by side.
const PAIRS: usize = 6;

/// Welch's one-sided power spectral density: symmetric Hann windows, no overlap, no detrending.
///
/// Bin `k` lies at `k · rate_hz / segment_samples`. Each is found by Goertzel's recurrence: for a band of a few dozen
/// bins that is quicker than an FFT, and a far smaller part of `mi-core`.
#[derive(Clone, Serialize, Deserialize)]
#[serde(from = "(usize, f64)", into = "(usize, f64)")]
pub struct Welch {
    rate_hz: f64,
    window: Vec<f64>,
    /// `2 cos ω` for each bin, and for enough beyond Nyquist to fill a last group.
    feedbacks: Vec<f64>,
    density: Vec<f64>,
}

impl Welch {
    /// An estimator for segments of this length, which is raised to 3 if it is less.
    pub fn new(segment_samples: usize, rate_hz: f64) -> Self {
        let length = segment_samples.max(3);
        Self {
            rate_hz,
            window: (0..length).map(|i| 0.5 - 0.5 * libm::cos(TAU * i as f64 / (length - 1) as f64)).collect(),
            feedbacks: (0..length / 2 + 2 * PAIRS).map(|k| 2.0 * libm::cos(TAU * k as f64 / length as f64)).collect(),
            density: Vec::new(),
        }
    }

    /// The distance between bins.
    pub fn resolution_hz(&self) -> f64 {
        self.rate_hz / self.window.len() as f64
    }

    /// The density in µV²/Hz from 0 Hz to Nyquist. Samples after the last whole segment are not used.
    pub fn density(&mut self, signal_uv: &[f64]) -> &[f64] {
        self.band_density(signal_uv, 0..usize::MAX)
    }

    /// The same in these bins only, as far as Nyquist.
    pub fn band_density(&mut self, signal_uv: &[f64], bins: Range<usize>) -> &[f64] {
        let length = self.window.len();
        let end = bins.end.min(length / 2 + 1);
        let window_power: f64 = self.window.iter().map(|weight| weight * weight).sum();
        let scale = 1.0 / (self.rate_hz * window_power * (signal_uv.len() / length).max(1) as f64);
        self.density.clear();
        for first in (bins.start..end).step_by(2 * PAIRS) {
            let powers = self.powers(signal_uv, first);
            let sides = |bin: usize| if bin == 0 || 2 * bin == length { 1.0 } else { 2.0 };
            self.density.extend((first..end).zip(powers.as_flattened()).map(|(bin, power)| sides(bin) * scale * power));
        }
        &self.density
    }

    /// The squared size of a group of bins from `first` on, summed over the segments.
    fn powers(&self, signal_uv: &[f64], first: usize) -> [[f64; 2]; PAIRS] {
        let pairs = self.feedbacks[first..].as_chunks().0;
        let feedback: [f64x2; PAIRS] = array::from_fn(|pair| f64x2::from_array(pairs[pair]));
        let mut powers = [f64x2::ZERO; PAIRS];
        for segment_uv in signal_uv.chunks_exact(self.window.len()) {
            let (mut newer, mut older) = ([f64x2::ZERO; PAIRS], [f64x2::ZERO; PAIRS]);
            for (value_uv, weight) in segment_uv.iter().zip(&self.window) {
                let input = f64x2::splat(value_uv * weight);
                (newer, older) = (array::from_fn(|i| feedback[i] * newer[i] + (input - older[i])), newer);
            }
            for (i, power) in powers.iter_mut().enumerate() {
                *power += (newer[i] * newer[i] + older[i] * older[i] - feedback[i] * newer[i] * older[i]).abs();
            }
        }
        powers.map(f64x2::to_array)
    }
}

impl From<(usize, f64)> for Welch {
    fn from((segment_samples, rate_hz): (usize, f64)) -> Self {
        Self::new(segment_samples, rate_hz)
    }
}

impl From<Welch> for (usize, f64) {
    fn from(welch: Welch) -> Self {
        (welch.window.len(), welch.rate_hz)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sine_has_its_power_at_its_frequency() {
        let sine: Vec<f64> = (0..750).map(|i| 4.0 * (TAU * 10.0 * i as f64 / 250.0).sin()).collect();
        let mut welch = Welch::new(250, 250.0);
        let density = welch.density(&sine);
        assert!((density[9..=11].iter().sum::<f64>() - 8.0).abs() < 1e-3);
        assert!((density.iter().sum::<f64>() - 8.0).abs() < 1e-3);
    }
}
