//! The parts of a pipeline, each made from its table. Later parts name earlier ones by their place in a list.

use std::{collections::VecDeque, ops::Range};

use mi_dsp::stages::Linear;
use mi_eeg::{Channel, montage};

use super::{
    Codes, Frame, Place, Shape, Stages,
    description::Table,
    inlet::Inlet,
    ring::{Moment, Ring},
    stage::Chain,
};
use crate::Result;

const BUFFER_MS: f64 = 10_000.0;
/// Two gigabytes.
const MOST_BUFFERED_VALUES: f64 = (1u64 << 28) as f64;
/// So many results are kept for a control that waits for a slower source, and then asks for the same interval.
const REMEMBERED_FRAMES: usize = 64;
const MOST_REMEMBERED_VALUES: usize = 1 << 20;

pub(super) struct Signal {
    pub(super) name: String,
    pub(super) source: usize,
    columns: Vec<usize>,
    pub(super) chain: Chain,
    pub(super) buffer_ms: f64,
    pub(super) ring: Ring,
    frame: Frame,
}

impl Signal {
    pub(super) fn new(table: &Table, stages: &Stages, inlets: &[Inlet]) -> Result<Self> {
        let source = table.link("source")?;
        let Inlet { channels, rate_hz, .. } = &inlets[source];
        let columns = match table.get::<Vec<String>>("channels")? {
            Some(wanted) => pick(table, "channels", channels, &wanted)?,
            None => (0..channels.len()).collect(),
        };
        let names = columns.iter().map(|&column| channels[column].clone()).collect();
        let chain = stages.chain(table, Shape::row(Place::Signal, names, *rate_hz))?;
        let (buffer_ms, width) = (table.get("buffer_ms")?.unwrap_or(BUFFER_MS), chain.shape.size());
        let longest_ms = (MOST_BUFFERED_VALUES / width as f64 / rate_hz * 1000.0).floor();
        let cure = format!("give a length above 0 and up to {longest_ms} ms");
        table.ensure(buffer_ms > 0.0 && buffer_ms <= longest_ms, "buffer_ms", cure)?;
        // Rounding an interval's ends can add a sample, and a marker is placed by the sample after it.
        let ring = Ring::new(source, &chain.shape, chain.shape.samples(buffer_ms) as usize + 2);
        Ok(Self { name: table.name().into(), source, columns, chain, buffer_ms, ring, frame: Frame::EMPTY })
    }

    pub(super) fn push(&mut self, time_s: f64, sample: &[f64]) {
        self.frame.values.clear();
        self.frame.values.extend(self.columns.iter().map(|&column| sample[column]));
        self.chain.process(&mut self.frame);
        if !self.chain.shape.is_stepped {
            self.ring.push(time_s, &self.frame.values);
        }
    }

    pub(super) fn finish_step(&mut self, time_s: f64) {
        if self.chain.shape.is_stepped {
            self.frame.values.clear();
            self.chain.finish_step(&mut self.frame);
            self.ring.push(time_s, &self.frame.values);
        }
    }
}

/// The column of each wanted channel.
pub(super) fn pick(table: &Table, key: &str, channels: &[String], wanted: &[String]) -> Result<Vec<usize>> {
    table.ensure(!wanted.is_empty(), key, "the list is empty; name some, or leave the key out")?;
    let channels: Vec<_> = channels.iter().map(|name| Channel { name: name.clone(), is_named: true }).collect();
    montage::pick(&channels, wanted).map_err(|error| table.error(key, format!("{error}; choose among those")))
}

pub(super) struct Feature {
    pub(super) name: String,
    pub(super) signal: usize,
    pub(super) interval_ms: [f64; 2],
    /// The interval in samples.
    pub(super) offsets: Range<i64>,
    pub(super) chain: Chain,
    /// The latest results, by the number of their first sample.
    computed: VecDeque<(i64, Frame)>,
}

