//! How a switch runs.

use std::path::PathBuf;

use mi_dsp::{
    model::DriveMode,
    supervisor::{DriveSettings, Steering},
};
use mi_eeg::{Error, ErrorKind, Origin, Result, StreamInfo};
use mi_system::names::{state_home, variable};

use crate::{black_box::LogOptions, output::OutputSpec};

/// How a switch runs. Start from `Options::default()` and set what differs.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Options {
    /// Names for the source's unnamed columns. Without them, those are as in training.
    pub montage: Option<Vec<String>>,
    /// Runs a file or the simulator as fast as it goes, on the samples' own clock, and drops nothing.
    pub fast: bool,
    /// Ends the run after so long.
    pub duration_s: Option<f64>,
    /// How the chair may move.
    pub drive: DriveSettings,
    /// Ask mode, and the sensors that the chair counts on.
    pub steering: Steering,
    /// Where the drive is sent, each from a thread of its own. One that fails stops the chair.
    pub outputs: Vec<OutputSpec>,
    /// Allows arming with any source and model. Only for a chair with its wheels off the ground.
    pub bench_test: bool,
    /// Where the emergency stop is remembered and the control socket lies.
    pub state_folder: PathBuf,
    /// Keeps a black box.
    pub log: Option<LogOptions>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            montage: None,
            fast: false,
            duration_s: None,
            drive: DriveSettings::default(),
            steering: Steering::default(),
            outputs: Vec::new(),
            bench_test: false,
            state_folder: default_state_folder(),
            log: None,
        }
    }
}

impl Options {
    /// The mode, whose verdict arming goes by.
    pub fn mode(&self) -> DriveMode {
        if self.steering.asks { DriveMode::Ask } else { self.drive.mode.into() }
    }
}

/// A fast run has no clock of its own, so a headset's samples would never go stale in it.
pub(crate) fn check_pace(is_fast: bool, info: &StreamInfo) -> Result<()> {
    if is_fast && info.origin == Origin::Headset {
        let message = format!("{} is live and cannot run fast; that is for files and the simulator", info.name);
        return Err(Error::of(ErrorKind::Invalid, message));
    }
    Ok(())
}

/// Windows has no control socket, and no chair's stops have been tried on it. Only a simulated ride is armed there: a
/// bench test on the samples' own clock, with no output that a chair may obey.
pub(crate) fn check_system(options: &Options) -> Result<()> {
    let is_simulated_ride =
        options.fast && options.bench_test && !options.outputs.iter().any(OutputSpec::reaches_chair);
    if cfg!(windows) && !is_simulated_ride {
        let message =
            "refusing to drive a chair from Windows, even as a bench test; copy the model to a Linux computer";
        return Err(Error::of(ErrorKind::Refused, message));
    }
    Ok(())
}

fn default_state_folder() -> PathBuf {
    variable("MI_CORE_STATE_DIR").unwrap_or_else(|| state_home().join("mi-core"))
}
