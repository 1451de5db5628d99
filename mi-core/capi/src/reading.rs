use std::{ffi::c_char, fmt::Display, io::Write};

use mi_core::{Command, Decision, Drive, DriveState, Guidance, Reading, Reason, Status};

/// How things stand at one moment. The names are those of mi-core's JSON lines.
#[repr(C)]
pub struct MiReading {
    /// What the chair is told: a share of full speed, negative in reverse, and 0 in any doubt. Drive by this.
    pub speed: f64,
    /// A share of the full rate of turn, on the spot if the speed is 0; right is positive.
    pub turn: f64,
    /// The newest sample's time on the source's clock.
    pub time_s: f64,
    /// That sample's age.
    pub age_s: f64,
    /// The last step's evidence of imagery, from 0 to 1.
    pub probability: f64,
    /// The evidence over the recent steps, from 0 to 1.
    pub smoothed: f64,
    /// Whether the last step alone looks like imagery.
    pub raw: bool,
    /// Whether the rider asks to go. This knows nothing of arming or the emergency stop.
    pub go: bool,
    /// `ok`, `warming-up`, `artefact`, `bad-signal`, `stale` or `ended`.
    pub status: [c_char; 24],
    /// `disarmed`, `emergency-stop`, `stopped`, `ready`, `moving` or `paused`.
    pub drive_state: [c_char; 24],
    /// Why the drive is in that state.
    pub drive_reason: [c_char; 24],
}

/// What the rider is shown. It can grow at its end, so `mi_outlook` takes its size.
#[repr(C)]
pub struct MiGuidance {
    /// How near the chair is to waking, or to a move, from 0 to 1.
    pub sureness: f64,
    /// Changes with every prompt, even with one that repeats the last.
    pub prompt_number: u32,
    /// The move under way: `none`, `forward`, `back`, `left` or `right`.
    pub motion: [c_char; 12],
    /// The wishes whose holder should imagine now, between spaces: `wake` or some moves. `stay` asks for rest.
    pub asks: [c_char; 64],
}

/// One step of a chunk. It can grow at its end, so `mi_push_chunk` takes its size.
#[repr(C)]
pub struct MiStep {
    /// How things stood when it ended.
    pub reading: MiReading,
    /// What the rider was shown then.
    pub guidance: MiGuidance,
}

impl From<Guidance> for MiGuidance {
    fn from(Guidance { prompt, prompt_number, motion, sureness, .. }: Guidance) -> Self {
        let words = std::fmt::from_fn(|out| prompt.words().try_for_each(|word| write!(out, "{word} ")));
        let mut asks = name(words);
        if let Some(last_space) = asks.iter_mut().rfind(|byte| **byte != 0) {
            *last_space = 0;
        }
        Self { sureness, prompt_number, motion: name(motion), asks }
    }
}

impl From<Option<Reading>> for MiReading {
    fn from(reading: Option<Reading>) -> Self {
        let still = Drive { state: DriveState::Stopped, reason: Reason::Ended, speed: 0.0, turn: 0.0 };
        let status = reading.map_or(Status::Ended, |reading| reading.decision.status());
        let Reading { decision, age_s, drive } =
            reading.unwrap_or(Reading { decision: Decision::WARMING_UP, age_s: 0.0, drive: still });
        Self {
            speed: drive.speed,
            turn: drive.turn,
            time_s: decision.time_s,
            age_s,
            probability: decision.probability,
            smoothed: decision.smoothed,
            raw: decision.raw,
            go: decision.command() == Command::Go,
            status: name(status.as_str()),
            drive_state: name(drive.state),
            drive_reason: name(drive.reason),
        }
    }
}

/// Fills a field without allocating, and always leaves its last byte zero.
fn name<const N: usize>(value: impl Display) -> [c_char; N] {
    let mut bytes = [0; N];
    let _ = write!(&mut bytes[..N - 1], "{value}");
    bytes.map(|byte| byte as c_char)
}
