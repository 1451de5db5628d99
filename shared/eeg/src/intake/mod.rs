//! Selects a source's channels, resamples, and finds gaps, late samples, a wrong rate and samples that are sent again.
//!
//! Live use, pipelines, fitting and scoring all take their samples through an [`Intake`]. What it finds reaches the
//! decoder as a gap, and [`mi_dsp::Stepper`] then judges whether the values are EEG.

mod freshness;
mod rate;
mod resent;

use freshness::Freshness;
use mi_dsp::{is_pause, model::Montage, supervisor::STALE_S};
use rate::RateCheck;
pub(crate) use rate::RateMeter;
use resent::ResendDetector;

use crate::{Origin, Result, StreamInfo, adapter::Adapter};

/// Samples that stay late for so long are no passing stall, and the user is told.
const LATE_NOTICE_S: f64 = 3.0;
/// The shown rate is first measured over a second, and then over this long.
const SHOWN_SPAN_S: f64 = 5.0;

/// One sample as a decoder takes it.
#[derive(Debug, Clone, Copy)]
pub struct Sample<'a> {
    /// Its stamp, on the source's clock.
    pub time_s: f64,
    /// When it was taken, on the clock of [`Intake::arrive`].
    pub sampled_at_s: f64,
    /// Whether the decoder must be told of a gap first. That holds for every sample that is not to be trusted.
    pub follows_gap: bool,
    /// The selected channels.
    pub values_uv: &'a [f64],
}

/// The checks on one source.
#[derive(Debug, Clone)]
pub struct Intake {
    info: StreamInfo,
    /// `None` while the source does not fit.
    adapter: Option<Adapter>,
    /// When the present samples arrived, on the caller's clock and on the source's.
    arrival_s: Option<(f64, Option<f64>)>,
    freshness: Freshness,
    late_since_s: Option<f64>,
    rate: RateCheck,
    meter: RateMeter,
    measured_hz: Option<f64>,
    resends: ResendDetector,
    newest_s: Option<f64>,
    has_gap: bool,
    gaps: u64,
    notice: Option<String>,
}

impl Intake {
    /// An intake that gives what `adapter` makes of such a stream.
    pub fn new(info: &StreamInfo, adapter: Adapter) -> Self {
        Self {
            info: info.clone(),
            adapter: Some(adapter),
            arrival_s: None,
            freshness: Freshness::default(),
            late_since_s: None,
            rate: RateCheck::new(info),
            meter: RateMeter::default(),
            measured_hz: None,
            resends: ResendDetector::new(info.rate_hz),
            newest_s: None,
            has_gap: false,
            gaps: 0,
            notice: None,
        }
    }

    /// An intake for a model's channels and rate. `names` names the source's unnamed columns.
    ///
    /// # Errors
    /// As [`Adapter::for_model`].
    pub fn for_model(info: &StreamInfo, names: Option<&[String]>, model: &Montage) -> Result<Self> {
        Ok(Self::new(info, Adapter::for_model(info, names, model)?))
    }

    /// Follows a stream that has changed. Without an adapter its samples are ignored, so readings go stale.
    pub fn refit(&mut self, info: &StreamInfo, adapter: Option<Adapter>) {
        self.note_gap();
        (self.info, self.adapter, self.rate) = (info.clone(), adapter, RateCheck::new(info));
    }

    /// Says when the next samples arrived, on any steady clock. A run that is not in real time never calls this.
    pub fn arrive(&mut self, now_s: f64) {
        self.arrival_s = Some((now_s, self.info.clock_s.map(|clock_s| clock_s())));
    }

    /// Takes one sample of the source, and gives `emit` each fitted sample that it completes.
    #[inline]
    pub fn push(&mut self, stamp_s: f64, sample_uv: &[f64], mut emit: impl FnMut(Sample)) {
        let mut sampled_at_s = self.arrival_s.map_or(stamp_s, |(now_s, _)| now_s);
        // The decoder refuses a stamp that is no number.
        if stamp_s.is_finite() {
            self.check_stamp(stamp_s, sample_uv);
            sampled_at_s = self.check_arrival(stamp_s).unwrap_or(sampled_at_s);
        }
        let Some(adapter) = &mut self.adapter else { return };
        adapter.push(stamp_s, sample_uv, |time_s, values_uv| {
            emit(Sample { time_s, sampled_at_s, follows_gap: std::mem::take(&mut self.has_gap), values_uv });
        });
    }

