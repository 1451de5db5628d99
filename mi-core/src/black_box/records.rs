//! The black box's own record types. Postcard does not describe itself, so these are frozen: a new event, status, state
//! or reason is appended to its list, and a new field to the end of its frame.

use mi_dsp::{
    Command, Decision, Status,
    supervisor::{Drive, DriveState, Event, Guidance, Motion, Prompt, Reading, Reason},
};
use mi_eeg::intake::Sample;
use serde::{Deserialize, Serialize};

/// A status, state or reason is stored as its place in one of these.
const STATUSES: [Status; 6] = {
    use Status::*;
    [Ok, WarmingUp, Artefact, BadSignal, Stale, Ended]
};
const STATES: [DriveState; 6] = {
    use DriveState::*;
    [Disarmed, EmergencyStop, Stopped, Ready, Moving, Paused]
};
const REASONS: [Reason; 17] = {
    use Reason::*;
    [
        Operator,
        Intent,
        Rest,
        NeedsRest,
        LongestRun,
        OutputFault,
        LogFault,
        WarmingUp,
        Artefact,
        BadSignal,
        Stale,
        Ended,
        Parked,
        Choosing,
        Obstacle,
        SensorFault,
        Attendant,
    ]
};
const MOTIONS: [Motion; 5] = [Motion::None, Motion::Forward, Motion::Back, Motion::Left, Motion::Right];

/// What a file's first frame begins with. Version 1 has opaque state after it, and later versions a [`Resume`].
#[derive(Serialize, Deserialize)]
pub(super) struct Start {
    /// The wall clock, in seconds since 1970, to relate the file to an incident.
    pub(super) unix_time_s: f64,
    /// The model's file, or a pipeline's description.
    pub(super) model: Vec<u8>,
}

/// Where the run stands when a file begins.
#[derive(Serialize, Deserialize)]
pub(super) struct Resume {
    /// The run's own clock at [`Start::unix_time_s`].
    pub(super) now_s: f64,
    /// The decoder and rules that can read `state`.
    pub(super) tag: String,
    /// Opaque: the decoder and the supervisor. Empty for a pipeline that has no single decoder.
    pub(super) state: Vec<u8>,
}

/// One event, and how things stood after it. A decision comes with the samples of its step. From version 2 on, a
/// [`LoggedGuidance`] follows in the same frame.
#[derive(Serialize, Deserialize)]
pub(super) struct Record {
    pub(super) samples: Option<Samples>,
    pub(super) event: LoggedEvent,
    pub(super) now_s: f64,
    pub(super) reading: LoggedReading,
}

/// What the decoder took in one step.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Samples {
    pub(crate) times_s: Vec<f64>,
    pub(crate) values_uv: Vec<f64>,
    /// The index of each sample that follows a gap.
    pub(super) after_gaps: Vec<usize>,
}

#[derive(Serialize, Deserialize)]
pub(super) enum LoggedEvent {
    Decision {
        decision: LoggedDecision,
        sampled_at_s: f64,
    },
    Arm,
    Disarm,
    EmergencyStop,
    Release,
    Turn(f64),
    OutputFault(bool),
    LogFault(bool),
    End,
    /// A notice, or by what means the next event came about.
    Note(String),
    /// The run goes on in the next file.
    Continued,
    Park,
    DistanceAhead(f64),
    DistanceBehind(f64),
    Attendant(u8),
}

#[derive(Serialize, Deserialize)]
pub(super) struct LoggedDecision {
    time_s: f64,
    raw: bool,
    probability: f64,
    smoothed: f64,
    is_go: bool,
    status: u8,
}

#[derive(Serialize, Deserialize)]
pub(super) struct LoggedReading {
    decision: LoggedDecision,
    age_s: f64,
    state: u8,
    reason: u8,
    speed: f64,
    turn: f64,
}

#[derive(Serialize, Deserialize)]
pub(super) struct LoggedGuidance {
    motion: u8,
    /// Bits 0 to 3 name the moves, 4 is wake and 5 is stay.
    prompt: u8,
    prompt_number: u32,
    sureness: f64,
    beliefs: [f64; 4],
}

impl Samples {
    pub(crate) fn push(&mut self, sample: Sample) {
        self.after_gaps.extend(sample.follows_gap.then_some(self.times_s.len()));
        self.times_s.push(sample.time_s);
        self.values_uv.extend(sample.values_uv);
    }

    pub(crate) fn clear(&mut self) {
        self.times_s.clear();
        self.values_uv.clear();
        self.after_gaps.clear();
    }
}

