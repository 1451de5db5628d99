//! Headsets through BrainFlow, whose library is loaded on first use, so that nothing else depends on it.
//!
//! `request` reads `BOARD:ADDRESS`, `session` calls the library, and `reader` polls it on a thread of its own.

pub(crate) mod boards;
mod reader;
mod request;
mod session;

pub(crate) use reader::open;
pub(crate) use request::Request;
