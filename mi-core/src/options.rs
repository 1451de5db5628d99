//! How a switch runs.

use std::{env, path::PathBuf};

use mi_dsp::{
    model::DriveMode,
    supervisor::{DriveSettings, Steering},
};
use mi_eeg::{Error, ErrorKind, Origin, Result, StreamInfo};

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

fn default_state_folder() -> PathBuf {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let home = || env::home_dir().unwrap_or_default().join(".local/state");
    variable("MI_CORE_STATE_DIR").unwrap_or_else(|| variable("XDG_STATE_HOME").unwrap_or_else(home).join("mi-core"))
}
