//! Turns what the rider asks for into what the chair is told.
//!
//! This is a pure state machine: time comes in as `now_s`, in seconds on any clock that never steps back. So firmware
//! has the same rules as the service, and a log of events replays exactly.

mod drive;

pub use drive::{Drive, DriveSettings, DriveState, Event, Mode, Reading, Reason};
use serde::{Deserialize, Serialize};

use crate::{Command, Decision, STEP_S, Status};

/// Names the rules and the serialised state. It changes with either, so that a black box knows whether it can decide
/// again.
#[doc(hidden)]
pub const RULES_VERSION: u32 = 2;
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
    /// How much rest has been seen since the last go or fault.
    rested_s: f64,
    /// How long the chair has run since the rider last rested, without the run under way.
    earlier_runs_s: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Phase {
    NeedsRest(Reason),
    Ready,
    Running { since_s: f64, ramp_since_s: f64, has_let_go: bool },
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
                phase: Phase::NeedsRest(Reason::NeedsRest),
                rested_s: 0.0,
                earlier_runs_s: 0.0,
            },
        )
    }

    /// Takes one event.
    pub fn step(&mut self, event: Event, now_s: f64) -> Reading {
        // What went wrong since the last event counts, even if this one cures it.
        if let Some(reason) = self.reason_to_stop(now_s) {
            self.require_rest(reason);
        }
        match event {
            Event::Decision { decision, sampled_at_s } => {
                (self.decision, self.sampled_at_s) = (decision, sampled_at_s);
                let is_artefact = decision.status == Status::Artefact;
                self.artefact_since_s = is_artefact.then_some(self.artefact_since_s.unwrap_or(now_s));
                self.follow_rider(now_s);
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

    /// Why the rider must rest before the chair moves again, whatever the phase.
    fn reason_to_stop(&self, now_s: f64) -> Option<Reason> {
        if !self.is_armed || self.fault(now_s).is_some() {
            return Some(Reason::NeedsRest);
        }
        if let Phase::Running { since_s, .. } = self.phase
            && self.earlier_runs_s + now_s - since_s > self.settings.longest_run_s
        {
            return Some(Reason::LongestRun);
        }
        None
    }

    fn require_rest(&mut self, reason: Reason) {
        (self.phase, self.rested_s) = (Phase::NeedsRest(reason), 0.0);
    }

    fn follow_rider(&mut self, now_s: f64) {
        let (is_ok, is_go) = (self.decision.status == Status::Ok, self.decision.command() == Command::Go);
        let Phase::Running { since_s, ramp_since_s, has_let_go } = &mut self.phase else {
            if is_ok {
                self.wait_for_intent(is_go, now_s);
            }
            return;
        };
        match self.settings.mode {
            Mode::Hold if !is_ok => *ramp_since_s = now_s,
            Mode::Hold if !is_go => {
                // The decoder also says stop after each blink, so this is not yet rest.
                self.earlier_runs_s += now_s - *since_s;
                self.phase = Phase::Ready;
            }
            Mode::Hold => {}
            // The rider may be clenching their jaw to stop the chair.
            Mode::Toggle if !is_ok => self.require_rest(Reason::Artefact),
            Mode::Toggle if is_go && *has_let_go => self.require_rest(Reason::NeedsRest),
            Mode::Toggle => *has_let_go |= !is_go,
        }
    }

    fn wait_for_intent(&mut self, is_go: bool, now_s: f64) {
        if is_go {
            self.rested_s = 0.0;
        } else if !self.decision.raw {
            // A decoder that is still gathering evidence says stop too, so only steps that look like rest count.
            self.rested_s += STEP_S;
        }
        let has_rested = self.rested_s > REST_S - STEP_S / 2.0;
        if has_rested {
            (self.phase, self.earlier_runs_s) = (Phase::Ready, 0.0);
        } else if is_go && self.phase == Phase::Ready {
            self.phase = Phase::Running { since_s: now_s, ramp_since_s: now_s, has_let_go: false };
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
        match self.reason_to_stop(now_s).map_or(self.phase, Phase::NeedsRest) {
            Phase::NeedsRest(reason) => still(DriveState::Stopped, self.fault(now_s).unwrap_or(reason)),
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
