//! Turns what the rider asks for into what the chair is told.
//!
//! This is a pure state machine: time comes in as `now_s`, in seconds on any clock that never steps back. So firmware
//! has the same rules as the service, and a log of events replays exactly.
//!
//! ```text
//! hold, toggle:   NeedsRest → Ready ⇄ Running        any mode:  → Parked, which the rider can wake
//! ask:            Parked ⇄ Choosing ⇄ Moving                    → Attended, while a key is held
//! ```

mod asker;
mod belief;
mod drive;
mod sensors;
mod steering;

use asker::{Answer, Asker};
pub use drive::{Drive, DriveSettings, DriveState, Event, Mode, Reading, Reason};
use sensors::Sensors;
pub use sensors::TURN_VALID_S;
use serde::{Deserialize, Serialize};
pub use steering::{Guidance, Motion, Prompt, Steering};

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
/// An attendant's key counts as held for this long. A terminal repeats a held key far more often.
const KEY_VALID_S: f64 = 0.3;
/// A key counts as let go after this long, which is more than a terminal waits before it repeats one.
const KEY_RELEASE_S: f64 = 0.7;
/// Reverse, as a share of the speed limit.
const REVERSE_SHARE: f64 = 0.5;
/// In ask mode, an obstacle is shown for this long before the next prompt.
const BLOCKED_S: f64 = 1.0;

/// Owns staleness, arming, the emergency stop, parking and the limits of every move.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Supervisor {
    settings: DriveSettings,
    steering: Steering,
    decision: Decision,
    sampled_at_s: f64,
    artefact_since_s: Option<f64>,
    sensors: Sensors,
    is_armed: bool,
    is_latched: bool,
    has_output_fault: bool,
    has_log_fault: bool,
    has_ended: bool,
    phase: Phase,
    /// Whether the rider must wake the chair. It outlasts faults, disarming and an attendant.
    is_parked: bool,
    /// How much rest has been seen since the last go or fault.
    rested_s: f64,
    /// How long the chair has run since the rider last rested, without the run under way.
    earlier_runs_s: f64,
    /// When the attendant's key was last pressed, if anything but their letting go has ended its move.
    stuck_key_s: Option<f64>,
    /// `None` until the chair has been parked.
    asker: Option<Asker>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Phase {
    NeedsRest(Reason),
    Ready,
    Running {
        since_s: f64,
        ramp_since_s: f64,
        has_let_go: bool,
    },
    /// `is_after_fault` holds from a fault that parked the chair until the signal is clean.
    Parked {
        is_after_fault: bool,
    },
    Choosing,
    Moving {
        motion: Motion,
        since_s: f64,
    },
    Blocked {
        since_s: f64,
    },
    Attended {
        motion: Motion,
        since_s: f64,
        pressed_s: f64,
    },
}

impl Supervisor {
    /// A disarmed supervisor, or `None` if a setting is out of range.
    pub fn new(settings: DriveSettings, now_s: f64) -> Option<Self> {
        Self::with_steering(settings, Steering::default(), now_s)
    }

    /// The same, for ask mode or with named sensors.
    pub fn with_steering(settings: DriveSettings, steering: Steering, now_s: f64) -> Option<Self> {
        let amounts = [settings.max_speed, settings.ramp_s, settings.longest_run_s];
        let are_positive = amounts.iter().all(|amount| amount.is_finite() && *amount > 0.0);
        let mut supervisor = Self {
            settings,
            steering,
            decision: Decision::WARMING_UP,
            sampled_at_s: now_s,
            artefact_since_s: None,
            sensors: Sensors::default(),
            is_armed: false,
            is_latched: false,
            has_output_fault: false,
            has_log_fault: false,
            has_ended: false,
            phase: Phase::NeedsRest(Reason::NeedsRest),
            is_parked: false,
            rested_s: 0.0,
            earlier_runs_s: 0.0,
            stuck_key_s: None,
            asker: None,
        };
        supervisor.halt(Reason::NeedsRest);
        (are_positive && settings.max_speed <= 1.0 && steering.is_valid()).then_some(supervisor)
    }

