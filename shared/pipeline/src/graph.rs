//! The way from the sources to the classifiers, and when it is evaluated.

use std::collections::VecDeque;

use mi_dsp::Status;
use mi_eeg::Result;

use crate::{
    codes::Codes,
    description::Table,
    model::ModelStage,
    nodes::{ClassifierNode, Feature, Signal},
    ring::{Cause, Missing, Moment},
    source_node::SourceNode,
    stage::Frame,
};

/// Everything from the sources to the classifiers.
#[derive(Default)]
pub(crate) struct Graph {
    pub(crate) source_nodes: Vec<SourceNode>,
    pub(crate) signals: Vec<Signal>,
    pub(crate) features: Vec<Feature>,
    pub(crate) classifiers: Vec<ClassifierNode>,
}

/// When a control or an adaptation is evaluated, and the moments whose samples have yet to come.
pub(crate) struct Schedule {
    /// The signal whose model decides, in place of any classifier.
    pub(crate) model_signal: Option<usize>,
    pub(crate) classifiers: Vec<usize>,
    /// The features of all those, and their sources. The first source sets the pace.
    pub(crate) features: Vec<usize>,
    pub(crate) sources: Vec<usize>,
    pub(crate) trigger: Trigger,
    pub(crate) pending: VecDeque<Moment>,
}

pub(crate) enum Trigger {
    /// After every so many samples, of which some have come.
    Samples { every: usize, seen: usize },
    /// At each of these times after such a marker.
    Markers { codes: Codes, delays_s: Vec<f64> },
}

impl Trigger {
    pub(crate) fn new(table: &Table, every_ms: Option<f64>, markers: Option<Codes>, rate_hz: f64) -> Result<Self> {
        match (every_ms, markers) {
            (Some(_), Some(_)) => Err(table.error("every_ms", "give either this or markers")),
            (None, Some(codes)) => Ok(Self::Markers { codes, delays_s: vec![0.0] }),
            (Some(every_ms), None) if every_ms <= 0.0 => Err(table.error("every_ms", "give a time above 0")),
            (every_ms, None) => Ok(Self::Samples {
                every: ((every_ms.unwrap_or(0.0) / 1000.0 * rate_hz).round() as usize).max(1),
                seen: 0,
            }),
        }
    }
}

/// A moment whose samples have come, or never can.
pub(crate) struct Due {
    pub(crate) moment: Moment,
    /// The classifiers' outputs, or else their inputs. It has no values unless all had some.
    pub(crate) frame: Frame,
    /// The worst of how the sources stand.
    pub(crate) sources: Status,
}

impl Graph {
    pub(crate) fn signals_of(&mut self, source: usize) -> impl Iterator<Item = &mut Signal> {
        self.signals.iter_mut().filter(move |signal| signal.source == source)
    }

    pub(crate) fn model(&self, schedule: &Schedule) -> Option<&ModelStage> {
        self.signals[schedule.model_signal?].model.as_ref()
    }

    /// Drops all that was made of a source's samples.
    pub(crate) fn restart(&mut self, source: usize) {
        self.signals_of(source).for_each(Signal::restart);
        let Self { signals, features, classifiers, .. } = self;
        let is_hit = |feature: &Feature| signals[feature.signal].source == source;
        let hit = classifiers.iter_mut().filter(|own| own.features.iter().any(|&feature| is_hit(&features[feature])));
        hit.for_each(|classifier| classifier.chain.restart());
        features.iter_mut().filter(|feature| is_hit(feature)).for_each(|feature| feature.chain.restart());
    }

    /// The next moment of a schedule, once it can be evaluated.
    pub(crate) fn take_due(&mut self, schedule: &mut Schedule, wants_outputs: bool) -> Option<Due> {
        let moment = schedule.pending.front()?;
        if let Some(&ModelStage { latest, .. }) = self.model(schedule) {
            let (values, status) = (vec![latest.smoothed], latest.status());
            let frame = Frame { values, status, marker: None, decision: Some(latest) };
            return Some(Due { moment: schedule.pending.pop_front()?, frame, sources: Status::Ok });
        }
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
            Cause::Sample { .. } => {
                schedule.sources.iter().for_each(|&own| sources.doubt(self.source_nodes[own].status()))
            }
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
