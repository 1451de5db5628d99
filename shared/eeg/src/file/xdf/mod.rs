//! XDF, as LabRecorder writes it: one stream of EEG and all streams of markers, on the recorder's clock.

mod chunks;
mod offsets;
mod stream;

use std::{fs::File, mem};

pub(super) use self::chunks::MAGIC;
use self::{chunks::Chunks, offsets::Offsets, stream::Stream};
use super::{
    limits,
    pace::Pace,
    queue::{self, Queue},
    reader::{Hints, Opened, Reader, unreadable},
};
use crate::{Error, Result, Setting, description::EegColumns};

const MOST_STREAMS: usize = 256;

pub(super) fn open(file: &File, hints: &Hints, queue: &mut Queue) -> Result<Opened> {
    let mut streams = scan(file, queue)?;
    let signal = choose(&streams, hints.stream.as_deref(), queue)?;
    let stream = &mut streams[signal];
    limits::check_channels(stream.width)?;
    stream.rate_hz = checked_rate_hz(file, stream, hints.rate_hz, queue)?;
    let eeg = EegColumns::of(&stream.name, mem::take(&mut stream.described), stream.width);
    eeg.notices.iter().for_each(|notice| queue.notice(notice));
    let chunks = Chunks::new(file).map_err(unreadable)?;
    Ok(Opened {
        format: "XDF",
        channels: eeg.channels.clone(),
        rate_hz: stream.rate_hz,
        is_explore: eeg.is_explore,
        length_s: stream.samples as f64 / stream.rate_hz,
        reader: Box::new(Samples { chunks, streams, signal, eeg, current: 0, unread: 0, values: Vec::new() }),
    })
}

/// The stream's own rate, unless its first stamps contradict that. Then only the `given_hz` that they fit will do.
fn checked_rate_hz(file: &File, stream: &Stream, given_hz: Option<f64>, queue: &mut Queue) -> Result<f64> {
    const FEWEST_STAMPS: usize = 64;
    let (name, stated_hz) = (&stream.name, stream.rate_hz);
    let stamps = stream.first_stamps(&mut Chunks::new(file).map_err(unreadable)?);
    let pace = Pace::of(&stamps).filter(|_| stamps.len() >= FEWEST_STAMPS);
    let is_near = |rate_hz: &f64| {
        let is_near = |pace: &Pace| pace.fits(1.0, *rate_hz) || (0.6..1.6).contains(&(pace.rate_hz(1.0) / rate_hz));
        *rate_hz > 0.0 && pace.as_ref().is_none_or(is_near)
    };
    let measured_hz = pace.as_ref().map_or(f64::NAN, |pace| pace.rate_hz(1.0));
    let fits = |rate_hz: &f64| *rate_hz > 0.0 && pace.as_ref().is_none_or(|pace| pace.fits(1.0, *rate_hz));
    if let Some(rate_hz) = [Some(stated_hz), given_hz].into_iter().flatten().find(fits) {
        return Ok(rate_hz);
    }
    let rates = match stated_hz > 0.0 {
        true => format!("its stream {name:?} states {stated_hz} Hz, but has {measured_hz:.1} samples a second"),
        false => format!("its stream {name:?} states no rate, and has {measured_hz:.1} samples a second"),
    };
    if is_near(&stated_hz) {
        queue.notice(format!("{rates} ({} overrides it)", Setting::Rate));
        return Ok(stated_hz);
    }
    if (500.0..2000.0).contains(&(stated_hz / measured_hz)) {
        return Err(Error::format(format!("{rates}: its stamps are in milliseconds; have its program send seconds")));
    }
    Err(Error::mismatch(format!("{rates}; give its true rate")).cured_by(Setting::Rate))
}

/// Reads all but the samples, since a stamp is corrected by offsets that were measured after it.
fn scan(file: &File, queue: &mut Queue) -> Result<Vec<Stream>> {
    let mut chunks = Chunks::new(file).map_err(unreadable)?;
    let mut streams: Vec<Stream> = Vec::new();
    while !chunks.is_at_clean_end() {
        let Some((tag, id)) = chunks.next() else {
            queue.notice(format!("it is cut off or damaged at byte {}, and is read up to there", chunks.position()));
            break;
        };
        match (tag, streams.iter().position(|stream| stream.id == id)) {
            (chunks::STREAM_HEADER, None) => {
                let xml = chunks.text(chunks.left()).filter(|_| streams.len() < MOST_STREAMS);
                let limit =
                    format!("it passes the limit of {MOST_STREAMS} streams with headers of 1 MiB; export fewer");
                let xml = xml.ok_or(Error::too_large(limit))?;
                streams.push(Stream::new(id, &xml)?);
            }
            (chunks::SAMPLES, Some(at)) => streams[at].samples += chunks.count().unwrap_or(0).min(chunks.left()),
            (chunks::CLOCK_OFFSET, Some(at)) => streams[at].measurements.extend(chunks.float().zip(chunks.float())),
            _ => {}
        }
    }
    for stream in &mut streams {
        stream.offsets = Offsets::fit(&mem::take(&mut stream.measurements));
    }
    Ok(streams)
}

