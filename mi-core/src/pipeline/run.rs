//! Feeds a pipeline from its sources: unpaced on the caller's thread, or as a service under the supervisor.

use std::{
    ops::Deref,
    sync::{Arc, OnceLock, atomic::Ordering::Relaxed},
};

use mi_dsp::{STEP_S, step_samples, supervisor::Event};

use super::{
    Description, Output, Pipeline, Report, Sources,
    engine::Tell,
    merge::{Item, Merge},
};
use crate::{
    About, Error, Handle, Model, Options, Origin, Result, Status, Switch, black_box::Samples, feed::Owner,
    freshness::Freshness,
};

/// The simulator has no end, so an unpaced run of it needs one.
const FAST_SIMULATION_S: f64 = 180.0;

impl Pipeline {
    /// Runs until the first source ends or the quit condition is met. Recordings go as fast as they can.
    pub fn replay(&mut self, sources: Sources, mut tell: impl FnMut(Report)) -> Result<()> {
        self.check_fitted()?;
        let merge = Merge::new(&self.description, sources.streams, false)?;
        let started = std::time::Instant::now();
        self.limit_simulation();
        self.run(merge, || Some(started.elapsed().as_secs_f64()), &mut |_, report| tell(report))
    }

    fn limit_simulation(&mut self) {
        if self.graph.inlets[0].info.origin == Origin::Simulator {
            self.quit_after_s.get_or_insert(FAST_SIMULATION_S);
        }
    }

    /// `clock` gives the time since the start, or `None` to end the run.
    fn run(&mut self, mut merge: Merge, clock: impl Fn() -> Option<f64>, tell: Tell) -> Result<()> {
        let mut freshness: Vec<_> = self.graph.inlets.iter().map(|_| Freshness::default()).collect();
        let (first, mut samples) = (self.graph.inlets[0].info.clone(), 0.0);
        loop {
            let (source, item) = merge.next()?;
            let Some(now_s) = clock() else { return Ok(()) };
            // A headset's duration is by the clock, since it may fall silent. Any other is by its samples.
            let elapsed_s = if first.origin == Origin::Headset { now_s } else { (samples + 0.5) / first.rate_hz };
            if self.quit_after_s.is_some_and(|after_s| elapsed_s > after_s) {
                return Ok(());
            }
            match item {
                Item::Sample(time_s, values) => {
                    samples += f64::from(source == 0);
                    let source_now_s = first.clock_s.map(|clock_s| clock_s());
                    let sampled_at_s = freshness[source].sampled_at_s(time_s, now_s, source_now_s);
                    self.push(source, time_s, &values, sampled_at_s, tell);
                }
                Item::Marker(marker) => {
                    tell(self, Report::Marker(marker.clone()));
                    self.push_marker(&marker, tell);
                    if self.quit_markers.contains(&marker.code) {
                        return Ok(());
                    }
                }
                Item::Gap => {
                    freshness[source].note_gap();
                    self.note_gap(source);
                }
                Item::Changed(info) => self.note_change(source, &info, tell),
                Item::Notice(notice) => tell(self, Report::Notice(notice)),
                Item::Idle => {}
                Item::Ended if source == 0 => return Ok(()),
                Item::Ended => tell(self, Report::Notice(format!("{} has ended", self.graph.inlets[source].name))),
            }
        }
    }
}

/// A pipeline that is about to run as a service. Its [`Handle`] follows one control that is a switch, under the same
/// supervisor, arming and fitness rules as a model. Without such a control it can never be armed.
pub struct Session {
    pipeline: Pipeline,
    supervised: Option<usize>,
    owner: Owner,
}

