//! Short tunes for cues.

use std::{collections::VecDeque, f64::consts::TAU};

use crate::speaker::{RATE_HZ, Synth};

/// Three tunes can overlap without clipping.
const AMPLITUDE: f64 = 0.3;
/// Each beep fades in and out over this time, so that it does not click and stands apart from the next.
const FADE_S: f64 = 0.015;

/// One note. All are equally strong.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Beep {
    /// 0 is a pause.
    pub pitch_hz: f64,
    /// How long it lasts.
    pub length_s: f64,
}

/// Plays each tune at once, over whatever still sounds.
#[derive(Default)]
pub struct Beeps {
    ahead: VecDeque<f64>,
}

impl Beep {
    fn samples(self) -> impl Iterator<Item = f64> {
        let rate_hz = f64::from(RATE_HZ);
        (0..(self.length_s * rate_hz).round() as u32).map(move |index| {
            let time_s = f64::from(index) / rate_hz;
            let fade = (time_s.min(self.length_s - time_s) / FADE_S).min(1.0);
            AMPLITUDE * fade * libm::sin(TAU * self.pitch_hz * time_s)
        })
    }
}

impl Synth for Beeps {
    type Order = Vec<Beep>;

    fn follow(&mut self, tune: Vec<Beep>) {
        for (index, sample) in tune.into_iter().flat_map(Beep::samples).enumerate() {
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
