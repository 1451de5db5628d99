//! Cuts a stream into steps, and says which samples and steps can be trusted.

use serde::{Deserialize, Serialize};

use crate::{Fault, SignalLimits, Status, signal_check::SignalCheck};

/// The time between decisions, which each model rounds to whole samples.
pub const STEP_S: f64 = 0.1;
/// A pause or a step back in the stamps longer than this is a gap.
pub const GAP_S: f64 = 0.3;
/// No amplifier gives more than this; the bound also keeps every square finite.
const POSSIBLE_UV: f64 = 1e8;

/// The number of samples between decisions.
pub fn step_samples(rate_hz: f64) -> usize {
    (libm::round(STEP_S * rate_hz) as usize).max(1)
}

/// Whether samples were lost, or the clock jumped, between two stamps in a row.
pub fn is_gap(previous_s: f64, next_s: f64) -> bool {
    (next_s - previous_s).abs() > GAP_S
}

/// Whether so long a step forwards between two stamps is a gap. In a very slow stream, one sample's step is none.
#[inline]
pub fn is_pause(step_s: f64, rate_hz: f64) -> bool {
    step_s > GAP_S && step_s * rate_hz > 1.5
}

/// The checks that come before any stage, for a [`Decoder`](crate::Decoder) and a described pipeline alike.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Stepper {
    channels: usize,
    rate_hz: f64,
    step_samples: usize,
    samples_in_step: usize,
    newest_s: Option<f64>,
    is_step_broken: bool,
    check: Option<SignalCheck>,
    fault: Option<Fault>,
}

/// What to do with a sample.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Admission {
    /// Pass it on.
    Next,
    /// Restart every stage, and then pass it on.
    AfterGap,
    /// Restart every stage, and drop it: it has the wrong length, or anything but numbers.
    Unusable,
}

/// How a step went.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct StepEnd {
    /// `Ok`, `Artefact` or `BadSignal`.
    pub status: Status,
    /// Whether its samples were no EEG, so that every stage must restart.
    pub must_restart: bool,
}

impl Stepper {
    /// A stepper that has seen no sample. Without `limits` it cannot tell a dead, wild or repeating signal.
    pub fn new(channels: usize, rate_hz: f64, limits: Option<&SignalLimits>) -> Self {
        let (step_samples, check) = (step_samples(rate_hz), limits.map(|limits| SignalCheck::new(limits, rate_hz)));
        Self {
            channels,
            rate_hz,
            step_samples,
            samples_in_step: 0,
            newest_s: None,
            is_step_broken: false,
            check,
            fault: None,
        }
    }

    /// Takes one sample. Call [`Self::finish_step`] after each.
    #[inline]
    pub fn admit(&mut self, time_s: f64, sample_uv: &[f64]) -> Admission {
        let is_usable = time_s.is_finite()
            && sample_uv.len() == self.channels
            && sample_uv.iter().fold(true, |all, value| all & (value.abs() < POSSIBLE_UV));
        let has_paused = self.newest_s.is_some_and(|newest_s| is_pause((time_s - newest_s).abs(), self.rate_hz));
        if time_s.is_finite() {
            self.newest_s = Some(time_s);
        }
        self.samples_in_step += 1;
        self.is_step_broken |= has_paused || !is_usable;
        if !is_usable {
            return Admission::Unusable;
        }
        if let Some(check) = &mut self.check {
            check.push(sample_uv);
        }
        if has_paused { Admission::AfterGap } else { Admission::Next }
    }

    /// Says that samples were lost before the next one.
    pub fn note_gap(&mut self) {
        self.is_step_broken = true;
    }

    /// Judges the step, if the last sample ended one.
    #[inline]
    pub fn finish_step(&mut self) -> Option<StepEnd> {
        if self.samples_in_step < self.step_samples {
            return None;
        }
        self.samples_in_step = 0;
        let signal = self.check.as_mut().map_or(Ok(Status::Ok), SignalCheck::finish_step);
        let verdict = if core::mem::take(&mut self.is_step_broken) { Err(Fault::Lost) } else { signal };
        self.fault = verdict.err();
        Some(StepEnd { status: verdict.unwrap_or(Status::BadSignal), must_restart: signal.is_err() })
    }

    /// Why the last step was a bad signal.
    pub fn fault(&self) -> Option<Fault> {
        self.fault
    }

    /// The last stamp that was a number.
    pub fn newest_s(&self) -> Option<f64> {
        self.newest_s
    }

    /// Whether the next sample begins a step.
    pub fn is_between_steps(&self) -> bool {
        self.samples_in_step == 0
    }

    /// Whether the step so far has a gap.
    pub fn is_step_broken(&self) -> bool {
        self.is_step_broken
    }
}
