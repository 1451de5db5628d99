//! A gamepad's rumble, by Linux force feedback.

use anyhow::{Context, Result};
use evdev::{FFEffect, FFEffectCode, FFEffectData, FFEffectKind, FFReplay, FFTrigger};

/// A rumble that is not renewed stops by itself after so long.
const LASTS_MS: u16 = 400;
/// The strength at level 0. Motors hardly turn below it.
const WEAKEST: f64 = 0.15;

pub(super) struct Gamepad {
    effect: FFEffect,
}

impl Gamepad {
    /// The first that can rumble and that this user may write to.
    pub(super) fn find() -> Result<Self> {
        let can_rumble =
            |device: &evdev::Device| device.supported_ff().is_some_and(|ff| ff.contains(FFEffectCode::FF_RUMBLE));
        let mut gamepads = evdev::enumerate().map(|(_, device)| device).filter(can_rumble);
        let effect = gamepads.find_map(|mut gamepad| gamepad.upload_ff_effect(rumble(None)).ok()).context(
            "no gamepad that can rumble was found; plug one in and check that you may write to its device, \
             /dev/input/event* (the group `input` may), or choose another --feedback",
        )?;
        Ok(Self { effect })
    }

    pub(super) fn set(&mut self, level: Option<f64>) -> Result<()> {
        self.effect.update(rumble(level)).and_then(|()| self.effect.play(1)).context("the gamepad is gone")
    }
}

fn rumble(level: Option<f64>) -> FFEffectData {
    let strength = level.map_or(0.0, |level| WEAKEST + (1.0 - WEAKEST) * level / 100.0);
    let magnitude = (strength * f64::from(u16::MAX)).round() as u16;
    FFEffectData {
        direction: 0,
        trigger: FFTrigger::default(),
        replay: FFReplay { length: LASTS_MS, delay: 0 },
        kind: FFEffectKind::Rumble { strong_magnitude: magnitude, weak_magnitude: magnitude },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rumble_grows_with_the_level_and_is_still_without_one() {
        for (level, magnitude) in [(None, 0), (Some(0.0), 9830), (Some(100.0), u16::MAX)] {
            assert_eq!(
                rumble(level).kind,
                FFEffectKind::Rumble { strong_magnitude: magnitude, weak_magnitude: magnitude }
            );
        }
    }
}
