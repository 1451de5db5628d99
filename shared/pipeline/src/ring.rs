//! The recent samples of a signal, and where a moment lies among them.

use std::{collections::VecDeque, ops::Range};

use mi_dsp::Status;

use crate::stage::Shape;

/// Stamps that differ by less are the same, whatever rounding has done to them.
const SAME_TIME_S: f64 = 1e-6;

/// A time at which a control or an adaptation is evaluated.
#[derive(Debug, Clone)]
pub(crate) struct Moment {
    pub(crate) time_s: f64,
    pub(crate) cause: Cause,
}

#[derive(Debug, Clone)]
pub(crate) enum Cause {
    Marker(String),
    /// A source's newest sample: the samples and steps up to it, and its time on the supervisor's clock.
    Sample {
        source: usize,
        count: i64,
        steps: i64,
        sampled_at_s: f64,
    },
}

/// Why an interval is not in the buffer.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Missing {
    NotYet,
    Never(Status),
}

/// A ring buffer of the samples since the last gap, numbered from the start of the run.
pub(crate) struct Ring {
    source: usize,
    is_stepped: bool,
    period_s: f64,
    capacity: usize,
    width: usize,
    times_s: VecDeque<f64>,
    values: VecDeque<f64>,
    count: i64,
}

impl Ring {
    pub(crate) fn new(source: usize, shape: &Shape, capacity: usize) -> Self {
        let (rate_hz, is_stepped, width) = (shape.rate_hz, shape.is_stepped, shape.size());
        let (times_s, values) = (VecDeque::with_capacity(capacity), VecDeque::with_capacity(capacity * width));
        Self { source, is_stepped, period_s: 1.0 / rate_hz, capacity, width, times_s, values, count: 0 }
    }

    pub(crate) fn push(&mut self, time_s: f64, sample: &[f64]) {
        assert_eq!(sample.len(), self.width, "a signal's stage gave another size than it promised");
        // Jitter must not unsort the stamps.
        let time_s = self.times_s.back().map_or(time_s, |newest_s| newest_s.max(time_s));
        if self.times_s.len() == self.capacity {
            self.times_s.pop_front();
            self.values.drain(..self.width);
        }
        self.times_s.push_back(time_s);
        self.values.extend(sample);
        self.count += 1;
    }

    pub(crate) fn clear(&mut self) {
        self.times_s.clear();
        self.values.clear();
    }

    /// The numbers of the samples at these `offsets` from a moment.
    pub(crate) fn locate(&self, moment: &Moment, offsets: &Range<i64>) -> Result<Range<i64>, Missing> {
        let zero = match moment.cause {
            Cause::Sample { source, steps, .. } if source == self.source && self.is_stepped => steps,
            Cause::Sample { source, count, .. } if source == self.source => count,
            // For another source's moment, the sample whose period holds it is the newest, so none is waited for.
            Cause::Sample { .. } => self.first_from(moment.time_s - self.period_s + SAME_TIME_S)? + 1,
            Cause::Marker(_) => self.first_from(moment.time_s - SAME_TIME_S)?,
        };
        match zero + offsets.start..zero + offsets.end {
            samples if samples.start < self.oldest() => Err(self.lost()),
            samples if samples.end > self.count => Err(Missing::NotYet),
            samples => Ok(samples),
        }
    }

    /// The values of samples that [`Self::locate`] gave.
    pub(crate) fn values(&self, samples: &Range<i64>) -> Vec<f64> {
        let [start, end] = [samples.start, samples.end].map(|sample| (sample - self.oldest()) as usize * self.width);
        let (front, back) = self.values.as_slices();
        let seam = front.len();
        [&front[start.min(seam)..end.min(seam)], &back[start.max(seam) - seam..end.max(seam) - seam]].concat()
    }

    /// The number of the first sample at or after this time.
    fn first_from(&self, time_s: f64) -> Result<i64, Missing> {
        let index = self.times_s.partition_point(|&stamp_s| stamp_s < time_s);
        match self.times_s.get(index) {
            None => Err(Missing::NotYet),
            Some(stamp_s) if index == 0 && stamp_s - time_s > self.period_s => Err(self.lost()),
            Some(_) => Ok(self.oldest() + index as i64),
        }
    }

    fn oldest(&self) -> i64 {
        self.count - self.times_s.len() as i64
    }

    fn lost(&self) -> Missing {
        Missing::Never(if self.times_s.len() == self.capacity { Status::Stale } else { Status::WarmingUp })
    }
}
