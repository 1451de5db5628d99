//! The fixed-capacity buffer between the thread that reads and the thread that decides.

use std::{
    collections::VecDeque,
    sync::{Condvar, Mutex, PoisonError},
    time::Duration,
};

use mi_eeg::intake::Sample;

use crate::threads::lock;

/// A row holds the stamp, the time of sampling and the gap flag, and then the values.
const HEADER: usize = 3;

pub(crate) struct Buffer {
    capacity: usize,
    row_length: usize,
    state: Mutex<State>,
    filled: Condvar,
}

struct State {
    rows: VecDeque<f64>,
    /// The consumer sleeps until there are so many values.
    awaited: usize,
    dropped: u64,
    is_closed: bool,
}

impl Buffer {
    pub(crate) fn new(capacity: usize, channels: usize) -> Self {
        let row_length = HEADER + channels;
        let state =
            State { rows: VecDeque::with_capacity(capacity * row_length), awaited: 0, dropped: 0, is_closed: false };
        Self { capacity, row_length, state: Mutex::new(state), filled: Condvar::new() }
    }

    /// Adds a sample. If there is no room, drops the oldest and marks a gap before the next oldest.
    pub(crate) fn push(&self, sample: Sample) {
        let mut state = lock(&self.state);
        if state.rows.len() == self.capacity * self.row_length {
            state.rows.drain(..self.row_length);
            state.rows[HEADER - 1] = 1.0;
            state.dropped += 1;
        }
        state.rows.extend([sample.time_s, sample.sampled_at_s, f64::from(sample.follows_gap)]);
        state.rows.extend(sample.values_uv);
    }

    /// Wakes the consumer if it has enough, and gives the share of the buffer in use and the samples dropped so far.
    pub(crate) fn commit(&self) -> (f64, u64) {
        let state = lock(&self.state);
        let usage = (state.rows.len() as f64 / (self.capacity * self.row_length) as f64, state.dropped);
        let has_enough = state.rows.len() >= state.awaited;
        drop(state);
        if has_enough {
            self.filled.notify_one();
        }
        usage
    }

    pub(crate) fn close(&self) {
        lock(&self.state).is_closed = true;
        self.filled.notify_one();
    }

    /// Waits for `wanted` samples, and moves all that there are to `rows`, so that deciding holds no lock. `None` once
    /// closed and empty.
    pub(crate) fn take<'a>(
        &self,
        rows: &'a mut Vec<f64>,
        wanted: usize,
        timeout: Duration,
    ) -> Option<impl Iterator<Item = Sample<'a>>> {
        let mut state = lock(&self.state);
        state.awaited = wanted * self.row_length;
        let waited = self
            .filled
            .wait_timeout_while(state, timeout, |state| state.rows.len() < state.awaited && !state.is_closed);
        let (mut state, _) = waited.unwrap_or_else(PoisonError::into_inner);
        rows.clear();
        rows.extend(state.rows.drain(..));
        let sample = |row: &'a [f64]| Sample {
            time_s: row[0],
            sampled_at_s: row[1],
            follows_gap: row[2] != 0.0,
            values_uv: &row[HEADER..],
        };
        (!rows.is_empty() || !state.is_closed).then(|| rows.chunks_exact(self.row_length).map(sample))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_overflow_drops_the_oldest_counts_them_and_leaves_a_gap() {
        let buffer = Buffer::new(3, 1);
        for time_s in [1.0, 2.0, 3.0, 4.0, 5.0] {
            buffer.push(Sample { time_s, sampled_at_s: 0.0, follows_gap: false, values_uv: &[time_s * 10.0] });
        }
        assert_eq!(buffer.commit(), (1.0, 2));
        buffer.close();
        let mut rows = Vec::new();
        let taken: Vec<_> =
            buffer.take(&mut rows, 1, Duration::ZERO).unwrap().map(|s| (s.values_uv[0], s.follows_gap)).collect();
        assert_eq!(taken, [(30.0, true), (40.0, false), (50.0, false)]);
        assert!(buffer.take(&mut rows, 1, Duration::ZERO).is_none());
    }
}
