//! What a supervisor needs to know of a control that decides go or stop.

use mi_dsp::{Decoder, Model, model::Scores, step_samples};
use mi_eeg::{Error, Origin, Result, StreamInfo};

use crate::{engine::Pipeline, graph::Trigger};

/// A control as it stands between two steps. The source is its first one, which sets its pace.
#[doc(hidden)]
pub struct Switch<'a> {
    pub source: &'a StreamInfo,
    pub channels: &'a [String],
    pub rate_hz: f64,
    pub threshold: Option<f64>,
    /// The model whose decisions it passes on, if any, and that model's state.
    pub model: Option<(&'a Model, &'a Decoder)>,
    /// When the newest sample behind its last decision was taken, on the supervisor's clock.
    pub sampled_at_s: f64,
    pub step_uv: &'a [f64],
}

impl Pipeline {
    /// Whether a control decides go or stop at the switch's own pace, so that the supervisor can follow it.
    pub fn is_switch(&self, control: usize) -> bool {
        let (schedule, control) = &self.controls[control];
        let step = step_samples(control.chain.shape.rate_hz);
        control.chain.shape.decides() && matches!(schedule.trigger, Trigger::Samples { every, .. } if every == step)
    }

    #[doc(hidden)]
    pub fn switch(&self, control: usize) -> Switch<'_> {
        let (schedule, control) = &self.controls[control];
        let inlet = &self.graph.inlets[schedule.sources[0]];
        // A source whose stamps run ahead is never waited for, so its silence must count here.
        let due_at_s = schedule.sources.iter().map(|&source| self.graph.inlets[source].due_at_s);
        Switch {
            source: &inlet.info,
            channels: &inlet.channels,
            rate_hz: inlet.rate_hz,
            threshold: control.chain.shape.threshold,
            model: self.graph.model(schedule).map(|stage| (&stage.model, &*stage.decoder)),
            sampled_at_s: due_at_s.fold(control.sampled_at_s, f64::min),
            step_uv: &inlet.step_uv,
        }
    }

    /// Checks that a control may drive a chair, by the rules for a model.
    ///
    /// # Errors
    /// If a source is not a live headset, or the held-out scores are missing, void or beyond the limits.
    pub fn check_fit_to_drive(&self, control: usize) -> Result<()> {
        let (schedule, own) = &self.controls[control];
        let inlets = || schedule.sources.iter().map(|&source| &self.graph.inlets[source]);
        let origin = inlets().map(|inlet| inlet.info.origin).find(|origin| *origin != Origin::Headset);
        let origin = origin.unwrap_or(Origin::Headset);
        if let Some(stage) = self.graph.model(schedule) {
            return check_scores(&stage.model.scores, stage.model.classes == Model::SWITCH_CLASSES, origin);
        }
        let refuse = |flaw: String| {
            let cure = "Fit it with mi-train --pipeline, or, with the wheels off the ground, use --bench-test";
            Err(Error::in_file(self.description.path(), format!("refusing to drive a chair: {flaw}. {cure}")))
        };
        let Some(stored) = self.sections.scores.as_ref().filter(|stored| stored.control == own.name) else {
            return refuse(format!("`{}` has no held-out scores", own.name));
        };
        if stored.digest != self.description.digest() {
            return refuse("the description has changed since it was scored".into());
        }
        if let Some(inlet) = inlets().find(|inlet| !inlet.has_limits) {
            return refuse(format!("`{}` has no usual_swing_uv, so a loose electrode would go unnoticed", inlet.name));
        }
        let scores = Scores {
            blocks: stored.blocks,
            accuracy: stored.accuracy,
            above_chance: stored.above_chance,
            hit_rate: stored.hit_rate,
            false_starts_per_min: stored.false_starts_per_min,
            median_stop_s: stored.median_stop_s,
        };
        check_scores(&scores, stored.classes == Model::SWITCH_CLASSES, origin)
    }
}

fn check_scores(scores: &Scores, has_switch_classes: bool, origin: Origin) -> Result<()> {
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
        beyond(scores.false_starts_per_min, 2.0, "rate of false starts a minute"),
        beyond(scores.median_stop_s, 2.0, "stop time in seconds"),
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
