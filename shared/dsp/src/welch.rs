//! Power spectra.

use std::{f64::consts::TAU, ops::Range, panic::AssertUnwindSafe, sync::Arc};

use num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use serde::{Deserialize, Serialize};

/// Welch's one-sided power spectral density: symmetric Hann windows, no overlap, no detrending.
///
/// Bin `k` lies at `k · rate_hz / segment_samples`. The FFT uses AVX where the processor has it, so the last bits of
/// a density can differ between machines.
#[derive(Serialize, Deserialize)]
#[serde(from = "(usize, f64)", into = "(usize, f64)")]
pub struct Welch {
    rate_hz: f64,
    window: Vec<f64>,
    window_power: f64,
    /// A plan never changes, so a panic cannot leave it half-written.
    fft: AssertUnwindSafe<Arc<dyn Fft<f64>>>,
    spectrum: Vec<Complex64>,
    scratch: Vec<Complex64>,
    density: Vec<f64>,
}

impl Welch {
    /// An estimator for segments of this length, which is raised to 3 if it is less.
    pub fn new(segment_samples: usize, rate_hz: f64) -> Self {
        let length = segment_samples.max(3);
        let window: Vec<_> = (0..length).map(|i| 0.5 - 0.5 * libm::cos(TAU * i as f64 / (length - 1) as f64)).collect();
        let fft = FftPlanner::new().plan_fft_forward(length);
        Self {
            rate_hz,
            window_power: window.iter().map(|weight| weight * weight).sum(),
            window,
            spectrum: vec![Complex64::ZERO; length],
            scratch: vec![Complex64::ZERO; fft.get_inplace_scratch_len()],
            fft: AssertUnwindSafe(fft),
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
        let bins = bins.start.min(end)..end;
        self.density.clear();
        self.density.resize(bins.len(), 0.0);
        // One transform takes two segments, as z = a + ib. Then |A(k)|² + |B(k)|² = (|Z(k)|² + |Z(−k)|²) / 2.
        let mut segments_uv = signal_uv.chunks_exact(length);
        while let Some(first_uv) = segments_uv.next() {
            for ((z, uv), weight) in self.spectrum.iter_mut().zip(first_uv).zip(&self.window) {
                *z = (uv[lane] * weight).into();
            }
            let second_uv = segments_uv.next().unwrap_or_default();
            for ((z, uv), weight) in self.spectrum.iter_mut().zip(second_uv).zip(&self.window) {
                z.im = uv[lane] * weight;
            }
            self.fft.process_with_scratch(&mut self.spectrum, &mut self.scratch);
            for (bin, power) in bins.clone().zip(&mut self.density) {
                *power += (self.spectrum[bin].norm_sqr() + self.spectrum[(length - bin) % length].norm_sqr()) / 2.0;
            }
        }
        let scale = 1.0 / (self.rate_hz * self.window_power * (signal_uv.len() / length).max(1) as f64);
        for (bin, power) in bins.zip(&mut self.density) {
            *power *= if bin == 0 || 2 * bin == length { scale } else { 2.0 * scale };
        }
        &self.density
    }
}

impl Clone for Welch {
    fn clone(&self) -> Self {
        Self::new(self.window.len(), self.rate_hz)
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
            let (mut welch, segments) = (Welch::new(length, 1.0), rng.usize(1..5));
            let signal: Vec<f64> = (0..segments * length + 2).map(|_| rng.f64()).collect();
            let bins = rng.usize(..length / 2 + 3)..rng.usize(length / 4..length + 3);
            let expected = bins.clone().filter(|bin| 2 * bin <= length).map(|bin| {
                let wave = |i: usize| Complex64::from_polar(welch.window[i], TAU * (bin * i) as f64 / length as f64);
                let power = |segment: &[f64]| (0..length).map(|i| segment[i] * wave(i)).sum::<Complex64>().norm_sqr();
                let sides = if (2 * bin).is_multiple_of(length) { 1.0 } else { 2.0 };
                sides * signal.chunks_exact(length).map(power).sum::<f64>() / segments as f64 / welch.window_power
            });
            let expected: Vec<f64> = expected.collect();
            let density = welch.band_density(&signal, bins);
            assert_eq!(density.len(), expected.len());
            assert!(density.iter().zip(expected).all(|(one, other)| (one - other).abs() < 1e-10), "{length}");
        }
    }
}
