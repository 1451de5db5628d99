//! Publishes markers and numbers.
#![allow(unsafe_code)]

use super::{
    binding::{self, BUFFER, FLOAT32, Owned, STRING, c_text},
    library::api,
};
use crate::{Error, Result};

/// Starts the source id of every stream that we publish, so that our cues and predictions never come back as input.
pub(super) const OWN_SOURCE_PREFIX: &str = "mi-switch:";

/// A stream that other programs can receive. A push never waits for them.
///
/// Publishing fails if liblsl is missing or finds no free port, and a push if the sample does not fit the stream.
pub struct Outlet {
    name: String,
    channel_count: usize,
    raw: Owned,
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
        let (api, count) = (api()?, labels.len() as i32);
        let [c_name, kind, id] = [name, kind, &format!("{OWN_SOURCE_PREFIX}{name}")].map(c_text);
        // SAFETY: the strings outlive the calls, which copy them, and the elements belong to the live `info`, which
        // the outlet copies.
        let outlet = unsafe {
            let info = (api.create_streaminfo)(c_name.as_ptr(), kind.as_ptr(), count, rate_hz, format, id.as_ptr());
            let info = Owned::new(api, info, api.destroy_streaminfo)
                .ok_or_else(|| Error::device(format!("LSL refuses a stream named `{name}`; rename it")))?;
            let channels = (api.append_child)((api.get_desc)(info.handle), c"channels".as_ptr());
            for label in labels {
                let channel = (api.append_child)(channels, c"channel".as_ptr());
                (api.append_child_value)(channel, c"label".as_ptr(), c_text(label).as_ptr());
            }
            (api.create_outlet)(info.handle, 0, BUFFER)
        };
        let raw = Owned::new(api, outlet, api.destroy_outlet)
            .ok_or_else(|| Error::device(format!("LSL cannot publish {name}; check the ports in lsl_api.cfg")))?;
        Ok(Self { name: name.to_owned(), channel_count: labels.len(), raw })
    }

    /// The time on LSL's clock, which stamps must be on.
    pub fn now_s(&self) -> f64 {
        binding::clock_s()
    }

    /// Whether any program is listening.
    pub fn has_consumers(&self) -> bool {
        // SAFETY: the handle is live.
        unsafe { (self.raw.api.have_consumers)(self.raw.handle) != 0 }
    }

    /// Sends a marker on a stream made by [`Outlet::markers`].
    pub fn push_marker(&self, time_s: f64, code: &str) -> Result<()> {
        let code = c_text(code);
        // SAFETY: the handle is live, and there is a string for the one channel.
        self.push_if_fits(1, || unsafe { (self.raw.api.push_sample_strtp)(self.raw.handle, &code.as_ptr(), time_s, 1) })
    }

    /// Sends a value for each channel of a stream made by [`Outlet::floats`].
    pub fn push(&self, time_s: f64, values: &[f32]) -> Result<()> {
        let Owned { api, handle, .. } = self.raw;
        // SAFETY: the handle is live, and there is a value for each channel.
        self.push_if_fits(values.len(), || unsafe { (api.push_sample_ftp)(handle, values.as_ptr(), time_s, 1) })
    }

    /// Calls `push`, which gives liblsl's error code, only if the stream has so many channels.
    fn push_if_fits(&self, channel_count: usize, push: impl FnOnce() -> i32) -> Result<()> {
        if channel_count != self.channel_count || push() != 0 {
            return Err(Error::invalid(format!("a sample does not fit the LSL stream {}", self.name)));
        }
        Ok(())
    }
}
