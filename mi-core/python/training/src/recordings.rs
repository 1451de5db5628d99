//! Recordings as Python gives and takes them: a path, or arrays with annotations.

use std::{path::PathBuf, time::Duration};

use anyhow::{Context, Result, ensure};
use mi_eeg::{Channel, Chunk, Event, Marker, Origin, Source, StreamInfo, cues, file, montage, recording::Recording};
use mi_train::{Loader, provenance};
use serde::Deserialize;
use serde_json::{Value, json};

/// An onset and a duration in seconds, and a code.
type Annotation = (f64, f64, String);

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

struct ArraySource<'a> {
    info: StreamInfo,
    markers: std::vec::IntoIter<Marker>,
    times_s: &'a [[u8; 8]],
    samples_uv: &'a [[u8; 8]],
    next: usize,
    gaps: &'a [usize],
    chunk: Chunk,
}

impl Given {
    /// A source whose unnamed columns have the names of the loader's montage.
    pub(crate) fn open<'a>(&'a self, arrays: &[&'a [u8]], loader: &Loader<'a>) -> Result<Box<dyn Source + 'a>> {
        match self {
            Self::Path(path) => Ok(loader.open(path)?),
            Self::Arrays(given) => {
                let mut source = ArraySource::new(given, arrays)?;
                source.info.channels = montage::apply(&source.info, loader.montage.as_deref())?.0;
                Ok(Box::new(source))
            }
        }
    }

    /// A source whose unnamed columns are left for a model to name.
    pub(crate) fn open_unnamed<'a>(&'a self, arrays: &[&'a [u8]], loader: &Loader) -> Result<Box<dyn Source + 'a>> {
        Ok(match self {
            Self::Path(path) => file::open_with(path, &loader.file)?,
            Self::Arrays(given) => Box::new(ArraySource::new(given, arrays)?),
        })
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
        let channels = given.channels.iter().map(channel).collect();
        let info = StreamInfo::new(&given.name, Origin::Recording, channels, given.rate_hz);
        let (markers, chunk) = (file::annotation_markers(&given.annotations)?.into_iter(), Chunk::default());
        let (times_s, samples_uv) = (times_s.as_chunks().0, samples_uv.as_chunks().0);
        Ok(Self { info, markers, times_s, samples_uv, next: 0, gaps: &given.gaps, chunk })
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
        let next_gap = self.gaps.first().copied().unwrap_or(usize::MAX);
        let (end, width) = (self.times_s.len().min(self.next + CHUNK_SAMPLES).min(next_gap), self.info.channels.len());
        self.chunk.clear();
        for index in std::mem::replace(&mut self.next, end)..end {
            let sample_uv = self.samples_uv[index * width..][..width].iter().copied().map(f64::from_ne_bytes);
            self.chunk.push(f64::from_ne_bytes(self.times_s[index]), sample_uv);
        }
        Ok(if self.chunk.is_empty() { Event::Ended } else { Event::Samples(&self.chunk) })
    }

    fn expected_length_s(&self) -> f64 {
        self.times_s.len() as f64 / self.info.rate_hz
    }
}

fn annotations(markers: &[Marker]) -> Vec<Annotation> {
    let mut annotations: Vec<Annotation> = Vec::new();
    for Marker { time_s, code } in markers {
        let begun = cues::ended_code(code).and_then(|cue| annotations.iter_mut().rfind(|begun| begun.2 == cue));
        match begun {
            Some((onset_s, duration_s, _)) if *duration_s == 0.0 => *duration_s = time_s - *onset_s,
            _ => annotations.push((*time_s, 0.0, code.clone())),
        }
    }
    annotations
}

/// Every column of a source: its description, its stamps and its samples.
pub(crate) fn read(source: &mut dyn Source, on_notice: impl FnMut(String)) -> Result<(Value, Vec<Vec<u8>>)> {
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
