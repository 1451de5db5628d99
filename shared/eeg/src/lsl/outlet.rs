//! Publishes markers and numbers.

use super::binding::{self, FLOAT32, Info, STRING, Sender};
use crate::{Error, Result};

/// Starts the source id of every stream that we publish, so that our cues and predictions never come back as input.
pub(super) const OWN_SOURCE_PREFIX: &str = "mi-switch:";

/// A stream that other programs can receive. A push never waits for them.
pub struct Outlet {
    name: String,
    sender: Sender,
}

impl Outlet {
    /// Publishes a stream of type `Markers`, with one string a sample.
    pub fn markers(name: &str) -> Result<Self> {
        Self::new(name, "Markers", &["code"], 0.0, STRING)
    }

    /// Publishes a float32 stream of type `kind`, with one channel for each label. An irregular one has rate 0.
    pub fn floats(name: &str, kind: &str, labels: &[&str], rate_hz: f64) -> Result<Self> {
        Self::new(name, kind, labels, rate_hz, FLOAT32)
    }

    fn new(name: &str, kind: &str, labels: &[&str], rate_hz: f64, format: i32) -> Result<Self> {
        let info = Info::new(name, kind, &format!("{OWN_SOURCE_PREFIX}{name}"), labels, rate_hz, format)?;
        let sender = Sender::new(&info)
            .ok_or_else(|| Error::device(format!("LSL cannot publish {name}; check the ports in lsl_api.cfg")))?;
        Ok(Self { name: name.to_owned(), sender })
    }

    /// The present on LSL's clock, which stamps must be on.
    pub fn now_s(&self) -> f64 {
        binding::clock_s()
    }

    /// Whether any program is listening.
    pub fn has_consumers(&self) -> bool {
        self.sender.has_consumers()
    }

    /// Sends a marker on a stream made by [`Outlet::markers`].
    pub fn push_marker(&self, time_s: f64, code: &str) -> Result<()> {
        self.check(self.sender.push_string(time_s, code))
    }

    /// Sends a value for each channel of a stream made by [`Outlet::floats`].
    pub fn push(&self, time_s: f64, values: &[f32]) -> Result<()> {
        self.check(self.sender.push_floats(time_s, values))
    }

    fn check(&self, was_taken: bool) -> Result<()> {
        was_taken
            .then_some(())
            .ok_or_else(|| Error::invalid(format!("a sample does not fit the LSL stream {}", self.name)))
    }
}
