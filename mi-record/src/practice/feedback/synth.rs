//! The samples of the tone and the bells.

use std::f64::consts::TAU;

use mi_sound::{RATE_HZ, Synth};

const PERIOD_S: f64 = 1.0 / RATE_HZ as f64;
/// The sound dies away if the level is not renewed for a second.
const LEVEL_LASTS_SAMPLES: u32 = RATE_HZ;

/// The tone rises by two octaves from here.
const LOWEST_TONE_HZ: f64 = 220.0;
const TONE_AMPLITUDE: f64 = 0.3;
/// Pitch and loudness follow the level this slowly, so that nothing clicks.
const GLIDE_S: f64 = 0.05;

/// A pentatonic scale, so that bells which overlap agree.
const BELLS_HZ: [f64; 6] = [523.25, 587.33, 659.26, 783.99, 880.0, 1046.5];
/// At level 0 and at level 100.
const STRIKES_PER_S: [f64; 2] = [0.5, 4.0];
/// A bell's partials: the multiple of its note, and the amplitude.
const PARTIALS: [(f64, f64); 3] = [(1.0, 0.2), (2.76, 0.07), (5.4, 0.025)];
const ATTACK_S: f64 = 0.002;
const DECAY_S: f64 = 0.3;
const RINGS_S: f64 = 8.0 * DECAY_S;

pub(super) trait Voice: Send {
    /// The next sample, from −1 to 1, for a level from 0 to 1. Without a level the sound dies away.
    fn sample(&mut self, level: Option<f64>) -> f64;
}

/// Plays a voice at the newest level, from 0 to 100.
pub(super) struct LevelSynth {
    voice: Box<dyn Voice>,
    level: Option<f64>,
    samples_left: u32,
}

impl LevelSynth {
    pub(super) fn new(voice: impl Voice + 'static) -> Self {
        Self { voice: Box::new(voice), level: None, samples_left: 0 }
    }
}

impl Synth for LevelSynth {
    type Input = Option<f64>;

    fn receive(&mut self, level: Option<f64>) {
        (self.level, self.samples_left) = (level.map(|level| level / 100.0), LEVEL_LASTS_SAMPLES);
    }

    fn sample(&mut self) -> f64 {
        self.samples_left = self.samples_left.saturating_sub(1);
        self.voice.sample(self.level.filter(|_| self.samples_left > 0))
    }
}

#[derive(Default)]
pub(super) struct Tone {
    level: f64,
    amplitude: f64,
    /// In cycles.
    phase: f64,
}

impl Voice for Tone {
    fn sample(&mut self, level: Option<f64>) -> f64 {
        let glide = |value: &mut f64, target: f64| *value += (target - *value) * PERIOD_S / GLIDE_S;
        glide(&mut self.amplitude, level.map_or(0.0, |_| TONE_AMPLITUDE));
        level.inspect(|&level| glide(&mut self.level, level));
        self.phase = (self.phase + LOWEST_TONE_HZ * 4f64.powf(self.level) * PERIOD_S).fract();
        self.amplitude * (TAU * self.phase).sin()
    }
}

#[derive(Default)]
pub(super) struct Bells {
    /// The share of the wait for the next strike that is left.
    wait: f64,
    /// The note and the age of each bell that still rings.
    ringing: Vec<(f64, f64)>,
}

impl Voice for Bells {
    fn sample(&mut self, level: Option<f64>) -> f64 {
        if let Some(level) = level {
            let [slowest, fastest] = STRIKES_PER_S;
            self.wait -= (slowest + (fastest - slowest) * level) * PERIOD_S;
            if self.wait < 0.0 {
                self.wait += 1.0;
                self.ringing.push((BELLS_HZ[(level * (BELLS_HZ.len() - 1) as f64).round() as usize], 0.0));
            }
        }
        self.ringing.retain(|&(_, age_s)| age_s < RINGS_S);
        let ring = |(note_hz, age_s): &mut (f64, f64)| {
            *age_s += PERIOD_S;
            let partial = |&(multiple, amplitude): &(f64, f64)| {
                amplitude * (-*age_s * multiple / DECAY_S).exp() * (TAU * *note_hz * multiple * *age_s).sin()
            };
            (*age_s / ATTACK_S).min(1.0) * PARTIALS.iter().map(partial).sum::<f64>()
        };
        self.ringing.iter_mut().map(ring).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn play(voice: &mut impl Voice, level: Option<f64>, seconds: u32) -> Vec<f64> {
        (0..seconds * RATE_HZ).map(|_| voice.sample(level)).collect()
    }

    fn peak(samples: &[f64]) -> f64 {
        samples.iter().map(|sample| sample.abs()).fold(0.0, f64::max)
    }

    #[test]
    fn the_tone_rises_two_octaves_without_a_click_and_falls_silent() {
        let mut tone = Tone::default();
        let sounds = [Some(0.0), Some(1.0), Some(0.5), None].map(|level| play(&mut tone, level, 2));
        let settled = sounds.each_ref().map(|samples| &samples[RATE_HZ as usize..]);
        for (samples, pitch_hz) in settled.iter().zip([220, 880, 440]) {
            assert!(samples.windows(2).filter(|pair| pair[0] < 0.0 && pair[1] >= 0.0).count().abs_diff(pitch_hz) <= 1);
        }
        assert!(peak(settled[3]) < 1e-6);
        let steepest = TONE_AMPLITUDE * TAU * 880.0 * PERIOD_S;
        assert!(sounds.concat().windows(2).all(|pair| (pair[1] - pair[0]).abs() <= steepest));
    }

    #[test]
    fn the_bells_ring_faster_and_never_clip() {
        for (level, expected) in [(None, 0), (Some(0.0), 2), (Some(1.0), 16)] {
            let samples = play(&mut Bells::default(), level, 4);
            let peaks: Vec<_> = std::iter::once(0.0).chain(samples.chunks(RATE_HZ as usize / 8).map(peak)).collect();
            assert_eq!(peaks.windows(2).filter(|pair| pair[1] > pair[0] + 0.03).count(), expected, "{peaks:?}");
            assert!(peak(&samples) < 1.0);
        }
    }
}