/// The stream with this name, or else the widest that calls itself EEG, or else the widest.
fn choose(streams: &[Stream], name: Option<&str>, queue: &mut Queue) -> Result<usize> {
    let signals: Vec<usize> = (0..streams.len()).filter(|&at| streams[at].is_signal()).collect();
    let namesakes = |at: usize| {
        signals.iter().copied().filter(move |&other| streams[other].name.eq_ignore_ascii_case(&streams[at].name))
    };
    let numbered =
        |at: usize| format!("{}#{}", streams[at].name, 1 + namesakes(at).filter(|&other| other < at).count());
    let is_numbered = |at: usize| name.is_some_and(|name| name.eq_ignore_ascii_case(&numbered(at)));
    let is_named =
        |at: &usize| name.is_none_or(|name| name.eq_ignore_ascii_case(&streams[*at].name)) || is_numbered(*at);
    let listed = signals.iter().map(|&at| format!("{:?}", streams[at].name)).collect::<Vec<_>>().join(", ");
    let rank =
        |&at: &usize| (streams[at].is_eeg(), streams[at].rate_hz > 0.0, !streams[at].is_markers(), streams[at].width);
    let Some(at) = signals.iter().copied().filter(is_named).rev().max_by_key(rank) else {
        return Err(match name.filter(|_| !signals.is_empty()) {
            Some(name) => {
                Error::mismatch(format!("it has no stream {name:?}, only {listed}")).cured_by(Setting::Stream)
            }
            None => {
                Error::format("none of its streams holds samples at a steady rate; record again with the EEG selected")
            }
        });
    };
    if namesakes(at).filter(|other| rank(other).0 == rank(&at).0).count() > 1 && !is_numbered(at) {
        let choice = |at: usize| {
            let Stream { host, width, samples, .. } = &streams[at];
            format!(
                "{:?} ({width} channels and {samples} samples{}{host})",
                numbered(at),
                if host.is_empty() { "" } else { " from " }
            )
        };
        let choices = namesakes(at).map(choice).collect::<Vec<_>>().join(" or ");
        let cause = format!(
            "several of its streams have the same name, {:?}, as two headsets or a restart leave them",
            streams[at].name
        );
        return Err(Error::mismatch(format!("{cause}; choose {choices}")).cured_by(Setting::Stream));
    }
    if name.is_none() && signals.len() > 1 {
        queue.notice(format!("of the streams {listed}, {:?} is taken ({} chooses)", streams[at].name, Setting::Stream));
    }
    Ok(at)
}

struct Samples {
    chunks: Chunks,
    streams: Vec<Stream>,
    signal: usize,
    eeg: EegColumns,
    /// The stream of the chunk being read, and how many of its samples are left.
    current: usize,
    unread: u64,
    values: Vec<f64>,
}

impl Samples {
    /// Moves to the next chunk of EEG or markers.
    fn next_chunk(&mut self) -> Option<()> {
        loop {
            let (tag, id) = self.chunks.next()?;
            let at = self.streams.iter().position(|stream| stream.id == id).filter(|_| tag == chunks::SAMPLES);
            if let Some(at) = at.filter(|&at| at == self.signal || self.streams[at].is_markers()) {
                (self.current, self.unread) = (at, self.chunks.count()?);
                return Some(());
            }
        }
    }

    fn next_sample(&mut self, queue: &mut Queue) -> Option<()> {
        let stream = &mut self.streams[self.current];
        let time_s = stream.time_s(&mut self.chunks)?;
        if self.current == self.signal {
            stream.values(&mut self.chunks, &mut self.values)?;
            queue.sample(time_s, self.eeg.sample_uv(&self.values));
        } else if let Some(code) = stream.code(&mut self.chunks)? {
            queue.marker(time_s, code);
        }
        Some(())
    }
}

impl Reader for Samples {
    fn advance(&mut self, queue: &mut Queue) -> Result<bool> {
        if self.unread == 0 && self.next_chunk().is_none() {
            return Ok(false);
        }
        for _ in 0..self.unread.min(queue::batch(self.streams[self.current].width) as u64) {
            self.unread -= 1;
            if self.next_sample(queue).is_none() {
                queue
                    .notice(format!("the samples at byte {} cannot be read, and are left out", self.chunks.position()));
                queue.gap();
                self.unread = 0;
                break;
            }
        }
        Ok(true)
    }
}
