//! What any thread can read of a switch without waiting: its clock, and copies of its supervisor and health.

use std::time::Instant;

use crossbeam::atomic::AtomicCell;
use mi_dsp::supervisor::{Guidance, Reading, Supervisor};

use crate::{about::Health, seqlock::Seqlock};

pub(crate) struct Published {
    started: Instant,
    /// The time on the samples' own clock, in a fast run.
    fast_now_s: Option<AtomicCell<f64>>,
    pub(crate) supervisor: Seqlock<Supervisor>,
    /// Reads as stale, in case the seqlock cannot be read.
    fallback: Supervisor,
    pub(crate) health: Seqlock<Health>,
}

impl Published {
    pub(crate) fn new(supervisor: &Supervisor, fallback: Supervisor, is_fast: bool) -> Self {
        Self {
            started: Instant::now(),
            fast_now_s: is_fast.then(AtomicCell::default),
            supervisor: Seqlock::new(supervisor),
            fallback,
            health: Seqlock::new(&Health::default()),
        }
    }

    pub(crate) fn latest(&self) -> Reading {
        self.outlook().0
    }

    pub(crate) fn outlook(&self) -> (Reading, Guidance) {
        self.supervisor.read().unwrap_or(self.fallback).outlook(self.now_s())
    }

    pub(crate) fn now_s(&self) -> f64 {
        self.fast_now_s.as_ref().map_or_else(|| self.started.elapsed().as_secs_f64(), AtomicCell::load)
    }

    pub(crate) fn is_fast(&self) -> bool {
        self.fast_now_s.is_some()
    }

    /// In a fast run, moves the clock on and gives the new time.
    pub(crate) fn advance_fast_clock(&self, by_s: f64) -> Option<f64> {
        let clock = self.fast_now_s.as_ref()?;
        clock.store(clock.load() + by_s);
        Some(clock.load())
    }
}
