//! What all stages have in common.

use std::ops::Range;

use mi_dsp::{Decision, Status};
use mi_eeg::Result;

/// Where a chain stands in a pipeline.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Place {
    /// It takes one sample at a time.
    Signal,
    /// It takes an interval of a signal.
    Feature,
    /// It takes its features, joined in one row.
    Classifier,
    /// It takes its classifiers' outputs, joined in one row.
    Control,
}

/// The layout of a stage's input. The function that makes the stage changes it to that of the output.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Shape {
    /// Where the chain stands.
    pub place: Place,
    /// The number of rows.
    pub rows: usize,
    /// The name of each column.
    pub channels: Vec<String>,
    /// The signal's rate.
    pub rate_hz: f64,
    /// Whether the signal has one sample per step: see [`Self::once_per_step`].
    pub is_stepped: bool,
    /// While the rows are a signal's samples: how many samples after the moment the first lies.
    pub first_sample: Option<i64>,
    /// Once frames carry a [`Frame::decision`]: the smoothed evidence above which it is go.
    pub threshold: Option<f64>,
}

/// The values that pass through a chain.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Frame {
    /// In row-major order. A stage that has no output this time empties it.
    pub values: Vec<f64>,
    /// Whether the values can be trusted: see [`Self::doubt`].
    pub status: Status,
    /// The marker that a control is evaluated for.
    pub marker: Option<String>,
    /// Go or stop, once a switch's control stage has made it.
    pub decision: Option<Decision>,
}

/// One step of a chain. A closure over a `&mut Frame` is one.
pub trait Stage: Send {
    /// Turns a frame of the stage's input [`Shape`] into one of its output shape.
    fn process(&mut self, frame: &mut Frame);

    /// For a signal's stage that [gives once per step](Shape::once_per_step): fills the empty frame at a step's end.
    fn finish_step(&mut self, _frame: &mut Frame) {}

    /// Resets its state after a gap.
    fn restart(&mut self) {}
}

impl<F: FnMut(&mut Frame) + Send> Stage for F {
    fn process(&mut self, frame: &mut Frame) {
        self(frame);
    }
}

/// A new stage, or what is wrong with its settings.
pub(crate) type StageResult = Result<Box<dyn Stage>>;

pub(crate) fn stateless(process: impl FnMut(&mut Frame) + Send + 'static) -> StageResult {
    Ok(Box::new(process))
}

/// A stage whose state goes back to `fresh` after a gap.
pub(crate) fn stateful<S: Clone + Send + 'static>(
    fresh: S,
    process: impl FnMut(&mut S, &mut Frame) + Send + 'static,
) -> StageResult {
    struct Stateful<S, F> {
        fresh: S,
        state: S,
        process: F,
    }

    impl<S: Clone + Send, F: FnMut(&mut S, &mut Frame) + Send> Stage for Stateful<S, F> {
        fn process(&mut self, frame: &mut Frame) {
            (self.process)(&mut self.state, frame);
        }

        fn restart(&mut self) {
            self.state.clone_from(&self.fresh);
        }
    }

    Ok(Box::new(Stateful { state: fresh.clone(), fresh, process }))
}

/// Column names: `x1`, `x2` and so on, or just `x` if there is one.
pub(crate) fn numbered(stem: &str, count: usize) -> Vec<String> {
    (1..=count).map(|number| if count == 1 { stem.into() } else { format!("{stem}{number}") }).collect()
}

/// Stages in sequence, and the shape of the last one's output.
pub(crate) struct Chain {
    pub(crate) stages: Vec<Box<dyn Stage>>,
    pub(crate) names: Vec<&'static str>,
    pub(crate) shape: Shape,
}

impl Chain {
    pub(crate) fn process(&mut self, frame: &mut Frame) {
        for stage in &mut self.stages {
            if !frame.values.is_empty() {
                stage.process(frame);
            }
        }
    }

    pub(crate) fn finish_step(&mut self, frame: &mut Frame) {
        for stage in &mut self.stages {
            if frame.values.is_empty() { stage.finish_step(frame) } else { stage.process(frame) }
        }
    }

    pub(crate) fn restart(&mut self) {
        self.stages.iter_mut().for_each(|stage| stage.restart());
    }
}

impl Shape {
    pub(crate) fn row(place: Place, channels: Vec<String>, rate_hz: f64) -> Self {
        Self { place, rows: 1, channels, rate_hz, is_stepped: false, first_sample: None, threshold: None }
    }

    /// The number of values in a frame.
    pub fn size(&self) -> usize {
        self.rows * self.channels.len()
    }

    /// Whether frames carry a [`Frame::decision`].
    pub fn decides(&self) -> bool {
        self.threshold.is_some()
    }

    /// Declares an output of `rows` rows that are no longer samples.
    pub fn reduce_to(&mut self, rows: usize) {
        (self.rows, self.first_sample) = (rows, None);
    }

    /// Declares that a signal's stage empties each sample's frame, and fills one at the end of each step of about 0.1 s.
    pub fn once_per_step(&mut self) {
        (self.rate_hz, self.is_stepped) = (self.rate_hz / mi_dsp::step_samples(self.rate_hz) as f64, true);
    }

    /// The nearest whole number of samples.
    pub fn samples(&self, time_ms: f64) -> i64 {
        (time_ms * self.rate_hz / 1000.0).round().clamp(-1e15, 1e15) as i64
    }

    /// The rows from an interval's start up to but without its end, if there are any and all are in the frame.
    pub fn rows_within(&self, interval_ms: [f64; 2]) -> Option<Range<usize>> {
        let [start, end] = interval_ms.map(|ms| usize::try_from(self.samples(ms) - self.first_sample?).ok());
        Some(start?..end?).filter(|rows| !rows.is_empty() && rows.end <= self.rows)
    }
}

/// The status that is further from [`Status::Ok`].
pub(crate) fn worse(one: Status, other: Status) -> Status {
    let order = [Status::Ok, Status::Artefact, Status::WarmingUp, Status::Stale, Status::BadSignal, Status::Ended];
    order.into_iter().rfind(|status| [one, other].contains(status)).unwrap_or(other)
}

impl Frame {
    pub(crate) const EMPTY: Self = Self { values: Vec::new(), status: Status::Ok, marker: None, decision: None };

    /// Sets the status, unless it is already worse.
    pub fn doubt(&mut self, status: Status) {
        self.status = worse(self.status, status);
    }

    /// A value that is not finite, such as the logarithm of a flat channel's power, means a bad signal.
    pub(crate) fn drop_unless_finite(&mut self) {
        if !self.values.iter().all(|value| value.is_finite()) {
            (self.values, self.status) = (Vec::new(), Status::BadSignal);
        }
    }

    /// Appends another frame's values and takes the worse status. Returns whether the other had any values.
    pub(crate) fn join(&mut self, other: &Self) -> bool {
        self.values.extend_from_slice(&other.values);
        self.doubt(other.status);
        !other.values.is_empty()
    }
}
