//! Where EEG comes from: headsets, files and a simulator, all behind one [`Source`] interface.

pub mod adapter;
pub mod cues;
mod error;
pub mod file;
pub mod headset;
pub mod lsl;
pub mod model_file;
pub mod montage;
pub mod player;
pub mod quality;
pub mod recording;
pub mod simulator;
mod source;
pub mod spec;
pub mod writer;

pub use error::{Error, ErrorKind, Result, Setting};
pub use mi_dsp::GAP_S;
pub use source::{Channel, Chunk, Event, GAP_CODE, Marker, Origin, Source, StreamInfo};
