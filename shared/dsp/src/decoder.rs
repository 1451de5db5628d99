use serde::{Deserialize, Serialize};

use crate::{
    Decision, Model, Status,
    auto::AutoChain,
    model::{ModelError, Recipe},
    signal_check::SignalCheck,
};
#[cfg(feature = "std")]
use crate::{classic::ClassicChain, compared::ComparedChain};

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

/// Turns samples into one [`Decision`] per step. Training, evaluation and live use all run this.
///
/// It serialises with its whole state, so that a log can take it up in mid-run.
#[derive(Clone, Serialize, Deserialize)]
pub struct Decoder {
    channels: usize,
    step_samples: usize,
    samples_in_step: usize,
    newest_s: Option<f64>,
    is_step_broken: bool,
    check: SignalCheck,
    chain: Chain,
}

#[derive(Clone, Serialize, Deserialize)]
#[allow(clippy::large_enum_variant, reason = "there is no heap to box it on")]
enum Chain {
    Auto(AutoChain),
    #[cfg(feature = "std")]
    Classic(ClassicChain),
    #[cfg(feature = "std")]
    Compared(ComparedChain),
}

impl Decoder {
    /// A decoder that has seen no sample.
    pub fn new(model: &Model) -> Result<Self, ModelError> {
        model.validate()?;
        let (channels, rate_hz) = (model.montage.channels.len(), model.montage.rate_hz);
        let chain = match &model.recipe {
            Recipe::Auto(recipe) => Chain::Auto(AutoChain::new(recipe, channels, rate_hz)?),
            #[cfg(feature = "std")]
            Recipe::Classic(recipe) => Chain::Classic(ClassicChain::new(recipe, channels, rate_hz)?),
            #[cfg(feature = "std")]
            Recipe::Compared(recipe) => Chain::Compared(ComparedChain::new(recipe, channels, rate_hz)?),
        };
        Ok(Self {
            channels,
            step_samples: step_samples(rate_hz),
            samples_in_step: 0,
            newest_s: None,
            is_step_broken: false,
            check: SignalCheck::new(&model.limits),
            chain,
        })
    }

    /// Takes one sample at the model's rate, with the model's channels in order. Gives a decision if it ends a step.
    ///
    /// A sample of the wrong length, or with anything but numbers, counts as a gap.
    pub fn push(&mut self, time_s: f64, sample_uv: &[f64]) -> Option<Decision> {
        let is_usable = time_s.is_finite()
            && sample_uv.len() == self.channels
            && sample_uv.iter().fold(true, |all, value| all & (value.abs() < POSSIBLE_UV));
        if !is_usable || self.newest_s.is_some_and(|newest_s| is_gap(newest_s, time_s)) {
            self.note_gap();
        }
        if time_s.is_finite() {
            self.newest_s = Some(time_s);
        }
        if is_usable {
            self.check.push(sample_uv);
            self.chain.push(sample_uv);
        }
        self.samples_in_step += 1;
        (self.samples_in_step >= self.step_samples).then(|| self.finish_step())
    }

    /// Says that samples were lost before the next one. Decisions are stop until the window is clean again.
    pub fn note_gap(&mut self) {
        self.is_step_broken = true;
        self.chain.restart();
    }

    fn finish_step(&mut self) -> Decision {
        self.samples_in_step = 0;
        let signal = self.check.finish_step();
        if signal == Status::BadSignal {
            self.note_gap();
        }
        let decision = Decision { time_s: self.newest_s.unwrap_or(0.0), ..self.chain.decide() };
        if core::mem::take(&mut self.is_step_broken) {
            decision.stopped(Status::BadSignal)
        } else if signal == Status::Artefact && decision.status == Status::Ok {
            decision.stopped(Status::Artefact)
        } else {
            decision
        }
    }
}

impl Chain {
    #[inline]
    fn push(&mut self, sample_uv: &[f64]) {
        match self {
            Self::Auto(chain) => chain.push(sample_uv),
            #[cfg(feature = "std")]
            Self::Classic(chain) => chain.push(sample_uv),
            #[cfg(feature = "std")]
            Self::Compared(chain) => chain.push(sample_uv),
        }
    }

    fn restart(&mut self) {
        match self {
            Self::Auto(chain) => chain.restart(),
            #[cfg(feature = "std")]
            Self::Classic(chain) => chain.restart(),
            #[cfg(feature = "std")]
            Self::Compared(chain) => chain.restart(),
        }
    }

    fn decide(&mut self) -> Decision {
        match self {
            Self::Auto(chain) => chain.decide(),
            #[cfg(feature = "std")]
            Self::Classic(chain) => chain.decide(),
            #[cfg(feature = "std")]
            Self::Compared(chain) => chain.decide(),
        }
    }
}
