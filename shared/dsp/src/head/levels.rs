//! Whether a channel, or every channel, has lost gain.

use serde::{Deserialize, Serialize};

use super::correlation::Mixing;
use crate::auto::{LANES, MAX_CHANNELS, Symmetric};

/// A fall in log power that is a fault: to 0.62 of the amplitude. Once it is one, it lasts down to the second number.
const FALL: [f32; 2] = [0.95, 0.55];
/// A channel that has kept this share of its part in the calibration's power has not faded, but was noisy before.
const KEPT_SHARE: f32 = 0.65;
/// A level pulls the usual one up by at most this much, so that artefacts do not make calm look like a fall.
const LARGEST_RISE: f32 = 0.3;

/// A channel's log power in the lower and the upper half of the bands. Gain lowers both; imagery or a slackened
/// muscle mostly one.
type Halves = [f32; 2];

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Levels(heapless::Vec<Level, MAX_CHANNELS>);

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
struct Level {
    recent: Halves,
    usual: Halves,
    calibrated_share: Option<f32>,
}

impl Levels {
    pub(super) fn new(channels: usize, calibration: Option<Mixing>) -> Self {
        let level = |at| Level { calibrated_share: calibration.as_ref().map(|c| c.share(at)), ..Level::default() };
        Self((0..channels.min(MAX_CHANNELS)).map(level).collect())
    }

    pub(super) fn measure(&mut self, covariance: &Symmetric, gain: f32) {
        for (channel, level) in self.0.iter_mut().enumerate() {
            let powers = covariance.0[Symmetric::index(channel, channel)];
            for (recent, half) in level.recent.iter_mut().zip([0..LANES / 2, LANES / 2..LANES]) {
                *recent += gain * (powers.mean_log(half) - *recent);
            }
        }
    }

    /// Takes the recent levels into the usual ones, as the last of so many.
    pub(super) fn learn(&mut self, steps: u16) {
        for Level { recent, usual, .. } in &mut self.0 {
            for (&recent, usual) in recent.iter().zip(usual) {
                let pull = (recent - *usual).min(LARGEST_RISE) / f32::from(steps);
                *usual = if steps == 1 { recent } else { *usual + pull };
            }
        }
    }

    /// A channel that has fallen, both in itself and beside the others.
    pub(super) fn faded_channel(&self, recent: &Mixing, is_holding: bool) -> Option<u8> {
        let (limit, common) = (FALL[usize::from(is_holding)], self.common_falls());
        let has_faded = |&(channel, level): &(usize, &Level)| {
            exceeds([0, 1].map(|half| level.fall(half) - common[half].max(0.0)), limit)
                && level.calibrated_share.is_none_or(|share| recent.share(channel) < KEPT_SHARE * share)
        };
        self.0.iter().enumerate().find(has_faded).map(|(channel, _)| channel as u8)
    }

    pub(super) fn have_all_fallen(&self, is_holding: bool) -> bool {
        exceeds(self.common_falls(), FALL[usize::from(is_holding)])
    }

    /// The fall that more than half of the channels have.
    fn common_falls(&self) -> Halves {
        [0, 1].map(|half| {
            let falls = || self.0.iter().map(|level| level.fall(half));
            let is_common = |&fall: &f32| 2 * falls().filter(|&other| other >= fall).count() > self.0.len();
            falls().filter(is_common).fold(f32::MIN, f32::max)
        })
    }
}

impl Level {
    fn fall(&self, half: usize) -> f32 {
        self.usual[half] - self.recent[half]
    }
}

/// Whether the mean fall is over the limit, and neither half is much under it, as in the strongest imagery.
fn exceeds([lower, upper]: Halves, limit: f32) -> bool {
    lower + upper > 2.0 * limit && lower.min(upper) > 0.95 * limit
}
