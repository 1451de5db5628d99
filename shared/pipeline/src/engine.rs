//! The one loop: each sample goes through its signals, and then whatever was waiting for it is evaluated.

use mi_dsp::{Admission, Decision, Status, is_gap};
use mi_eeg::{Marker, intake::Sample};

use crate::{
    adaptation::Adaptation,
    description::Description,
    graph::{Due, Graph, Schedule, Trigger},
    ring::{Cause, Moment},
    sections::Sections,
    source_node::SourceNode,
    stage::{Chain, Frame},
};

/// A description at work.
pub struct Pipeline {
    pub(crate) description: Description,
    pub(crate) sections: Sections,
    pub(crate) graph: Graph,
    pub(crate) controls: Vec<(Schedule, Control)>,
    pub(crate) adaptations: Vec<(Schedule, Adaptation)>,
    pub(crate) feedbacks: Vec<Feedback>,
    pub(crate) marker_queue: usize,
    pub(crate) has_overflowed: bool,
}

pub(crate) struct Control {
    pub(crate) name: String,
    pub(crate) chain: Chain,
    pub(crate) last_status: Status,
    /// When the newest sample of its last moment was taken, on the supervisor's clock.
    pub(crate) sampled_at_s: f64,
}

/// Where some controls' outputs are to go. Whoever runs the pipeline sends them there.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Feedback {
    /// What `to` says.
    pub to: String,
    /// The controls, by their place in the description.
    pub controls: Vec<usize>,
}

/// What a running pipeline has to tell.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Report {
    /// A control was evaluated.
    Output(Output),
    /// A marker came. Its time is on the first source's clock.
    Marker(Marker),
    /// Something that the user should hear.
    Notice(String),
}

/// What a control says at one moment.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Output {
    /// The control's place in the description.
    pub control: usize,
    /// The time of the marker, or else of the newest sample, on the first source's clock.
    pub time_s: f64,
    /// The marker that it was evaluated for.
    pub marker: Option<String>,
    /// None if its samples could not be had.
    pub values: Vec<f64>,
    /// Whether the values can be trusted.
    pub status: Status,
    /// Go or stop, if the control's last stage decides.
    pub decision: Option<Decision>,
}

impl Pipeline {
    pub(crate) fn push_marker(&mut self, marker: &Marker, tell: Tell) {
        let (capacity, mut has_overflowed) = (self.marker_queue, false);
        for Schedule { trigger, pending, .. } in self.schedules() {
            let Trigger::Markers { codes, delays_s } = trigger else { continue };
            for time_s in
                delays_s.iter().filter(|_| codes.contains(&marker.code)).map(|delay_s| marker.time_s + delay_s)
            {
                let moment = Moment { time_s, cause: Cause::Marker(marker.code.clone()) };
                pending.insert(pending.partition_point(|other| other.time_s <= time_s), moment);
            }
            let excess = pending.len().saturating_sub(capacity.saturating_mul(delays_s.len()));
            has_overflowed |= pending.drain(..excess).count() > 0;
        }
        if has_overflowed && !std::mem::replace(&mut self.has_overflowed, true) {
            let cure = "the oldest are dropped; raise queue under [markers]";
            tell(
                self,
                Report::Notice(format!("warning: more than {capacity} markers wait for their samples, so {cure}")),
            );
        }
        self.evaluate(tell);
    }

    /// Says that a source lost samples before its next one.
    pub(crate) fn note_gap(&mut self, source: usize) {
        self.graph.source_nodes[source].stepper.note_gap();
        self.restart(source);
    }

