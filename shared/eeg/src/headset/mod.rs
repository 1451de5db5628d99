//! Headsets on a serial port, and what all live sources share.

pub(crate) mod delivery;
pub(crate) mod outbox;
