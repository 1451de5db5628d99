use core::f32::consts::SQRT_2;

use serde::{Deserialize, Serialize};

use crate::{
    Fault, STEP_S,
    auto::{FaintCheck, Lanes, Symmetric, step_gain},
    model::ModelError,
};

/// This share of the mean power is added to each channel, so that the reference can be inverted even if two are alike.
const DIAGONAL_LOAD: f32 = 0.005;
/// A step counts for at most this multiple of a band's usual power: in the window, and in the reference.
const WINDOW_POWER_LIMIT: f32 = 10.0;
const REFERENCE_POWER_LIMIT: f32 = 4.0;
/// A channel, or the difference of two, has lost contact below this share of its usual power.
const FAINT_SHARE: f32 = 0.02;
/// The most by which the lasting gain rises in a step.
const GAIN_RISE: f32 = 1.05;

/// The feature: `(C + ridge · I)⁻¹ − I / (1 + ridge)` in each band, for the recent covariance `C`, whitened by a
/// reference that follows the signal. Entries off the diagonal are scaled by √2, since each stands for two.
///
/// Near the reference this is the Riemannian tangent space but for scale and sign. Each step is first divided by its
/// geometric mean power over the bands, so the feature does not depend on the gain at all.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Tangent {
    /// The time constant of the exponential window that gives `C`.
    pub window_s: f64,
    /// More is more linear in power.
    pub ridge: f32,
    /// The time constant with which the reference follows.
    pub follow_s: f32,
    /// At first the reference is a plain mean of the ride, in which the calibration counts for this long.
    pub calibration_s: f32,
    /// The calibration's covariance, positive definite, at any scale.
    pub reference: Symmetric,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct TangentState {
    window_gain: f32,
    ridge: f32,
    follow_s: f32,
    /// How much signal the reference is a mean of.
    seen_s: f32,
    reference: Symmetric,
    window: Symmetric,
    /// The signal's power over the reference's, slow to rise.
    lasting_gain: f32,
    faint: FaintCheck,
}

impl TangentState {
    pub(super) fn new(settings: &Tangent, channels: usize) -> Result<Self, ModelError> {
        let Tangent { window_s, ridge, follow_s, calibration_s, ref reference } = *settings;
        ModelError::require(window_s > 0.0 && ridge > 0.0 && follow_s >= 1.0 && calibration_s >= 1.0, "window")?;
        ModelError::require(reference.fits(channels), "reference covariance")?;
        let mut state = Self {
            window_gain: step_gain(window_s) as f32,
            ridge,
            follow_s,
            seen_s: calibration_s,
            reference: reference.clone(),
            window: Symmetric::zeros(channels),
            lasting_gain: f32::MAX,
            faint: FaintCheck::default(),
        };
        state.reference.scale(1.0 / reference.trace().total());
        state.restart();
        Ok(state)
    }

    /// A channel that is silent, or two that are bridged. Either would look like the strongest imagery.
    pub(super) fn lost_contact(&mut self, covariance: &Symmetric) -> Option<Fault> {
        let gain = (covariance.trace() / self.reference.trace()).geometric_mean();
        self.lasting_gain = gain.min(GAIN_RISE * self.lasting_gain);
        self.faint.step(covariance, &self.reference, FAINT_SHARE * self.lasting_gain)
    }

    /// Replaces a step's covariance with the feature, and moves the reference at this share of its full speed.
    pub(super) fn step(&mut self, covariance: &mut Symmetric, speed: f32) {
        let channels = Lanes::splat(covariance.channels() as f32);
        covariance.add_to_diagonal(covariance.trace() * Lanes::splat(DIAGONAL_LOAD) / channels);
        let mut whitened = Symmetric::default();
        covariance.whiten_into(&mut whitened, &self.reference);
        let powers = whitened.trace() / channels;
        let gain = powers.geometric_mean();
        // What a step is multiplied by to divide out its gain, and to keep each band within a limit.
        let scale = |limit: f32| powers.map(|power| 1.0 / gain.max(power / limit));

        if speed > 0.0 && powers.total().is_finite() {
            self.seen_s = (self.seen_s + speed * STEP_S as f32).min(self.follow_s);
            self.reference.blend(covariance, scale(REFERENCE_POWER_LIMIT), speed * STEP_S as f32 / self.seen_s);
            // Its scale means nothing, and would drift out of range.
            self.reference.scale(1.0 / self.reference.trace().total());
        }
        if powers.total().is_finite() {
            self.window.blend(&whitened, scale(WINDOW_POWER_LIMIT), self.window_gain);
        }

        covariance.0.copy_from_slice(&self.window.0);
        covariance.add_to_diagonal(Lanes::splat(self.ridge));
        covariance.invert();
        for ((row, column), entry) in Symmetric::places(self.window.channels()).zip(&mut covariance.0) {
            *entry = if row == column {
                *entry - Lanes::splat(1.0 / (1.0 + self.ridge))
            } else {
                *entry * Lanes::splat(SQRT_2)
            };
        }
    }

    pub(super) fn restart(&mut self) {
        self.window.0.fill(Lanes::ZERO);
        self.window.add_to_diagonal(Lanes::splat(1.0));
        (self.lasting_gain, self.faint) = (f32::MAX, FaintCheck::default());
    }
}
