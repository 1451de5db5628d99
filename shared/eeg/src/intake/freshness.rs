//! Works out how old a sample is. Its arrival does not tell: after a stall, old samples arrive at once.

use mi_dsp::{GAP_S, supervisor::STALE_S};

/// How much slower than ours a foreign clock may run.
const DRIFT: f64 = 0.005;
/// A stamp further behind this computer's clock is on some other clock.
const LONGEST_DELAY_S: f64 = 30.0;

/// Tracks the least delay from a stamp to its arrival. A sample is as old as its delay exceeds that.
///
/// A longer delay never becomes the new least one: the samples must catch up, or the source must report a gap.
#[derive(Debug, Clone, Default)]
pub(super) struct Freshness {
    least_delay_s: Option<f64>,
    /// The previous sample's stamp and age.
    previous: (f64, f64),
    /// Stamps on a clock of this computer cannot drift.
    is_shared_clock: bool,
    follows_gap: bool,
}

impl Freshness {
    /// `source_now_s` is the clock that the stamps should be on, where this computer has it.
    #[inline]
    pub(super) fn age_s(&mut self, stamp_s: f64, now_s: f64, source_now_s: Option<f64>) -> f64 {
        let (delay_s, (previous_stamp_s, previous_age_s)) = (now_s - stamp_s, self.previous);
        let advance_s = stamp_s - previous_stamp_s;
        let follows_gap = std::mem::take(&mut self.follows_gap);
        let is_set_back = advance_s < -GAP_S;

        let mut least_s = self.least_delay_s.unwrap_or(delay_s);
        if is_set_back || (follows_gap && !self.is_shared_clock) {
            // The source's clock may have been reset. The decoder starts afresh, and the age carries over.
            least_s = least_s.max(delay_s - previous_age_s);
        } else if !self.is_shared_clock && previous_age_s < STALE_S / 2.0 {
            least_s += DRIFT * advance_s.clamp(0.0, GAP_S);
        }
        least_s = least_s.min(delay_s);

        let true_age_s = source_now_s.map(|source_now_s| source_now_s - stamp_s);
        if least_s == delay_s || is_set_back {
            self.is_shared_clock = true_age_s.is_some_and(|age_s| (-STALE_S..LONGEST_DELAY_S).contains(&age_s));
        }
        if let Some(true_age_s) = true_age_s.filter(|_| self.is_shared_clock) {
            // A headset's own short latency is not counted, but one that is stale from the first sample is. And one
            // stamp from the future must not make all later samples old.
            let latency_s = true_age_s - (delay_s - least_s);
            if !(0.0..=STALE_S).contains(&latency_s) {
                least_s = delay_s - true_age_s.max(0.0);
            }
        }
        (self.least_delay_s, self.previous) = (Some(least_s), (stamp_s, delay_s - least_s));
        delay_s - least_s
    }

    /// Says that samples were lost before the next one.
    pub(super) fn note_gap(&mut self) {
        self.follows_gap = true;
    }
}
