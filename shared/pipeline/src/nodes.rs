//! Signals, features and classifiers, each made from its table. They refer to one another by index.

use std::{collections::VecDeque, ops::Range};

use mi_dsp::{Status, stages::Linear};
use mi_eeg::{Result, intake::Sample};

use crate::{
    description::Table,
    model::ModelStage,
    ring::Ring,
    sections,
    source_node::SourceNode,
    stage::{Chain, Frame, Place, Shape, numbered},
    stages::{Stages, pick_channels},
};

const BUFFER_MS: f64 = 10_000.0;
/// Two gigabytes.
const MOST_BUFFERED_VALUES: f64 = (1u64 << 28) as f64;
/// A feature's cache serves a control that waits for a slower source, and then asks for the same interval.
const MOST_CACHED_FRAMES: usize = 64;
const MOST_CACHED_VALUES: usize = 1 << 20;

pub(crate) struct Signal {
    pub(crate) name: String,
    pub(crate) source: usize,
    pub(crate) columns: Vec<usize>,
    /// Comes before the chain.
    pub(crate) model: Option<ModelStage>,
    pub(crate) chain: Chain,
    pub(crate) buffer_ms: f64,
    pub(crate) ring: Ring,
    frame: Frame,
}

impl Signal {
    pub(crate) fn new(
        own: &sections::Signal,
        table: &Table,
        model: Option<ModelStage>,
        stages: &Stages,
        source_nodes: &[SourceNode],
    ) -> Result<Self> {
        let source = table.link("source")?;
        let SourceNode { channels, rate_hz, .. } = &source_nodes[source];
        let mut shape = Shape::row(Place::Signal, channels.clone(), *rate_hz);
        let mut columns = (0..channels.len()).collect();
        if let Some(ModelStage { model: mi_dsp::Model { montage, .. }, .. }) = &model {
            table.ensure(own.channels.is_none(), "channels", "a model picks its own; leave this out")?;
            let cure = format!("it takes {0} Hz; give its source rate_hz = {0}", montage.rate_hz);
            table.ensure(montage.rate_hz == *rate_hz, "model", cure)?;
            let wanted: Vec<String> = montage.channels.iter().map(|own| own.name.to_string()).collect();
            columns = pick_channels(table, "model", channels, &wanted)?;
            shape.channels = ModelStage::CHANNELS.map(Into::into).into();
            shape.once_per_step();
        } else if let Some(wanted) = &own.channels {
            columns = pick_channels(table, "channels", channels, wanted)?;
            shape.channels = columns.iter().map(|&column| channels[column].clone()).collect();
        }
        let chain = stages.chain(table, shape)?;
        let (buffer_ms, width) = (own.buffer_ms.unwrap_or(BUFFER_MS), chain.shape.size());
        let longest_ms = (MOST_BUFFERED_VALUES / width as f64 / rate_hz * 1000.0).floor();
        let cure = format!("give a length above 0 and up to {longest_ms} ms");
        table.ensure(buffer_ms > 0.0 && buffer_ms <= longest_ms, "buffer_ms", cure)?;
        // Rounding an interval's ends can add a sample, and a marker is placed by the sample after it.
        let ring = Ring::new(source, &chain.shape, chain.shape.samples(buffer_ms) as usize + 2);
        Ok(Self { name: own.name.clone(), source, columns, model, chain, buffer_ms, ring, frame: Frame::EMPTY })
    }

    /// Takes one sample of its source. A model also takes an unusable one, since it makes its own checks.
    pub(crate) fn push(&mut self, sample: Sample, is_usable: bool) {
        self.frame.values.clear();
        self.frame.values.extend(self.columns.iter().map(|&column| sample.values_uv[column]));
        if let Some(model) = &mut self.model {
            let Some(values) = model.push(Sample { values_uv: &self.frame.values, ..sample }) else { return };
            self.frame.values = values.into();
            self.chain.process(&mut self.frame);
            self.ring.push(model.latest.time_s, &self.frame.values);
            // No interval may span a step that the model does not trust.
            if model.latest.status() != Status::Ok {
                self.restart();
            }
        } else if is_usable {
            self.chain.process(&mut self.frame);
            if !self.chain.shape.is_stepped {
                self.ring.push(sample.time_s, &self.frame.values);
            }
        }
    }

