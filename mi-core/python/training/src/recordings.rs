//! Recordings as Python gives and takes them: a path, or arrays with annotations.

use std::{path::PathBuf, time::Duration};

use anyhow::{Context, Result, ensure};
use mi_eeg::{Channel, Chunk, Event, GAP_S, Marker, Origin, Source, StreamInfo, file, montage, recording::Recording};
use mi_train::{OnNote, load::input::Input, provenance};
use serde::Deserialize;
use serde_json::{Value, json};

/// An onset and a duration in seconds, and a code.
type Annotation = (f64, f64, String);

/// What the marker that ends an annotation has after its code.
const END_SUFFIX: &str = "/end";
const CHUNK_SAMPLES: usize = 256;

/// One recording of a request.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Given {
    Path(PathBuf),
    Arrays(Arrays),
}

#[derive(Deserialize)]
pub(crate) struct Arrays {
    name: String,
    channels: Vec<String>,
    rate_hz: f64,
    annotations: Vec<Annotation>,
    /// The index of each sample that follows a gap, in order.
    gaps: Vec<usize>,
    /// Which of the request's arrays holds the stamps. The next holds the samples.
    first_array: usize,
}

/// Either kind of recording, as a source.
pub(crate) struct Opened<'a>(Box<dyn Source + 'a>);

struct ArraySource<'a> {
    info: StreamInfo,
    given: &'a Arrays,
    markers: std::vec::IntoIter<Marker>,
    times_s: &'a [u8],
    samples_uv: &'a [u8],
    next: usize,
    gaps: &'a [usize],
    chunk: Chunk,
}

impl Given {
    /// `names` names the unnamed columns.
    pub(crate) fn open<'a>(
        &'a self,
        arrays: &[&'a [u8]],
        hints: &file::Hints,
        names: Option<&[String]>,
        on_note: OnNote<'a>,
    ) -> Result<Opened<'a>> {
        match self {
            Self::Path(path) => {
                let input = Input::open(path, hints, names, on_note)?;
                input.tell_montage();
                Ok(Opened(Box::new(input)))
            }
            Self::Arrays(given) => {
                let mut source = ArraySource::new(given, arrays)?;
                source.info.channels = montage::apply(&source.info, names)?.0;
                Ok(Opened(Box::new(source)))
            }
        }
    }

    /// Leaves unnamed columns for a model to name.
    pub(crate) fn open_unnamed<'a>(&'a self, arrays: &[&'a [u8]], hints: &file::Hints) -> Result<Opened<'a>> {
        Ok(Opened(match self {
            Self::Path(path) => file::open_with(path, hints)?,
            Self::Arrays(given) => Box::new(ArraySource::new(given, arrays)?),
        }))
    }
}

impl Source for Opened<'_> {
    fn info(&self) -> &StreamInfo {
        self.0.info()
    }

    fn read(&mut self, timeout: Duration) -> mi_eeg::Result<Event<'_>> {
        self.0.read(timeout)
    }

    fn expected_length_s(&self) -> f64 {
        self.0.expected_length_s()
    }
}

impl<'a> ArraySource<'a> {
    fn new(given: &'a Arrays, arrays: &[&'a [u8]]) -> Result<Self> {
        let &[times_s, samples_uv] =
            arrays.get(given.first_array..).and_then(<[_]>::first_chunk).context("an array is missing")?;
        ensure!(samples_uv.len() == times_s.len() * given.channels.len(), "the arrays differ in length");
        // A placeholder keeps its number, wherever its column now lies.
        let channel = |label: &String| match montage::channel(label, 0) {
            Channel { is_named: false, .. } => Channel { name: label.clone(), is_named: false },
            named => named,
        };
        let info = StreamInfo {
            name: given.name.clone(),
            origin: Origin::Recording,
            channels: given.channels.iter().map(channel).collect(),
            rate_hz: given.rate_hz,
            is_explore: false,
            clock_s: None,
        };
        let (markers, chunk) = (markers(&given.annotations).into_iter(), Chunk::default());
        Ok(Self { info, given, markers, times_s, samples_uv, next: 0, gaps: &given.gaps, chunk })
    }

    fn samples(&self) -> usize {
        self.times_s.len() / size_of::<f64>()
    }
}

