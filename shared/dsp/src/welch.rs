use std::{f64::consts::TAU, sync::Arc};

use rustfft::{
    Fft,
    FftDirection::Forward,
    algorithm::{
        Dft, MixedRadixSmall,
        butterflies::{Butterfly2, Butterfly4, Butterfly5},
    },
    num_complex::Complex64,
};
use serde::{Deserialize, Serialize};

/// Welch's one-sided power spectral density: symmetric Hann windows, no overlap, no detrending.
///
/// Bin `k` lies at `k · rate_hz / segment_samples`.
#[derive(Clone, Serialize, Deserialize)]
#[serde(from = "(usize, f64)", into = "(usize, f64)")]
pub struct Welch {
    rate_hz: f64,
    window: Vec<f64>,
    fft: Arc<dyn Fft<f64>>,
    spectrum: Vec<Complex64>,
    scratch: Vec<Complex64>,
    density: Vec<f64>,
}

impl Welch {
    /// An estimator for segments of this length, which is raised to 3 if it is less.
    pub fn new(segment_samples: usize, rate_hz: f64) -> Self {
        let length = segment_samples.max(3);
        let fft = plan(length);
        Self {
            rate_hz,
            window: (0..length).map(|i| 0.5 - 0.5 * libm::cos(TAU * i as f64 / (length - 1) as f64)).collect(),
            spectrum: vec![Complex64::ZERO; length],
            scratch: vec![Complex64::ZERO; fft.get_inplace_scratch_len()],
            density: vec![0.0; length / 2 + 1],
            fft,
        }
    }

    /// The distance between bins.
    pub fn resolution_hz(&self) -> f64 {
        self.rate_hz / self.window.len() as f64
    }

    /// The density in µV²/Hz from 0 Hz to Nyquist. Samples after the last whole segment are not used.
    pub fn density(&mut self, signal_uv: &[f64]) -> &[f64] {
        let length = self.window.len();
        self.density.fill(0.0);
        // Two real segments share one complex transform: |A(k)|² + |B(k)|² = (|Z(k)|² + |Z(−k)|²) / 2.
        let mut segments = signal_uv.chunks_exact(length);
        while let Some(real) = segments.next() {
            for ((bin, x), weight) in self.spectrum.iter_mut().zip(real).zip(&self.window) {
                *bin = Complex64::from(x * weight);
            }
            for ((bin, x), weight) in self.spectrum.iter_mut().zip(segments.next().unwrap_or(&[])).zip(&self.window) {
                bin.im = x * weight;
            }
            self.fft.process_with_scratch(&mut self.spectrum, &mut self.scratch);
            for (k, density) in self.density.iter_mut().enumerate() {
                let has_mirror = k != 0 && 2 * k != length;
                *density +=
                    self.spectrum[k].norm_sqr() + if has_mirror { self.spectrum[length - k].norm_sqr() } else { 0.0 };
            }
        }
        let window_power: f64 = self.window.iter().map(|weight| weight * weight).sum();
        let scale = 1.0 / (self.rate_hz * window_power * (signal_uv.len() / length).max(1) as f64);
        self.density.iter_mut().for_each(|density| *density *= scale);
        &self.density
    }
}

/// Sampling rates are products of 2 and 5. rustfft's own planner would link every algorithm that it has: 300 kB.
fn plan(length: usize) -> Arc<dyn Fft<f64>> {
    match (length, [5, 4, 2, 3].into_iter().find(|factor| length > *factor && length.is_multiple_of(*factor))) {
        (2, _) => Arc::new(Butterfly2::new(Forward)),
        (4, _) => Arc::new(Butterfly4::new(Forward)),
        (5, _) => Arc::new(Butterfly5::new(Forward)),
        (_, Some(factor)) => Arc::new(MixedRadixSmall::new(plan(factor), plan(length / factor))),
        (_, None) => Arc::new(Dft::new(length, Forward)),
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
