//! Which models and sources may drive a chair.

use mi_dsp::model::Scores;

use crate::{Error, Model, Origin, Result};

/// A model may drive a chair only if its held-out blocks stayed within these.
const MOST_FALSE_STARTS_PER_MIN: f64 = 2.0;
const LONGEST_STOP_S: f64 = 2.0;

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