    pub(crate) fn finish_step(&mut self, time_s: f64) {
        if self.chain.shape.is_stepped && self.model.is_none() {
            self.frame.values.clear();
            self.chain.finish_step(&mut self.frame);
            self.ring.push(time_s, &self.frame.values);
        }
    }

    pub(crate) fn restart(&mut self) {
        self.chain.restart();
        self.ring.clear();
    }
}

pub(crate) struct Feature {
    pub(crate) name: String,
    pub(crate) signal: usize,
    pub(crate) interval_ms: [f64; 2],
    /// The interval in samples.
    pub(crate) offsets: Range<i64>,
    pub(crate) chain: Chain,
    /// The latest results, by the number of their first sample.
    cache: VecDeque<(i64, Frame)>,
}

impl Feature {
    pub(crate) fn new(own: &sections::Feature, table: &Table, stages: &Stages, signals: &[Signal]) -> Result<Self> {
        let (signal, key) = (table.link("signal")?, "interval_ms");
        let Signal { name, buffer_ms, chain: Chain { shape, .. }, .. } = &signals[signal];
        let [start_ms, end_ms] = own.interval_ms.ok_or_else(|| table.missing(key))?;
        let offsets = shape.samples(start_ms)..shape.samples(end_ms);
        let cure = format!("it holds no sample at {} Hz; give [start, end], further apart", shape.rate_hz);
        table.ensure(!offsets.is_empty(), key, cure)?;
        let span_ms = end_ms.max(0.0) - start_ms.min(0.0);
        let cure = format!("it needs {span_ms} ms and `{name}` keeps {buffer_ms}; shorten it, or raise that buffer_ms");
        table.ensure(span_ms <= *buffer_ms, key, cure)?;
        let rows = (offsets.end - offsets.start) as usize;
        let shape = Shape { place: Place::Feature, rows, first_sample: Some(offsets.start), ..shape.clone() };
        let (chain, cache) = (stages.chain(table, shape)?, VecDeque::new());
        Ok(Self { name: own.name.clone(), signal, interval_ms: [start_ms, end_ms], offsets, chain, cache })
    }

    /// The feature of these samples, from the cache if it is there.
    pub(crate) fn compute(&mut self, ring: &Ring, samples: &Range<i64>) -> &Frame {
        let cached = self.cache.iter().position(|(first, _)| *first == samples.start);
        if cached.is_none() {
            let mut frame = Frame { values: ring.values(samples), ..Frame::EMPTY };
            self.chain.process(&mut frame);
            let is_as_promised = [0, self.chain.shape.size()].contains(&frame.values.len());
            assert!(is_as_promised, "a stage of {} gave another size than it promised", self.name);
            frame.values.shrink_to_fit();
            self.cache.truncate(MOST_CACHED_FRAMES.min(MOST_CACHED_VALUES / self.chain.shape.size().max(1)));
            self.cache.push_front((samples.start, frame));
        }
        &self.cache[cached.unwrap_or(0)].1
    }
}

pub(crate) struct ClassifierNode {
    pub(crate) name: String,
    pub(crate) features: Vec<usize>,
    pub(crate) chain: Chain,
    /// Applied after the chain. Without it, the chain is the classifier.
    pub(crate) linear: Option<Linear>,
    pub(crate) is_fitted: bool,
}

impl ClassifierNode {
    pub(crate) fn new(own: &sections::Classifier, table: &Table, stages: &Stages, all: &[Feature]) -> Result<Self> {
        let features = table.links("features", "feature")?;
        let size: usize = features.iter().map(|&feature| all[feature].chain.shape.size()).sum();
        let rate_hz = all[features[0]].chain.shape.rate_hz;
        let chain = stages.chain(table, Shape::row(Place::Classifier, numbered("x", size), rate_hz))?;
        let linear = own.weights.clone().map(|weights| Linear { weights, bias: own.bias.unwrap_or(0.0) });
        if let Some(Linear { weights, .. }) = &linear {
            let (given, size) = (weights.len(), chain.shape.size());
            let cure = format!("there are {given} for {size} feature values; give {size}, or train the description");
            table.ensure(given == size, "weights", cure)?;
        }
        let is_fitted = own.fit == Some(false) || linear.is_some();
        Ok(Self { name: own.name.clone(), features, chain, linear, is_fitted })
    }

    /// The number of values that it gives.
    pub(crate) fn outputs(&self) -> usize {
        if self.linear.is_some() || !self.is_fitted { 1 } else { self.chain.shape.size() }
    }
}
