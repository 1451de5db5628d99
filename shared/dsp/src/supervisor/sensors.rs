//! What other programs tell the chair: a turn, and the free distance ahead and behind.

use serde::{Deserialize, Serialize};

use super::steering::{Motion, Steering};

/// A turn that the host does not renew within this time lapses.
pub const TURN_VALID_S: f64 = 0.5;
/// A distance that is not renewed within this time is silence.
const DISTANCE_VALID_S: f64 = 0.4;
/// The speed limit near an obstacle, as a share of full speed for each metre beyond the clearance.
const SPEED_PER_M: f64 = 0.3;
/// The last stretch is taken at this share, or the chair would never arrive.
const CREEPING_SPEED: f64 = 0.05;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Sensors {
    turn: Option<Given>,
    ahead_m: Option<Given>,
    behind_m: Option<Given>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Given {
    value: f64,
    at_s: f64,
}

fn fresh(given: Option<Given>, valid_s: f64, now_s: f64) -> Option<f64> {
    given.filter(|given| now_s - given.at_s <= valid_s && !given.value.is_nan()).map(|given| given.value)
}

impl Sensors {
    pub(super) fn set_turn(&mut self, turn: f64, at_s: f64) {
        self.turn = Some(Given { value: turn.clamp(-1.0, 1.0), at_s });
    }

    pub(super) fn set_ahead(&mut self, value: f64, at_s: f64) {
        self.ahead_m = Some(Given { value, at_s });
    }

    pub(super) fn set_behind(&mut self, value: f64, at_s: f64) {
        self.behind_m = Some(Given { value, at_s });
    }

    /// From −1 (left) to 1 (right), and 0 once it has lapsed.
    pub(super) fn turn(&self, now_s: f64) -> f64 {
        fresh(self.turn, TURN_VALID_S, now_s).unwrap_or(0.0)
    }

    /// Whether a sensor that is named, or has given a distance, is silent or gives no number.
    pub(super) fn is_silent(&self, steering: &Steering, now_s: f64) -> bool {
        let lacks = |distance: Option<Given>, is_named: bool| {
            (is_named || distance.is_some()) && fresh(distance, DISTANCE_VALID_S, now_s).is_none()
        };
        let lacks_turn = steering.needs_turn && fresh(self.turn, TURN_VALID_S, now_s).is_none();
        lacks(self.ahead_m, steering.needs_ahead) || lacks(self.behind_m, steering.needs_behind) || lacks_turn
    }

    /// The highest speed at which this move still stops in time: 0 at an obstacle, and `None` if nothing looks that way.
    pub(super) fn speed_limit(&self, motion: Motion, steering: &Steering) -> Option<f64> {
        let distance_m = match motion {
            Motion::Forward => self.ahead_m?.value,
            Motion::Back => self.behind_m?.value,
            _ => return None,
        };
        let room_m = distance_m - steering.clearance_m;
        Some(if room_m > 0.0 { (SPEED_PER_M * room_m).max(CREEPING_SPEED) } else { 0.0 })
    }
}
