//! The five feedbacks. The panel draws two of them, and the others need a [`Device`].

mod device;
#[cfg(target_os = "linux")]
mod rumble;
mod speaker;
mod synth;
mod wav;

use std::path::Path;

use anyhow::Result;
use clap::ValueEnum;

pub(crate) use self::device::Device;
use self::{
    synth::{Bells, Tone, Voice},
    wav::Wav,
};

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

    pub(crate) fn is_sound(self) -> bool {
        matches!(self, Self::Tone | Self::Bells)
    }

    /// The device, if this feedback needs one. Sound goes to `wav` if that is given.
    pub(crate) fn connect(self, wav: Option<&Path>) -> Result<Option<Box<dyn Device>>> {
        let voice: Box<dyn Voice> = match self {
            Self::Box | Self::Circles => return Ok(None),
            Self::Tone => Box::new(Tone::default()),
            Self::Bells => Box::new(Bells::default()),
            #[cfg(target_os = "linux")]
            Self::Vibration => return Ok(Some(Box::new(rumble::Gamepad::find()?))),
            #[cfg(not(target_os = "linux"))]
            Self::Vibration => anyhow::bail!("vibration needs a gamepad on Linux; choose another --feedback"),
        };
        Ok(Some(match wav {
            Some(path) => Box::new(Wav::create(path, voice)?),
            None => Box::new(speaker::find(voice)?),
        }))
    }
}
