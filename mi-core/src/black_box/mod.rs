//! The black box: rotating files of samples, events and decisions, each of which replays on its own.
//!
//! A file is the magic, the format version (u16, little-endian) and [frames](crate::frame): one [`Start`], then
//! [`Record`]s.

mod log;
mod replay;

pub(crate) use log::Log;
pub use log::LogOptions;
use mi_dsp::{
    Decoder,
    supervisor::{Event, Supervisor},
};
pub use replay::Replay;
use serde::{Deserialize, Serialize};

use crate::{Reading, intake::Sample};

const MAGIC: &[u8; 8] = b"MI-BLBOX";
const FORMAT_VERSION: u16 = 1;

/// The state from which a file's records go on.
#[derive(Serialize, Deserialize)]
struct Start {
    /// The wall clock, in seconds since 1970, to relate the file to an incident.
    unix_time_s: f64,
    /// The model's file.
    model: Vec<u8>,
    decoder: Box<Decoder>,
    supervisor: Supervisor,
}

/// One event of the supervisor. A decision comes with the samples of its step.
#[derive(Serialize, Deserialize)]
struct Record {
    samples: Option<Samples>,
    event: Event,
    now_s: f64,
    reading: Reading,
}

/// What the decoder took in one step.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Samples {
    pub(crate) times_s: Vec<f64>,
    pub(crate) values_uv: Vec<f64>,
    /// The index of each sample that follows a gap.
    after_gaps: Vec<usize>,
}

impl Samples {
    pub(crate) fn push(&mut self, sample: Sample) {
        self.after_gaps.extend(sample.follows_gap.then_some(self.times_s.len()));
        self.times_s.push(sample.time_s);
        self.values_uv.extend(sample.values_uv);
    }

    pub(crate) fn clear(&mut self) {
        self.times_s.clear();
        self.values_uv.clear();
        self.after_gaps.clear();
    }
}
