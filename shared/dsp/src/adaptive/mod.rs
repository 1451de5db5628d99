//! The recipe that `--recipe auto` fits. It needs no heap. `docs/decoder.md` gives its reasons and its scores.
//!
//! ```text
//! sample → FrontEnd → head check → artefact check → Tangent → Scorer → Control → decision
//!                     └────────────── Features ────────────┘
//! ```
//!
//! It shares its first and last stages with [`crate::auto`], whose limits and reference are fixed in µV. Here they
//! follow the signal, and the gain is divided out of every step.

mod artefacts;
mod tangent;

use serde::{Deserialize, Serialize};

use self::{artefacts::ArtefactState, tangent::TangentState};
pub use self::{artefacts::Artefacts, tangent::Tangent};
use crate::{
    Decision, Fault, Status,
    auto::{Control, ControlState, Detectors, FilterBank, FrontEnd, Lanes, SidePowers, Symmetric},
    head::HeadCheck,
    model::ModelError,
};

/// Theta to low gamma. The outer two bands hardly change in imagery, which is how it differs from a fall in gain.
pub const BANK: FilterBank = FilterBank {
    bands_hz: [
        [3.0, 6.5],
        [6.5, 9.5],
        [9.0, 11.5],
        [11.0, 14.0],
        [13.5, 19.0],
        [18.0, 25.0],
        [24.0, 33.0],
        [32.0, 45.0],
    ],
};
/// After a start, the filters ring for this many steps.
const SETTLING_STEPS: u8 = 5;
/// Few false starts last so many steps. A go that does ends only at this share of the release level, so that a dip in
/// long imagery does not end it.
const LONG_GO_STEPS: u16 = 60;
const LONG_GO_RELEASE: f64 = 0.15;

/// The settings of every stage, fitted to one rider.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct AdaptiveRecipe {
    /// From samples to each step's covariance.
    pub bank: FilterBank,
    /// When a step is not to be trusted.
    pub artefacts: Artefacts,
    /// From covariances to the feature.
    pub feature: Tangent,
    /// From the feature to evidence.
    pub scorer: Scorer,
    /// From evidence to a decision.
    pub control: Control,
    /// What the evidence was like on held-out blocks, if there were enough to tell.
    pub strength: Option<Strength>,
}

/// One step's [`Decision::evidence`] on held-out blocks, from 1.5 s after each cue.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Strength {
    /// Its mean in rest.
    pub rest_mean: f64,
    /// Its standard deviation in rest.
    pub rest_spread: f64,
    /// Its mean in imagery.
    pub imagery_mean: f64,
    /// Its standard deviation in imagery.
    pub imagery_spread: f64,
}

/// The evidence for a feature `x`: `(ln Σ exp(detector(x)) − novelty_weight · ln ‖x‖² − zero) / unit`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Scorer {
    /// One detector for each hemisphere, each in standard deviations of rest. Their soft maximum counts.
    pub classifier: Detectors,
    /// A large departure from the usual signal is more often noise than imagery, so its size counts against it.
    pub novelty_weight: f64,
    /// The mean of rest.
    pub zero: f64,
    /// About the standard deviation of rest.
    pub unit: f64,
}

impl Scorer {
    /// The evidence of imagery in a feature's entries.
    pub fn evidence(&self, feature: &[Lanes]) -> f64 {
        let dot = |other: &[Lanes]| feature.iter().zip(other).fold(Lanes::ZERO, |sum, (&a, &b)| sum + a * b).total();
        let outputs = self.classifier.detectors.iter().map(|detector| dot(&detector.weights.0) + detector.bias);
        let soft_max = |one: f32, other: f32| one.max(other) + libm::log1pf(libm::expf(-(one - other).abs()));
        let output = f64::from(outputs.reduce(soft_max).unwrap_or(f32::NAN));
        (output - self.novelty_weight * f64::from(libm::logf(dot(feature))) - self.zero) / self.unit
    }

    /// Makes every evidence `x` into `(x − zero) / unit`, for a positive `unit`.
    pub fn rescale(&mut self, zero: f64, unit: f64) {
        (self.zero, self.unit) = (self.zero + zero * self.unit, self.unit * unit);
    }
}