impl From<Event> for LoggedEvent {
    fn from(event: Event) -> Self {
        match event {
            Event::Decision { decision, sampled_at_s } => Self::Decision { decision: decision.into(), sampled_at_s },
            Event::Arm => Self::Arm,
            Event::Disarm => Self::Disarm,
            Event::EmergencyStop => Self::EmergencyStop,
            Event::Release => Self::Release,
            Event::Turn(turn) => Self::Turn(turn),
            Event::OutputFault(is_failing) => Self::OutputFault(is_failing),
            Event::LogFault(is_failing) => Self::LogFault(is_failing),
            Event::End => Self::End,
            Event::Park => Self::Park,
            Event::DistanceAhead(distance_m) => Self::DistanceAhead(distance_m),
            Event::DistanceBehind(distance_m) => Self::DistanceBehind(distance_m),
            Event::Attendant(motion) => Self::Attendant(code(&MOTIONS, motion)),
            other => Self::Note(format!("{other:?}")),
        }
    }
}

impl LoggedEvent {
    /// What the supervisor took, if anything. `decision` stands for the logged one.
    pub(super) fn restore(&self, decision: Decision) -> Option<Event> {
        Some(match *self {
            Self::Decision { sampled_at_s, .. } => Event::Decision { decision, sampled_at_s },
            Self::Arm => Event::Arm,
            Self::Disarm => Event::Disarm,
            Self::EmergencyStop => Event::EmergencyStop,
            Self::Release => Event::Release,
            Self::Turn(turn) => Event::Turn(turn),
            Self::OutputFault(is_failing) => Event::OutputFault(is_failing),
            Self::LogFault(is_failing) => Event::LogFault(is_failing),
            Self::End => Event::End,
            Self::Park => Event::Park,
            Self::DistanceAhead(distance_m) => Event::DistanceAhead(distance_m),
            Self::DistanceBehind(distance_m) => Event::DistanceBehind(distance_m),
            Self::Attendant(motion) => Event::Attendant(*MOTIONS.get(usize::from(motion))?),
            Self::Note(_) | Self::Continued => return None,
        })
    }
}

impl From<Decision> for LoggedDecision {
    fn from(decision: Decision) -> Self {
        let Decision { time_s, raw, probability, smoothed, .. } = decision;
        let (is_go, status) = (decision.command() == Command::Go, code(&STATUSES, decision.status()));
        Self { time_s, raw, probability, smoothed, is_go, status }
    }
}

impl From<Reading> for LoggedReading {
    fn from(Reading { decision, age_s, drive: Drive { state, reason, speed, turn } }: Reading) -> Self {
        let (state, reason) = (code(&STATES, state), code(&REASONS, reason));
        Self { decision: decision.into(), age_s, state, reason, speed, turn }
    }
}

impl LoggedReading {
    /// `None` if a code is not known.
    pub(super) fn restore(&self) -> Option<Reading> {
        let Self { decision: LoggedDecision { time_s, raw, probability, smoothed, is_go, status }, .. } = *self;
        let mut decision = Decision::WARMING_UP;
        (decision.time_s, decision.raw, decision.probability, decision.smoothed) = (time_s, raw, probability, smoothed);
        let command = if is_go { Command::Go } else { Command::Stop };
        let decision = decision.as_logged(command, *STATUSES.get(usize::from(status))?);
        let (state, reason) = (*STATES.get(usize::from(self.state))?, *REASONS.get(usize::from(self.reason))?);
        Some(Reading {
            decision,
            age_s: self.age_s,
            drive: Drive { state, reason, speed: self.speed, turn: self.turn },
        })
    }
}

impl From<Guidance> for LoggedGuidance {
    fn from(Guidance { motion, prompt, prompt_number, sureness, beliefs, .. }: Guidance) -> Self {
        let prompt = match prompt {
            Prompt::Moves(named) => named.iter().rev().fold(0, |bits, &is_named| bits << 1 | u8::from(is_named)),
            Prompt::Wake => 1 << 4,
            Prompt::Stay => 1 << 5,
            _ => 0,
        };
        Self { motion: code(&MOTIONS, motion), prompt, prompt_number, sureness, beliefs }
    }
}

impl LoggedGuidance {
    pub(super) fn restore(&self) -> Guidance {
        let mut guidance = Guidance::default();
        guidance.motion = MOTIONS.get(usize::from(self.motion)).copied().unwrap_or_default();
        guidance.prompt = match self.prompt {
            bits @ 1..16 => Prompt::Moves([0, 1, 2, 3].map(|bit| bits >> bit & 1 == 1)),
            16 => Prompt::Wake,
            32 => Prompt::Stay,
            _ => Prompt::None,
        };
        (guidance.prompt_number, guidance.sureness, guidance.beliefs) =
            (self.prompt_number, self.sureness, self.beliefs);
        guidance
    }
}

fn code<T: PartialEq>(list: &[T], value: T) -> u8 {
    list.iter().take_while(|listed| **listed != value).count() as u8
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_reason_has_a_code() {
        let reasons: Vec<Reason> = (0..128).filter_map(|index| postcard::from_bytes(&[index]).ok()).collect();
        assert!(reasons.len() == REASONS.len() && reasons.iter().all(|reason| REASONS.contains(reason)));
    }
}