impl Source for ArraySource<'_> {
    fn info(&self) -> &StreamInfo {
        &self.info
    }

    fn read(&mut self, _timeout: Duration) -> mi_eeg::Result<Event<'_>> {
        if let Some(marker) = self.markers.next() {
            return Ok(Event::Marker(marker));
        }
        if self.gaps.first().is_some_and(|&gap| gap <= self.next) {
            self.gaps = &self.gaps[1..];
            return Ok(Event::Gap);
        }
        let end = self.samples().min(self.next + CHUNK_SAMPLES).min(self.gaps.first().copied().unwrap_or(usize::MAX));
        let width = self.given.channels.len();
        let (times_s, samples_uv) = (self.times_s.as_chunks().0, self.samples_uv.as_chunks().0);
        self.chunk.clear();
        for index in std::mem::replace(&mut self.next, end)..end {
            let sample_uv = samples_uv[index * width..][..width].iter().copied().map(f64::from_ne_bytes);
            self.chunk.push(f64::from_ne_bytes(times_s[index]), sample_uv);
        }
        Ok(if self.chunk.is_empty() { Event::Ended } else { Event::Samples(&self.chunk) })
    }

    fn expected_length_s(&self) -> f64 {
        self.samples() as f64 / self.info.rate_hz
    }
}

/// As in an EDF+ file, an annotation's end is a marker unless it is brief or another begins there.
fn markers(annotations: &[Annotation]) -> Vec<Marker> {
    let mut onsets_s: Vec<f64> = annotations.iter().map(|(onset_s, ..)| *onset_s).collect();
    onsets_s.sort_by(f64::total_cmp);
    let is_met = |end_s: f64| {
        let next = onsets_s.get(onsets_s.partition_point(|&onset_s| onset_s < end_s));
        next.is_some_and(|&onset_s| onset_s <= end_s + GAP_S)
    };
    let mut markers = Vec::new();
    for (onset_s, duration_s, code) in annotations {
        markers.push(Marker { time_s: *onset_s, code: code.clone() });
        if *duration_s > GAP_S && !is_met(onset_s + duration_s) {
            markers.push(Marker { time_s: onset_s + duration_s, code: format!("{code}{END_SUFFIX}") });
        }
    }
    markers
}

fn annotations(markers: &[Marker]) -> Vec<Annotation> {
    let mut annotations: Vec<Annotation> = Vec::new();
    for Marker { time_s, code } in markers {
        let begun = code.strip_suffix(END_SUFFIX).and_then(|cue| annotations.iter_mut().rfind(|begun| begun.2 == cue));
        match begun {
            Some((onset_s, duration_s, _)) if *duration_s == 0.0 => *duration_s = time_s - *onset_s,
            _ => annotations.push((*time_s, 0.0, code.clone())),
        }
    }
    annotations
}

/// Every column of a source: its description, its stamps and its samples.
pub(crate) fn read(source: &mut Opened, on_notice: impl FnMut(String)) -> Result<(Value, Vec<Vec<u8>>)> {
    let channels = &source.info().channels;
    let eeg: Vec<String> = montage::eeg_columns(channels).into_iter().map(|at| channels[at].name.clone()).collect();
    let picks: Vec<_> = channels.iter().map(|channel| channel.name.clone()).enumerate().collect();
    let recording = Recording::read(source, &picks, None, on_notice)?;
    let Recording { channels, rate_hz, samples, gaps, markers, .. } = &recording;
    let mut annotations = annotations(markers);
    // A model of the simulator must not drive, so any piece that is cut from the arrays has to tell of it.
    if provenance::is_simulated(&recording) {
        let length_s = recording.length_s();
        annotations.insert(0, (recording.end_s() - length_s, length_s, provenance::SIMULATED_CODE.into()));
    }
    let object =
        json!({"channels": channels, "eeg": eeg, "rate_hz": rate_hz, "annotations": annotations, "gaps": gaps});
    Ok((object, vec![bytes(samples.times_s()), bytes(samples.values_uv())]))
}

pub(crate) fn bytes(values: &[f64]) -> Vec<u8> {
    values.iter().map(|value| value.to_ne_bytes()).collect::<Vec<_>>().into_flattened()
}
