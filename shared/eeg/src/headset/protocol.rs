//! What each maker's module provides.

use std::time::Duration;

use super::outbox::Outbox;

/// A device's serial protocol, without I/O. Each attempt to connect starts from the default.
pub(crate) trait Protocol: Default + 'static {
    const NAME: &str;
    /// The speeds to try, in turn.
    const BAUDS: &[u32];

    /// Takes the next bytes, cut anywhere. The stream is described before its first sample.
    fn feed(&mut self, bytes: &[u8], outbox: &mut Outbox);

    /// What to send to the device now, if anything.
    fn command(&mut self, since_opening: Duration) -> &'static [u8];

    /// How much longer than usual to wait for samples, while a dongle searches for its headset.
    fn search_time(&self) -> Duration {
        Duration::ZERO
    }

    /// What to send before the port is closed.
    fn farewell(&self) -> &'static [u8];
}

/// A converter's two's complement, most significant byte first.
pub(super) fn signed_24([high, middle, low]: [u8; 3]) -> i32 {
    i32::from_be_bytes([high, middle, low, 0]) >> 8
}
