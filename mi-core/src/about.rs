//! What a switch runs on, and how its samples are coming.

use mi_dsp::Model;
use mi_eeg::{Origin, StreamInfo, model_file::model_warning};
use serde::{Deserialize, Serialize};

/// What a switch runs on.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct About {
    /// The device or file.
    pub source: String,
    /// Whether the samples come from the simulator.
    pub is_simulated: bool,
    /// The model's channels, in the order of [`Step::samples_uv`](crate::Step::samples_uv).
    pub channels: Vec<String>,
    /// The model's rate.
    pub rate_hz: f64,
    /// The model's recipe.
    pub recipe: String,
    /// The model's classes.
    pub classes: Vec<String>,
    /// The smoothed prediction above which the switch starts.
    pub threshold: f64,
    /// What is wrong with the model, if anything.
    pub warning: Option<String>,
}

/// How the samples are coming.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Health {
    /// The source's true rate over the last seconds, once it is known.
    pub rate_hz: Option<f64>,
    /// The share of the buffer in use.
    pub buffer_fill: f64,
    /// Samples that the buffer had no room for.
    pub dropped: u64,
    /// Gaps in the source.
    pub gaps: u64,
}

impl About {
    pub(crate) fn new(model: &Model, info: &StreamInfo) -> Self {
        Self {
            source: info.name.clone(),
            is_simulated: info.origin == Origin::Simulator,
            channels: model.montage.channels.iter().map(|electrode| electrode.name.to_string()).collect(),
            rate_hz: model.montage.rate_hz,
            recipe: model.recipe_name().into(),
            classes: model.classes.iter().map(ToString::to_string).collect(),
            threshold: model.threshold(),
            warning: model_warning(model).map(Into::into),
        }
    }
}
