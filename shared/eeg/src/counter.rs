//! Finds lost samples from a column that numbers them.

/// A packet or sample counter that has been seen to advance regularly.
pub(crate) struct Counter {
    /// 2 for a Daisy, which sends a sample in two packets.
    step: f64,
    /// How many samples share a count: 2 for a Ganglion, 12 for a Muse.
    samples_per_count: f64,
    /// Where it wraps around, if that is known.
    period: Option<f64>,
    last: f64,
}

impl Counter {
    /// `None` unless these counts mostly advance by one step.
    pub(crate) fn of(counts: &[f64]) -> Option<Self> {
        let changes = || counts.windows(2).filter(|pair| pair[1] != pair[0]);
        let is_usual =
            |step: &f64| 10 * changes().filter(|pair| pair[1] - pair[0] == *step).count() >= 8 * changes().count();
        let step = [1.0, 2.0].into_iter().find(is_usual).filter(|_| changes().next().is_some())?;
        let (low, top) =
            counts.iter().fold((f64::MAX, f64::MIN), |(low, top), &count| (low.min(count), top.max(count)));
        let wraps = changes().filter(|pair| **pair == [top, low]).count();
        let period = if (254.0..256.0).contains(&top) { Some(256.0) } else { (wraps >= 2).then_some(top - low + step) };
        let samples_per_count = (counts.len() as f64 / (changes().count() + 1) as f64).round();
        Some(Self { step, samples_per_count, period, last: f64::NAN })
    }

    /// Whether each sample has a count of its own.
    pub(crate) fn counts_samples(&self) -> bool {
        self.samples_per_count == 1.0
    }

    /// How many samples the counter skipped before this one. Negative if it went backwards.
    pub(crate) fn skipped_before(&mut self, count: f64) -> f64 {
        let advance = count - std::mem::replace(&mut self.last, count);
        if advance == 0.0 || advance.is_nan() {
            return 0.0;
        }
        let advance = self.period.map_or(advance, |period| advance.rem_euclid(period));
        (advance / self.step - 1.0).floor() * self.samples_per_count
    }

    /// Whether it claims more losses than fit into the `span_s` that these counts took.
    pub(crate) fn is_scrambled(&self, counts: &[f64], span_s: f64, rate_hz: f64) -> bool {
        // Stamps of arrival come in bursts, so the span is only known to within this.
        const SLACK_S: f64 = 0.6;
        let missing_s = (1.03 * span_s - counts.len() as f64 / rate_hz).max(0.0);
        let mut counter = Self { last: f64::NAN, ..*self };
        let lost: f64 = counts.iter().map(|&count| counter.skipped_before(count).max(0.0)).sum();
        lost / rate_hz > missing_s + SLACK_S
    }
}
