//! Where EEG comes from: headsets, files and a simulator, all behind one [`Source`] trait.
//!
//! A [`spec::SourceSpec`] names a source and opens it; [`file::open`] does so for a recording. Reading gives
//! [`Event`]s: timestamped samples in µV, markers, gaps and notes. [`recording::Recording`] collects them in memory,
//! [`montage`] names and picks channels, [`cues`] turns markers into periods of rest and imagery, and [`writer`] stores
//! a session.
//!
//! Nothing here prints. A failure is an [`Error`], with an [`ErrorKind`] and the [`Setting`]s that would cure it.
//!
//! ```
//! use mi_eeg::{recording::Recording, spec::SourceSpec};
//!
//! let mut source = "sim".parse::<SourceSpec>()?.open()?;
//! let recording = Recording::from_source(&mut *source, Some(2.0))?;
//! assert!(recording.length_s() >= 2.0 && recording.channels.contains(&"C3".into()));
//! # Ok::<(), mi_eeg::Error>(())
//! ```

pub mod adapter;
mod brainflow;
mod counter;
pub mod cues;
mod description;
mod error;
pub mod file;
pub mod headset;
#[doc(hidden)]
pub mod intake;
pub mod lsl;
mod makers;
pub mod model_file;
pub mod montage;
mod native;
pub mod player;
pub mod quality;
pub mod recording;
pub mod simulator;
mod source;
pub mod spec;
mod stats;
#[doc(hidden)]
pub mod threads;
pub mod writer;

#[doc(hidden)]
pub use error::listing;
pub use error::{Error, ErrorKind, Result, Setting};
pub use mi_dsp::GAP_S;
pub use source::{Channel, Chunk, Event, GAP_CODE, Marker, Origin, Source, StreamInfo};
