//! The stages of the brain switch and its model format.
//!
//! Nothing here does I/O or reads a clock. Without the `std` feature the crate needs no allocator, and lacks only
//! the classic recipe with its stages, the compared classifiers, [`alpha`] and the [`Resampler`].
#![cfg_attr(not(any(feature = "std", test)), no_std)]

#[cfg(feature = "std")]
pub mod alpha;
pub mod auto;
#[cfg(feature = "std")]
pub mod classic;
#[cfg(feature = "std")]
pub mod compared;
mod decision;
mod decoder;
mod fault;
pub mod filter;
pub mod model;
mod repeat;
#[cfg(feature = "std")]
mod resample;
mod signal_check;
#[cfg(feature = "std")]
pub mod stages;
mod stepper;
pub mod supervisor;
#[cfg(feature = "std")]
mod welch;
#[cfg(feature = "std")]
mod windowed;

pub use decision::{Command, Decision, Status};
pub use decoder::{DECODER_VERSION, Decoder};
pub use fault::Fault;
pub use model::Model;
pub use repeat::RepeatDetector;
#[cfg(feature = "std")]
pub use resample::Resampler;
pub use signal_check::SignalLimits;
pub use stepper::{Admission, GAP_S, STEP_S, StepEnd, Stepper, is_gap, is_pause, step_samples};
#[cfg(feature = "std")]
pub use welch::{Welch, detrended};

/// The most channels that a model can use.
pub const MAX_CHANNELS: usize = 32;
