//! Finds BrainFlow's library, and makes a streaming board safe to use.
#![allow(unsafe_code)]

use std::{
    env::consts::{DLL_PREFIX, DLL_SUFFIX},
    ffi::{CString, c_char, c_int},
    sync::LazyLock,
};

use serde_json::Value;

use super::request::Request;
use crate::{
    Error, Result,
    native::{Search, functions},
};

/// The preset that has the EEG.
const DEFAULT_PRESET: c_int = 0;
const LOG_OFF: c_int = 6;
/// How many samples BrainFlow keeps for us, and the most that one poll takes.
const BUFFER_SAMPLES: c_int = 45_000;
const MOST_SAMPLES: c_int = 1024;

type Text = *const c_char;

functions! {
    "":
    set_log_level_board_controller(c_int) -> c_int;
    get_board_descr(c_int, c_int, *mut c_char, *mut c_int, c_int) -> c_int;
    prepare_session(c_int, Text) -> c_int;
    start_stream(c_int, Text, c_int, Text) -> c_int;
    get_board_data_count(c_int, *mut c_int, c_int, Text) -> c_int;
    get_board_data(c_int, c_int, *mut f64, c_int, Text) -> c_int;
    release_session(c_int, Text) -> c_int;
}

/// The library, which is loaded on first use and never unloaded. The error says how to get it.
fn api() -> Result<&'static Api> {
    static API: LazyLock<Result<Api>> = LazyLock::new(|| {
        let api = Search {
            need: "This source needs BrainFlow 5",
            variable: "BRAINFLOW_LIB",
            package: "brainflow",
            names: &[&format!("{DLL_PREFIX}BoardController{DLL_SUFFIX}")],
            cure: "Get it with `pip install brainflow`. On ARM Linux, for which that has no library, build it from \
                   https://github.com/brainflow-dev/brainflow",
        }
        .load(Api::load)?;
        // SAFETY: the function takes a number.
        unsafe { (api.set_log_level_board_controller)(LOG_OFF) };
        Ok(api)
    });
    API.as_ref().map_err(Error::clone)
}

/// A board's array, as the library describes it.
pub(super) struct Description {
    pub name: String,
    pub rate_hz: f64,
    pub width: usize,
    /// Each EEG column, and its electrode or `""`.
    pub eeg: Vec<(usize, String)>,
    pub counter: Option<usize>,
}

impl Description {
    pub(super) fn of(id: i32) -> Result<Self> {
        // Versions that do not take the buffer's size write no more than this.
        let (api, mut json, mut length) = (api()?, vec![0_u8; 16_000], 0);
        // SAFETY: the buffer is as long as stated.
        check(unsafe {
            (api.get_board_descr)(id, DEFAULT_PRESET, json.as_mut_ptr().cast(), &mut length, json.len() as c_int)
        })?;
        json.truncate(length as usize);
        let described = serde_json::from_slice(&json).ok().as_ref().and_then(Self::parse);
        described.ok_or_else(|| Error::invalid(format!("BrainFlow's board {id} has no EEG; choose another")))
    }

    fn parse(json: &Value) -> Option<Self> {
        let width = json["num_rows"].as_u64()? as usize;
        let column = |value: &Value| value.as_u64().map(|at| at as usize).filter(|&at| at < width);
        let mut names = json["eeg_names"].as_str().unwrap_or_default().split(',');
        let channels = json["eeg_channels"].as_array()?;
        let eeg = channels.iter().map(|at| Some((column(at)?, names.next().unwrap_or_default().into())));
        Some(Self {
            name: json["name"].as_str()?.into(),
            rate_hz: json["sampling_rate"].as_f64().filter(|rate_hz| *rate_hz > 0.0)?,
            eeg: eeg.collect::<Option<Vec<_>>>().filter(|eeg| !eeg.is_empty())?,
            counter: column(&json["package_num_channel"]),
            width,
        })
    }
}

/// A board that streams. Dropping it stops the board and frees it.
pub(super) struct Session {
    api: &'static Api,
    id: c_int,
    /// With the id, these name the session in every call.
    parameters: CString,
    width: usize,
    array: Vec<f64>,
}

impl Session {
    /// Connects, which can take as long as the board's `timeout`.
    pub(super) fn start(request: &Request) -> Result<Self> {
        let (api, id, width) = (api()?, request.id, Description::of(request.layout_id)?.width);
        let parameters = CString::new(request.parameters.to_string()).unwrap_or_default();
        // SAFETY: the string outlives the call, which copies it.
        check(unsafe { (api.prepare_session)(id, parameters.as_ptr()) })?;
        let session = Self { api, id, parameters, width, array: Vec::new() };
        // SAFETY: the strings outlive the call, which copies them.
        check(unsafe { (api.start_stream)(BUFFER_SAMPLES, c"".as_ptr(), id, session.parameters.as_ptr()) })?;
        Ok(session)
    }

    /// Takes the samples that have come, and gives their number and the array, which holds one column after another.
    pub(super) fn poll(&mut self) -> Result<(usize, &[f64])> {
        let (api, id, parameters, mut count) = (self.api, self.id, self.parameters.as_ptr(), 0);
        // SAFETY: the string and the count outlive the call.
        check(unsafe { (api.get_board_data_count)(DEFAULT_PRESET, &mut count, id, parameters) })?;
        let count = count.clamp(0, MOST_SAMPLES);
        self.array.resize(count as usize * self.width, 0.0);
        if count > 0 {
            // SAFETY: the array has room for so many samples of the width that the library itself states.
            check(unsafe { (api.get_board_data)(count, DEFAULT_PRESET, self.array.as_mut_ptr(), id, parameters) })?;
        }
        Ok((count as usize, &self.array))
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        // SAFETY: the string outlives the call.
        unsafe { (self.api.release_session)(self.id, self.parameters.as_ptr()) };
    }
}

/// Turns one of `BrainFlowExitCodes` into an error.
fn check(code: c_int) -> Result<()> {
    let fault = match code {
        0 => return Ok(()),
        1 | 16 => "the board is in use; close what has opened it",
        2 | 3 => "its port or dongle cannot be opened; check the address, and that no other program uses it",
        4..=7 | 18 => "the board does not answer; switch it on, bring it nearer, and check the address",
        13 => "the address does not suit this board; give its port or address, as in brainflow:cyton:/dev/ttyUSB0",
        14 => "this BrainFlow does not support the board on this system; update it, or choose another",
        _ => "BrainFlow has failed; check that its own examples can open the board",
    };
    Err(Error::device(format!("{fault} (BrainFlow's error {code})")))
}