    /// Takes one sample from a source's intake, stamped on the first source's clock.
    pub(crate) fn push(&mut self, source: usize, sample: Sample, tell: Tell) {
        let Sample { time_s, sampled_at_s, .. } = sample;
        if sample.follows_gap {
            self.note_gap(source);
        }
        let previous_s = self.graph.source_nodes[source].stepper.newest_s();
        let admission = self.graph.source_nodes[source].admit(sample);
        let (follows_gap, is_usable) = (admission != Admission::Next, admission != Admission::Unusable);
        if follows_gap {
            self.restart(source);
        }
        if follows_gap && previous_s.is_some_and(|previous_s| is_gap(previous_s, time_s.min(previous_s))) {
            // The clock was set back, so the samples that these wait for will never come.
            self.schedules().filter(|own| own.sources.contains(&source)).for_each(|own| own.pending.clear());
        }
        self.graph.signals_of(source).for_each(|signal| signal.push(sample, is_usable));
        let step = self.graph.source_nodes[source].finish_step();
        if step.is_some_and(|step| step.must_restart) {
            self.restart(source);
        }
        let SourceNode { count, steps, ref stepper, .. } = self.graph.source_nodes[source];
        let time_s = stepper.newest_s().unwrap_or(0.0);
        if step.is_some() {
            self.graph.signals_of(source).for_each(|signal| signal.finish_step(time_s));
        }
        for schedule in self.schedules().filter(|schedule| schedule.sources[0] == source) {
            let Trigger::Samples { every, seen } = &mut schedule.trigger else { continue };
            *seen = (*seen + 1) % *every;
            let moment = Moment { time_s, cause: Cause::Sample { source, count, steps, sampled_at_s } };
            schedule.pending.extend((*seen == 0).then_some(moment));
        }
        self.evaluate(tell);
    }

    /// Drops all that was made of a source's samples, but not what was adapted.
    fn restart(&mut self, source: usize) {
        self.graph.restart(source);
        let hit = self.controls.iter_mut().filter(|(schedule, _)| schedule.sources.contains(&source));
        hit.for_each(|(_, control)| control.chain.restart());
    }

    /// Controls come first, so that no output has learnt from its own label.
    fn evaluate(&mut self, tell: Tell) {
        for index in 0..self.controls.len() {
            while let Some(due) = self.graph.take_due(&mut self.controls[index].0, true) {
                if let Some(output) = self.controls[index].1.evaluate(index, due) {
                    tell(self, Report::Output(output));
                }
            }
        }
        for (schedule, adaptation) in &mut self.adaptations {
            while let Some(Due { frame, sources, .. }) = self.graph.take_due(schedule, false) {
                let linear = self.graph.classifiers[adaptation.classifier].linear.as_mut();
                let is_sound = [frame.status, sources] == [Status::Ok; 2] && !frame.values.is_empty();
                if let Some(linear) = linear.filter(|_| is_sound) {
                    adaptation.update(linear, &frame.values, frame.marker.as_deref());
                }
            }
        }
    }

    fn schedules(&mut self) -> impl Iterator<Item = &mut Schedule> {
        let adaptations = self.adaptations.iter_mut().map(|(schedule, _)| schedule);
        self.controls.iter_mut().map(|(schedule, _)| schedule).chain(adaptations)
    }
}

/// Takes each report, and may look at the pipeline as it then stands.
pub(crate) type Tell<'a> = &'a mut dyn FnMut(&Pipeline, Report);

impl Control {
    fn evaluate(&mut self, control: usize, due: Due) -> Option<Output> {
        let Due { moment: Moment { time_s, cause }, mut frame, sources } = due;
        let (had_values, decides) = (!frame.values.is_empty(), self.chain.shape.decides());
        self.chain.process(&mut frame);
        frame.drop_unless_finite();
        if frame.values.is_empty() && frame.status == Status::BadSignal {
            self.chain.restart();
        }
        frame.doubt(sources);
        let decision = decides.then(|| {
            let mut decision = frame.decision.unwrap_or(Decision::WARMING_UP);
            frame.doubt(decision.status());
            decision.time_s = time_s;
            if frame.status == decision.status() { decision } else { decision.stopped(frame.status) }
        });
        let Frame { values, status, marker, .. } = frame;
        // Samples that are missing are told once, or once for each marker. A switch tells every step.
        let is_news = std::mem::replace(&mut self.last_status, status) != status || marker.is_some();
        if let Cause::Sample { sampled_at_s, .. } = cause {
            self.sampled_at_s = sampled_at_s;
        }
        (decides || !values.is_empty() || (!had_values && is_news)).then_some(Output {
            control,
            time_s,
            marker,
            values,
            status,
            decision,
        })
    }
}
