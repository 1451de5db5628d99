use serde::{Deserialize, Serialize};

use super::Symmetric;

/// A linear detector for each hemisphere. Imagery may show on either side or both, so the larger output counts.
///
/// It is also exported as `Classifier`, its name in release 1.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Detectors {
    /// One or two.
    pub detectors: heapless::Vec<Detector, 2>,
}

/// A weighted sum of a feature's entries.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Detector {
    /// One weight per band and kept entry.
    pub weights: Symmetric,
    /// Added to the sum.
    pub bias: f32,
}

impl Detectors {
    /// The evidence of imagery, in about standard deviations of the calibration's rest, above its mean.
    pub fn evidence(&self, feature: &Symmetric) -> f64 {
        let scores = self.detectors.iter().map(|detector| detector.weights.dot(feature) + detector.bias);
        f64::from(scores.reduce(f32::max).unwrap_or(f32::NAN))
    }

    /// Makes every evidence `x` into `(x − zero) / unit`, for a positive `unit`.
    pub fn rescale(&mut self, zero: f64, unit: f64) {
        for Detector { weights, bias } in &mut self.detectors {
            weights.scale(1.0 / unit as f32);
            *bias = (*bias - zero as f32) / unit as f32;
        }
    }

    /// Whether it takes the features of so many channels.
    pub fn fits(&self, channels: usize) -> bool {
        let fits = |detector: &Detector| detector.weights.fits(channels) && detector.bias.is_finite();
        !self.detectors.is_empty() && self.detectors.iter().all(fits)
    }
}
