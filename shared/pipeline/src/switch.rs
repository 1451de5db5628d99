//! What a supervisor needs to know of a control that decides go or stop.

use mi_dsp::{
    Decoder,
    model::{DriveMode, ModelFile},
    step_samples,
};
use mi_eeg::{Error, ErrorKind, Origin, Result, Setting, StreamInfo, intake::Sample, model_file::check_fitness};

use crate::{control::Control, engine::Pipeline, graph::Trigger, source_node::SourceNode};

/// A view of a control between two steps. `source` is its first source, which sets its pace.
#[doc(hidden)]
pub struct SwitchState<'a> {
    pub source: &'a StreamInfo,
    pub rate_hz: f64,
    pub threshold: Option<f64>,
    /// The model whose decisions it passes on, if any, and that model's state.
    pub model: Option<(&'a ModelFile, &'a Decoder)>,
    /// When the newest sample behind its last decision was taken, on the supervisor's clock.
    pub sampled_at_s: f64,
    source_node: &'a SourceNode,
    /// The columns that its model takes, or else all.
    columns: Vec<usize>,
}

impl SwitchState<'_> {
    pub fn channels(&self) -> Vec<String> {
        self.columns.iter().map(|&column| self.source_node.channels[column].clone()).collect()
    }

    /// Gives each sample of the present step.
    pub fn for_each_sample(&self, mut take: impl FnMut(Sample)) {
        let SourceNode { step_stamps, step_uv, channels, .. } = self.source_node;
        for (&(time_s, follows_gap), all_uv) in step_stamps.iter().zip(step_uv.chunks_exact(channels.len())) {
            let values_uv: Vec<f64> = self.columns.iter().map(|&column| all_uv[column]).collect();
            take(Sample { time_s, sampled_at_s: self.sampled_at_s, follows_gap, values_uv: &values_uv });
        }
    }
}

impl Pipeline {
    /// Whether a control decides go or stop at the switch's own pace, so that the supervisor can follow it.
    pub fn is_switch(&self, control: usize) -> bool {
        let Control { schedule, chain, .. } = &self.controls[control];
        let step = step_samples(chain.shape.rate_hz);
        chain.shape.decides() && matches!(schedule.trigger, Trigger::Samples { every, .. } if every == step)
    }

    #[doc(hidden)]
    pub fn switch(&self, control: usize) -> SwitchState<'_> {
        let Control { schedule, chain, sampled_at_s, .. } = &self.controls[control];
        let source_node = &self.graph.source_nodes[schedule.sources[0]];
        // A source whose stamps run ahead is never waited for, so its silence must count here.
        let due_at_s = schedule.sources.iter().map(|&source| self.graph.source_nodes[source].due_at_s);
        SwitchState {
            source: &source_node.info,
            rate_hz: source_node.rate_hz,
            threshold: chain.shape.threshold,
            model: self.graph.model(schedule).map(|stage| (&stage.file, &*stage.decoder)),
            sampled_at_s: due_at_s.fold(*sampled_at_s, f64::min),
            source_node,
            columns: match schedule.model_signal {
                Some(signal) => self.graph.signals[signal].columns.clone(),
                None => (0..source_node.channels.len()).collect(),
            },
        }
    }

    /// [`Self::check_may_drive`] in hold mode, with the same errors.
    pub fn check_fit_to_drive(&self, control: usize) -> Result<()> {
        self.check_may_drive(control, DriveMode::Hold)
    }

    /// Checks that a control may drive a chair in this mode, by the rules for a model.
    ///
    /// # Errors
    /// If a source is not a live headset, or the held-out scores are missing, void or beyond the mode's limits.
    pub fn check_may_drive(&self, control: usize, mode: DriveMode) -> Result<()> {
        let Control { name, schedule, .. } = &self.controls[control];
        let sources = || schedule.sources.iter().map(|&source| &self.graph.source_nodes[source]);
        let not_live = sources().find(|source| source.info.origin != Origin::Headset);
        let origin = not_live.map_or(Origin::Headset, |source| source.info.origin);
        if let Some(stage) = self.graph.model(schedule) {
            return check_fitness(&stage.file.fitness(mode), origin);
        }
        let refuse = |flaw: String| {
            let cure = "Train the description, or, with the wheels off the ground, use the bench-test option";
            let error = Error::of(ErrorKind::Refused, format!("refusing to drive a chair: {flaw}. {cure}"));
            Err(error.about(self.description.path().display()).cured_by(Setting::BenchTest))
        };
        let Some(stored) = self.sections.scores.as_ref().filter(|stored| stored.control == *name) else {
            return refuse(format!("`{name}` has no held-out scores"));
        };
        if stored.digest != self.description.digest() {
            return refuse("the description has changed since it was scored".into());
        }
        if let Some(SourceNode { name, .. }) = sources().find(|source| !source.has_limits) {
            return refuse(format!("`{name}` has no usual_swing_uv, so a loose electrode would go unnoticed"));
        }
        check_fitness(&self.description.fitness(mode), origin)
    }
}
