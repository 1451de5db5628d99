//! Puts EEG packets on one timeline and finds what is missing between them.
//!
//! The counter alone cannot tell: it also counts motion packets, restarts after a command, and stays at zero in some
//! models. So the device's clock is checked first, and the counter second.

use super::packet::{Packet, rate_hz};
use crate::{GAP_S, stats::median};

const OLD_TICK_HZ: f64 = 1e4;
const PRO_TICK_HZ: f64 = 1e5;
const MOST_VOTES: i8 = 8;

#[derive(Default)]
pub(super) struct Sequence {
    latest: Option<Latest>,
    /// Positive for the Pro's clock, negative for the older one.
    votes: i8,
    /// Packets of other types since the latest EEG packet.
    others: u8,
    /// Whether a skipped count may have been a sensor's packet.
    has_sensors: bool,
}

#[derive(Clone, Copy)]
struct Latest {
    count: u8,
    ticks: u32,
    time_s: f64,
    length_s: f64,
}

impl Sequence {
    pub(super) fn count_other(&mut self, is_sensor: bool) {
        self.others = self.others.saturating_add(1);
        self.has_sensors |= is_sensor;
    }

    /// The time of an EEG packet's first sample, and whether samples are missing before it.
    pub(super) fn place(&mut self, packet: &Packet, samples: usize, rate_hz: f64) -> (f64, bool) {
        let (time_s, is_gap) = match self.latest {
            Some(latest) => {
                let (step_s, is_gap) = self.step(latest, packet, rate_hz);
                (latest.time_s + step_s, is_gap)
            }
            None => {
                self.votes = if samples == 1 { 1 } else { -1 };
                (self.time_s(packet.ticks), false)
            }
        };
        let length_s = samples as f64 / rate_hz;
        self.latest = Some(Latest { count: packet.count, ticks: packet.ticks, time_s, length_s });
        self.others = 0;
        (time_s, is_gap)
    }

    /// The time of a reading of the device's clock near the latest packet.
    pub(super) fn time_s(&self, ticks: u32) -> f64 {
        self.latest.map_or(f64::from(ticks) / self.tick_hz(), |latest| {
            latest.time_s + ticks_between(latest.ticks, ticks) / self.tick_hz()
        })
    }

    fn tick_hz(&self) -> f64 {
        if self.votes > 0 { PRO_TICK_HZ } else { OLD_TICK_HZ }
    }

    /// The time from the latest packet to this one, and whether samples were lost between them.
    fn step(&mut self, latest: Latest, packet: &Packet, rate_hz: f64) -> (f64, bool) {
        let (ticks, due_s) = (ticks_between(latest.ticks, packet.ticks), latest.length_s);
        for (tick_hz, vote) in [(PRO_TICK_HZ, 2), (OLD_TICK_HZ, -2)] {
            if is_near(ticks / tick_hz, due_s) {
                self.votes = (self.votes + vote).clamp(-MOST_VOTES, MOST_VOTES);
            }
        }
        let step_s = ticks / self.tick_hz();
        let counted = packet.count.wrapping_sub(latest.count);
        let skipped = counted.saturating_sub(1).saturating_sub(self.others);

        let is_on_time = (step_s - due_s).abs() <= due_s / 2.0;
        let is_late = !is_on_time && step_s > due_s;
        let is_jitter = counted == 1 && (step_s - due_s).abs() < GAP_S;
        if is_late && !is_jitter {
            (step_s, true)
        } else if skipped > 0 && !(is_on_time && self.has_sensors) {
            (due_s * (1.0 + f64::from(skipped)), true)
        } else if (step_s - due_s).abs() < 0.99 / rate_hz {
            (step_s, false)
        } else {
            (due_s, step_s < 0.0 && !is_jitter)
        }
    }
}

/// The rate that the clock shows between these packets of `samples` samples each, if it is one that an Explore has.
pub(super) fn rate_from_ticks(ticks: &[u32], samples: usize) -> Option<f64> {
    let steps = ticks.windows(2).map(|pair| ticks_between(pair[0], pair[1]));
    let ticks_per_sample = median(steps)? / samples as f64;
    let mut rates_hz = (0..8).map(rate_hz);
    rates_hz
        .find(|&rate_hz| [PRO_TICK_HZ, OLD_TICK_HZ].iter().any(|tick_hz| is_near(tick_hz / ticks_per_sample, rate_hz)))
}

/// The clock wraps around, in the Pro after twelve hours.
fn ticks_between(earlier: u32, later: u32) -> f64 {
    f64::from(later.wrapping_sub(earlier) as i32)
}

fn is_near(value: f64, expected: f64) -> bool {
    (value / expected - 1.0).abs() < 0.1
}
