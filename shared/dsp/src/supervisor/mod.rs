//! Turns what the rider asks for into what the chair is told.
//!
//! This is a pure state machine: time comes in as `now_s`, in seconds on any clock that never steps back. So firmware
//! has the same rules as the service, and a log of events replays exactly.

mod drive;

pub use drive::{Drive, DriveSettings, DriveState, Event, Mode, Reading, Reason};
use serde::{Deserialize, Serialize};

use crate::{Command, Decision, STEP_S, Status};

/// A decision is stale when its newest sample is older than this.
pub const STALE_S: f64 = 0.3;
/// After start-up or a fault, so much rest must be seen before an intent counts.
pub const REST_S: f64 = 1.0;
/// An artefact that lasts longer than this is a fault.
pub const LONGEST_PAUSE_S: f64 = 3.0;
/// A turn that the host does not renew within this time lapses.
pub const TURN_VALID_S: f64 = 0.5;

/// Owns staleness, arming and the emergency stop.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Supervisor {
    settings: DriveSettings,
    decision: Decision,
    sampled_at_s: f64,
    artefact_since_s: Option<f64>,
    /// The turn, and when it was given.
    turn: (f64, f64),
    is_armed: bool,
    is_latched: bool,
    has_output_fault: bool,
    has_log_fault: bool,
    has_ended: bool,
    phase: Phase,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Phase {
    NeedsRest { reason: Reason, rested_s: f64 },
    Ready,
    Running { since_s: f64, ramp_since_s: f64, has_let_go: bool },
}

impl Phase {
    const NEEDS_REST: Self = Self::NeedsRest { reason: Reason::NeedsRest, rested_s: 0.0 };
}

impl Supervisor {
    /// A disarmed supervisor, or `None` if a setting is out of range.
    pub fn new(settings: DriveSettings, now_s: f64) -> Option<Self> {
        let amounts = [settings.max_speed, settings.ramp_s, settings.longest_run_s];
        (settings.max_speed <= 1.0 && amounts.iter().all(|amount| amount.is_finite() && *amount > 0.0)).then_some(
            Self {
                settings,
                decision: Decision::WARMING_UP,
                sampled_at_s: now_s,
                artefact_since_s: None,
                turn: (0.0, now_s),
                is_armed: false,
                is_latched: false,
                has_output_fault: false,
                has_log_fault: false,
                has_ended: false,
                phase: Phase::NEEDS_REST,
            },
        )
    }

    /// Takes one event.
    pub fn step(&mut self, event: Event, now_s: f64) -> Reading {
        // What went wrong since the last event counts, even if this one cures it.
        self.phase = self.phase_at(now_s);
        match event {
            Event::Decision { decision, sampled_at_s } => {
                (self.decision, self.sampled_at_s) = (decision, sampled_at_s);
                let is_artefact = decision.status == Status::Artefact;
                self.artefact_since_s = is_artefact.then_some(self.artefact_since_s.unwrap_or(now_s));
                self.phase = self.follow_rider(now_s);
            }
            Event::Arm => self.is_armed = !self.is_latched,
            Event::Disarm => self.is_armed = false,
            Event::EmergencyStop => (self.is_armed, self.is_latched) = (false, true),
            Event::Release => self.is_latched = false,
            Event::Turn(turn) => self.turn = (if turn.is_nan() { 0.0 } else { turn.clamp(-1.0, 1.0) }, now_s),
            Event::OutputFault(is_failing) => self.has_output_fault = is_failing,
            Event::LogFault(is_failing) => self.has_log_fault = is_failing,
            Event::End => self.has_ended = true,
        }
        self.reading(now_s)
    }

    /// How things stand. Time alone can stop the chair, so this needs no event to be safe.
    pub fn reading(&self, now_s: f64) -> Reading {
        let status = self.status(now_s);
        let decision = if status == Status::Ok { self.decision } else { self.decision.stopped(status) };
        Reading { decision, age_s: now_s - self.sampled_at_s, drive: self.drive(now_s) }
    }

