//! The one loop: each sample goes through its signals, and then whatever was waiting for it is evaluated.

use mi_dsp::{Admission, Status, is_gap};
use mi_eeg::{Marker, intake::Sample};

use crate::{
    adaptation::Adaptation,
    control::{Control, Output},
    description::Description,
    graph::{Due, Graph, Schedule, Trigger},
    ring::{Cause, Moment},
    sections::Sections,
    source_node::SourceNode,
};

/// The parts of a description, built and ready to run.
pub struct Pipeline {
    pub(crate) description: Description,
    pub(crate) sections: Sections,
    pub(crate) graph: Graph,
    pub(crate) controls: Vec<Control>,
    pub(crate) adaptations: Vec<Adaptation>,
    pub(crate) feedbacks: Vec<Feedback>,
    pub(crate) marker_queue: usize,
    pub(crate) has_overflowed: bool,
}

/// Where some controls' outputs are to go. Whoever runs the pipeline sends them there.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Feedback {
    /// What `to` says.
    pub to: String,
    /// The controls, by their index in the description.
    pub controls: Vec<usize>,
}

/// An event of a running pipeline.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Report {
    /// A control was evaluated.
    Output(Output),
    /// A marker came. Its time is on the first source's clock.
    Marker(Marker),
    /// A message for the user.
    Notice(String),
}

/// Takes each report, with the pipeline in its state at that time.
pub(crate) type OnReport<'a> = &'a mut dyn FnMut(&Pipeline, Report);

impl Pipeline {
    /// Queues the moments that a marker triggers.
    pub(crate) fn push_marker(&mut self, marker: &Marker, on_report: OnReport) {
        let (capacity, mut has_overflowed) = (self.marker_queue, false);
        for Schedule { trigger, pending, .. } in self.schedules() {
            if let Trigger::Markers { codes, delays_s } = trigger
                && codes.contains(&marker.code)
            {
                for time_s in delays_s.iter().map(|delay_s| marker.time_s + delay_s) {
                    let moment = Moment { time_s, cause: Cause::Marker(marker.code.clone()) };
                    pending.insert(pending.partition_point(|other| other.time_s <= time_s), moment);
                }
                let excess = pending.len().saturating_sub(capacity.saturating_mul(delays_s.len()));
                has_overflowed |= pending.drain(..excess).count() > 0;
            }
        }
        if has_overflowed && !std::mem::replace(&mut self.has_overflowed, true) {
            let cure = "the oldest are dropped; raise queue under [markers]";
            let warning = format!("warning: more than {capacity} markers wait for their samples, so {cure}");
            on_report(self, Report::Notice(warning));
        }
        self.evaluate(on_report);
    }

    /// Says that a source lost samples before its next one.
    pub(crate) fn note_gap(&mut self, source: usize) {
        self.graph.source_nodes[source].stepper.note_gap();
        self.restart(source);
    }

    /// Takes one sample from a source's intake, stamped on the first source's clock.
    pub(crate) fn push(&mut self, source: usize, sample: Sample, on_report: OnReport) {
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
        let is_clock_set_back =
            follows_gap && previous_s.is_some_and(|previous_s| is_gap(previous_s, time_s.min(previous_s)));
        if is_clock_set_back {
            // The samples that these moments wait for will never come.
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
            if *seen == 0 {
                let cause = Cause::Sample { source, count, steps, sampled_at_s };
                schedule.pending.push_back(Moment { time_s, cause });
            }
        }
        self.evaluate(on_report);
    }

    /// Resets all that depends on a source, but keeps what was adapted.
    fn restart(&mut self, source: usize) {
        self.graph.restart(source);
        let hit = self.controls.iter_mut().filter(|control| control.schedule.sources.contains(&source));
        hit.for_each(|control| control.chain.restart());
    }

    /// Evaluates all that is due. Controls come first, so that no output has learnt from its own label.
    fn evaluate(&mut self, on_report: OnReport) {
        for index in 0..self.controls.len() {
            while let Some(due) = self.graph.take_due(&mut self.controls[index].schedule, true) {
                if let Some(output) = self.controls[index].evaluate(index, due) {
                    on_report(self, Report::Output(output));
                }
            }
        }
        for adaptation in &mut self.adaptations {
            while let Some(Due { frame, source_status, .. }) = self.graph.take_due(&mut adaptation.schedule, false) {
                let is_clean = frame.status == Status::Ok && source_status == Status::Ok && !frame.values.is_empty();
                if is_clean && let Some(linear) = &mut self.graph.classifiers[adaptation.classifier].linear {
                    adaptation.update(linear, &frame.values, frame.marker.as_deref());
                }
            }
        }
    }

    fn schedules(&mut self) -> impl Iterator<Item = &mut Schedule> {
        let adaptations = self.adaptations.iter_mut().map(|adaptation| &mut adaptation.schedule);
        self.controls.iter_mut().map(|control| &mut control.schedule).chain(adaptations)
    }
}
