//! The shape that every way of training has.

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
    /// Fits to all of the data, and scores on blocks that are held out in turn.
    fn train(&self, data: Data, on_note: OnNote) -> Result<impl Outcome>;
}

/// What training gives.
pub trait Outcome {
    /// The content of the model file or description.
    fn to_bytes(&self) -> Result<Vec<u8>>;
    /// Whether that may drive a chair in this mode. Arming comes to the same verdict.
    fn fitness(&self, mode: DriveMode) -> Fitness;
    /// The held-out scores, as a JSON object.
    fn scores(&self) -> Value;
    /// The same for people.
    fn text(&self) -> String;

    /// The one next step.
    fn next_step(&self) -> NextStep {
        NextStep::of_fitness(|mode| self.fitness(mode))
    }

    /// The scores as a page with charts. Fails if there are none.
    fn html(&self) -> Result<String> {
        bail!("this training has no charts")
    }

    /// The scores, with each mode's verdict in `fit_to_drive` and its reasons in `fitness`.
    fn json(&self) -> Value {
        let mut object = self.scores();
        for &mode in DriveMode::ALL {
            object["fit_to_drive"][mode.to_string()] = self.fitness(mode).is_fit().into();
            object["fitness"][mode.to_string()] = json!(self.fitness(mode));
        }
        object
    }
}
