//! Scores a finished model on other recordings, and changes nothing.

use anyhow::Result;
use mi_dsp::{Model, model::ModelFile};
use serde_json::{Value, json};

use crate::{
    Calibration, Replay,
    held_out::{HeldOut, ensure_same_montage},
    pace::Pace,
    provenance, report, wording,
};

/// How a model did on cued recordings.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Evaluation {
    /// Its decisions, and their scores.
    pub replay: Replay,
    /// The expected pace in ask mode.
    pub pace: Option<Pace>,
    /// The recordings that it was trained on, which flatter it. `None` if the model does not tell.
    pub trained_on: Option<Vec<String>>,
    calibration: Calibration,
    recipe: &'static str,
}

impl Evaluation {
    /// Runs the model over recordings with its electrodes and rate, as [`crate::Loader::load_for`] gives them.
    /// Fails if they have others, or if the model is not one of rest and imagery.
    pub fn new(file: &ModelFile, calibration: Calibration) -> Result<Self> {
        let model = file.model();
        require!(model.classes == Model::SWITCH_CLASSES, Mismatch, "only a model of rest and imagery can be evaluated");
        ensure_same_montage(&model, &calibration)?;
        let (recipe, known) = (model.recipe_name(), &file.pedigree.fingerprints);
        let recordings = calibration.runs.iter().map(|run| &run.recording);
        let seen = recordings.filter(|recording| provenance::is_among(recording, &model, known));
        let trained_on = (!known.is_empty()).then(|| seen.map(|recording| recording.name.clone()).collect());
        let replay = Replay::new(HeldOut::whole(model.clone()), &calibration)?;
        let pace = replay.pace(&model);
        Ok(Self { replay, pace, trained_on, calibration, recipe })
    }

    /// Why the scores may flatter the model, if they may.
    pub fn warning(&self) -> Option<String> {
        match &self.trained_on {
            None => Some("the model does not say what it was trained on; its own recordings would flatter it".into()),
            Some(names) if names.is_empty() => None,
            Some(names) => Some(format!("the model was trained on {}, so these scores flatter it", names.join(", "))),
        }
    }

    /// The scores, as a JSON object.
    pub fn json(&self) -> Value {
        let mut object = json!(self.replay.performance);
        (object["ask_pace"], object["trained_on"]) = (json!(self.pace), json!(self.trained_on));
        object
    }

    /// The scores, as text.
    pub fn text(&self) -> String {
        let pace = self.pace.map(|pace| format!("Ask mode: {pace}.\n")).unwrap_or_default();
        format!("Through the live decoder, with 95 % intervals:\n{}{pace}", wording::aligned(&self.table()))
    }

    /// The scores, as an HTML page with charts.
    pub fn html(&self) -> String {
        report::evaluation_html(&self.calibration, &self.replay, &self.table(), self.pace, self.warning())
    }

    fn table(&self) -> Vec<Vec<String>> {
        wording::score_table(&[(self.recipe, &self.replay.performance)])
    }
}
