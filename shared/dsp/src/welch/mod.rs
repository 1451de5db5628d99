mod goertzel;

use std::{f64::consts::TAU, ops::Range};

use serde::{Deserialize, Serialize};
use wide::f64x2;

use self::goertzel::{PAIRS, add_powers};

/// Welch's one-sided power spectral density: symmetric Hann windows, no overlap, no detrending.
///
/// Bin `k` lies at `k · rate_hz / segment_samples`. Each is found by Goertzel's recurrence: for a band of a few dozen
/// bins that is quicker than an FFT, and a far smaller part of `mi-core`.
#[derive(Clone, Serialize, Deserialize)]
#[serde(from = "(usize, f64)", into = "(usize, f64)")]
pub struct Welch {
    rate_hz: f64,
    window: Vec<f64>,
    window_power: f64,
    /// `2 cos ω` for each even bin and the odd one after it, and for enough beyond Nyquist to fill a last group.
    feedbacks: Vec<f64x2>,
    /// A windowed segment, as an even and an odd bin take it.
    inputs: Vec<f64x2>,
    density: Vec<f64>,
}

impl Welch {
    /// An estimator for segments of this length, which is raised to 3 if it is less.
    pub fn new(segment_samples: usize, rate_hz: f64) -> Self {
        let length = segment_samples.max(3);
        let window: Vec<_> = (0..length).map(|i| 0.5 - 0.5 * libm::cos(TAU * i as f64 / (length - 1) as f64)).collect();
        let feedback = |bin: usize| 2.0 * libm::cos(TAU * bin as f64 / length as f64);
        Self {
            rate_hz,
            window_power: window.iter().map(|weight| weight * weight).sum(),
            window,
            feedbacks: (0..length / 4 + PAIRS)
                .map(|pair| [feedback(2 * pair), feedback(2 * pair + 1)].into())
                .collect(),
            inputs: Vec::new(),
            density: Vec::new(),
        }
    }

    /// The distance between bins.
    pub fn resolution_hz(&self) -> f64 {
        self.rate_hz / self.window.len() as f64
    }

    /// The bins from a band's first edge up to but without its second.
    pub fn bins(&self, band_hz: [f64; 2]) -> Range<usize> {
        let [low, high] = band_hz.map(|hz| (hz / self.resolution_hz()).ceil() as usize);
        low..high
    }

    /// The density in µV²/Hz from 0 Hz to Nyquist. Samples after the last whole segment are not used.
    pub fn density(&mut self, signal_uv: &[f64]) -> &[f64] {
        self.band_density(signal_uv, 0..usize::MAX)
    }

    /// The same in these bins only, as far as Nyquist.
    pub fn band_density(&mut self, signal_uv: &[f64], bins: Range<usize>) -> &[f64] {
        self.lane_density(signal_uv.as_chunks::<1>().0, 0, bins)
    }

    /// The same for one of `N` signals that lie side by side.
    pub(crate) fn lane_density<const N: usize>(
        &mut self,
        signal_uv: &[[f64; N]],
        lane: usize,
        bins: Range<usize>,
    ) -> &[f64] {
        let length = self.window.len();
        let end = bins.end.min(length / 2 + 1);
        let start = bins.start.min(end);
        let first_pair = start / 2;
        self.density.clear();
        self.density.resize((end - 2 * first_pair).next_multiple_of(2 * PAIRS), 0.0);
        for segment_uv in signal_uv.chunks_exact(length) {
            self.prepare(segment_uv, lane);
            let groups = self.feedbacks[first_pair..].as_chunks().0.iter();
            for (feedbacks, powers) in groups.zip(self.density.as_chunks_mut().0.as_chunks_mut().0) {
                add_powers(&self.inputs, feedbacks, powers);
            }
        }
        let scale = 1.0 / (self.rate_hz * self.window_power * (signal_uv.len() / length).max(1) as f64);
        let density = &mut self.density[start - 2 * first_pair..end - 2 * first_pair];
        for (bin, power) in (start..).zip(&mut *density) {
            *power *= if bin == 0 || 2 * bin == length { scale } else { 2.0 * scale };
        }
        density
    }

    /// Half a segment on, an even bin's wave is the same and an odd bin's is negated. So a segment of even length is
    /// folded into the sum and the difference of its halves, which halves the work.
    fn prepare<const N: usize>(&mut self, segment_uv: &[[f64; N]], lane: usize) {
        let windowed =
            |from: usize| segment_uv[from..].iter().zip(&self.window[from..]).map(|(uv, weight)| uv[lane] * weight);
        self.inputs.clear();
        if segment_uv.len().is_multiple_of(2) {
            let halves = windowed(0).zip(windowed(segment_uv.len() / 2));
            self.inputs.extend(halves.map(|(early, late)| f64x2::from_array([early + late, early - late])));
        } else {
            self.inputs.extend(windowed(0).map(f64x2::splat));
        }
    }
}

/// A signal of two samples or more, less its least-squares line: what [`Welch`] needs of unfiltered EEG.
pub fn detrended(signal_uv: &[f64]) -> Vec<f64> {
    let count = signal_uv.len() as f64;
    let points = signal_uv.iter().enumerate().map(|(index, uv)| (index as f64 - (count - 1.0) / 2.0, uv));
    let mean_uv = signal_uv.iter().sum::<f64>() / count;
    let slope_uv =
        points.clone().map(|(x, uv)| x * (uv - mean_uv)).sum::<f64>() * 12.0 / (count * (count * count - 1.0));
    points.map(|(x, uv)| uv - mean_uv - slope_uv * x).collect()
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
    use num_complex::Complex64;

    use super::*;

    #[test]
    fn a_sine_has_its_power_at_its_frequency() {
        let sine: Vec<f64> = (0..750).map(|i| 4.0 * (TAU * 10.0 * i as f64 / 250.0).sin()).collect();
        let mut welch = Welch::new(250, 250.0);
        let density = welch.density(&sine);
        assert!((density[9..=11].iter().sum::<f64>() - 8.0).abs() < 1e-3);
        assert!((density.iter().sum::<f64>() - 8.0).abs() < 1e-3);
    }

    #[test]
    fn any_band_at_any_length_is_the_fourier_transform_by_its_definition() {
        let mut rng = fastrand::Rng::with_seed(1);
        for length in 3..70 {
            let (mut welch, signal) = (Welch::new(length, 1.0), Vec::from_iter((0..length).map(|_| rng.f64())));
            let bins = rng.usize(..length / 2 + 3)..rng.usize(length / 4..length + 3);
            let expected = bins.clone().filter(|bin| 2 * bin <= length).map(|bin| {
                let wave = |i: usize| {
                    Complex64::from_polar(signal[i] * welch.window[i], TAU * (bin * i) as f64 / length as f64)
                };
                let sides = if (2 * bin).is_multiple_of(length) { 1.0 } else { 2.0 };
                sides * (0..length).map(wave).sum::<Complex64>().norm_sqr() / welch.window_power
            });
            let expected: Vec<f64> = expected.collect();
            let density = welch.band_density(&signal, bins);
            assert_eq!(density.len(), expected.len());
            assert!(density.iter().zip(expected).all(|(one, other)| (one - other).abs() < 1e-10), "{length}");
        }
    }
}
