//! Estimates the source's time from when its samples arrive.

use std::collections::VecDeque;

/// Long enough to hold a promptly delivered sample, short enough for two clocks to keep in step.
const MEMORY_S: f64 = 3.0;
/// A source's clock that is further than this ahead of its samples is not the one that stamps them.
const LONGEST_DELAY_S: f64 = 1.0;

/// Maps this computer's time ("local") to a source's.
#[derive(Debug, Default)]
pub(crate) struct SampleClock {
    /// The local time at which each recent chunk came, and the stamp of its last sample.
    arrivals_s: VecDeque<(f64, f64)>,
}

impl SampleClock {
    pub(crate) fn observe(&mut self, local_s: f64, stamp_s: f64) {
        self.arrivals_s.push_back((local_s, stamp_s));
        while self.arrivals_s.front().is_some_and(|(then_s, _)| local_s - then_s > MEMORY_S) {
            self.arrivals_s.pop_front();
        }
    }

    /// The stamp that a sample taken at `local_s` has. `claimed_s` is what the source's own clock read then.
    ///
    /// No sample arrives before it is taken, so the least delayed one gives a close lower bound. The source's clock
    /// also knows the delay that all samples have in common, and wins if it is plausible.
    pub(crate) fn stamp_s(&self, local_s: f64, claimed_s: Option<f64>) -> Option<f64> {
        let bounds_s = self.arrivals_s.iter().map(|(then_s, stamp_s)| stamp_s + local_s - then_s);
        let bound_s = bounds_s.reduce(f64::max)?;
        Some(claimed_s.filter(|claimed_s| (bound_s..bound_s + LONGEST_DELAY_S).contains(claimed_s)).unwrap_or(bound_s))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Ten minutes of a source whose clock is 500 s ahead and 0.2 % fast, delayed by 20 to 500 ms.
    fn clock() -> SampleClock {
        let (mut clock, mut rng) = (SampleClock::default(), fastrand::Rng::with_seed(1));
        for tick in 0..=30_000 {
            let local_s = f64::from(tick) * 0.02;
            clock.observe(local_s, 500.0 + 1.002 * local_s - 0.02 - 0.48 * rng.f64());
        }
        clock
    }

    #[test]
    fn jitter_and_drift_do_not_move_a_marker() {
        let late_s = 1101.2 - clock().stamp_s(600.0, None).unwrap();
        assert!((0.02..0.04).contains(&late_s), "{late_s}");
    }

    #[test]
    fn the_sources_clock_counts_only_if_it_agrees_with_the_stamps() {
        assert_eq!(clock().stamp_s(600.0, Some(1101.2)), Some(1101.2));
        for other_clock_s in [3.0, 1100.0, 1.7e9] {
            assert_eq!(clock().stamp_s(600.0, Some(other_clock_s)), clock().stamp_s(600.0, None));
        }
    }
}
