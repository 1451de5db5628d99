//! The nodes from the sources to the classifiers, and the schedules on which they are evaluated.

use std::collections::VecDeque;

use mi_dsp::{Status, step_samples};
use mi_eeg::Result;

use crate::{
    codes::Codes,
    description::Table,
    model::ModelStage,
    nodes::{ClassifierNode, Feature, Signal},
    ring::{Cause, Missing, Moment},
    source_node::SourceNode,
    stage::{Frame, worse},
};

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
    /// After `every` samples, of which `seen` have come.
    Samples { every: usize, seen: usize },
    /// At each of these delays after one of these markers.
    Markers { codes: Codes, delays_s: Vec<f64> },
}

/// A moment whose samples have come, or never can.
pub(crate) struct Due {
    pub(crate) moment: Moment,
    /// The classifiers' outputs, or else their inputs. It has no values unless all had some.
    pub(crate) frame: Frame,
    /// The worst status of the sources. For a marker or a model it is `Ok`.
    pub(crate) source_status: Status,
}

impl Graph {
    /// A schedule for these classifiers: on markers, every so often, or else at every sample.
    pub(crate) fn schedule(
        &self,
        table: &Table,
        classifiers: Vec<usize>,
        every_ms: Option<f64>,
        markers: Option<Codes>,
    ) -> Result<Schedule> {
        let features: Vec<usize> = classifiers.iter().flat_map(|&own| self.classifiers[own].features.clone()).collect();
        let own = || features.iter().map(|&feature| &self.features[feature]);
        let sources: Vec<usize> = own().map(|feature| self.signals[feature.signal].source).collect();
        table.ensure(every_ms.is_none() || markers.is_none(), "every_ms", "give either this or markers")?;
        table.ensure(every_ms.is_none_or(|every_ms| every_ms > 0.0), "every_ms", "give a time above 0")?;
        let every = (every_ms.unwrap_or(0.0) / 1000.0 * self.source_nodes[sources[0]].rate_hz).round() as usize;
        let trigger = match markers {
            Some(codes) => Trigger::Markers { codes, delays_s: vec![0.0] },
            None => Trigger::Samples { every: every.max(1), seen: 0 },
        };
        // A moment's intervals are all read when the last one is complete, so the buffers must keep the others till then.
        let wait_ms = own().map(|feature| feature.interval_ms[1]).fold(0.0, f64::max);
        for Feature { name, signal, interval_ms: [start_ms, end_ms], .. } in own() {
            let cure = format!("`{name}` ends {end_ms} ms after now; list markers here, or end its interval at 0");
            table.ensure(*end_ms <= 0.0 || table.has("markers"), "markers", cure)?;
            let (Signal { name: signal, buffer_ms, .. }, span_ms) = (&self.signals[*signal], wait_ms - start_ms);
            let cure = format!("its features span {span_ms} ms and `{signal}` keeps {buffer_ms}; raise that buffer_ms");
            table.ensure(span_ms <= *buffer_ms, "classifiers", cure)?;
        }
        Ok(Schedule { model_signal: None, classifiers, features, sources, trigger, pending: VecDeque::new() })
    }

    /// The schedule of a control that passes on a model's decisions.
    pub(crate) fn model_schedule(&self, table: &Table) -> Result<Schedule> {
        let signal = table.link("signal")?;
        let Signal { name, source, model, .. } = &self.signals[signal];
        table.ensure(model.is_some(), "signal", format!("`{name}` has no model; give it one, or name classifiers"))?;
        for key in ["classifiers", "every_ms", "markers"] {
            table.ensure(!table.has(key), key, "the signal's model decides, ten times a second; leave this out")?;
        }
        Ok(Schedule {
            model_signal: Some(signal),
            classifiers: Vec::new(),
            features: Vec::new(),
            sources: vec![*source],
            trigger: Trigger::Samples { every: step_samples(self.source_nodes[*source].rate_hz), seen: 0 },
            pending: VecDeque::new(),
        })
    }

    pub(crate) fn signals_of(&mut self, source: usize) -> impl Iterator<Item = &mut Signal> {
        self.signals.iter_mut().filter(move |signal| signal.source == source)
    }

    pub(crate) fn model(&self, schedule: &Schedule) -> Option<&ModelStage> {
        self.signals[schedule.model_signal?].model.as_ref()
    }

    /// Resets every node that depends on a source.
    pub(crate) fn restart(&mut self, source: usize) {
        self.signals_of(source).for_each(Signal::restart);
        let Self { signals, features, classifiers, .. } = self;
        let is_hit = |feature: &Feature| signals[feature.signal].source == source;
        let hit = classifiers.iter_mut().filter(|own| own.features.iter().any(|&feature| is_hit(&features[feature])));
        hit.for_each(|classifier| classifier.chain.restart());
        features.iter_mut().filter(|feature| is_hit(feature)).for_each(|feature| feature.chain.restart());
    }

    /// Evaluates the next moment of a schedule, unless its samples have yet to come. Without `applies_weights`, the
    /// frame has the classifiers' inputs.
    pub(crate) fn take_due(&mut self, schedule: &mut Schedule, applies_weights: bool) -> Option<Due> {
        let moment = schedule.pending.front()?;
        let (mut frame, mut source_status) = (Frame::EMPTY, Status::Ok);
        if let Some(&ModelStage { latest, .. }) = self.model(schedule) {
            (frame.values, frame.status, frame.decision) = (vec![latest.smoothed], latest.status(), Some(latest));
            return Some(Due { moment: schedule.pending.pop_front()?, frame, source_status });
        }
        let mut must_wait = false;
        for feature in schedule.features.iter().map(|&feature| &self.features[feature]) {
            match self.signals[feature.signal].ring.locate(moment, &feature.offsets) {
                Ok(_) => {}
                Err(Missing::NotYet) => must_wait = true,
                Err(Missing::Never(status)) => frame.doubt(status),
            }
        }
        if frame.status == Status::Ok {
            if must_wait {
                return None;
            }
            let mut is_whole = true;
            for &classifier in &schedule.classifiers {
                is_whole &= frame.join(&self.classify(classifier, moment, applies_weights));
            }
            frame.values.retain(|_| is_whole);
        }
        if let Cause::Marker(code) = &moment.cause {
            frame.marker = Some(code.clone());
        } else {
            source_status = schedule.sources.iter().map(|&own| self.source_nodes[own].status()).fold(Status::Ok, worse);
        }
        Some(Due { moment: schedule.pending.pop_front()?, frame, source_status })
    }

    fn classify(&mut self, classifier: usize, moment: &Moment, applies_weights: bool) -> Frame {
        let (classifier, mut frame, mut is_whole) = (&mut self.classifiers[classifier], Frame::EMPTY, true);
        for &feature in &classifier.features {
            let feature = &mut self.features[feature];
            let ring = &self.signals[feature.signal].ring;
            let samples = ring.locate(moment, &feature.offsets).expect("the moment is due");
            is_whole &= frame.join(feature.compute(ring, &samples));
        }
        frame.values.retain(|_| is_whole);
        classifier.chain.process(&mut frame);
        if let Some(linear) = classifier.linear.as_ref().filter(|_| applies_weights && !frame.values.is_empty()) {
            frame.values = vec![linear.apply(&frame.values)];
        }
        frame.drop_unless_finite();
        frame
    }
}