/// The checks and the feature at work. Fitting runs its steps through this too.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Features {
    head: HeadCheck,
    artefacts: ArtefactState,
    tangent: TangentState,
    steps: u8,
}

impl Features {
    /// Stages that have seen no step.
    pub fn new(feature: &Tangent, artefacts: &Artefacts, channels: usize) -> Result<Self, ModelError> {
        Ok(Self {
            tangent: TangentState::new(feature, channels)?,
            artefacts: ArtefactState::new(artefacts, channels)?,
            head: HeadCheck::new(channels, Some(&feature.reference)),
            steps: 0,
        })
    }

    /// Judges a step, and replaces its covariance with the feature unless the status is [`Status::WarmingUp`].
    ///
    /// The reference follows a clean step at this share of its full speed.
    pub fn step(&mut self, covariance: &mut Symmetric, sides: &SidePowers, speed: f32) -> (Status, Option<Fault>) {
        let fault = self.head.step(covariance);
        if self.steps < SETTLING_STEPS {
            self.steps += 1;
            return (Status::WarmingUp, None);
        }
        let fault = self.tangent.lost_contact(covariance).or(fault);
        let status = match fault {
            Some(_) => Status::BadSignal,
            None => self.artefacts.step(sides, covariance),
        };
        self.tangent.step(covariance, if status == Status::Ok { speed } else { 0.0 });
        (status, fault)
    }

    /// How near the last second or two came to an artefact, from 0 to 1. It is subtracted from the evidence, since
    /// blinks and twitches under the limit reach the outer bands too.
    pub fn unrest(&self) -> f64 {
        self.artefacts.unrest.into()
    }

    /// Forgets the last steps, and keeps what it has learned of the ride.
    pub fn restart(&mut self) {
        self.steps = 0;
        self.head.restart();
        self.tangent.restart();
    }
}

/// The recipe at work on a stream.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct AdaptiveChain {
    front: FrontEnd,
    features: Features,
    scorer: Scorer,
    control: Control,
    control_state: ControlState,
    going_steps: u16,
}

impl AdaptiveChain {
    pub(crate) fn new(recipe: &AdaptiveRecipe, channels: usize, rate_hz: f64) -> Result<Self, ModelError> {
        let Scorer { classifier, novelty_weight, zero, unit } = &recipe.scorer;
        let is_scaled = *unit > 0.0 && (novelty_weight + zero + unit).is_finite();
        ModelError::require(classifier.fits(channels) && is_scaled, "weights")?;
        Ok(Self {
            front: FrontEnd::new(&recipe.bank, channels, rate_hz)?,
            features: Features::new(&recipe.feature, &recipe.artefacts, channels)?,
            scorer: recipe.scorer.clone(),
            control: recipe.control.clone(),
            control_state: ControlState::new(&recipe.control)?,
            going_steps: 0,
        })
    }

    #[inline]
    pub(crate) fn push(&mut self, sample_uv: &[f64]) {
        self.front.push(sample_uv);
    }

    pub(crate) fn restart(&mut self) {
        self.front.restart();
        self.features.restart();
        self.control_state.restart();
    }

    pub(crate) fn decide(&mut self) -> Decision {
        // Like the baseline, the reference nearly stands still during go, so that a long go does not fade.
        let speed = if self.going_steps > 0 { self.control.baseline.speed_in_go as f32 } else { 1.0 };
        let release_share = if self.going_steps > LONG_GO_STEPS { LONG_GO_RELEASE } else { 1.0 };
        let control = Control { release: release_share * self.control.release, ..self.control.clone() };
        let decision = self.front.finish_step(|covariance, sides| {
            let (status, fault) = self.features.step(covariance, &sides, speed);
            if status == Status::WarmingUp {
                return Decision::WARMING_UP;
            }
            let evidence = self.scorer.evidence(&covariance.0) - self.features.unrest();
            // A step that is not trusted can speak against imagery, but not for it.
            let is_doubtful = status != Status::Ok && evidence > self.control.baseline.floor;
            let counted = if is_doubtful { self.control.baseline.floor } else { evidence };
            Decision { evidence, fault, ..self.control_state.step(&control, counted, status) }
        });
        self.going_steps = if decision.wants_go { self.going_steps.saturating_add(1) } else { 0 };
        decision
    }
}