    /// Says that samples were lost before the next one.
    pub fn note_gap(&mut self) {
        self.has_gap = true;
        self.newest_s = None;
        self.gaps += 1;
        self.freshness.note_gap();
        self.adapter.iter_mut().for_each(Adapter::note_gap);
    }

    /// The latest notice for the user, if it has not been taken yet.
    pub fn take_notice(&mut self) -> Option<String> {
        self.notice.take()
    }

    /// The source's true rate over the last seconds, once it is known.
    pub fn measured_rate_hz(&self) -> Option<f64> {
        self.measured_hz
    }

    /// The gaps so far.
    pub fn gaps(&self) -> u64 {
        self.gaps
    }

    /// Whether the source's rate differs from the one that is given.
    pub fn is_resampling(&self) -> bool {
        self.adapter.as_ref().is_some_and(Adapter::is_resampling)
    }

    /// Finds a jump in the stamps, a wrong rate and samples that are sent again.
    #[inline]
    fn check_stamp(&mut self, stamp_s: f64, sample_uv: &[f64]) {
        let step_s = self.newest_s.replace(stamp_s).map(|previous_s| stamp_s - previous_s);
        let is_jump = step_s.is_some_and(|step_s| is_pause(step_s.abs(), self.info.rate_hz));
        self.gaps += u64::from(is_jump);
        let step_s = step_s.filter(|_| !is_jump);
        let span_s = if self.measured_hz.is_some() { SHOWN_SPAN_S } else { 1.0 };
        match step_s {
            Some(step_s) => self.measured_hz = self.meter.count(step_s, span_s).or(self.measured_hz),
            None => self.rate.restart(),
        }

        let (was_resent, was_off_rate) = (self.resends.is_resending(), self.rate.wrong_hz().is_some());
        self.resends.push(stamp_s, sample_uv, step_s.is_none());
        self.rate.push_stamp(stamp_s);
        if let Some((now_s, _)) = self.arrival_s {
            self.rate.push_arrival(now_s);
        }
        let (is_resent, wrong_hz) = (self.resends.is_resending(), self.rate.wrong_hz());
        self.has_gap |= is_resent || wrong_hz.is_some();

        let StreamInfo { name, rate_hz, .. } = &self.info;
        if let Some(wrong_hz) = wrong_hz
            && !was_off_rate
        {
            self.notice = Some(format!(
                "bad signal: {name} declares a rate of {rate_hz} Hz but delivers about {wrong_hz:.0}, which shifts \
                 every rhythm; correct the rate at the sender, or mend the link that loses samples"
            ));
        } else if is_resent && !was_resent {
            self.notice = Some(format!("bad signal: {name} sends old samples again; check the sender"));
        }
    }

    /// When the sample was taken, in a run in real time.
    #[inline]
    fn check_arrival(&mut self, stamp_s: f64) -> Option<f64> {
        let (now_s, source_now_s) = self.arrival_s?;
        let age_s = self.freshness.age_s(stamp_s, now_s, source_now_s);
        if age_s <= STALE_S {
            self.late_since_s = None;
            return Some(now_s - age_s);
        }
        // A backlog that drains arrives fast, and is stale already.
        self.rate.restart_arrivals();
        if now_s - *self.late_since_s.get_or_insert(now_s) > LATE_NOTICE_S && self.info.origin == Origin::Headset {
            // Told once, until the samples have caught up.
            self.late_since_s = Some(f64::MAX);
            self.notice = Some(format!(
                "stale: the samples of {} come {age_s:.1} s late; let the sender catch up, and have it stamp by \
                 the clock and not by count",
                self.info.name
            ));
        }
        Some(now_s - age_s)
    }
}

#[cfg(test)]
mod tests;
