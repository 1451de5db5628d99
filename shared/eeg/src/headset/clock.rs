//! Moves samples from a device's clock to this computer's.
//!
//! The device's clock is even, but has an unknown offset and drift. Arrival times have neither, but jitter. So stamps
//! keep the device's spacing, with offset and drift estimated from the arrivals of lowest latency.

use std::{collections::VecDeque, sync::LazyLock, time::Instant};

use super::outbox::Message;
use crate::{GAP_S, stats::differences};

/// How long samples that come late are held, to see whether the rest of a backlog follows.
const HOLD_S: f64 = 0.2;
/// The least delayed arrival is picked from this long, which spans two of an FTDI dongle's lumps.
const ROUND_S: f64 = 1.0;
const ROUNDS_FOR_RATE: usize = 20;
/// An offset is slewed away over this long, but by no more than `MOST_SLEW` of each step.
const SETTLING_S: f64 = 3.0;
const MOST_SLEW: f64 = 0.1;
/// A skip that would put a stamp this far ahead of its arrival is a jump.
const JUMP_S: f64 = 0.05;
/// The most that a Cyton's counter can skip.
const LONGEST_SKIP_S: f64 = 1.1;
const LEAST_STEP_S: f64 = 1e-3;

/// Seconds on a steady clock. It starts above zero, to leave room for samples that waited in a port.
pub(super) fn now_s() -> f64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    10.0 + START.elapsed().as_secs_f64()
}

/// One moment on both clocks.
#[derive(Clone, Copy, Default)]
struct Times {
    device_s: f64,
    host_s: f64,
}

#[derive(Default)]
pub(super) struct Clock {
    /// The latest sample that was stamped. Before the first, only `host_s` counts: no stamp may precede it.
    stamped: Times,
    is_synchronised: bool,
    /// Host seconds per device second.
    ratio: f64,
    /// The newest sample, and its arrival.
    arrived: Option<Times>,
    held: Vec<Message>,
    /// An arrival that came late, until it is known whether samples were lost or are in a backlog.
    late: Option<Times>,
    round_began_s: f64,
    /// The least delayed arrival of each round, the present one first.
    least_delayed: VecDeque<Times>,
}

impl Clock {
    /// A clock whose stamps all lie after `floor_s`.
    pub(super) fn after(floor_s: f64) -> Self {
        Self { stamped: Times { device_s: 0.0, host_s: floor_s }, ratio: 1.0, ..Self::default() }
    }

    /// Takes the messages that have just arrived, if any, and gives those that can be stamped by now.
    pub(super) fn stamp(&mut self, messages: impl Iterator<Item = Message>, now_s: f64) -> Vec<Message> {
        let before = self.held.len();
        self.held.extend(messages);
        let newest_s = times_s(&self.held[before..]).next_back();
        if let Some(device_s) = newest_s {
            let arrival = Times { device_s, host_s: now_s };
            let is_late = self.arrived.replace(arrival).is_none_or(|before| delay_s(before, arrival) > GAP_S);
            self.late = self.late.or(is_late.then_some(arrival));
        }
        let Some(arrived) = self.arrived else { return self.release() };

        if let Some(late) = self.late {
            let has_caught_up = arrived.host_s - self.host_s(arrived.device_s) < GAP_S;
            let is_catching_up = delay_s(late, arrived) < -HOLD_S / 4.0 && now_s - arrived.host_s < HOLD_S;
            if self.is_synchronised && has_caught_up {
                self.late = None;
            } else if now_s - late.host_s < HOLD_S {
                return Vec::new();
            } else if self.is_synchronised && is_catching_up {
                // A backlog is draining. Its samples keep their old stamps, so that none passes for fresh.
                self.late = Some(arrived);
                return self.release();
            } else {
                self.resynchronise(arrived);
            }
        }
        let released = self.release();
        if newest_s.is_some() {
            self.track_drift(arrived);
        }
        released
    }

    /// Gives all held messages, and starts again. The device's clock may be reset while the link is lost.
    pub(super) fn restart(&mut self) -> Vec<Message> {
        let held = self.stamp(std::iter::empty(), f64::MAX);
        *self = Self::after(self.stamped.host_s);
        held
    }

