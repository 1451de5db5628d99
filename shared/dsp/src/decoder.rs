use serde::{Deserialize, Serialize};

use crate::{
    Admission, Decision, Model, Status, StepEnd, Stepper,
    adaptive::AdaptiveChain,
    auto::AutoChain,
    model::{ModelError, Recipe},
};
#[cfg(feature = "std")]
use crate::{head::HeadWatch, windowed::WindowedChain};

/// Names the decoder's behaviour and serialised state. It changes with either, so that a black box knows whether it can
/// decide again.
#[doc(hidden)]
pub const DECODER_VERSION: u32 = 5;

/// Turns samples into one [`Decision`] per step. Training, evaluation and live use all run this.
///
/// It serialises with its whole state, so that a log can take it up in mid-run.
#[derive(Clone, Serialize, Deserialize)]
pub struct Decoder {
    stepper: Stepper,
    chain: Chain,
}

#[derive(Clone, Serialize, Deserialize)]
#[allow(clippy::large_enum_variant, reason = "there is no heap to box it on")]
enum Chain {
    Adaptive(AdaptiveChain),
    Auto(AutoChain),
    #[cfg(feature = "std")]
    Windowed(WindowedChain, HeadWatch),
}

impl Decoder {
    /// A decoder that has seen no sample. Fails, naming the part, if a value in the model is out of range.
    pub fn new(model: &Model) -> Result<Self, ModelError> {
        model.validate()?;
        let (channels, rate_hz) = (model.montage.channels.len(), model.montage.rate_hz);
        let chain = match &model.recipe {
            Recipe::Adaptive(recipe) => Chain::Adaptive(AdaptiveChain::new(recipe, channels, rate_hz)?),
            Recipe::Auto(recipe) => Chain::Auto(AutoChain::new(recipe, channels, rate_hz)?),
            #[cfg(feature = "std")]
            Recipe::Classic(recipe) => {
                Chain::Windowed(WindowedChain::classic(recipe, channels, rate_hz)?, HeadWatch::new(channels, rate_hz))
            }
            #[cfg(feature = "std")]
            Recipe::Compared(recipe) => {
                Chain::Windowed(WindowedChain::compared(recipe, channels, rate_hz)?, HeadWatch::new(channels, rate_hz))
            }
        };
        Ok(Self { stepper: Stepper::new(channels, rate_hz, Some(&model.limits)), chain })
    }

    /// Takes one sample at the model's rate, with the model's channels in order. Gives a decision if it ends a step.
    ///
    /// A sample of the wrong length, or with anything but numbers, counts as a gap.
    pub fn push(&mut self, time_s: f64, sample_uv: &[f64]) -> Option<Decision> {
        let admission = self.stepper.admit(time_s, sample_uv);
        if admission != Admission::Next {
            self.chain.restart();
        }
        if admission != Admission::Unusable {
            self.chain.push(sample_uv);
        }
        self.stepper.finish_step().map(|step| self.decide(step))
    }

    /// Says that samples were lost before the next one. Decisions are stop until the window is clean again.
    pub fn note_gap(&mut self) {
        self.stepper.note_gap();
        self.chain.restart();
    }

    fn decide(&mut self, step: StepEnd) -> Decision {
        if step.must_restart {
            self.chain.restart();
        }
        let decision = Decision { time_s: self.stepper.newest_s().unwrap_or(0.0), ..self.chain.decide() };
        match (step.status, decision.status) {
            (Status::BadSignal, _) => Decision { fault: self.stepper.fault(), ..decision.stopped(step.status) },
            (Status::Artefact, Status::Ok) => decision.stopped(step.status),
            _ => decision,
        }
    }
}

impl Chain {
    #[inline]
    fn push(&mut self, sample_uv: &[f64]) {
        match self {
            Self::Adaptive(chain) => chain.push(sample_uv),
            Self::Auto(chain) => chain.push(sample_uv),
            #[cfg(feature = "std")]
            Self::Windowed(chain, head) => {
                chain.push(sample_uv);
                head.push(sample_uv);
            }
        }
    }

    fn restart(&mut self) {
        match self {
            Self::Adaptive(chain) => chain.restart(),
            Self::Auto(chain) => chain.restart(),
            #[cfg(feature = "std")]
            Self::Windowed(chain, head) => {
                chain.restart();
                head.restart();
            }
        }
    }

    fn decide(&mut self) -> Decision {
        match self {
            Self::Adaptive(chain) => chain.decide(),
            Self::Auto(chain) => chain.decide(),
            #[cfg(feature = "std")]
            Self::Windowed(chain, head) => match head.finish_step() {
                None => chain.decide(),
                fault => {
                    chain.restart();
                    Decision { fault, ..Decision::WARMING_UP.stopped(Status::BadSignal) }
                }
            },
        }
    }
}
