//! Described pipelines: all of [`mi_pipeline`], and the [`Session`] that puts one under the supervisor.

use std::{
    ops::Deref,
    sync::{Arc, OnceLock, atomic::Ordering::Relaxed},
};

use mi_dsp::{Model, STEP_S, step_samples};
use mi_eeg::{Origin, Result};
pub use mi_pipeline::{
    Codes, Description, Feedback, Frame, Inputs, Output, Pipeline, Place, Report, Shape, Sources, Stage, Stages, Table,
};

use crate::{
    about::About,
    black_box::{Log, Samples},
    handle::{Check, Handle},
    options::{Options, check_pace},
    owner::Owner,
    switch::Switch,
};

/// A pipeline that is about to run as a service. Its [`Handle`] follows one control that is a switch, under the same
/// supervisor, arming and fitness rules as a model. Without such a control it can never be armed.
pub struct Session {
    pipeline: Pipeline,
    supervised: Option<usize>,
    duration_s: Option<f64>,
    owner: Owner,
}

impl Session {
    /// `supervised` is a control that [is a switch](Pipeline::is_switch). The black box follows that control.
    ///
    /// # Errors
    /// If the pipeline is not fitted, or the options do not suit it.
    pub fn new(pipeline: Pipeline, supervised: Option<usize>, options: &Options) -> Result<Self> {
        pipeline.check_fitted()?;
        pipeline.sources().try_for_each(|source| check_pace(options.fast, source))?;
        let supervised = supervised.filter(|&control| pipeline.is_switch(control));
        let fitness = supervised.map_or(Ok(()), |control| pipeline.check_may_drive(control, options.mode()));
        let switch = pipeline.switch(supervised.unwrap_or(0));
        let about = About {
            source: switch.source.name.clone(),
            is_simulated: pipeline.sources().any(|source| source.origin == Origin::Simulator),
            channels: switch.channels(),
            rate_hz: switch.rate_hz,
            recipe: "described".into(),
            classes: Model::SWITCH_CLASSES.map(Into::into).into(),
            threshold: switch.threshold.unwrap_or(0.5),
            warning: None,
        };
        let decider =
            || switch.model.map_or_else(|| pipeline.described().to_string().into(), |(file, _)| file.to_bytes());
        let log = options.log.as_ref().filter(|_| supervised.is_some());
        let log = log.map(|log| Log::open(log, decider(), options.fast)).transpose()?;
        let mut options = options.clone();
        switch.model.iter().for_each(|(file, _)| options.steering.suit(&file.model()));
        let owner = Owner::new(about, fitness, log, &options)?;
        owner.handle.begin_log_file(switch.model.map(|(_, decoder)| decoder));
        if supervised.is_none() {
            owner.handle.forbid_arming("no control of this pipeline is a switch");
        }
        Ok(Self { pipeline, supervised, duration_s: options.duration_s, owner })
    }

    /// Starts it on its own threads. Notices go to the handle's watchers, and all else to `tell`, which must not wait
    /// in a live run. When the run is over, the cell has the description as it then stands.
    ///
    /// # Errors
    /// If no thread can be started.
    pub fn start(
        self,
        sources: Sources,
        mut tell: impl FnMut(Report) + Send + 'static,
    ) -> Result<(Switch, Arc<OnceLock<Description>>)> {
        let Self { mut pipeline, supervised, duration_s, owner } = self;
        let (mut switch, last) = (Switch::new(owner.handle.clone()), Arc::new(OnceLock::new()));
        let at_end = Arc::clone(&last);
        switch.spawn("mi-pipeline", move |pulse| {
            let (owner, mut checked_s) = (owner, f64::MIN);
            let handle = &owner.handle;
            let mut clock = || {
                // Asking the supervisor at every sample would take longer than the sample does.
                let (now_s, beats) = (handle.now_s(), pulse.fetch_add(1, Relaxed));
                let is_due = beats.is_multiple_of(256) || now_s - checked_s > STEP_S / 2.0;
                checked_s = if is_due { now_s } else { checked_s };
                if is_due && !handle.is_fast() {
                    handle.check_state_folder(Check::Routine);
                }
                let has_ended = is_due && handle.has_ended();
                (!has_ended).then_some(now_s)
            };
            let mut tell = |pipeline: &Pipeline, report| match report {
                Report::Notice(notice) => handle.notify(notice),
                Report::Output(output) if Some(output.control) == supervised => {
                    tell(Report::Output(supervise(handle, pipeline, output)));
                }
                other => tell(other),
            };
            let outcome = pipeline.run(sources, !handle.is_fast(), duration_s, &mut clock, &mut tell);
            let _ = at_end.set(pipeline.described());
            outcome
        })?;
        Ok((switch, last))
    }
}

/// Hands a switch's decision to the supervisor, and gives it back as the supervisor reads it.
fn supervise(handle: &Handle, pipeline: &Pipeline, mut output: Output) -> Output {
    let Some(decision) = output.decision else { return output };
    let switch = pipeline.switch(output.control);
    let step_s = step_samples(switch.rate_hz) as f64 / switch.rate_hz;
    let mut samples = Samples::default();
    switch.for_each_sample(|sample| samples.push(sample));
    let decision = handle.publish_step(decision, switch.sampled_at_s, step_s, &samples, Check::Routine).decision;
    handle.begin_log_file(switch.model.map(|(_, decoder)| decoder));
    (output.status, output.decision) = (decision.status(), Some(decision));
    output
}

impl Deref for Session {
    type Target = Handle;

    fn deref(&self) -> &Handle {
        &self.owner.handle
    }
}
