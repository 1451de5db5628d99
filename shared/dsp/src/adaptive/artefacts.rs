use core::ops::Range;

use serde::{Deserialize, Serialize};

use crate::{
    Status,
    auto::{Lanes, MAX_CHANNELS, SidePowers, Symmetric},
    model::ModelError,
};

/// The bands that give a channel's level: mu and low beta, which blinks and muscle reach least.
const LEVEL_BANDS: Range<usize> = 1..5;
/// A level is a running mean over so many steps, and a usual ratio over so many.
const LEVEL_STEPS: u16 = 30;
const RATIO_STEPS: u16 = 200;
/// In the usual ratio, the calibration counts as so many steps.
const CALIBRATION_STEPS: u16 = 5;
/// How far a step pulls the usual log ratio, down and up. It settles in the upper part of a restless rider's range.
const PULL: [f32; 2] = [-0.15, 1.0];
/// After the first steps of a ride, an artefact this far over the limit does not pull at all, however long it lasts.
const FIRST_STEPS: u16 = 30;
const FAR_OVER: f32 = 1.0;
/// Unrest begins at this share of the way to the limit, and keeps the second share of itself in each step.
const UNREST_FROM: f32 = 0.4;
const UNREST_KEPT: f32 = 0.93;

/// Blinks, motion and muscle: too much power below the rhythms or above them, for the channel's level within them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Artefacts {
    /// For each channel, the calibration's usual [`Self::log_ratios`]. A ride begins with them, and then follows its own.
    pub usual_log_ratios: heapless::Vec<[f32; 2], MAX_CHANNELS>,
    /// An artefact has this multiple of the usual ratio: below the rhythms, and above them.
    pub factors: [f32; 2],
    /// For how many steps an artefact is held after it has passed.
    pub hold_steps: u8,
}

impl Artefacts {
    /// The logarithms of a channel's side powers over its level in one step, given its power in each band.
    pub fn log_ratios(sides: &SidePowers, powers_uv2: Lanes, channel: usize) -> [f32; 2] {
        [0, 1].map(|side| log_power(sides[side][channel]) - powers_uv2.mean_log(LEVEL_BANDS))
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct ArtefactState {
    log_factors: [f32; 2],
    hold_steps: u8,
    /// Each channel's log level, and its usual log ratios.
    channels: heapless::Vec<(f32, [f32; 2]), MAX_CHANNELS>,
    steps: u16,
    steps_since_artefact: u8,
    pub(super) unrest: f32,
}

impl ArtefactState {
    pub(super) fn new(settings: &Artefacts, channels: usize) -> Result<Self, ModelError> {
        let Artefacts { usual_log_ratios, factors, hold_steps } = settings;
        let are_numbers = usual_log_ratios.as_flattened().iter().all(|ratio| ratio.is_finite());
        let fits = usual_log_ratios.len() == channels && are_numbers && factors.iter().all(|factor| *factor > 1.0);
        ModelError::require(fits, "artefact limits")?;
        Ok(Self {
            log_factors: factors.map(libm::logf),
            hold_steps: *hold_steps,
            channels: usual_log_ratios.iter().map(|&ratios| (0.0, ratios)).collect(),
            steps: 0,
            steps_since_artefact: u8::MAX,
            unrest: 0.0,
        })
    }

    pub(super) fn step(&mut self, sides: &SidePowers, covariance: &Symmetric) -> Status {
        self.steps = (self.steps + 1).min(RATIO_STEPS);
        self.steps_since_artefact = self.steps_since_artefact.saturating_add(1);
        self.unrest = (UNREST_KEPT * self.unrest - f32::EPSILON).max(0.0); // Reaches zero, not the slow subnormals.
        for (channel, (level, usual_ratios)) in self.channels.iter_mut().enumerate() {
            let change = covariance.0[Symmetric::index(channel, channel)].mean_log(LEVEL_BANDS) - *level;
            *level +=
                if self.steps == 1 { change } else { change.clamp(-1.0, 1.0) / f32::from(self.steps.min(LEVEL_STEPS)) };
            for ((usual, powers), limit) in usual_ratios.iter_mut().zip(sides).zip(self.log_factors) {
                let excess = log_power(powers[channel]) - *level - *usual;
                self.unrest = self.unrest.max((excess / limit - UNREST_FROM) / (1.0 - UNREST_FROM)).min(1.0);
                if excess > limit {
                    self.steps_since_artefact = 0;
                }
                if self.steps <= FIRST_STEPS || excess < limit + FAR_OVER {
                    *usual += excess.clamp(PULL[0], PULL[1]) / f32::from(self.steps + CALIBRATION_STEPS);
                }
            }
        }
        if self.steps_since_artefact <= self.hold_steps { Status::Artefact } else { Status::Ok }
    }
}

fn log_power(power_uv2: f32) -> f32 {
    libm::logf(power_uv2.max(f32::MIN_POSITIVE))
}
