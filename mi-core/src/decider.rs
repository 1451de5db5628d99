//! Runs the decoder on fitted samples, and hands each decision to the supervisor.

use mi_dsp::{Decoder, Fault, Model, model::Montage, step_samples, supervisor::Reading};
use mi_eeg::{Error, ErrorKind, Result, intake::Sample};

use crate::{
    black_box::Samples,
    handle::{Check, Handle},
};

/// A fault that returns within so many steps is not reported again.
const BOUT_STEPS: u32 = 100;

pub(crate) struct Decider {
    handle: Handle,
    /// Boxed, as each move of 30 kB would touch more stack.
    decoder: Box<Decoder>,
    montage: Montage,
    reported_fault: Option<Fault>,
    steps_since_fault: u32,
    /// What has come since the last decision.
    step: Samples,
}

impl Decider {
    pub(crate) fn new(handle: Handle, model: &Model) -> Result<Self> {
        let decoder =
            Decoder::new(model).map(Box::new).map_err(|error| Error::of(ErrorKind::Format, error.to_string()))?;
        handle.begin_log_file(Some(&decoder));
        let montage = model.montage.clone();
        Ok(Self { handle, decoder, montage, reported_fault: None, steps_since_fault: 0, step: Samples::default() })
    }

    /// How many samples the next decision still needs.
    pub(crate) fn samples_to_step(&self) -> usize {
        step_samples(self.montage.rate_hz) - self.step.times_s.len()
    }

    /// Takes a sample, and gives the reading if it ends a step.
    pub(crate) fn push(&mut self, sample: Sample, check: Check) -> Option<Reading> {
        self.step.push(sample);
        if sample.follows_gap {
            self.decoder.note_gap();
        }
        let decision = self.decoder.push(sample.time_s, sample.values_uv)?;
        #[cfg(debug_assertions)]
        inject_fault();
        let step_s = self.step.times_s.len() as f64 / self.montage.rate_hz;
        let reading = self.handle.publish_step(decision, sample.sampled_at_s, step_s, &self.step, check);
        self.handle.begin_log_file(Some(&self.decoder));
        self.advise(decision.fault());
        self.step.clear();
        Some(reading)
    }

    /// Says what is wrong with the signal, once for each bout. The source and the intake tell of lost samples.
    fn advise(&mut self, fault: Option<Fault>) {
        let Some(fault) = fault.filter(|fault| *fault != Fault::Lost) else {
            self.steps_since_fault = self.steps_since_fault.saturating_add(1);
            return;
        };
        let is_same_bout = self.reported_fault == Some(fault) && self.steps_since_fault <= BOUT_STEPS;
        (self.reported_fault, self.steps_since_fault) = (Some(fault), 0);
        if is_same_bout {
            return;
        }
        self.handle.notify(if looks_like_volts(&self.step.values_uv, self.montage.channels.len()) {
            "bad signal: the samples look like volts, and microvolts are needed; multiply them by 1e6".into()
        } else {
            format!("bad signal: {}", fault.advice(&self.montage))
        });
    }
}

/// Whether a step's samples move, but only as EEG does in volts: by under 10 mV, within an amplifier's range of 1 V.
fn looks_like_volts(values: &[f64], channels: usize) -> bool {
    let mut changes = values.iter().zip(values.iter().skip(channels)).map(|(one, next)| (next - one).abs());
    values.iter().all(|value| value.abs() < 1.0)
        && changes.clone().all(|change| change < 0.01)
        && changes.any(|change| change > 0.0)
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
