//! Short tunes for cues.

use std::{collections::VecDeque, f64::consts::TAU};

use crate::speaker::{RATE_HZ, Synth};

/// Three tunes can overlap without clipping.
const AMPLITUDE: f64 = 0.3;
/// Each beep fades in and out over this time, so that it does not click and stands apart from the next.
const FADE_S: f64 = 0.015;

/// Beeps of equal length and loudness, one after another.
pub struct Tune {
    /// The pitch of each beep.
    pub pitches_hz: Vec<f64>,
    /// The length of each.
    pub beep_s: f64,
}

/// Plays each tune at once, over whatever still sounds.
#[derive(Default)]
pub struct Beeps {
    ahead: VecDeque<f64>,
}

impl Synth for Beeps {
    type Input = Tune;

    fn receive(&mut self, Tune { pitches_hz, beep_s }: Tune) {
        for (index, sample) in pitches_hz.into_iter().flat_map(|pitch_hz| beep(pitch_hz, beep_s)).enumerate() {
            match self.ahead.get_mut(index) {
                Some(sounding) => *sounding += sample,
                None => self.ahead.push_back(sample),
            }
        }
    }

    fn sample(&mut self) -> f64 {
        self.ahead.pop_front().unwrap_or(0.0)
    }
}

fn beep(pitch_hz: f64, length_s: f64) -> impl Iterator<Item = f64> {
    let rate_hz = f64::from(RATE_HZ);
    (0..(length_s * rate_hz).round() as u32).map(move |index| {
        let time_s = f64::from(index) / rate_hz;
        let fade = (time_s.min(length_s - time_s) / FADE_S).min(1.0);
        AMPLITUDE * fade * libm::sin(TAU * pitch_hz * time_s)
    })
}
