//! Works out when a sample was taken, on our clock. Its arrival does not tell: after a stall, old samples arrive at once.

use mi_dsp::{GAP_S, supervisor::STALE_S};

/// How fast two clocks may drift apart.
const DRIFT: f64 = 0.005;
/// A delay that holds within `STEADY_WITHIN_S` for so long is a clock that has slipped, as a backlog would drain or grow.
const STEADY_FOR_S: f64 = 2.0;
const STEADY_WITHIN_S: f64 = 0.2;

/// Tracks the least delay between a stamp and its arrival. A sample is as old as its delay exceeds that.
#[derive(Default)]
pub(crate) struct Freshness {
    least_delay_s: Option<f64>,
    previous_stamp_s: f64,
    /// Stamps that are known to be on a clock of this computer cannot slip.
    is_shared_clock: bool,
    /// Since when samples have been stale, and by how much.
    late: Option<(f64, f64)>,
}

impl Freshness {
    /// `source_now_s` is the source's clock at this moment, where it can be read.
    pub(crate) fn sampled_at_s(&mut self, stamp_s: f64, now_s: f64, source_now_s: Option<f64>) -> f64 {
        if !stamp_s.is_finite() {
            return now_s;
        }
        let delay_s = now_s - stamp_s;
        let advance_s = stamp_s - std::mem::replace(&mut self.previous_stamp_s, stamp_s);
        let mut least_s = match self.least_delay_s {
            Some(least_s) if advance_s > -GAP_S => least_s + DRIFT * advance_s.clamp(0.0, GAP_S),
            _ => delay_s,
        };
        let age_s = delay_s - least_s;
        self.late = match self.late {
            _ if age_s < STALE_S / 2.0 => None,
            Some((since_s, was_s)) if (age_s - was_s).abs() < STEADY_WITHIN_S => Some((since_s, was_s)),
            _ => Some((now_s, age_s)),
        };
        let has_slipped = !self.is_shared_clock && self.late.is_some_and(|(since_s, _)| now_s - since_s > STEADY_FOR_S);
        if age_s <= 0.0 || has_slipped {
            least_s = delay_s;
            self.is_shared_clock = source_now_s.is_some_and(|source_now_s| (source_now_s - stamp_s).abs() < STALE_S);
        }
        self.least_delay_s = Some(least_s);
        stamp_s + least_s
    }

    /// After a reconnection the source's own clock may stand anywhere.
    pub(crate) fn note_gap(&mut self) {
        if !self.is_shared_clock {
            self.least_delay_s = None;
        }
    }
}
