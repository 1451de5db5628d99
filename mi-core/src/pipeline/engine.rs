//! The one loop: each sample goes through its signals, and then whatever was waiting for it is evaluated.

use mi_dsp::{Admission, is_gap};
use mi_eeg::{Marker, StreamInfo};

use super::{
    Codes, Description, Feedback, Frame,
    adaptation::Adaptation,
    inlet::Inlet,
    nodes::{Classifier, Feature, Schedule, Signal, Trigger},
    ring::{Cause, Missing, Moment},
    stage::Chain,
};
use crate::{Decision, Status};

/// A description at work.
pub struct Pipeline {
    pub(super) description: Description,
    pub(super) graph: Graph,
    pub(super) controls: Vec<(Schedule, Control)>,
    pub(super) adaptations: Vec<(Schedule, Adaptation)>,
    pub(super) feedbacks: Vec<Feedback>,
    pub(super) marker_queue: usize,
    pub(super) quit_markers: Codes,
    pub(super) quit_after_s: Option<f64>,
    pub(super) has_overflowed: bool,
}

/// Everything from the sources to the classifiers.
#[derive(Default)]
pub(super) struct Graph {
    pub(super) inlets: Vec<Inlet>,
    pub(super) signals: Vec<Signal>,
    pub(super) features: Vec<Feature>,
    pub(super) classifiers: Vec<Classifier>,
}

pub(super) struct Control {
    pub(super) name: String,
    pub(super) chain: Chain,
    pub(super) last_status: Status,
    /// When the newest sample of its last moment was taken, on the supervisor's clock.
    pub(super) sampled_at_s: f64,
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
    /// Takes one sample as its source gave it, stamped on the first source's clock.
    pub(super) fn push(&mut self, source: usize, time_s: f64, sample: &[f64], sampled_at_s: f64, tell: Tell) {
        let inlet = &mut self.graph.inlets[source];
        let Some(mut adapter) = inlet.adapter.take() else { return };
        inlet.due_at_s = sampled_at_s + 1.0 / inlet.info.rate_hz;
        adapter.push(time_s, sample, |time_s, sample| self.step(source, time_s, sample, sampled_at_s, tell));
        self.graph.inlets[source].adapter = Some(adapter);
    }

    pub(super) fn push_marker(&mut self, marker: &Marker, tell: Tell) {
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
    pub(super) fn note_gap(&mut self, source: usize) {
        let inlet = &mut self.graph.inlets[source];
        inlet.stepper.note_gap();
        inlet.adapter.iter_mut().for_each(|adapter| adapter.note_gap());
        self.restart(source);
    }

    pub(super) fn note_change(&mut self, source: usize, info: &StreamInfo, tell: Tell) {
        self.note_gap(source);
        if let Err(error) = self.graph.inlets[source].refit(info) {
            tell(self, Report::Notice(format!("waiting for a source that fits: {error}")));
        }
    }

    fn step(&mut self, source: usize, time_s: f64, sample: &[f64], sampled_at_s: f64, tell: Tell) {
        let previous_s = self.graph.inlets[source].stepper.newest_s();
        let admission = self.graph.inlets[source].admit(time_s, sample);
        let (follows_gap, is_usable) = (admission != Admission::Next, admission != Admission::Unusable);
        if follows_gap {
            self.note_gap(source);
        }
        if follows_gap && previous_s.is_some_and(|previous_s| is_gap(previous_s, time_s.min(previous_s))) {
            // The clock was set back, so the samples that these wait for will never come.
            self.schedules().filter(|own| own.sources.contains(&source)).for_each(|own| own.pending.clear());
        }
        let signals = self.graph.signals.iter_mut().filter(|signal| is_usable && signal.source == source);
        signals.for_each(|signal| signal.push(time_s, sample));
        let step = self.graph.inlets[source].finish_step();
        if step.is_some_and(|step| step.must_restart) {
            self.restart(source);
        }
        let Inlet { count, steps, ref stepper, .. } = self.graph.inlets[source];
        let time_s = stepper.newest_s().unwrap_or(0.0);
        let signals = self.graph.signals.iter_mut().filter(|signal| step.is_some() && signal.source == source);
        signals.for_each(|signal| signal.finish_step(time_s));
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
        let Graph { signals, features, classifiers, .. } = &mut self.graph;
        for signal in signals.iter_mut().filter(|signal| signal.source == source) {
            signal.chain.restart();
            signal.ring.clear();
        }
        let is_hit = |feature: &Feature| signals[feature.signal].source == source;
        let hit = classifiers.iter_mut().filter(|own| own.features.iter().any(|&feature| is_hit(&features[feature])));
        hit.for_each(|classifier| classifier.chain.restart());
        features.iter_mut().filter(|feature| is_hit(feature)).for_each(|feature| feature.chain.restart());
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
pub(super) type Tell<'a> = &'a mut dyn FnMut(&Pipeline, Report);

/// A moment whose samples have come, or never can.
struct Due {
    moment: Moment,
    /// The classifiers' outputs, or else their inputs. It has no values unless all had some.
    frame: Frame,
    /// The worst of how the sources stand.
    sources: Status,
}

impl Graph {
    fn take_due(&mut self, schedule: &mut Schedule, wants_outputs: bool) -> Option<Due> {
        let moment = schedule.pending.front()?;
        let (mut frame, mut must_wait) = (Frame::EMPTY, false);
        for feature in schedule.features.iter().map(|&feature| &self.features[feature]) {
            match self.signals[feature.signal].ring.locate(moment, &feature.offsets) {
                Err(Missing::Never(status)) => frame.doubt(status),
                found => must_wait |= found.is_err(),
            }
        }
        if frame.status == Status::Ok {
            if must_wait {
                return None;
            }
            let mut is_whole = true;
            for &classifier in &schedule.classifiers {
                is_whole &= frame.join(&self.classify(classifier, moment, wants_outputs));
            }
            frame.values.retain(|_| is_whole);
        }
        let mut sources = Frame::EMPTY;
        match &moment.cause {
            Cause::Marker(code) => frame.marker = Some(code.clone()),
            Cause::Sample { .. } => schedule.sources.iter().for_each(|&own| sources.doubt(self.inlets[own].status())),
        }
        Some(Due { moment: schedule.pending.pop_front()?, frame, sources: sources.status })
    }

    fn classify(&mut self, classifier: usize, moment: &Moment, wants_output: bool) -> Frame {
        let (classifier, mut frame, mut is_whole) = (&mut self.classifiers[classifier], Frame::EMPTY, true);
        for &feature in &classifier.features {
            let feature = &mut self.features[feature];
            let ring = &self.signals[feature.signal].ring;
            let samples = ring.locate(moment, &feature.offsets).expect("the moment is due");
            is_whole &= frame.join(feature.of(ring, &samples));
        }
        frame.values.retain(|_| is_whole);
        classifier.chain.process(&mut frame);
        if let Some(linear) = classifier.linear.as_ref().filter(|_| wants_output && !frame.values.is_empty()) {
            frame.values = vec![linear.apply(&frame.values)];
        }
        frame.drop_unless_finite();
        frame
    }
}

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
