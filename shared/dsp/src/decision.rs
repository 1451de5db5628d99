use serde::{Deserialize, Serialize};

use crate::Fault;

/// What the rider asks for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Command {
    /// Rest, or any doubt.
    Stop,
    /// Imagery, seen in fresh and clean samples.
    Go,
}

/// Whether a decision can be trusted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    /// It can.
    Ok,
    /// Too few clean samples have come since the start, a gap or a bad signal.
    WarmingUp,
    /// Something other than the brain shows, such as a blink or a clenched jaw.
    Artefact,
    /// The samples are not EEG: lost, not numbers, flat, repeating or far too large.
    BadSignal,
    /// The newest sample is too old.
    Stale,
    /// The run is over.
    Ended,
}

impl Command {
    /// The name in JSON.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Stop => "stop",
            Self::Go => "go",
        }
    }
}

impl Status {
    /// The name in JSON.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::WarmingUp => "warming-up",
            Self::Artefact => "artefact",
            Self::BadSignal => "bad-signal",
            Self::Stale => "stale",
            Self::Ended => "ended",
        }
    }
}

/// The outcome of one step. Only a decoder can make one that says go, and only while its status is [`Status::Ok`].
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Decision {
    /// The newest sample's time on the source's clock.
    pub time_s: f64,
    /// Whether this step alone looks like imagery.
    pub raw: bool,
    /// This step's evidence of imagery, from 0 to 1.
    pub probability: f64,
    /// The evidence over the recent steps, from 0 to 1.
    pub smoothed: f64,
    pub(crate) wants_go: bool,
    pub(crate) status: Status,
    #[serde(default)]
    pub(crate) evidence: f64,
    #[serde(default)]
    pub(crate) fault: Option<Fault>,
}

impl Decision {
    /// What stands before the first step.
    pub const WARMING_UP: Self = Self {
        time_s: 0.0,
        raw: false,
        probability: 0.0,
        smoothed: 0.0,
        wants_go: false,
        status: Status::WarmingUp,
        evidence: 0.0,
        fault: None,
    };

    /// What the rider asks for: stop, unless the status is [`Status::Ok`].
    pub fn command(&self) -> Command {
        if self.wants_go && self.status == Status::Ok { Command::Go } else { Command::Stop }
    }

    /// Whether the decision can be trusted.
    pub fn status(&self) -> Status {
        self.status
    }

    /// What is wrong with the signal, where that is known.
    pub fn fault(&self) -> Option<Fault> {
        self.fault.filter(|_| self.status == Status::BadSignal)
    }

    /// This step's evidence of imagery, not clipped, smoothed or measured from a baseline. Trust it only while the
    /// status is [`Status::Ok`].
    ///
    /// For the auto recipe it is in about standard deviations of the calibration's rest, above its mean. For the
    /// others it is the classifier's log-odds.
    #[doc(hidden)]
    pub fn evidence(&self) -> f64 {
        self.evidence
    }

    /// The same evidence with this outcome, for reading a black box.
    #[doc(hidden)]
    pub fn as_logged(self, command: Command, status: Status) -> Self {
        Self { wants_go: command == Command::Go, status, ..self }
    }

    /// The same evidence, with a reason to stop.
    pub fn stopped(self, status: Status) -> Self {
        Self { wants_go: false, status, ..self }
    }
}
