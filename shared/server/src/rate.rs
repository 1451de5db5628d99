//! Rate limiting.

use std::{collections::HashMap, hash::Hash, time::Duration};

/// A burst may be as many requests as this much time allows.
const BURST: Duration = Duration::from_secs(10);
const FEWEST_TO_SWEEP: usize = 1024;

/// Limits each caller's rate, as a leaky bucket does.
pub(crate) struct Limiter<Caller> {
    /// When each caller's bucket will have drained.
    drained: HashMap<Caller, Duration>,
    sweep_at: usize,
}

impl<Caller: Hash + Eq> Limiter<Caller> {
    pub(crate) fn new() -> Self {
        Self { drained: HashMap::new(), sweep_at: FEWEST_TO_SWEEP }
    }

    /// Counts a request if the caller has room for it.
    pub(crate) fn admits(&mut self, caller: Caller, per_s: u32, now: Duration) -> bool {
        if self.drained.len() >= self.sweep_at {
            self.drained.retain(|_, drained| *drained > now);
            self.sweep_at = FEWEST_TO_SWEEP.max(2 * self.drained.len());
        }
        let drained = self.drained.entry(caller).or_default();
        let later = now.max(*drained) + Duration::from_secs(1) / per_s.max(1);
        let has_room = later <= now + BURST;
        if has_room {
            *drained = later;
        }
        has_room
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_is_followed_by_the_steady_rate() {
        let mut limiter = Limiter::new();
        let mut admitted = |caller, s| (0..99).filter(|_| limiter.admits(caller, 5, Duration::from_secs(s))).count();
        assert_eq!([admitted('a', 0), admitted('a', 1), admitted('b', 1), admitted('a', 99)], [50, 5, 50, 50]);
    }

    #[test]
    fn idle_callers_are_forgotten() {
        let mut limiter = Limiter::new();
        assert!((0..10_000).all(|caller| limiter.admits(caller, 1, Duration::from_secs(caller))));
        assert!(limiter.drained.len() <= FEWEST_TO_SWEEP);
    }
}
