//! Finds samples that a sender has sent before, as after a reconnection or a retry.

use std::collections::VecDeque;

use mi_dsp::GAP_S;

/// Over a minute at 250 Hz.
const KEPT_SAMPLES: usize = 16_384;
/// So many samples in a row are no chance match. Fewer, as when a link doubles one row, do no harm.
const MATCHING_SAMPLES: u32 = 8;
/// What is sent again may begin before all that was kept, so after a gap every so many samples are looked up.
const LOOKUP_INTERVAL: usize = 16;

/// Where a stamp does not advance, or after a gap, looks the sample up among earlier ones and follows the match.
#[derive(Debug, Clone)]
pub(super) struct ResendDetector {
    /// A hash of each sample, the newest first.
    hashes: VecDeque<u32>,
    /// How far back a step in the stamps that is no gap can reach.
    jitter_samples: usize,
    latest_stamp_s: f64,
    samples_since_gap: usize,
    /// How many samples back the match lies, and its length so far.
    matched: Option<(usize, u32)>,
}

impl ResendDetector {
    pub(super) fn new(rate_hz: f64) -> Self {
        let (hashes, jitter_samples) = (VecDeque::with_capacity(KEPT_SAMPLES), (2.0 * GAP_S * rate_hz) as usize);
        Self { hashes, jitter_samples, latest_stamp_s: f64::MIN, samples_since_gap: 0, matched: None }
    }

    #[inline]
    pub(super) fn push(&mut self, stamp_s: f64, sample_uv: &[f64], follows_gap: bool) {
        let mixed = sample_uv.iter().fold(0u64, |hash, value| hash.rotate_left(7) ^ value.to_bits());
        let hash = (mixed ^ (mixed >> 32)) as u32;
        let is_old_stamp = stamp_s <= self.latest_stamp_s;
        self.latest_stamp_s = if follows_gap { stamp_s } else { stamp_s.max(self.latest_stamp_s) };
        self.samples_since_gap = if follows_gap { 0 } else { self.samples_since_gap.saturating_add(1) };
        let is_due =
            self.samples_since_gap < self.hashes.len() && self.samples_since_gap.is_multiple_of(LOOKUP_INTERVAL);
        self.matched = match self.matched {
            Some((lag, length)) if self.hashes[lag] == hash => Some((lag, length.saturating_add(1))),
            _ if is_due => self.find(hash, KEPT_SAMPLES),
            _ if is_old_stamp => self.find(hash, self.jitter_samples),
            _ => None,
        };
        self.hashes.truncate(KEPT_SAMPLES - 1);
        self.hashes.push_front(hash);
    }

    #[inline]
    pub(super) fn is_resending(&self) -> bool {
        self.matched.is_some_and(|(_, length)| length >= MATCHING_SAMPLES)
    }

    fn find(&self, hash: u32, depth: usize) -> Option<(usize, u32)> {
        // A copy of the previous sample is a frozen signal, which the decoder names.
        let lag = self.hashes.iter().take(depth).position(|earlier| *earlier == hash)?;
        (lag > 0).then_some((lag, 1))
    }
}
