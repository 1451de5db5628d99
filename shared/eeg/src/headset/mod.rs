//! Headsets on a serial port, and what all live sources share.
//!
//! Each maker's protocol turns bytes into samples on the device's clock, and does no I/O. `link` owns the port and
//! reconnects, `clock` moves the samples to this computer's clock, and `serial` is the [`Source`](crate::Source).

mod clock;
mod cyton;
pub(crate) mod delivery;
pub mod explore;
mod link;
mod mindwave;
pub(crate) mod outbox;
pub(crate) mod ports;
pub(crate) mod serial;
#[cfg(test)]
mod tests;

use std::time::Duration;

pub(crate) use cyton::Cyton;
pub(crate) use explore::Explore;
pub(crate) use mindwave::MindWave;
use outbox::Outbox;

use crate::{Origin, StreamInfo, montage};

/// One maker's side of a conversation. Each attempt to connect starts from the default.
pub(crate) trait Protocol: Default + 'static {
    const NAME: &str;
    /// The speeds to try, in turn.
    const BAUDS: &[u32];

    /// Takes the next bytes, cut anywhere. The stream is described before its first sample.
    fn feed(&mut self, bytes: &[u8], outbox: &mut Outbox);

    /// What to send to the device now, if anything.
    fn command(&mut self, since_opening: Duration) -> &'static [u8];

    /// What to send before the port is closed.
    fn farewell(&self) -> &'static [u8];
}

/// A headset whose channels have only their numbers, given here from 0.
fn stream_info(name: &str, channels: impl Iterator<Item = usize>, rate_hz: f64) -> StreamInfo {
    let channels = channels.map(|index| montage::placeholder(index + 1)).collect();
    StreamInfo { name: name.to_owned(), origin: Origin::Headset, channels, rate_hz, is_explore: false, clock_s: None }
}

/// A converter's two's complement, most significant byte first.
fn signed_24([high, middle, low]: [u8; 3]) -> i32 {
    i32::from_be_bytes([high, middle, low, 0]) >> 8
}
