//! What goes into a supervisor and what comes out.

use core::fmt;

use serde::{Deserialize, Serialize};

use super::steering::Motion;
use crate::Decision;

/// How intents become motion.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Mode {
    /// The chair moves while the imagery lasts.
    Hold,
    /// One intent starts the chair and the next stops it.
    Toggle,
}

/// How the chair may move.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct DriveSettings {
    /// How intents become motion.
    pub mode: Mode,
    /// The speed limit, as a share of full speed: above 0 and up to 1.
    pub max_speed: f64,
    /// The time from still to the limit. Stopping has no ramp.
    pub ramp_s: f64,
    /// After running so long without real rest, the chair stops and the rider must rest.
    pub longest_run_s: f64,
}

impl Default for DriveSettings {
    fn default() -> Self {
        Self { mode: Mode::Hold, max_speed: 0.3, ramp_s: 1.5, longest_run_s: 30.0 }
    }
}

/// What happens to a supervisor.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Event {
    /// The decoder finished a step.
    Decision {
        /// Its outcome.
        decision: Decision,
        /// When its newest sample was taken, on the supervisor's clock.
        sampled_at_s: f64,
    },
    /// Allows motion, unless the emergency stop is latched.
    Arm,
    /// Forbids motion.
    Disarm,
    /// Forbids motion and arming.
    EmergencyStop,
    /// A person lifts the emergency stop. The chair stays disarmed.
    Release,
    /// The host steers, from −1 (left) to 1 (right).
    Turn(f64),
    /// Whether any output is failing.
    OutputFault(bool),
    /// Whether the log is failing.
    LogFault(bool),
    /// The run is over, for good.
    End,
    /// Stops the chair until the rider wakes it, in any mode.
    Park,
    /// The free distance ahead, in metres. From the first on, it must be renewed every 0.4 s.
    DistanceAhead(f64),
    /// The same behind.
    DistanceBehind(f64),
    /// An attendant holds the key for this move. It must be renewed every 0.3 s.
    Attendant(Motion),
}

/// What the chair is told.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Drive {
    /// Where the supervisor stands.
    pub state: DriveState,
    /// Why.
    pub reason: Reason,
    /// A share of full speed, negative in reverse. It is 0 in every state but [`DriveState::Moving`].
    pub speed: f64,
    /// A share of the full rate of turn; right is positive. It is the host's turn times the speed, or a turn on the spot.
    pub turn: f64,
}

/// Where a supervisor stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum DriveState {
    /// Nothing moves until someone arms.
    Disarmed,
    /// Nothing moves until a person releases the stop and arms.
    EmergencyStop,
    /// Nothing moves until the fault is over and the rider has rested.
    Stopped,
    /// The next intent starts the chair.
    Ready,
    /// The chair moves.
    Moving,
    /// The chair waits out a short artefact.
    Paused,
}

/// Why a supervisor stands where it does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Reason {
    /// Nobody has armed it, or someone has stopped it.
    Operator,
    /// The rider asked to go.
    Intent,
    /// The rider rests.
    Rest,
    /// The rider has not rested since start-up, arming, a fault or a toggle.
    NeedsRest,
    /// The run reached its limit, and the rider has not rested since.
    LongestRun,
    /// An output is failing.
    OutputFault,
    /// The log is failing.
    LogFault,
    /// See [`crate::Status::WarmingUp`].
    WarmingUp,
    /// See [`crate::Status::Artefact`].
    Artefact,
    /// See [`crate::Status::BadSignal`].
    BadSignal,
    /// See [`crate::Status::Stale`].
    Stale,
    /// See [`crate::Status::Ended`].
    Ended,
    /// The rider must wake the chair.
    Parked,
    /// The chair asks which move the rider wants.
    Choosing,
    /// Something is in the way.
    Obstacle,
    /// A sensor that the chair counts on is silent.
    SensorFault,
    /// An attendant steers.
    Attendant,
}

/// The name in JSON.
impl fmt::Display for DriveState {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(out)
    }
}

/// The name in JSON.
impl fmt::Display for Reason {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(out)
    }
}

/// How things stand at one moment.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Reading {
    /// The newest decision, turned to stop if it is stale or the run is over.
    pub decision: Decision,
    /// The age of its newest sample.
    pub age_s: f64,
    /// What the chair is told.
    pub drive: Drive,
}
