//! How a switch runs, and what may drive a chair.

use std::{env, path::PathBuf};

use mi_dsp::model::Scores;

use crate::{DriveSettings, Error, LogOptions, Model, Origin, Result};

/// A model may drive a chair only if its held-out blocks stayed within these.
const MOST_FALSE_STARTS_PER_MIN: f64 = 2.0;
const LONGEST_STOP_S: f64 = 2.0;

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
            bench_test: false,
            state_folder: default_state_folder(),
            log: None,
        }
    }
}

fn default_state_folder() -> PathBuf {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let home = || env::home_dir().unwrap_or_default().join(".local/state");
    variable("MI_CORE_STATE_DIR").unwrap_or_else(|| variable("XDG_STATE_HOME").unwrap_or_else(home).join("mi-core"))
}

/// Says why this model on such a source must not drive a chair, if so.
pub fn check_fit_to_drive(model: &Model, origin: Origin) -> Result<()> {
    check_scores(&model.scores, model.classes == Model::SWITCH_CLASSES, origin)
}

pub(crate) fn check_scores(scores: &Scores, has_switch_classes: bool, origin: Origin) -> Result<()> {
    let beyond = |score: Option<f64>, limit: f64, what: &str| match score {
        Some(score) if score <= limit => None,
        Some(score) => Some(format!("the model's held-out {what} is {score:.1} and the limit is {limit}")),
        None => Some(format!("the model has no held-out {what}")),
    };
    let flaws = [
        (origin == Origin::Simulator).then(|| "the source is the simulator".to_owned()),
        (origin == Origin::Recording).then(|| "the source is a replayed recording".to_owned()),
        (!has_switch_classes).then(|| "the model's classes are not rest and imagery".to_owned()),
        (!scores.above_chance).then(|| "the model is not above chance".to_owned()),
        beyond(scores.false_starts_per_min, MOST_FALSE_STARTS_PER_MIN, "rate of false starts a minute"),
        beyond(scores.median_stop_s, LONGEST_STOP_S, "stop time in seconds"),
    ];
    let flaws: Vec<String> = flaws.into_iter().flatten().collect();
    if flaws.is_empty() {
        return Ok(());
    }
    Err(Error::new(format!(
        "refusing to drive a chair: {}. Use a live headset and a model that passes, \
         or, with the wheels off the ground, the bench-test option (--bench-test)",
        flaws.join("; ")
    )))
}