    /// Takes one event.
    pub fn step(&mut self, event: Event, now_s: f64) -> Reading {
        // What went wrong since the last event counts, even if this one cures it.
        self.apply_limits(now_s);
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
            Event::Turn(turn) => self.sensors.set_turn(turn, now_s),
            Event::OutputFault(is_failing) => self.has_output_fault = is_failing,
            Event::LogFault(is_failing) => self.has_log_fault = is_failing,
            Event::End => self.has_ended = true,
            Event::Park => self.park(),
            Event::DistanceAhead(distance_m) => self.sensors.set_ahead(distance_m, now_s),
            Event::DistanceBehind(distance_m) => self.sensors.set_behind(distance_m, now_s),
            Event::Attendant(motion) => self.follow_attendant(motion, now_s),
        }
        self.reading(now_s)
    }

    /// How things stand. Time alone can stop the chair, so this needs no event to be safe.
    pub fn reading(&self, now_s: f64) -> Reading {
        self.outlook(now_s).0
    }

    /// The [reading](Self::reading), and what to show the rider at the same moment.
    pub fn outlook(&self, now_s: f64) -> (Reading, Guidance) {
        let mut now = *self;
        now.apply_limits(now_s);
        let status = now.status(now_s);
        let decision = if status == Status::Ok { now.decision } else { now.decision.stopped(status) };
        let (drive, motion) = now.drive(now_s);
        let is_asking = matches!(now.phase, Phase::Parked { .. } | Phase::Choosing);
        let guidance = now.asker.filter(|_| is_asking).map(|asker| asker.guidance(now.is_parked)).unwrap_or_default();
        (Reading { decision, age_s: now_s - now.sampled_at_s, drive }, Guidance { motion, ..guidance })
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
            _ if self.sensors.is_silent(&self.steering, now_s) => Some(Reason::SensorFault),
            Status::BadSignal => Some(Reason::BadSignal),
            Status::WarmingUp => Some(Reason::WarmingUp),
            Status::Ok | Status::Artefact => is_long_artefact.then_some(Reason::Artefact),
        }
    }

    /// Ends whatever a fault, the time or an obstacle forbids. It never starts anything.
    fn apply_limits(&mut self, now_s: f64) {
        if !self.is_armed || self.fault(now_s).is_some() {
            let was_awake = self.is_armed && self.phase != Phase::Parked { is_after_fault: false };
            self.halt(Reason::NeedsRest);
            if let Phase::Parked { is_after_fault } = &mut self.phase {
                *is_after_fault = was_awake;
            }
            return;
        }
        let is_artefact = self.decision.status != Status::Ok;
        let speed_limit = |motion| self.sensors.speed_limit(motion, &self.steering);
        let is_blocked = |motion| speed_limit(motion) == Some(0.0);
        let longest_run_s = self.settings.longest_run_s;
        match self.phase {
            Phase::Running { since_s, .. } if self.earlier_runs_s + now_s - since_s > longest_run_s => {
                self.halt(Reason::LongestRun);
            }
            Phase::Running { .. } if is_blocked(Motion::Forward) => self.halt(Reason::Obstacle),
            // The rider may be clenching their jaw to stop the chair.
            Phase::Running { .. } if is_artefact && self.settings.mode == Mode::Toggle => self.halt(Reason::Artefact),
            Phase::Moving { motion, .. } if is_blocked(motion) => self.phase = Phase::Blocked { since_s: now_s },
            Phase::Moving { motion, since_s } => {
                let may_run_on = motion == Motion::Forward && speed_limit(motion).is_some();
                let length_s = if may_run_on { longest_run_s } else { self.steering.move_s.min(longest_run_s) };
                if is_artefact || now_s - since_s > length_s {
                    self.phase = Phase::Choosing;
                }
            }
            Phase::Blocked { since_s } if now_s - since_s > BLOCKED_S => self.phase = Phase::Choosing,
            Phase::Attended { pressed_s, .. } if now_s - pressed_s > KEY_VALID_S => self.end_attendance(),
            Phase::Attended { since_s, .. } if is_artefact || now_s - since_s > longest_run_s => {
                self.halt(Reason::NeedsRest);
            }
            _ => {}
        }
    }

    /// Stops the chair until the rider has rested, or, if it is parked or asks, until they have woken it.
    fn halt(&mut self, reason: Reason) {
        if self.is_parked || self.steering.asks {
            self.park();
        } else {
            self.enter(Phase::NeedsRest(reason));
            self.rested_s = 0.0;
        }
    }

    fn park(&mut self) {
        self.enter(Phase::Parked { is_after_fault: false });
        self.is_parked = true;
        self.asker.get_or_insert_with(|| Asker::new(self.steering.strength)).reset();
    }

    /// A key that is still held must not start the chair again.
    fn enter(&mut self, still: Phase) {
        if let Phase::Attended { pressed_s, .. } = self.phase {
            self.stuck_key_s = Some(pressed_s);
        }
        self.phase = still;
    }

    fn end_attendance(&mut self) {
        self.halt(Reason::NeedsRest);
        self.stuck_key_s = None;
    }

    fn follow_attendant(&mut self, motion: Motion, now_s: f64) {
        let is_still_held = self.stuck_key_s.is_some_and(|pressed_s| now_s - pressed_s < KEY_RELEASE_S);
        self.stuck_key_s = (is_still_held && motion != Motion::None).then_some(now_s);
        self.phase = match self.phase {
            Phase::Attended { .. } if motion == Motion::None => return self.end_attendance(),
            _ if motion == Motion::None || is_still_held => return,
            Phase::Attended { motion: held, since_s, .. } if held == motion => {
                Phase::Attended { motion, since_s, pressed_s: now_s }
            }
            // The limits end it at once if the chair may not move, and the chair stays as parked as it was.
            _ => Phase::Attended { motion, since_s: now_s, pressed_s: now_s },
        };
    }

    fn follow_rider(&mut self, now_s: f64) {
        self.apply_limits(now_s);
        let (is_ok, is_go) = (self.status(now_s) == Status::Ok, self.decision.command() == Command::Go);
        let may_move = self.is_armed && self.fault(now_s).is_none();
        self.take_answer(is_ok.then_some(self.decision.evidence), may_move, now_s);
        let is_hold = self.settings.mode == Mode::Hold;
        match &mut self.phase {
            Phase::NeedsRest(_) | Phase::Ready if is_ok && may_move => self.wait_for_intent(is_go, now_s),
            Phase::Running { ramp_since_s, .. } if !is_ok => *ramp_since_s = now_s,
            Phase::Running { since_s, .. } if is_hold && !is_go => {
                // The decoder also says stop after each blink, so this is not yet rest.
                self.earlier_runs_s += now_s - *since_s;
                self.phase = Phase::Ready;
            }
            Phase::Running { has_let_go: true, .. } if is_go => self.halt(Reason::NeedsRest),
            Phase::Running { has_let_go, .. } => *has_let_go |= !is_go,
            _ => {}
        }
    }

    fn take_answer(&mut self, evidence: Option<f64>, may_move: bool, now_s: f64) {
        let Some(asker) = &mut self.asker else { return };
        let answer = match &mut self.phase {
            Phase::Parked { is_after_fault } if may_move => {
                *is_after_fault = false;
                asker.ask_to_wake(evidence, self.steering.prompt_s)
            }
            Phase::Choosing => asker.ask_for_move(evidence, self.steering.prompt_s),
            _ => return asker.listen(evidence),
        };
        match answer {
            Some(Answer::Wake) if self.steering.asks => (self.phase, self.is_parked) = (Phase::Choosing, false),
            Some(Answer::Wake) => {
                (self.is_parked, self.asker) = (false, None);
                self.halt(Reason::NeedsRest);
            }
            Some(Answer::Move(motion)) => self.phase = Phase::Moving { motion, since_s: now_s },
            Some(Answer::Park) => self.park(),
            None => {}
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

    /// What the chair is told, once the limits have been applied.
    fn drive(&self, now_s: f64) -> (Drive, Motion) {
        let still = |state, reason| (Drive { state, reason, speed: 0.0, turn: 0.0 }, Motion::None);
        if !self.is_armed {
            return still(
                if self.is_latched { DriveState::EmergencyStop } else { DriveState::Disarmed },
                Reason::Operator,
            );
        }
        let fault = self.fault(now_s);
        let is_poor_signal = matches!(fault, Some(Reason::WarmingUp | Reason::Artefact | Reason::BadSignal));
        match self.phase {
            // The status already says what is wrong with the signal.
            Phase::Parked { is_after_fault: false } if is_poor_signal => still(DriveState::Stopped, Reason::Parked),
            Phase::Parked { .. } => still(DriveState::Stopped, fault.unwrap_or(Reason::Parked)),
            Phase::NeedsRest(reason) => still(DriveState::Stopped, fault.unwrap_or(reason)),
            Phase::Blocked { .. } => still(DriveState::Stopped, Reason::Obstacle),
            _ if self.decision.status == Status::Artefact => still(DriveState::Paused, Reason::Artefact),
            Phase::Ready => still(DriveState::Ready, Reason::Rest),
            Phase::Choosing => still(DriveState::Ready, Reason::Choosing),
            Phase::Running { ramp_since_s, .. } => self.moving(Motion::Forward, Reason::Intent, ramp_since_s, now_s),
            Phase::Moving { motion, since_s } => self.moving(motion, Reason::Intent, since_s, now_s),
            Phase::Attended { motion, .. } if self.sensors.speed_limit(motion, &self.steering) == Some(0.0) => {
                still(DriveState::Stopped, Reason::Obstacle)
            }
            Phase::Attended { motion, since_s, .. } => self.moving(motion, Reason::Attendant, since_s, now_s),
        }
    }

    fn moving(&self, motion: Motion, reason: Reason, ramp_since_s: f64, now_s: f64) -> (Drive, Motion) {
        let ramp = ((now_s - ramp_since_s) / self.settings.ramp_s).clamp(0.0, 1.0);
        let share = if motion == Motion::Back { REVERSE_SHARE } else { 1.0 };
        let limit = self.sensors.speed_limit(motion, &self.steering).unwrap_or(1.0);
        let pace = (self.settings.max_speed * share * ramp).min(limit);
        let (speed, turn) = match motion {
            Motion::Forward if reason == Reason::Intent => (pace, self.sensors.turn(now_s) * pace),
            Motion::Forward => (pace, 0.0),
            Motion::Back => (0.0 - pace, 0.0),
            Motion::Left => (0.0, 0.0 - pace),
            Motion::Right => (0.0, pace),
            Motion::None => (0.0, 0.0),
        };
        (Drive { state: DriveState::Moving, reason, speed, turn }, motion)
    }
}

#[cfg(test)]
mod tests;
