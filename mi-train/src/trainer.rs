//! The traits that all trainers and their results share.

use anyhow::{Result, bail};
use mi_dsp::model::{DriveMode, Fitness};
use mi_eeg::Setting;
use serde_json::{Value, json};

use crate::NextStep;

/// Something that the user should hear while recordings are loaded and fitted.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Note {
    /// The channels, codes or classes that were taken.
    Choice(String),
    /// What was assumed or left out, and the setting that changes it.
    Remark(String, Option<Setting>),
    /// Why the result may mislead.
    Warning(String),
    /// A long task, and the share of it that is done. The last one has 1.
    Progress(String, f64),
}

/// Takes notes, from any thread. `&drop` ignores them.
pub type OnNote<'a> = &'a (dyn Fn(Note) + Sync);

/// Settings that can be fitted to `Data`.
pub trait Trainer<Data> {
    /// Fits to all of the data, and scores on blocks that are held out in turn. Fails if too little is usable.
    fn train(&self, data: Data, on_note: OnNote) -> Result<impl Outcome>;
}

/// What training gives.
pub trait Outcome {
    /// The content of the model file or description. Fails if an exported table lacks what a model needs.
    fn to_bytes(&self) -> Result<Vec<u8>>;
    /// Whether that may drive a chair in this mode. Arming comes to the same verdict.
    fn fitness(&self, mode: DriveMode) -> Fitness;
    /// The held-out scores, as a JSON object.
    fn scores(&self) -> Value;
    /// The held-out scores, as text.
    fn text(&self) -> String;

    /// What the user should do next.
    fn next_step(&self) -> NextStep {
        NextStep::of_fitness(&|mode| self.fitness(mode))
    }

    /// The scores as a page with charts. Fails if there are none.
    fn html(&self) -> Result<String> {
        bail!("this training has no charts")
    }

    /// The scores, with each mode's verdict in `fit_to_drive` and its reasons in `fitness`.
    fn json(&self) -> Value {
        with_verdicts(self.scores(), &|mode| self.fitness(mode))
    }
}

/// Adds `fit_to_drive` and `fitness` to a JSON object, as [`Outcome::json`] has them.
#[doc(hidden)]
pub fn with_verdicts(mut object: Value, fitness: &dyn Fn(DriveMode) -> Fitness) -> Value {
    for &mode in DriveMode::ALL {
        object["fit_to_drive"][mode.to_string()] = fitness(mode).is_fit().into();
        object["fitness"][mode.to_string()] = json!(fitness(mode));
    }
    object
}