impl Session {
    /// `supervised` is a control that [is a switch](Pipeline::is_switch). A pipeline keeps no black box.
    pub fn new(mut pipeline: Pipeline, supervised: Option<usize>, options: &Options) -> Result<Self> {
        pipeline.check_fitted()?;
        let inlets = &pipeline.graph.inlets;
        if let Some(live) = inlets.iter().find(|inlet| options.fast && inlet.info.origin == Origin::Headset) {
            let name = &live.info.name;
            return Err(Error::new(format!("{name} is live and cannot run fast; that is for files and the simulator")));
        }
        let supervised = supervised.filter(|&control| pipeline.is_switch(control));
        let fitness = supervised.map_or(Ok(()), |control| pipeline.check_fit_to_drive(control));
        let inlet = &inlets[supervised.map_or(0, |control| pipeline.controls[control].0.sources[0])];
        let about = About {
            source: inlet.info.name.clone(),
            is_simulated: inlets.iter().any(|inlet| inlet.info.origin == Origin::Simulator),
            channels: inlet.channels.clone(),
            rate_hz: inlet.rate_hz,
            recipe: "described".into(),
            classes: Model::SWITCH_CLASSES.map(Into::into).into(),
            threshold: supervised.and_then(|control| pipeline.controls[control].1.chain.shape.threshold).unwrap_or(0.5),
            warning: None,
        };
        let owner = Owner(Handle::supervise(about, fitness, None, options)?);
        if supervised.is_none() {
            owner.0.forbid_arming("no control of this pipeline is a switch");
        }
        pipeline.quit_after_s = options.duration_s.into_iter().chain(pipeline.quit_after_s).reduce(f64::min);
        if options.fast {
            pipeline.limit_simulation();
        }
        Ok(Self { pipeline, supervised, owner })
    }

    /// Starts it on its own threads. Notices go to the handle's watchers, and all else to `tell`, which must not wait
    /// in a live run. When the run is over, the cell has the description as it then stands.
    pub fn start(
        self,
        sources: Sources,
        mut tell: impl FnMut(Report) + Send + 'static,
    ) -> Result<(Switch, Arc<OnceLock<Description>>)> {
        let Self { mut pipeline, supervised, owner } = self;
        let merge = Merge::new(&pipeline.description, sources.streams, !owner.0.is_fast())?;
        let (mut switch, last) = (Switch::new(owner.0.clone()), Arc::new(OnceLock::new()));
        let at_end = Arc::clone(&last);
        switch.spawn("mi-pipeline", move |pulse| {
            let (owner, checked_s) = (owner, std::cell::Cell::new(f64::MIN));
            let handle = &owner.0;
            let clock = || {
                // Asking the supervisor at every sample would take longer than the sample does.
                let (now_s, beats) = (handle.now_s(), pulse.fetch_add(1, Relaxed));
                let is_due = beats.is_multiple_of(256) || now_s - checked_s.get() > STEP_S / 2.0;
                checked_s.set(if is_due { now_s } else { checked_s.get() });
                (!is_due || handle.latest().decision.status() != Status::Ended).then_some(now_s)
            };
            let outcome = pipeline.run(merge, clock, &mut |pipeline, report| match report {
                Report::Notice(notice) => handle.notify(notice),
                Report::Output(output) if Some(output.control) == supervised => {
                    tell(Report::Output(supervise(handle, pipeline, output)));
                }
                other => tell(other),
            });
            let _ = at_end.set(pipeline.described());
            outcome
        })?;
        Ok((switch, last))
    }
}

/// Hands a switch's decision to the supervisor, and gives it back as the supervisor reads it.
fn supervise(handle: &Handle, pipeline: &Pipeline, output: Output) -> Output {
    let Some(decision) = output.decision else { return output };
    let (schedule, control) = &pipeline.controls[output.control];
    let inlet = &pipeline.graph.inlets[schedule.sources[0]];
    let fast_now_s = handle.advance_fast_clock(step_samples(inlet.rate_hz) as f64 * (1.0 / inlet.rate_hz));
    // A source whose stamps run ahead is never waited for, so its silence must count here.
    let due_at_s = schedule.sources.iter().map(|&source| pipeline.graph.inlets[source].due_at_s);
    let sampled_at_s = fast_now_s.unwrap_or(due_at_s.fold(control.sampled_at_s, f64::min));
    let event = Event::Decision { decision, sampled_at_s };
    let mut samples = Samples::default();
    samples.values_uv.clone_from(&inlet.step_uv);
    let decision = handle.publish_step(event, &samples).decision;
    Output { status: decision.status(), decision: Some(decision), ..output }
}

impl Deref for Session {
    type Target = Handle;

    fn deref(&self) -> &Handle {
        &self.owner.0
    }
}
