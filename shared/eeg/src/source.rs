//! The [`Source`] trait, and what a source gives.

use std::time::Duration;

use crate::Result;

/// The marker under which a recording stores an [`Event::Gap`], stamped as the first sample after it.
pub const GAP_CODE: &str = "gap";

/// A stream of timestamped samples and markers.
pub trait Source: Send {
    /// What the stream carries. It changes only with an [`Event::Changed`].
    fn info(&self) -> &StreamInfo;

    /// The next event, or [`Event::Idle`] if none comes within `timeout`. Files and the simulator never wait.
    ///
    /// A headset that is lost reconnects by itself, so an error is final.
    fn read(&mut self, timeout: Duration) -> Result<Event<'_>>;

    /// Roughly how long a recording is, known without reading it. 0 if that is unknown.
    fn expected_length_s(&self) -> f64 {
        0.0
    }
}

/// What a source carries.
#[derive(Debug, Clone)]
pub struct StreamInfo {
    /// The device or file, as a person would name it.
    pub name: String,
    /// Whether the samples come from a head at this moment.
    pub origin: Origin,
    /// The columns of every [`Chunk`], in order.
    pub channels: Vec<Channel>,
    /// The nominal sampling rate.
    pub rate_hz: f64,
    /// Whether this is a Mentalab Explore, whose unnamed columns have a default montage.
    pub is_explore: bool,
    /// Reads the clock that the stamps should be on, where this computer has it.
    pub clock_s: Option<fn() -> f64>,
}

impl StreamInfo {
    /// A stream that is no Explore's, and whose clock this computer cannot read.
    #[doc(hidden)]
    pub fn new(name: impl Into<String>, origin: Origin, channels: Vec<Channel>, rate_hz: f64) -> Self {
        Self { name: name.into(), origin, channels, rate_hz, is_explore: false, clock_s: None }
    }
}

/// Where samples come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// A live stream or device.
    Headset,
    /// A file.
    Recording,
    /// The simulator.
    Simulator,
}

/// One column of a stream.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Channel {
    /// The electrode (`C3`), or a placeholder (`ch1`).
    pub name: String,
    /// False for a placeholder, which a montage may replace.
    pub is_named: bool,
}

/// What a read gives.
#[derive(Debug)]
pub enum Event<'a> {
    /// At least one new sample.
    Samples(&'a Chunk),
    /// A marker, which may come before or after the samples around it.
    Marker(Marker),
    /// Samples were lost just before the next one. A pause over [`crate::GAP_S`] is a gap without this event too.
    Gap,
    /// The stream came back with other channels or another rate: see [`Source::info`].
    Changed,
    /// A note for the user, such as an assumption made or a reconnection.
    Notice(String),
    /// Nothing came in time.
    Idle,
    /// Nothing more will come.
    Ended,
}

/// A labelled moment.
#[derive(Debug, Clone, PartialEq)]
pub struct Marker {
    /// On the samples' clock.
    pub time_s: f64,
    /// The code as the source gave it.
    pub code: String,
}

/// Consecutive samples. A value that is not known is NaN, never zero.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Chunk {
    pub(crate) times_s: Vec<f64>,
    pub(crate) values_uv: Vec<f64>,
}

impl Chunk {
    /// Appends a sample. Every sample of a chunk has the same number of channels.
    pub fn push(&mut self, time_s: f64, sample_uv: impl IntoIterator<Item = f64>) {
        self.times_s.push(time_s);
        self.values_uv.extend(sample_uv);
    }

    /// Appends some samples, laid out as in a chunk.
    pub(crate) fn extend(&mut self, times_s: &[f64], values_uv: &[f64]) {
        self.times_s.extend_from_slice(times_s);
        self.values_uv.extend_from_slice(values_uv);
    }

    /// Empties the chunk and keeps its memory.
    pub fn clear(&mut self) {
        self.times_s.clear();
        self.values_uv.clear();
    }

    /// The number of samples.
    pub fn len(&self) -> usize {
        self.times_s.len()
    }

    /// Whether there is no sample.
    pub fn is_empty(&self) -> bool {
        self.times_s.is_empty()
    }

    /// The stamp of each sample.
    pub fn times_s(&self) -> &[f64] {
        &self.times_s
    }

    /// All values, sample after sample.
    pub fn values_uv(&self) -> &[f64] {
        &self.values_uv
    }

    /// Each sample's stamp and values.
    pub fn samples(&self) -> impl Iterator<Item = (f64, &[f64])> {
        let channels = self.values_uv.len() / self.len().max(1);
        self.times_s.iter().copied().zip(self.values_uv.chunks_exact(channels.max(1)))
    }
}
