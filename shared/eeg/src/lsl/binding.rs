//! liblsl's objects for receiving, as safe Rust types. Nothing here knows about EEG.
#![allow(unsafe_code)]

use std::{
    ffi::{CStr, CString, c_char},
    ptr,
    time::Duration,
};

use super::library::{Api, Handle, api};
use crate::{
    Error, Result,
    description::{self, Described},
};

/// liblsl's numbers for the formats that we tell apart.
pub(super) const FLOAT32: i32 = 1;
pub(super) const STRING: i32 = 3;
/// How long a sender may take over one request.
pub(super) const ANSWER_TIME: Duration = Duration::from_secs(3);
const TIMEOUT_ERROR: i32 = -1;
/// How much either end keeps for a slow reader: seconds, or hundreds of samples if there is no rate.
pub(super) const BUFFER: i32 = 360;
const MOST_STREAMS: usize = 256;

/// LSL's clock on this computer, or NaN without liblsl.
pub(super) fn clock_s() -> f64 {
    // SAFETY: the function takes nothing.
    api().map_or(f64::NAN, |api| unsafe { (api.local_clock)() })
}

/// A live object of liblsl's, which is destroyed once.
pub(super) struct Owned {
    pub api: &'static Api,
    pub handle: Handle,
    destroy: unsafe extern "C" fn(Handle),
}

// SAFETY: liblsl's objects are tied to no thread.
unsafe impl Send for Owned {}

impl Owned {
    pub(super) fn new(api: &'static Api, handle: Handle, destroy: unsafe extern "C" fn(Handle)) -> Option<Self> {
        (!handle.is_null()).then(|| Self { api, handle, destroy })
    }
}

impl Drop for Owned {
    fn drop(&mut self) {
        // SAFETY: the handle is live, and came with this destructor.
        unsafe { (self.destroy)(self.handle) }
    }
}

/// What a stream says of itself.
pub(super) struct Info {
    pub name: String,
    pub kind: String,
    pub source_id: String,
    /// Differs each time that the stream is started.
    pub uid: String,
    pub host: String,
    pub channel_count: usize,
    pub format: i32,
    /// Zero if the stream is irregular.
    pub rate_hz: f64,
    /// When it was started, on its sender's clock.
    pub created_s: f64,
    raw: Owned,
}

impl Info {
    /// # Safety
    /// `handle` is null, or a stream info that nothing else owns.
    unsafe fn adopt(api: &'static Api, handle: Handle) -> Option<Self> {
        let raw = Owned::new(api, handle, api.destroy_streaminfo)?;
        // SAFETY: the handle is live, and owns the strings.
        unsafe {
            Some(Self {
                name: text((api.get_name)(handle)),
                kind: text((api.get_type)(handle)),
                source_id: text((api.get_source_id)(handle)),
                uid: text((api.get_uid)(handle)),
                host: text((api.get_hostname)(handle)),
                channel_count: (api.get_channel_count)(handle).try_into().unwrap_or(0),
                format: (api.get_channel_format)(handle),
                rate_hz: (api.get_nominal_srate)(handle),
                created_s: (api.get_created_at)(handle),
                raw,
            })
        }
    }

    /// The channels that are described.
    pub(super) fn described(&self) -> Vec<Described> {
        let fields = description::FIELDS.map(c_text);
        let Owned { api, handle, .. } = self.raw;
        let mut channels = Vec::new();
        // SAFETY: the elements belong to the live handle, and liblsl accepts empty ones.
        unsafe {
            let list = (api.child)((api.get_desc)(handle), c"channels".as_ptr());
            let mut channel = (api.child)(list, c"channel".as_ptr());
            while (api.empty)(channel) == 0 {
                channels.push(fields.each_ref().map(|field| text((api.child_value_n)(channel, field.as_ptr()))));
                channel = (api.next_sibling_n)(channel, c"channel".as_ptr());
            }
        }
        channels
    }
}

/// Keeps a list of the streams on the network, in a thread of liblsl's.
pub(super) struct Resolver(Owned);

impl Resolver {
    pub(super) fn new(forget_after: Duration) -> Result<Self> {
        let api = api()?;
        // SAFETY: the function takes a number.
        let handle = unsafe { (api.create_continuous_resolver)(forget_after.as_secs_f64()) };
        let resolver = Owned::new(api, handle, api.destroy_continuous_resolver).map(Self);
        resolver.ok_or_else(|| Error::device("LSL cannot search the network; check lsl_api.cfg"))
    }

