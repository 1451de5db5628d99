use serde::{Deserialize, Serialize};

use super::{Lanes, Symmetric, step_gain};
use crate::model::ModelError;

/// After a start, the filters ring for this many steps.
const SETTLING_STEPS: u8 = 5;

/// The feature: `(C + ridge · R)⁻¹` in each band, for the recent covariance `C` and the rider's usual one `R`.
///
/// Near `R` this is the Riemannian tangent space but for scale and sign. Unlike the matrix logarithm it needs no
/// eigenvectors, and it is bounded, so no burst of power can swamp the other bands and directions.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Precision {
    /// The time constant of the exponential window that gives `C`.
    pub window_s: f64,
    /// How much of `R` is added. More is more linear in power.
    pub ridge: f32,
    /// A step counts for at most this multiple of a band's usual power, so that the window soon forgets an artefact.
    pub power_limit: f32,
    /// `R` in µV², positive definite.
    pub reference: Symmetric,
}

/// The window of a [`Precision`].
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct PrecisionState {
    gain: f32,
    window: Symmetric,
    steps: u8,
}

impl PrecisionState {
    /// A window that has seen no step. Fails if a setting is not positive, or the reference has other channels.
    pub fn new(settings: &Precision, channels: usize) -> Result<Self, ModelError> {
        let Precision { window_s, ridge, power_limit, reference } = settings;
        ModelError::require(*window_s > 0.0 && *ridge > 0.0 && *power_limit > 0.0, "window")?;
        ModelError::require(reference.fits(channels), "reference covariance")?;
        Ok(Self { gain: step_gain(*window_s) as f32, window: reference.clone(), steps: 0 })
    }

    /// Replaces a step's covariance with the feature, or gives `None` while the filters settle.
    pub fn step<'a>(&mut self, settings: &Precision, covariance: &'a mut Symmetric) -> Option<&'a Symmetric> {
        if self.steps < SETTLING_STEPS {
            self.steps += 1;
            self.window.clone_from(&settings.reference);
            return None;
        }
        let excess = covariance.trace() / (settings.reference.trace() * Lanes::splat(settings.power_limit));
        let weight = excess.map(|excess| self.gain / excess.max(1.0));
        let (keep, ridge) = (Lanes::splat(1.0 - self.gain), Lanes::splat(settings.ridge));
        for ((entry, recent), &usual) in covariance.0.iter_mut().zip(&mut self.window.0).zip(&settings.reference.0) {
            *recent = keep * *recent + weight * *entry;
            *entry = *recent + ridge * usual;
        }
        covariance.invert();
        Some(covariance)
    }

    /// Forgets all steps.
    pub fn restart(&mut self) {
        self.steps = 0;
    }
}
