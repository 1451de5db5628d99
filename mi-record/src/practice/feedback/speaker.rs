//! The tone or the bells, on a loudspeaker.

use anyhow::{Result, anyhow};
use mi_sound::{RATE_HZ, Speaker, Synth};

use super::{device::Device, synth::Voice};

/// The sound dies away if the level is not renewed for a second.
const LEVEL_LASTS_SAMPLES: u32 = RATE_HZ;

/// A voice at the newest level.
pub(super) struct Singer {
    voice: Box<dyn Voice>,
    level: Option<f64>,
    samples_left: u32,
}

pub(super) fn find(voice: Box<dyn Voice>) -> Result<Speaker<Singer>> {
    Speaker::find(Singer { voice, level: None, samples_left: 0 })
        .map_err(|error| anyhow!("{error}, choose another --feedback, or write the sound to a file with --wav"))
}

impl Synth for Singer {
    type Order = Option<f64>;

    fn follow(&mut self, level: Option<f64>) {
        (self.level, self.samples_left) = (level.map(|level| level / 100.0), LEVEL_LASTS_SAMPLES);
    }

    fn sample(&mut self) -> f64 {
        self.samples_left = self.samples_left.saturating_sub(1);
        self.voice.sample(self.level.filter(|_| self.samples_left > 0))
    }
}

impl Device for Speaker<Singer> {
    fn show(&mut self, level: Option<f64>, _time_s: f64) -> Result<()> {
        self.play(level)
    }
}
