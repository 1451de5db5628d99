//! Whether the signal comes from the rider's head, through the electrodes that the model knows.
//!
//! A head mixes its sources into neighbouring electrodes in a way that hardly changes with thought or gain. So the
//! checks compare the last second's correlations and levels with the usual ones. Those begin as the calibration's and
//! then follow the ride, but never while there is a fault.

mod correlation;
mod levels;
#[cfg(feature = "std")]
mod watch;

use serde::{Deserialize, Serialize};

#[cfg(feature = "std")]
pub(crate) use self::watch::HeadWatch;
use self::{
    correlation::{Mixing, Strictness},
    levels::Levels,
};
use crate::{Fault, auto::Symmetric};

/// After a start, the filters ring for so many steps, and after so many the windows are full enough to judge.
const RINGING_STEPS: u8 = 3;
const FILLING_STEPS: u8 = 12;
/// The share by which the windows move in a step: a time constant of 0.8 s.
const WINDOW_GAIN: f32 = 0.12;
/// What is usual is a mean over at most so many steps.
const USUAL_STEPS: u16 = 300;
/// In that mean, the calibration counts as so many steps.
const CALIBRATION_STEPS: u16 = 10;
/// After so many steps, what is usual describes this ride, and smaller changes are faults.
const LEARNING_STEPS: u16 = 40;
/// A fault is held for so many steps after its last sign.
const HOLD_STEPS: u8 = 8;

/// See the [module](self).
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct HeadCheck {
    recent: Mixing,
    usual: Mixing,
    levels: Levels,
    is_calibrated: bool,
    minds_gain: bool,
    filled_steps: u8,
    learned_steps: u16,
    /// The last fault, and for how many more steps it is held.
    held: Option<(Fault, u8)>,
}

impl HeadCheck {
    /// A check that knows the calibration's covariance, or else only what it learns from the ride.
    pub(crate) fn new(channels: usize, calibration: Option<&Symmetric>) -> Self {
        Self {
            recent: Mixing::zeros(channels),
            usual: calibration.map_or(Mixing::zeros(channels), Mixing::of),
            levels: Levels::new(channels, calibration.map(Mixing::of)),
            is_calibrated: calibration.is_some(),
            minds_gain: false,
            filled_steps: 0,
            learned_steps: 0,
            held: None,
        }
    }

    /// For a recipe that would take a fall in gain for imagery: makes that a fault too.
    pub(crate) fn minding_gain(self) -> Self {
        Self { minds_gain: true, ..self }
    }

    /// Judges one step by its covariance in each band.
    pub(crate) fn step(&mut self, covariance: &Symmetric) -> Option<Fault> {
        self.filled_steps = self.filled_steps.saturating_add(1);
        if self.filled_steps > RINGING_STEPS && covariance.trace().total().is_finite() {
            let gain = WINDOW_GAIN.max(1.0 / f32::from(self.filled_steps - RINGING_STEPS));
            self.recent.move_towards(&Mixing::of(covariance), gain);
            self.levels.measure(covariance, gain);
        }
        if self.filled_steps >= FILLING_STEPS {
            let still_held = self.held.and_then(|(fault, steps)| Some((fault, steps.checked_sub(1)?)));
            self.held = self.find_fault().map(|fault| (fault, HOLD_STEPS)).or(still_held);
            if self.held.is_none() {
                self.learn();
            }
        }
        self.held.map(|(fault, _)| fault)
    }

    /// Forgets the last second, and keeps what is usual.
    pub(crate) fn restart(&mut self) {
        self.filled_steps = 0;
    }

    fn find_fault(&self) -> Option<Fault> {
        if self.learned_steps < LEARNING_STEPS {
            return self.is_calibrated.then(|| self.recent.fault(&self.usual, Strictness::AnotherDay)).flatten();
        }
        let is_holding = self.held.is_some();
        let weaker = (self.minds_gain && self.levels.have_all_fallen(is_holding)).then_some(Fault::Weaker);
        let faded = || self.levels.faded_channel(&self.recent, is_holding).map(Fault::Faded);
        self.recent.fault(&self.usual, Strictness::SameRide).or_else(faded).or(weaker)
    }

    fn learn(&mut self) {
        self.learned_steps = (self.learned_steps + 1).min(USUAL_STEPS);
        let earlier_steps = if self.is_calibrated { CALIBRATION_STEPS } else { 0 };
        self.usual.move_towards(&self.recent, 1.0 / f32::from(self.learned_steps + earlier_steps));
        self.levels.learn(self.learned_steps);
    }
}
