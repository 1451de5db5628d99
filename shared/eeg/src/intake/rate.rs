//! Measures a source's true rate, and compares it with the one that it declares.

use crate::{Origin, StreamInfo};

/// How far the true rate may be from the declared one. `docs/safety.md` has the measurement.
const TOLERANCE: f64 = 0.04;
/// A recording drives nothing, and is worth replaying even if a link has lost this share of its rows.
const MOST_LOST_ROWS: f64 = 0.2;
/// No headset is so many times too fast: a sender like this is replaying a recording. Its arrivals are then not judged
/// for so many seconds of samples.
const REPLAY_SPEED: f64 = 4.0;
const REPLAY_HOLD_S: f64 = 30.0;
const BLOCK_S: f64 = 0.5;
/// The least lags of two blocks may differ by this much by chance.
const JITTER_S: f64 = 0.05;
/// Drift is measured over so many blocks. The short spans find a gross error soon, and the long one a slight one.
const SPANS: [usize; 3] = [1, 2, 4];
const KEPT_BLOCKS: usize = 2 * SPANS[SPANS.len() - 1] + 1;

/// Checks the rate by the stamps, and by the arrivals too, since many senders work out stamps from the declared rate.
#[derive(Debug, Clone)]
pub(super) struct RateCheck {
    stamps: Drift,
    arrivals: Drift,
    /// The seconds of samples up to which the arrivals are not judged.
    replay_until_s: f64,
}

impl RateCheck {
    pub(super) fn new(info: &StreamInfo) -> Self {
        let slowest = 1.0 - if info.origin == Origin::Recording { MOST_LOST_ROWS } else { TOLERANCE };
        Self {
            stamps: Drift::new(info.rate_hz, slowest),
            // Samples that arrive too slowly go stale.
            arrivals: Drift::new(info.rate_hz, 0.0),
            replay_until_s: 0.0,
        }
    }

    #[inline]
    pub(super) fn push_stamp(&mut self, stamp_s: f64) {
        self.stamps.push(stamp_s);
    }

    #[inline]
    pub(super) fn push_arrival(&mut self, now_s: f64) {
        self.arrivals.push(now_s);
        if self.arrivals.wrong_hz.is_some_and(|hz| hz > REPLAY_SPEED * self.arrivals.rate_hz) {
            self.replay_until_s = self.arrivals.due_s + REPLAY_HOLD_S;
        }
    }

    /// Measures afresh after a gap. The verdict stands until then.
    pub(super) fn restart(&mut self) {
        self.stamps.restart();
        self.arrivals.restart();
    }

    pub(super) fn restart_arrivals(&mut self) {
        self.arrivals.restart();
    }

    /// The true rate, if it is too far from the declared one.
    #[inline]
    pub(super) fn wrong_hz(&self) -> Option<f64> {
        let is_replay = self.arrivals.due_s < self.replay_until_s;
        self.stamps.wrong_hz.or(self.arrivals.wrong_hz.filter(|_| !is_replay))
    }
}

/// How far sample times run from those of the declared rate. Each block counts by its least lag, so bursts do not
/// matter. An error must show in two spans in a row, so a single loss does not either.
#[derive(Debug, Clone, Default)]
struct Drift {
    rate_hz: f64,
    /// The lowest true rate that is allowed, as a multiple of the declared one.
    slowest: f64,
    block_samples: u32,
    samples_in_block: u32,
    /// The time of the latest sample at the declared rate.
    due_s: f64,
    /// Each block's least lag behind the declared rate, the unfinished one first.
    lags_s: [f64; KEPT_BLOCKS + 1],
    finished_blocks: usize,
    wrong_hz: Option<f64>,
}

impl Drift {
    fn new(rate_hz: f64, slowest: f64) -> Self {
        let (block_samples, lags_s) = ((BLOCK_S * rate_hz).ceil() as u32, [f64::MAX; KEPT_BLOCKS + 1]);
        Self { rate_hz, slowest, block_samples, lags_s, ..Self::default() }
    }

    fn restart(&mut self) {
        (self.samples_in_block, self.finished_blocks, self.lags_s[0]) = (0, 0, f64::MAX);
    }

    #[inline]
    fn push(&mut self, time_s: f64) {
        self.due_s += 1.0 / self.rate_hz;
        self.lags_s[0] = self.lags_s[0].min(time_s - self.due_s);
        self.samples_in_block += 1;
        if self.samples_in_block >= self.block_samples {
            self.finish_block();
        }
    }

    fn finish_block(&mut self) {
        self.lags_s.rotate_right(1);
        (self.samples_in_block, self.lags_s[0]) = (0, f64::MAX);
        self.finished_blocks += 1;
        let wrong_hz =
            SPANS.into_iter().filter(|span| 2 * span < self.finished_blocks).find_map(|s| self.error_over(s));
        if wrong_hz.is_some() || self.finished_blocks >= KEPT_BLOCKS {
            self.wrong_hz = wrong_hz;
        }
    }

    /// The true rate, if it was wrong in both of the last two spans of so many blocks.
    fn error_over(&self, blocks: usize) -> Option<f64> {
        let span_s = blocks as f64 * f64::from(self.block_samples) / self.rate_hz;
        let drifts_s = [1, 1 + blocks].map(|newer| self.lags_s[newer] - self.lags_s[newer + blocks]);
        let speed = |drift_s: f64| span_s / (span_s + drift_s).max(f64::EPSILON);
        let allowed = self.slowest..=1.0 + TOLERANCE;
        let is_wrong = |drift_s: &f64| drift_s.abs() > JITTER_S && !allowed.contains(&speed(*drift_s));
        let is_steady = drifts_s[0] * drifts_s[1] > 0.0;
        (is_steady && drifts_s.iter().all(is_wrong)).then(|| self.rate_hz * speed((drifts_s[0] + drifts_s[1]) / 2.0))
    }
}

/// Measures the mean rate by the stamps, over one span after another.
#[derive(Debug, Clone, Default)]
pub(crate) struct RateMeter {
    samples: u32,
    elapsed_s: f64,
}

impl RateMeter {
    /// Counts one sample, `step_s` after the last. Gives the rate if that completes `span_s`, and starts again.
    #[inline]
    pub(crate) fn count(&mut self, step_s: f64, span_s: f64) -> Option<f64> {
        (self.samples, self.elapsed_s) = (self.samples.saturating_add(1), self.elapsed_s + step_s);
        let Self { samples, elapsed_s } = (self.elapsed_s >= span_s).then(|| std::mem::take(self))?;
        Some(f64::from(samples) / elapsed_s)
    }
}