impl Feature {
    pub(super) fn new(table: &Table, stages: &Stages, signals: &[Signal]) -> Result<Self> {
        let (signal, key) = (table.link("signal")?, "interval_ms");
        let Signal { name, buffer_ms, chain: Chain { shape, .. }, .. } = &signals[signal];
        let [start_ms, end_ms]: [f64; 2] = table.require(key)?;
        let offsets = shape.samples(start_ms)..shape.samples(end_ms);
        let cure = format!("it holds no sample at {} Hz; give [start, end], further apart", shape.rate_hz);
        table.ensure(!offsets.is_empty(), key, cure)?;
        let span_ms = end_ms.max(0.0) - start_ms.min(0.0);
        let cure = format!("it needs {span_ms} ms and `{name}` keeps {buffer_ms}; shorten it, or raise that buffer_ms");
        table.ensure(span_ms <= *buffer_ms, key, cure)?;
        let rows = (offsets.end - offsets.start) as usize;
        let shape = Shape { place: Place::Feature, rows, first_sample: Some(offsets.start), ..shape.clone() };
        let (chain, computed) = (stages.chain(table, shape)?, VecDeque::new());
        Ok(Self { name: table.name().into(), signal, interval_ms: [start_ms, end_ms], offsets, chain, computed })
    }

    /// The feature of these samples, which is computed once however many ask.
    pub(super) fn of(&mut self, ring: &Ring, samples: &Range<i64>) -> &Frame {
        let known = self.computed.iter().position(|(first, _)| *first == samples.start);
        if known.is_none() {
            let mut frame = Frame { values: ring.values(samples), ..Frame::EMPTY };
            self.chain.process(&mut frame);
            let is_as_promised = [0, self.chain.shape.size()].contains(&frame.values.len());
            assert!(is_as_promised, "a stage of {} gave another size than it promised", self.name);
            frame.values.shrink_to_fit();
            self.computed.truncate(REMEMBERED_FRAMES.min(MOST_REMEMBERED_VALUES / self.chain.shape.size().max(1)));
            self.computed.push_front((samples.start, frame));
        }
        &self.computed[known.unwrap_or(0)].1
    }
}

pub(super) struct Classifier {
    pub(super) name: String,
    pub(super) features: Vec<usize>,
    pub(super) chain: Chain,
    /// Applied after the chain. Without it, the chain is the classifier.
    pub(super) linear: Option<Linear>,
    pub(super) is_fitted: bool,
}

impl Classifier {
    pub(super) fn new(table: &Table, stages: &Stages, features: &[Feature]) -> Result<Self> {
        let own = table.links("features", "feature")?;
        let size: usize = own.iter().map(|&feature| features[feature].chain.shape.size()).sum();
        let rate_hz = features[own[0]].chain.shape.rate_hz;
        let chain = stages.chain(table, Shape::row(Place::Classifier, numbered("x", size), rate_hz))?;
        let bias = table.get("bias")?.unwrap_or(0.0);
        let linear = table.get("weights")?.map(|weights| Linear { weights, bias });
        if let Some(Linear { weights, .. }) = &linear {
            let (given, size) = (weights.len(), chain.shape.size());
            let cure = format!("there are {given} for {size} feature values; give {size}, or fit them with mi-train");
            table.ensure(given == size, "weights", cure)?;
        }
        table.get::<[Codes; 2]>("classes")?;
        let is_fitted = table.get("fit")? == Some(false) || linear.is_some();
        Ok(Self { name: table.name().into(), features: own, chain, linear, is_fitted })
    }

    pub(super) fn outputs(&self) -> usize {
        if self.linear.is_some() || !self.is_fitted { 1 } else { self.chain.shape.size() }
    }
}

/// Names for so many columns.
pub(super) fn numbered(stem: &str, count: usize) -> Vec<String> {
    (1..=count).map(|number| if count == 1 { stem.into() } else { format!("{stem}{number}") }).collect()
}

/// When a control or an adaptation is evaluated, and the moments whose samples have yet to come.
pub(super) struct Schedule {
    pub(super) classifiers: Vec<usize>,
    /// The features of all those, and their sources. The first source sets the pace.
    pub(super) features: Vec<usize>,
    pub(super) sources: Vec<usize>,
    pub(super) trigger: Trigger,
    pub(super) pending: VecDeque<Moment>,
}

pub(super) enum Trigger {
    /// After every so many samples, of which some have come.
    Samples { every: usize, seen: usize },
    /// At each of these times after such a marker.
    Markers { codes: Codes, delays_s: Vec<f64> },
}

impl Trigger {
    pub(super) fn new(table: &Table, rate_hz: f64) -> Result<Self> {
        match (table.get::<f64>("every_ms")?, table.get("markers")?) {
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

/// Where some controls' outputs are to go. Whoever runs the pipeline sends them there.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Feedback {
    /// What `to` says.
    pub to: String,
    /// The controls, by their place in the description.
    pub controls: Vec<usize>,
}
