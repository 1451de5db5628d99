//! The five feedbacks. The panel draws two of them, and the others need a [`Device`].

#[cfg(target_os = "linux")]
mod rumble;
mod synth;
mod wav;

use std::path::Path;

use anyhow::{Result, anyhow};
use clap::ValueEnum;
use mi_sound::Speaker;

use self::{
    synth::{Bells, LevelSynth, Tone},
    wav::Wav,
};

/// Call it every step, with the level from 0 to 100 (or none, for silence) and the seconds since the recording began.
pub(crate) type Device = Box<dyn FnMut(Option<f64>, f64) -> Result<()>>;

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Feedback {
    /// A box, from red to green
    Box,
    /// Circles that grow
    Circles,
    /// A tone that rises
    Tone,
    /// Bells that ring faster and higher
    Bells,
    /// A gamepad's rumble
    Vibration,
}

impl Feedback {
    pub(crate) fn name(self) -> String {
        self.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
    }

    /// The device, if this feedback needs one. Sound goes to `wav` if that is given.
    pub(crate) fn connect(self, wav: Option<&Path>) -> Result<Option<Device>> {
        let synth = match self {
            Self::Box | Self::Circles => return Ok(None),
            Self::Tone => LevelSynth::new(Tone::default()),
            Self::Bells => LevelSynth::new(Bells::default()),
            #[cfg(target_os = "linux")]
            Self::Vibration => {
                let mut gamepad = rumble::Gamepad::find()?;
                return Ok(Some(Box::new(move |level, _| gamepad.set(level))));
            }
            #[cfg(not(target_os = "linux"))]
            Self::Vibration => anyhow::bail!("vibration needs a gamepad on Linux; choose another --feedback"),
        };
        if let Some(path) = wav {
            let mut wav = Wav::create(path, synth)?;
            return Ok(Some(Box::new(move |level, time_s| wav.write(level, time_s))));
        }
        let cure = "choose another --feedback, or write the sound to a file with --wav";
        let mut speaker = Speaker::find(synth).map_err(|error| anyhow!("{error}, {cure}"))?;
        Ok(Some(Box::new(move |level, _| speaker.play(level))))
    }
}