    fn host_s(&self, device_s: f64) -> f64 {
        self.stamped.host_s + (device_s - self.stamped.device_s) * self.ratio
    }

    /// Starts afresh, so that the newest held sample is stamped with its arrival.
    fn resynchronise(&mut self, arrived: Times) {
        (self.late, self.round_began_s) = (None, arrived.host_s);
        self.least_delayed.clear();
        if times_s(&self.held).next().is_none() {
            return;
        }
        if std::mem::replace(&mut self.is_synchronised, true) {
            self.held.insert(0, Message::Gap);
        }
        // Walking back from the arrival, a jump counts for no time.
        let times_s: Vec<f64> = times_s(&self.held).collect();
        let length_s: f64 = differences(&times_s).filter(|&step_s| step_s <= LONGEST_SKIP_S).sum();
        let host_s = (arrived.host_s - length_s * self.ratio).max(self.stamped.host_s + LEAST_STEP_S);
        self.stamped = Times { device_s: times_s[0], host_s };
    }

    /// Stamps the held messages, and gives them.
    fn release(&mut self) -> Vec<Message> {
        let mut messages = std::mem::take(&mut self.held);
        for message in &mut messages {
            match message {
                Message::Samples(chunk) => chunk.times_s.iter_mut().for_each(|time_s| *time_s = self.advance(*time_s)),
                Message::Marker(marker) => marker.time_s = self.host_s(marker.time_s),
                _ => {}
            }
        }
        messages
    }

    /// The stamp of the next sample.
    fn advance(&mut self, device_s: f64) -> f64 {
        let (mut host_s, step_s) = (self.host_s(device_s), device_s - self.stamped.device_s);
        let arrived = self.arrived.unwrap_or_default();
        // Stamps run ahead of the arrivals when a recording is sent faster than real time.
        let runs_ahead = self.stamped.host_s > arrived.host_s + LONGEST_SKIP_S;
        let by_arrival_s = arrived.host_s - (arrived.device_s - device_s) * self.ratio;
        let is_skip = step_s > if runs_ahead { LONGEST_SKIP_S } else { JUMP_S };
        if is_skip && host_s > by_arrival_s + JUMP_S {
            // The device's clock or counter jumped, and the arrivals did not: follow the arrivals.
            host_s = by_arrival_s.max(self.stamped.host_s + LEAST_STEP_S);
            self.least_delayed.clear();
        }
        self.stamped = Times { device_s, host_s };
        host_s
    }

    /// Once a round, fits `ratio` to the least delayed arrivals.
    fn track_drift(&mut self, arrived: Times) {
        match self.least_delayed.front_mut() {
            Some(best) if delay_s(*best, arrived) < 0.0 => *best = arrived,
            Some(_) => {}
            None => self.least_delayed.push_front(arrived),
        }
        if arrived.host_s - self.round_began_s < ROUND_S {
            return;
        }
        let (newest, oldest) = (self.least_delayed[0], self.least_delayed[self.least_delayed.len() - 1]);
        let span_s = newest.host_s - oldest.host_s;
        if span_s > ROUND_S / 2.0 {
            let slope = span_s / (newest.device_s - oldest.device_s);
            let error_s = newest.host_s + (arrived.device_s - newest.device_s) * slope - self.host_s(arrived.device_s);
            // No crystal is that far off: this is a replay at another speed, which keeps its own spacing.
            let is_plausible = (0.4..2.5).contains(&slope);
            let slew = (error_s / SETTLING_S).clamp(-MOST_SLEW, MOST_SLEW);
            self.ratio = if is_plausible { slope + slew } else { 1.0 };
        }
        self.round_began_s = arrived.host_s;
        self.least_delayed.truncate(ROUNDS_FOR_RATE);
        self.least_delayed.push_front(arrived);
    }
}

/// How much longer `later` took to arrive than `earlier`.
fn delay_s(earlier: Times, later: Times) -> f64 {
    (later.host_s - earlier.host_s) - (later.device_s - earlier.device_s)
}

fn times_s(messages: &[Message]) -> impl DoubleEndedIterator<Item = f64> {
    messages
        .iter()
        .flat_map(|message| match message {
            Message::Samples(chunk) => chunk.times_s(),
            _ => &[],
        })
        .copied()
}
