//! The chair's prompts and state, for a rider who looks where they are going.

use anyhow::Result;
use mi_dsp::supervisor::{Drive, DriveState, Guidance, Motion, Prompt, Reason};

use crate::{
    beeps::{Beeps, Tune},
    speaker::Speaker,
};

/// Every prompt is four beeps, one for each move in this order: the move's own pitch if it is named, and else the low
/// one. The ear is about equally sensitive to all five, so no prompt is longer or louder than another.
const MOVES_HZ: [(Motion, f64); 4] =
    [(Motion::Forward, 1319.0), (Motion::Left, 1047.0), (Motion::Right, 880.0), (Motion::Back, 784.0)];
const REST_HZ: f64 = 523.0;
const PROMPT_BEEP_S: f64 = 0.09;

/// Plays each new prompt, and each change of what the chair does.
pub struct Announcer {
    speaker: Speaker<Beeps>,
    activity: Activity,
    prompt_number: u32,
}

#[derive(Clone, Copy, PartialEq)]
enum Activity {
    /// Disarmed, or stopped by a person or a fault.
    Stopped,
    Parked,
    /// Awake, and standing still.
    Waiting,
    Blocked,
    Moving(Motion),
}

impl Announcer {
    /// Fails as [`Speaker::find`] does.
    pub fn find() -> Result<Self> {
        Ok(Self { speaker: Speaker::find(Beeps::default())?, activity: Activity::Stopped, prompt_number: 0 })
    }

    /// Plays what has changed since the last call, without waiting. Fails if the player has exited.
    pub fn follow(&mut self, drive: Drive, guidance: &Guidance) -> Result<()> {
        let activity = Activity::of(drive, guidance.motion);
        if activity != self.activity {
            self.activity = activity;
            self.speaker.play(activity.tune())?;
        }
        if guidance.prompt != Prompt::None && guidance.prompt_number != self.prompt_number {
            self.prompt_number = guidance.prompt_number;
            let pitches_hz = MOVES_HZ.map(|(motion, hz)| if guidance.prompt.names(motion) { hz } else { REST_HZ });
            self.speaker.play(Tune { pitches_hz: pitches_hz.into(), beep_s: PROMPT_BEEP_S })?;
        }
        Ok(())
    }
}

impl Activity {
    fn of(drive: Drive, motion: Motion) -> Self {
        match (drive.state, drive.reason) {
            (DriveState::Moving, _) => Self::Moving(motion),
            (DriveState::Ready | DriveState::Paused, _) | (_, Reason::NeedsRest | Reason::LongestRun) => Self::Waiting,
            (_, Reason::Parked) => Self::Parked,
            (_, Reason::Obstacle) => Self::Blocked,
            _ => Self::Stopped,
        }
    }

    /// Slower than a prompt, and all but a move lie below its pitches.
    fn tune(self) -> Tune {
        let (pitches_hz, beep_s) = match self {
            Self::Stopped => (vec![262.0], 0.7),
            Self::Parked => (vec![392.0, 294.0], 0.18),
            Self::Waiting => (vec![294.0, 392.0], 0.18),
            Self::Blocked => (vec![262.0; 3], 0.18),
            Self::Moving(motion) => (MOVES_HZ.iter().filter(|own| own.0 == motion).map(|own| own.1).collect(), 0.4),
        };
        Tune { pitches_hz, beep_s }
    }
}
