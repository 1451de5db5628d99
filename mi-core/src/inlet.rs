//! A switch's [`Intake`], with what it finds passed on to the handle.

use mi_dsp::model::Montage;
use mi_eeg::{
    Result, StreamInfo,
    adapter::Adapter,
    intake::{Intake, Sample},
};

use crate::{about::Health, handle::Handle};

pub(crate) struct Inlet {
    handle: Handle,
    montage: Montage,
    names: Option<Vec<String>>,
    intake: Intake,
    pub(crate) health: Health,
}

impl Inlet {
    pub(crate) fn new(
        handle: Handle,
        info: &StreamInfo,
        montage: &Montage,
        names: Option<Vec<String>>,
    ) -> Result<Self> {
        let intake = Intake::for_model(info, names.as_deref(), montage)?;
        Ok(Self { handle, montage: montage.clone(), names, intake, health: Health::default() })
    }

    /// Adapts to a source whose channels or rate have changed. Until it fits, samples are ignored, and so readings go stale.
    pub(crate) fn refit(&mut self, info: &StreamInfo) {
        let adapter = Adapter::for_model(info, self.names.as_deref(), &self.montage);
        let adapter = adapter.map_err(|error| self.handle.notify(format!("waiting for a source that fits: {error}")));
        self.intake.refit(info, adapter.ok());
        self.tell_if_resampling(info);
    }

    pub(crate) fn tell_if_resampling(&self, info: &StreamInfo) {
        if self.intake.is_resampling() {
            self.handle
                .notify(format!("Resampling from {} Hz to the model's {} Hz", info.rate_hz, self.montage.rate_hz));
        }
    }

    /// Takes samples that have just arrived.
    pub(crate) fn push<'a>(&mut self, samples: impl Iterator<Item = (f64, &'a [f64])>, mut emit: impl FnMut(Sample)) {
        if !self.handle.is_fast() {
            self.intake.arrive(self.handle.now_s());
        }
        samples.for_each(|(stamp_s, sample_uv)| self.intake.push(stamp_s, sample_uv, &mut emit));
        if let Some(notice) = self.intake.take_notice() {
            self.handle.notify(notice);
        }
    }

    pub(crate) fn note_gap(&mut self) {
        self.intake.note_gap();
    }

    pub(crate) fn publish_health(&mut self) {
        (self.health.rate_hz, self.health.gaps) = (self.intake.measured_rate_hz(), self.intake.gaps());
        self.handle.publish_health(&self.health);
    }
}
