//! What each maker's module provides.

use std::time::Duration;

use super::outbox::Outbox;

/// A device's serial protocol, without I/O. Each attempt to connect starts from the default.
pub(crate) trait Protocol: Default + 'static {
    const NAME: &str;
    /// The speeds to try, in turn.
    const BAUDS: &[u32];

    /// Decodes the packets at the start of `bytes`, and returns the rest, which needs more bytes. The stream is
    /// described before its first sample.
    fn decode<'a>(&mut self, bytes: &'a [u8], outbox: &mut Outbox) -> &'a [u8];

    /// What to send to the device now, if anything.
    fn command(&mut self, since_opening: Duration) -> &'static [u8];

    /// How much longer than usual to wait for samples, while a dongle searches for its headset.
    fn search_time(&self) -> Duration {
        Duration::ZERO
    }

    /// What to send before the port is closed.
    fn stop_command(&self) -> &'static [u8] {
        &[]
    }
}

/// A protocol, the bytes that it has yet to decode, and the events that it has decoded.
#[derive(Default)]
pub(super) struct Parser<P> {
    pub protocol: P,
    pub outbox: Outbox,
    buffer: Vec<u8>,
}

impl<P: Protocol> Parser<P> {
    /// Takes the next bytes, cut anywhere.
    pub(super) fn feed(&mut self, bytes: &[u8]) {
        self.buffer.extend(bytes);
        let left = self.protocol.decode(&self.buffer, &mut self.outbox).len();
        self.buffer.drain(..self.buffer.len() - left);
    }
}

/// A converter's two's complement, most significant byte first.
pub(super) fn signed_24([high, middle, low]: [u8; 3]) -> i32 {
    i32::from_be_bytes([high, middle, low, 0]) >> 8
}
