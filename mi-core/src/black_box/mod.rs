//! The black box: rotating files of samples, events and decisions, each of which replays on its own.
//!
//! A file is the magic, the format version (u16, little-endian) and [frames](crate::frame): a start, and then one for
//! each event. [`records`] has their layout.

mod disk;
mod log;
mod records;
mod replay;
mod ride;

pub use disk::LogOptions;
pub(crate) use log::Log;
pub(crate) use records::Samples;
pub use replay::Replay;
pub use ride::{Ride, RideEvent};

const MAGIC: &[u8; 8] = b"MI-BLBOX";
const FORMAT_VERSION: u16 = 2;

/// Names this build's decoder and rules, which alone can read its state and promise to decide as it did.
fn state_tag() -> String {
    format!("decoder {}, rules {}", mi_dsp::DECODER_VERSION, mi_dsp::supervisor::RULES_VERSION)
}
