//! Headsets on a serial port, and what all live sources share.
//!
//! Each maker's protocol turns bytes into samples on the device's clock, and does no I/O. `link` owns the port and
//! reconnects, `relay` and `clock` move the samples to this computer's clock, and `threaded` is the
//! [`Source`](crate::Source).

mod clock;
mod cyton;
pub(crate) mod delivery;
pub mod explore;
pub(crate) mod link;
mod mindwave;
pub(crate) mod outbox;
pub(crate) mod ports;
mod protocol;
pub(crate) mod relay;
#[cfg(test)]
mod tests;
pub(crate) mod threaded;

pub(crate) use cyton::Cyton;
pub(crate) use explore::Explore;
pub(crate) use mindwave::MindWave;
