//! The second half of a switch: from samples that fit to published decisions.

use mi_dsp::{Decoder, step_samples, supervisor::Event};

use crate::{Error, Handle, Model, Reading, Result, black_box::Samples, intake::Sample};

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
        let decoder = Decoder::new(model).map(Box::new).map_err(|error| Error::new(error.to_string()))?;
        handle.begin_log_file(&decoder);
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
        let fast_now_s = self.handle.advance_fast_clock(self.step.times_s.len() as f64 / self.rate_hz);
        let event = Event::Decision { decision, sampled_at_s: fast_now_s.unwrap_or(sample.sampled_at_s) };
        let reading = self.handle.publish_step(event, &self.step);
        self.handle.begin_log_file(&self.decoder);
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