    pub(super) fn streams(&self) -> Vec<Info> {
        let Owned { api, handle, .. } = self.0;
        let mut found = [ptr::null_mut(); MOST_STREAMS];
        // SAFETY: the buffer is as long as stated, and what is written into it is ours.
        unsafe {
            (api.resolver_results)(handle, found.as_mut_ptr(), MOST_STREAMS as u32);
            found.into_iter().filter_map(|info| Info::adopt(api, info)).collect()
        }
    }
}

/// The sender is gone, and the inlet is of no more use.
#[derive(Debug)]
pub(super) struct Lost;

/// An answer, or `None` if none came in time.
pub(super) type Reply<T> = std::result::Result<Option<T>, Lost>;

/// The receiving end of a stream.
pub(super) struct Inlet {
    raw: Owned,
    numbers: Vec<f64>,
}

impl Inlet {
    /// Turns liblsl's recovery off. It would take any stream of the same name and source id, on any host, without a gap.
    pub(super) fn new(info: &Info) -> Option<Self> {
        let Owned { api, handle, .. } = info.raw;
        // SAFETY: the handle is live, and is copied.
        let inlet = unsafe { (api.create_inlet)(handle, BUFFER, 0, 0) };
        Some(Self { raw: Owned::new(api, inlet, api.destroy_inlet)?, numbers: vec![0.0; info.channel_count] })
    }

    /// The info with its description of the channels.
    pub(super) fn full_info(&self, timeout: Duration) -> Option<Info> {
        let Owned { api, handle, .. } = self.raw;
        // SAFETY: the handle is live, and the result is null or ours.
        unsafe { Info::adopt(api, (api.get_fullinfo)(handle, timeout.as_secs_f64(), &mut 0)) }
    }

    /// Asks for the samples from now on.
    pub(super) fn subscribe(&self, timeout: Duration) -> Reply<()> {
        // SAFETY: the handle is live.
        reply(|error| unsafe { (self.raw.api.open_stream)(self.raw.handle, timeout.as_secs_f64(), error) })
    }

    /// What to add to a stamp to put it on our clock. The first call starts a measurement that liblsl keeps fresh.
    pub(super) fn correction_s(&self, timeout: Duration) -> Reply<f64> {
        // SAFETY: the handle is live.
        reply(|error| unsafe { (self.raw.api.time_correction)(self.raw.handle, timeout.as_secs_f64(), error) })
    }

    /// The next stamp and sample.
    pub(super) fn pull_numbers(&mut self, timeout: Duration) -> Reply<(f64, &[f64])> {
        let Owned { api, handle, .. } = self.raw;
        let (buffer, count) = (self.numbers.as_mut_ptr(), self.numbers.len() as i32);
        // SAFETY: the handle is live, and the buffer is as long as stated.
        let stamp = reply(|error| unsafe { (api.pull_sample_d)(handle, buffer, count, timeout.as_secs_f64(), error) })?;
        Ok(stamp.filter(|&stamp| stamp != 0.0).map(|stamp| (stamp, &self.numbers[..])))
    }

    /// The next stamp and sample, if one is waiting.
    pub(super) fn pull_strings(&mut self) -> Reply<(f64, Vec<String>)> {
        let Owned { api, handle, .. } = self.raw;
        let mut buffer = vec![ptr::null_mut(); self.numbers.len()];
        let count = buffer.len() as i32;
        // SAFETY: the handle is live, and the buffer is as long as stated.
        let stamp = reply(|error| unsafe { (api.pull_sample_str)(handle, buffer.as_mut_ptr(), count, 0.0, error) })?;
        let Some(stamp) = stamp else { return Ok(None) };
        // SAFETY: unless it fails, liblsl allocates each string for us, even when there is no sample.
        let take = |string: *mut c_char| unsafe {
            let copy = text(string);
            (api.destroy_string)(string);
            copy
        };
        let strings = buffer.into_iter().map(take).collect();
        Ok((stamp != 0.0).then_some((stamp, strings)))
    }
}

fn reply<T>(call: impl FnOnce(&mut i32) -> T) -> Reply<T> {
    let mut error = 0;
    let value = call(&mut error);
    match error {
        0 => Ok(Some(value)),
        TIMEOUT_ERROR => Ok(None),
        _ => Err(Lost),
    }
}

pub(super) fn c_text(text: &str) -> CString {
    CString::new(text.replace('\0', "")).unwrap_or_default()
}

/// Copies a string from the network, with spaces for what could steer a terminal or break a line.
///
/// # Safety
/// `string` is null or ends in a zero.
unsafe fn text(string: *const c_char) -> String {
    if string.is_null() {
        return String::new();
    }
    // SAFETY: the caller's promise.
    unsafe { CStr::from_ptr(string) }.to_string_lossy().replace(char::is_control, " ").trim().to_owned()
}
