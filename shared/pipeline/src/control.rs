//! A control: the last chain of a pipeline, which turns the classifiers' values into an [`Output`].

use mi_dsp::{Decision, Status};
use mi_eeg::Result;

use crate::{
    description::Table,
    graph::{Due, Graph, Schedule},
    ring::{Cause, Moment},
    sections,
    stage::{Chain, Frame, Place, Shape, numbered},
    stages::Stages,
};

/// A control's result at one moment.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Output {
    /// The control's index in the description.
    pub control: usize,
    /// The time of the marker, or else of the newest sample, on the first source's clock.
    pub time_s: f64,
    /// The marker that it was evaluated for.
    pub marker: Option<String>,
    /// Empty if its samples were missing.
    pub values: Vec<f64>,
    /// Whether the values can be trusted.
    pub status: Status,
    /// Go or stop, if the control's last stage decides.
    pub decision: Option<Decision>,
}

pub(crate) struct Control {
    pub(crate) name: String,
    pub(crate) schedule: Schedule,
    pub(crate) chain: Chain,
    /// When the newest sample of its last moment was taken, on the supervisor's clock.
    pub(crate) sampled_at_s: f64,
    last_status: Status,
}

impl Control {
    pub(crate) fn new(own: &sections::Control, table: &Table, stages: &Stages, graph: &Graph) -> Result<Self> {
        let schedule = if own.signal.is_some() {
            graph.model_schedule(table)?
        } else {
            graph.schedule(table, table.links("classifiers", "classifier")?, own.every_ms, own.markers.clone())?
        };
        let classifiers = schedule.classifiers.iter().map(|&classifier| &graph.classifiers[classifier]);
        let channels = classifiers.flat_map(|classifier| numbered(&classifier.name, classifier.outputs())).collect();
        let mut shape = Shape::row(Place::Control, channels, graph.source_nodes[schedule.sources[0]].rate_hz);
        if let Some(stage) = graph.model(&schedule) {
            (shape.threshold, shape.channels) = (Some(stage.model.threshold()), vec!["smoothed".into()]);
        }
        let chain = stages.chain(table, shape)?;
        let has_markers = own.markers.is_some() || !chain.names.contains(&"average");
        table.ensure(has_markers, "markers", "averaging needs the stimuli's markers; list them")?;
        Ok(Self { name: own.name.clone(), schedule, chain, sampled_at_s: f64::MIN, last_status: Status::Ok })
    }

    /// Runs the chain, and gives the output if there is anything to report. `control` is its own index.
    pub(crate) fn evaluate(&mut self, control: usize, due: Due) -> Option<Output> {
        let Due { moment: Moment { time_s, cause }, mut frame, source_status } = due;
        if let Cause::Sample { sampled_at_s, .. } = cause {
            self.sampled_at_s = sampled_at_s;
        }
        let lacks_input = frame.values.is_empty();
        self.chain.process(&mut frame);
        frame.drop_unless_finite();
        if frame.values.is_empty() && frame.status == Status::BadSignal {
            self.chain.restart();
        }
        frame.doubt(source_status);
        let decision = self.chain.shape.decides().then(|| decide(&mut frame, time_s));
        let Frame { values, status, marker, .. } = frame;
        // Missing input is reported once, or once for each marker. A switch reports every step.
        let is_news = std::mem::replace(&mut self.last_status, status) != status || marker.is_some();
        let is_reported = decision.is_some() || !values.is_empty() || (lacks_input && is_news);
        is_reported.then_some(Output { control, time_s, marker, values, status, decision })
    }
}

/// The chain's decision, which becomes a stop if the frame's status is worse than its own.
fn decide(frame: &mut Frame, time_s: f64) -> Decision {
    let mut decision = frame.decision.unwrap_or(Decision::WARMING_UP);
    decision.time_s = time_s;
    frame.doubt(decision.status());
    let is_doubted = frame.status != decision.status();
    if is_doubted { decision.stopped(frame.status) } else { decision }
}
