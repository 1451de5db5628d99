//! Gives each row of a table its time, and finds the rows that were lost.

use crate::{counter::Counter, file::units::DAY_S};

/// Stamps of arrival come in bursts up to a second apart, so among them only a longer pause is a gap.
const ARRIVAL_PAUSE_S: f64 = 2.0;
/// A skip that only the counter shows is believed if it counts regularly for so many rows before and after.
const REGULAR_ROWS: u32 = 16;

#[derive(Default)]
pub(super) struct Clock {
    pub(super) rate_hz: f64,
    pub(super) unit_s: f64,
    /// False where rows are taken as evenly spaced, and the stamps only show the start and long pauses.
    pub(super) trusts_stamps: bool,
    /// Whether the stamps are even enough to show a lost row.
    pub(super) has_steady_stamps: bool,
    pub(super) is_time_of_day: bool,
    pub(super) counter: Option<Counter>,
    /// Where the stamps are not trusted, a longer pause in them is still a gap.
    pub(super) longest_wait_s: f64,
    /// A day for each midnight that a time of day has passed.
    days_s: f64,
    last_stamp_s: Option<f64>,
    start_s: Option<f64>,
    /// The samples since `start_s`, lost ones included.
    samples: f64,
    /// The rows since the counter last skipped, and the loss that it then claimed against the stamps.
    regular_rows: u32,
    unconfirmed_loss: f64,
}

impl Clock {
    /// Evenly spaced rows.
    pub(super) fn new(rate_hz: f64, unit_s: f64) -> Self {
        Self { rate_hz, unit_s, longest_wait_s: ARRIVAL_PAUSE_S, ..Self::default() }
    }

    /// Whether a row's time is its stamp in seconds, whatever the rows before it were.
    pub(super) fn is_plain(&self) -> bool {
        self.trusts_stamps && !self.is_time_of_day && self.counter.is_none()
    }

    /// A row's time, which is NaN if it is not known, and whether rows were lost before it.
    #[inline(always)]
    pub(super) fn next_row(&mut self, stamp: f64, count: f64) -> (f64, bool) {
        let mut stamp_s = stamp * self.unit_s + self.days_s;
        if self.is_time_of_day && self.last_stamp_s.is_some_and(|last_s| last_s - stamp_s > DAY_S / 2.0) {
            self.days_s += DAY_S;
            stamp_s += DAY_S;
        }
        let pause_s = self.last_stamp_s.map_or(0.0, |last_s| stamp_s - last_s);
        self.last_stamp_s = Some(stamp_s).filter(|stamp_s| stamp_s.is_finite()).or(self.last_stamp_s);
        let skipped = self.counter.as_mut().map_or(0.0, |counter| counter.skipped_before(count));
        let mut lost = if self.has_steady_stamps { self.confirmed_loss(skipped, pause_s) } else { skipped.max(0.0) };
        if self.trusts_stamps {
            return (stamp_s, lost > 0.0);
        }
        if pause_s > self.longest_wait_s {
            lost = (pause_s * self.rate_hz).round();
        }
        let start_s = *self.start_s.get_or_insert(self.last_stamp_s.unwrap_or(0.0));
        self.samples += lost + 1.0;
        (start_s + (self.samples - 1.0) / self.rate_hz, lost > 0.0)
    }

    /// The time of a row that holds no sample: its stamp, or else the latest sample's time.
    pub(super) fn event_time_s(&self, stamp: f64) -> f64 {
        let stamp_s = Some(stamp * self.unit_s + self.days_s).filter(|stamp_s| stamp_s.is_finite());
        let counted_s = self.start_s.map(|start_s| start_s + (self.samples - 1.0) / self.rate_hz);
        counted_s.or(stamp_s).or(self.last_stamp_s).unwrap_or(0.0)
    }

    /// A skip is a loss at once if the stamps pause too. If not, the counter may be scrambled, or the stamps smoothed.
    #[inline(always)]
    fn confirmed_loss(&mut self, skipped: f64, pause_s: f64) -> f64 {
        if skipped == 0.0 {
            self.regular_rows = self.regular_rows.saturating_add(1);
            return if self.regular_rows == REGULAR_ROWS { std::mem::take(&mut self.unconfirmed_loss) } else { 0.0 };
        }
        let stamps_agree = skipped > 0.0 && pause_s * self.rate_hz - 1.0 >= 0.75 * skipped;
        if stamps_agree {
            return skipped;
        }
        let is_lone_small_skip = self.regular_rows >= REGULAR_ROWS && (0.0..f64::from(REGULAR_ROWS)).contains(&skipped);
        (self.regular_rows, self.unconfirmed_loss) = (0, if is_lone_small_skip { skipped } else { 0.0 });
        0.0
    }
}