    fn status(&self, now_s: f64) -> Status {
        // Written so that NaN, or a sample from the future, is not fresh.
        let is_fresh = (now_s - self.sampled_at_s).abs() <= STALE_S;
        match (self.has_ended, is_fresh) {
            (true, _) => Status::Ended,
            (false, false) => Status::Stale,
            (false, true) => self.decision.status,
        }
    }

    fn fault(&self, now_s: f64) -> Option<Reason> {
        let is_long_artefact = self.artefact_since_s.is_some_and(|since_s| now_s - since_s > LONGEST_PAUSE_S);
        match self.status(now_s) {
            Status::Ended => Some(Reason::Ended),
            _ if self.has_output_fault => Some(Reason::OutputFault),
            _ if self.has_log_fault => Some(Reason::LogFault),
            Status::Stale => Some(Reason::Stale),
            Status::BadSignal => Some(Reason::BadSignal),
            Status::WarmingUp => Some(Reason::WarmingUp),
            Status::Ok | Status::Artefact => is_long_artefact.then_some(Reason::Artefact),
        }
    }

    fn phase_at(&self, now_s: f64) -> Phase {
        match self.phase {
            _ if !self.is_armed || self.fault(now_s).is_some() => Phase::NEEDS_REST,
            Phase::Running { since_s, .. } if now_s - since_s > self.settings.longest_run_s => {
                Phase::NeedsRest { reason: Reason::LongestRun, rested_s: 0.0 }
            }
            phase => phase,
        }
    }

    fn follow_rider(&self, now_s: f64) -> Phase {
        let is_go = self.decision.command() == Command::Go;
        match self.phase {
            Phase::Running { since_s, has_let_go, .. } if self.decision.status != Status::Ok => {
                Phase::Running { since_s, ramp_since_s: now_s, has_let_go }
            }
            phase if self.decision.status != Status::Ok => phase,
            Phase::NeedsRest { reason, rested_s } => {
                // A decoder that is still gathering evidence says stop too, so only steps that look like rest count.
                let rested_s = if is_go { 0.0 } else { rested_s + if self.decision.raw { 0.0 } else { STEP_S } };
                if rested_s > REST_S - STEP_S / 2.0 { Phase::Ready } else { Phase::NeedsRest { reason, rested_s } }
            }
            Phase::Ready if is_go => Phase::Running { since_s: now_s, ramp_since_s: now_s, has_let_go: false },
            Phase::Running { .. } if !is_go && self.settings.mode == Mode::Hold => Phase::Ready,
            Phase::Running { since_s, ramp_since_s, .. } if !is_go => {
                Phase::Running { since_s, ramp_since_s, has_let_go: true }
            }
            Phase::Running { has_let_go: true, .. } => Phase::NEEDS_REST,
            phase => phase,
        }
    }

    fn drive(&self, now_s: f64) -> Drive {
        let still = |state, reason| Drive { state, reason, speed: 0.0, turn: 0.0 };
        if !self.is_armed {
            return still(
                if self.is_latched { DriveState::EmergencyStop } else { DriveState::Disarmed },
                Reason::Operator,
            );
        }
        match self.phase_at(now_s) {
            Phase::NeedsRest { reason, .. } => still(DriveState::Stopped, self.fault(now_s).unwrap_or(reason)),
            _ if self.decision.status == Status::Artefact => still(DriveState::Paused, Reason::Artefact),
            Phase::Ready => still(DriveState::Ready, Reason::Rest),
            Phase::Running { ramp_since_s, .. } => {
                let ramp = ((now_s - ramp_since_s) / self.settings.ramp_s).clamp(0.0, 1.0);
                let speed = self.settings.max_speed * ramp;
                let (turn, given_s) = self.turn;
                let turn = if now_s - given_s <= TURN_VALID_S { turn * speed } else { 0.0 };
                Drive { state: DriveState::Moving, reason: Reason::Intent, speed, turn }
            }
        }
    }
}

#[cfg(test)]
mod tests;
