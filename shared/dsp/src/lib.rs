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
pub mod filter;
pub mod model;
mod repeat;
#[cfg(feature = "std")]
mod resample;
mod signal_check;
#[cfg(feature = "std")]
mod sliding;
#[cfg(feature = "std")]
pub mod stages;
pub mod supervisor;
#[cfg(feature = "std")]
mod welch;

pub use decision::{Command, Decision, Status};
pub use decoder::{Decoder, GAP_S, STEP_S, is_gap, step_samples};
pub use model::Model;
pub use repeat::RepeatDetector;
#[cfg(feature = "std")]
pub use resample::Resampler;
pub use signal_check::{SignalCheck, SignalLimits};
#[cfg(feature = "std")]
pub use welch::{Welch, detrended};

/// The most channels that a model can use.
pub const MAX_CHANNELS: usize = 32;
