//! The signal processing of the brain switch: samples in, go or stop out. Nothing here does I/O or reads a clock.
//!
//! - A [`Model`] holds a rider's fitted [recipe](model::Recipe) and its held-out scores.
//! - A [`Decoder`] runs it, one sample at a time, and gives a [`Decision`] every 0.1 s. Its [`Stepper`] first checks
//!   that the samples are EEG at all.
//! - The [`supervisor`] turns decisions into motion, and owns arming, staleness and the emergency stop.
//! - [`filter`], `stages` and `Welch` are the parts that recipes and described pipelines share.
//!
//! Without the `std` feature the crate needs no allocator. It then lacks the classic recipe with its stages, the
//! compared classifiers, `alpha`, `Welch` and the `Resampler`.
//!
//! ```
//! use mi_dsp::{Command, Decoder, Model, Status};
//!
//! let model = Model::from_bytes(&std::fs::read("../../tests/stored/v1-auto.model")?)?;
//! let mut decoder = Decoder::new(&model)?;
//! // One second from a headset whose four electrodes have come off.
//! let decisions: Vec<_> = (0..250).filter_map(|index| decoder.push(f64::from(index) / 250.0, &[0.0; 4])).collect();
//! assert_eq!(decisions.len(), 10);
//! assert_eq!((decisions[9].command(), decisions[9].status()), (Command::Stop, Status::BadSignal));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![cfg_attr(not(any(feature = "std", test)), no_std)]

#[doc(hidden)]
pub mod adaptive;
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
mod head;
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

pub use adaptive::Strength;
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
