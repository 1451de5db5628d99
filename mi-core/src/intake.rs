//! The first half of a switch: from a source's samples to samples that fit the model and know their age.

use mi_dsp::{is_gap, model::Montage};
use mi_eeg::{StreamInfo, adapter::Adapter};

use crate::{Handle, Health, Result, freshness::Freshness};

/// The measured rate covers about this long.
const RATE_SPAN_S: f64 = 5.0;

/// One sample as the decoder takes it.
#[derive(Clone, Copy)]
pub(crate) struct Sample<'a> {
    /// On the source's clock.
    pub(crate) time_s: f64,
    /// On the switch's clock.
    pub(crate) sampled_at_s: f64,
    pub(crate) follows_gap: bool,
    pub(crate) values_uv: &'a [f64],
}

pub(crate) struct Intake {
    handle: Handle,
    montage: Montage,
    names: Option<Vec<String>>,
    /// `None` while the source does not fit the model.
    adapter: Option<Adapter>,
    source_clock_s: Option<fn() -> f64>,
    freshness: Freshness,
    has_gap: bool,
    newest_s: Option<f64>,
    /// The samples counted towards the rate, and the time that they span.
    counted: (u32, f64),
    pub(crate) health: Health,
}

impl Intake {
    pub(crate) fn new(handle: Handle, montage: &Montage, names: Option<Vec<String>>) -> Self {
        Self {
            handle,
            montage: montage.clone(),
            names,
            adapter: None,
            source_clock_s: None,
            freshness: Freshness::default(),
            has_gap: false,
            newest_s: None,
            counted: (0, 0.0),
            health: Health::default(),
        }
    }

    /// Takes up a source. Until one fits, samples are ignored, and so readings go stale.
    pub(crate) fn fit(&mut self, info: &StreamInfo) -> Result<()> {
        self.adapter = None;
        self.adapter = Some(Adapter::for_model(info, self.names.as_deref(), &self.montage)?);
        self.source_clock_s = info.clock_s;
        Ok(())
    }

    pub(crate) fn resampling_notice(&self, info: &StreamInfo) -> Option<String> {
        let is_resampling = self.adapter.as_ref().is_some_and(Adapter::is_resampling);
        is_resampling.then(|| format!("Resampling from {} Hz to the model's {} Hz", info.rate_hz, self.montage.rate_hz))
    }

    /// Takes samples that have just arrived.
    pub(crate) fn push<'a>(&mut self, samples: impl Iterator<Item = (f64, &'a [f64])>, mut emit: impl FnMut(Sample)) {
        let (now_s, source_now_s) = (self.handle.now_s(), self.source_clock_s.map(|clock_s| clock_s()));
        for (stamp_s, sample_uv) in samples {
            self.count(stamp_s);
            let age_s = now_s - self.freshness.sampled_at_s(stamp_s, now_s, source_now_s);
            let Some(adapter) = &mut self.adapter else { return };
            adapter.push(stamp_s, sample_uv, |time_s, values_uv| {
                let follows_gap = std::mem::take(&mut self.has_gap);
                emit(Sample { time_s, sampled_at_s: now_s - age_s, follows_gap, values_uv });
            });
        }
    }

    pub(crate) fn note_gap(&mut self) {
        self.has_gap = true;
        self.newest_s = None;
        self.health.gaps += 1;
        self.freshness.note_gap();
        self.adapter.iter_mut().for_each(Adapter::note_gap);
    }

    fn count(&mut self, stamp_s: f64) {
        match self.newest_s.replace(stamp_s) {
            Some(previous_s) if is_gap(previous_s, stamp_s) => self.health.gaps += 1,
            Some(previous_s) if (stamp_s - previous_s).is_finite() => {
                let (samples, span_s) = (self.counted.0.saturating_add(1), self.counted.1 + stamp_s - previous_s);
                let is_due = span_s >= if self.health.rate_hz.is_some() { RATE_SPAN_S } else { 1.0 };
                self.health.rate_hz = is_due.then(|| f64::from(samples) / span_s).or(self.health.rate_hz);
                self.counted = if is_due { (0, 0.0) } else { (samples, span_s) };
            }
            _ => {}
        }
    }
}
