//! Runs the decoder on fitted samples, and hands each decision to the supervisor.

use mi_dsp::{Decoder, Model, step_samples, supervisor::Reading};
use mi_eeg::{Error, ErrorKind, Result, intake::Sample};

use crate::{black_box::Samples, handle::Handle};

pub(crate) struct Decider {
    handle: Handle,
    /// Boxed, as each move of 30 kB would touch more stack.
    decoder: Box<Decoder>,
    rate_hz: f64,
    /// What has come since the last decision.
    step: Samples,
}

impl Decider {
    pub(crate) fn new(handle: Handle, model: &Model) -> Result<Self> {
        let decoder =
            Decoder::new(model).map(Box::new).map_err(|error| Error::of(ErrorKind::Format, error.to_string()))?;
        handle.begin_log_file(Some(&decoder));
        Ok(Self { handle, decoder, rate_hz: model.montage.rate_hz, step: Samples::default() })
    }

    /// How many samples the next decision still needs.
    pub(crate) fn samples_to_step(&self) -> usize {
        step_samples(self.rate_hz) - self.step.times_s.len()
    }

    pub(crate) fn push(&mut self, sample: Sample) -> Option<Reading> {
        self.step.push(sample);
        if sample.follows_gap {
            self.decoder.note_gap();
        }
        let decision = self.decoder.push(sample.time_s, sample.values_uv)?;
        #[cfg(debug_assertions)]
        inject_fault();
        let step_s = self.step.times_s.len() as f64 / self.rate_hz;
        let reading = self.handle.publish_step(decision, sample.sampled_at_s, step_s, &self.step);
        self.handle.begin_log_file(Some(&self.decoder));
        self.step.clear();
        Some(reading)
    }
}

/// Lets the fault tests crash or hang the decider of the real program. Release builds lack it.
#[cfg(debug_assertions)]
fn inject_fault() {
    match std::env::var_os("MI_CORE_FAULT_FILE").and_then(|path| std::fs::read_to_string(path).ok()).as_deref() {
        Some("panic") => panic!("injected fault"),
        Some("hang") => std::thread::sleep(std::time::Duration::MAX),
        _ => {}
    }
}
