//! The first generation of the auto recipe, and the stages that the second shares with it. It needs no heap.
//!
//! ```text
//! sample → Cleaner → FilterBank → Precision → Detectors → Control → decision
//!                  ↘ SideMeter  →   Guard   ────────────↗
//! ```

mod band_pass;
mod cleaner;
mod control;
mod detectors;
mod filter_bank;
mod guard;
mod lanes;
mod precision;
mod symmetric;
#[cfg(test)]
mod tests;

pub use cleaner::{CleanSample, Cleaner};
pub use control::{Baseline, Control, ControlState};
pub use detectors::{Detector, Detectors, Detectors as Classifier};
pub use filter_bank::{FilterBank, FilterBankState};
pub(crate) use guard::FaintCheck;
pub use guard::{Guard, GuardState, SideMeter, SidePowers};
pub use lanes::{LANES, Lanes};
pub use precision::{Precision, PrecisionState};
use serde::{Deserialize, Serialize};
pub use symmetric::Symmetric;

use crate::{Decision, STEP_S, Status, head::HeadCheck, model::ModelError};

/// The most channels that the recipe takes.
pub const MAX_CHANNELS: usize = 16;
/// Channels are cleaned in groups of [`LANES`].
const GROUPS: usize = MAX_CHANNELS / LANES;

/// The share by which an exponential average with this time constant moves in one step.
pub(crate) fn step_gain(time_constant_s: f64) -> f64 {
    1.0 - libm::exp(-STEP_S / time_constant_s)
}

/// The settings of every stage, fitted to one rider.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct AutoRecipe {
    /// From samples to each step's covariance.
    pub bank: FilterBank,
    /// From covariances to the feature.
    pub feature: Precision,
    /// From the feature to evidence.
    pub classifier: Detectors,
    /// When the evidence is not to be trusted.
    pub guard: Guard,
    /// From evidence to a decision.
    pub control: Control,
}

/// The stages that run on every sample. Nothing in them is fitted, so training runs them only once.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct FrontEnd {
    cleaner: Cleaner,
    bank: FilterBankState,
    sides: SideMeter,
}

impl FrontEnd {
    /// Stages that have seen no sample. Fails if the recipe does not fit the channels or the rate.
    pub fn new(bank: &FilterBank, channels: usize, rate_hz: f64) -> Result<Self, ModelError> {
        Ok(Self {
            cleaner: Cleaner::new(rate_hz),
            bank: FilterBankState::new(bank, channels, rate_hz)?,
            sides: SideMeter::new(channels, rate_hz)?,
        })
    }

    /// Takes one sample.
    pub fn push(&mut self, sample_uv: &[f64]) {
        let clean = self.cleaner.process(sample_uv);
        self.sides.push(&clean);
        self.bank.push(&clean);
    }

    /// Calls `read` with the step's covariance in µV² and its side powers, then resets them.
    pub fn finish_step<T>(&mut self, read: impl FnOnce(&mut Symmetric, SidePowers) -> T) -> T {
        let sides = self.sides.finish_step();
        self.bank.finish_step(|covariance| read(covariance, sides))
    }

    /// Forgets all samples.
    pub fn restart(&mut self) {
        self.cleaner.restart();
        self.bank.restart();
        self.sides.restart();
    }
}

/// The recipe at work on a stream.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct AutoChain {
    recipe: AutoRecipe,
    front: FrontEnd,
    feature: PrecisionState,
    head: HeadCheck,
    guard: GuardState,
    control: ControlState,
}

impl AutoChain {
    pub(crate) fn new(recipe: &AutoRecipe, channels: usize, rate_hz: f64) -> Result<Self, ModelError> {
        ModelError::require(recipe.classifier.fits(channels), "weights")?;
        ModelError::require(recipe.guard.fits(channels), "artefact limits")?;
        Ok(Self {
            front: FrontEnd::new(&recipe.bank, channels, rate_hz)?,
            feature: PrecisionState::new(&recipe.feature, channels)?,
            head: HeadCheck::new(channels, Some(&recipe.feature.reference)).minding_gain(),
            guard: GuardState::default(),
            control: ControlState::new(&recipe.control)?,
            recipe: recipe.clone(),
        })
    }

    #[inline]
    pub(crate) fn push(&mut self, sample_uv: &[f64]) {
        self.front.push(sample_uv);
    }

    pub(crate) fn restart(&mut self) {
        self.front.restart();
        self.feature.restart();
        self.head.restart();
        self.guard = GuardState::default();
        self.control.restart();
    }

    pub(crate) fn decide(&mut self) -> Decision {
        let AutoRecipe { feature, classifier, guard, control, .. } = &self.recipe;
        self.front.finish_step(|covariance, sides| {
            let signal = guard.step(&mut self.guard, &sides, covariance, &feature.reference);
            let fault = self.guard.fault().or(self.head.step(covariance));
            let signal = if fault.is_some() { Status::BadSignal } else { signal };
            match self.feature.step(feature, covariance) {
                Some(feature) => Decision { fault, ..self.control.step(control, classifier.evidence(feature), signal) },
                None => Decision::WARMING_UP,
            }
        })
    }
}
