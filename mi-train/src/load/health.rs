//! The signal quality of each column of a recording, judged on windows spread over its length.

use mi_eeg::quality::{self, Quality};

use crate::estimate::quantile;

/// How many windows are judged, however long the recording is.
const WINDOWS: f64 = 24.0;
/// Long enough for three beats of a slow heart.
const WINDOW_S: f64 = 2.0 * quality::WINDOW_S;
/// A heart's lead shows a clean beat in half its windows and more; EEG does so by chance in a twentieth.
const PULSE_SHARE: f64 = 0.35;

/// What a column holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    /// EEG, mostly of this quality.
    Signal(Quality),
    /// The sharp, regular beat of a heart.
    Pulse,
    /// Mostly no values at all, or nothing but zeros.
    Unused,
}

impl Verdict {
    /// The verdict in one word.
    pub fn label(self) -> &'static str {
        match self {
            Self::Signal(quality) => quality.label(),
            Self::Pulse => "pulse",
            Self::Unused => "unused",
        }
    }

    /// Whether nothing can be learned from the column.
    pub fn is_dead(self) -> bool {
        matches!(self, Self::Unused | Self::Signal(Quality::Flat | Quality::Railed))
    }
}

/// Judges one column as its values pass.
#[derive(Debug, Clone, Default)]
pub struct Health {
    rate_hz: f64,
    window_uv: Vec<f64>,
    window_length: usize,
    /// A window begins at every so many values.
    stride: usize,
    next_window: usize,
    known: usize,
    unknown: usize,
    is_all_zero: bool,
    qualities: Vec<Quality>,
    pulses: usize,
}

impl Health {
    /// For a column of about this length.
    pub fn new(rate_hz: f64, length_s: f64) -> Self {
        let window_length = ((WINDOW_S * rate_hz) as usize).max(4);
        let stride = window_length.max((length_s * rate_hz / WINDOWS) as usize);
        Self { rate_hz, window_length, stride, is_all_zero: true, ..Self::default() }
    }

    /// Takes the next value. Returns false if it is lost: not known, in a column that has not been empty all along.
    pub fn push(&mut self, value_uv: f64) -> bool {
        if !value_uv.is_finite() {
            self.unknown += 1;
            return self.known == 0;
        }
        self.is_all_zero &= value_uv == 0.0;
        if self.known >= self.next_window {
            self.keep(value_uv);
        }
        self.known += 1;
        true
    }

    /// Takes the next values, which are all known. Those that lie between two windows are not even looked at.
    pub fn push_known(&mut self, values_uv: impl ExactSizeIterator<Item = f64>) {
        if self.is_all_zero || self.known + values_uv.len() > self.next_window {
            values_uv.for_each(|value_uv| _ = self.push(value_uv));
        } else {
            self.known += values_uv.len();
        }
    }

    fn keep(&mut self, value_uv: f64) {
        self.window_uv.push(value_uv);
        if self.window_uv.len() == self.window_length {
            self.qualities.push(quality::assess(&self.window_uv[..self.window_length / 2], self.rate_hz));
            self.pulses += usize::from(has_heartbeat(&self.window_uv, self.rate_hz));
            self.window_uv.clear();
            self.next_window += self.stride;
        }
    }

    /// How many values were not known.
    pub fn missing(&self) -> usize {
        self.unknown
    }

    /// What the column mostly holds, and the share of the windows in which its quality was good.
    pub fn verdict(&self) -> (Verdict, f64) {
        let short = self.qualities.is_empty().then(|| [quality::assess(&self.window_uv, self.rate_hz)]);
        let qualities = short.as_ref().map_or(&self.qualities[..], |short| short);
        let count = |quality: Quality| qualities.iter().filter(|&&other| other == quality).count();
        let is_dead = 2 * (count(Quality::Flat) + count(Quality::Railed)) > qualities.len();
        let kinds = qualities.iter().copied().filter(|&quality| Verdict::Signal(quality).is_dead() == is_dead);
        let has_pulse = self.pulses >= 2 && self.pulses as f64 >= PULSE_SHARE * qualities.len() as f64;
        let verdict = if self.is_all_zero || self.unknown > self.known {
            Verdict::Unused
        } else if has_pulse && !is_dead {
            Verdict::Pulse
        } else {
            Verdict::Signal(kinds.max_by_key(|&quality| count(quality)).unwrap_or(Quality::Flat))
        };
        (verdict, count(Quality::Good) as f64 / qualities.len() as f64)
    }
}

/// Whether the whole window has tall, narrow, regular spikes, 40 to 180 times a minute.
fn has_heartbeat(window_uv: &[f64], rate_hz: f64) -> bool {
    let samples = |seconds: f64| ((seconds * rate_hz).round() as usize).max(1);
    // The mean over 20 ms takes out most mains hum. A QRS complex stands out from what lies 16 ms to each side.
    let smooth: Vec<f64> = window_uv.windows(samples(0.02)).map(|span| span.iter().sum()).collect();
    let side = samples(0.016);
    let spikes: Vec<f64> = smooth.windows(2 * side + 1).map(|s| (s[side] - (s[0] + s[2 * side]) / 2.0).abs()).collect();
    let tallest = spikes.iter().copied().fold(0.0, f64::max);
    let tall: Vec<usize> = (0..spikes.len()).filter(|&at| spikes[at] > tallest / 2.0).collect();
    let beats: Vec<usize> = tall.chunk_by(|one, next| next - one <= samples(0.25)).map(|beat| beat[0]).collect();
    let intervals_s: Vec<f64> = beats.windows(2).map(|pair| (pair[1] - pair[0]) as f64 / rate_hz).collect();
    let shortest_s = intervals_s.iter().copied().fold(f64::INFINITY, f64::min);
    let longest_s = intervals_s.iter().copied().fold(0.0, f64::max);
    intervals_s.len() >= 2
        && shortest_s > 0.33
        && longest_s < 1.5_f64.min(1.35 * shortest_s)
        && intervals_s.iter().sum::<f64>() + 2.4 * longest_s > WINDOW_S
        && quantile(spikes.into_iter(), 0.5).is_some_and(|typical| tallest > 8.0 * typical)
}
