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
use crate::{Error, Result, Setting, description::EegColumns, listing};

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

/// The stream's own rate, unless its first stamps contradict that. Then it is `given_hz`, if that fits them.
fn checked_rate_hz(file: &File, stream: &Stream, given_hz: Option<f64>, queue: &mut Queue) -> Result<f64> {
    const FEWEST_STAMPS: usize = 64;
    let (name, stated_hz) = (&stream.name, stream.rate_hz);
    let stamps = stream.first_stamps(&mut Chunks::new(file).map_err(unreadable)?);
    let pace = Pace::of(&stamps).filter(|_| stamps.len() >= FEWEST_STAMPS);
    let measured_hz = pace.as_ref().map_or(f64::NAN, |pace| pace.rate_hz(1.0));
    let fits = |rate_hz: &f64| *rate_hz > 0.0 && pace.as_ref().is_none_or(|pace| pace.fits(1.0, *rate_hz));
    if let Some(rate_hz) = [Some(stated_hz), given_hz].into_iter().flatten().find(fits) {
        return Ok(rate_hz);
    }
    let stated = if stated_hz > 0.0 { format!("{stated_hz} Hz, but") } else { "no rate, and".into() };
    let rates = format!("its stream {name:?} states {stated} has {measured_hz:.1} samples a second");
    if (0.6..1.6).contains(&(measured_hz / stated_hz)) {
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
    let (mut streams, mut measurements) = (Vec::<Stream>::new(), vec![Vec::new(); MOST_STREAMS]);
    while !chunks.is_at_clean_end() {
        let Some((tag, id)) = chunks.next() else {
            queue.notice(format!("it is cut off or damaged at byte {}, and is read up to there", chunks.position));
            break;
        };
        match (tag, streams.iter().position(|stream| stream.id == id)) {
            (chunks::STREAM_HEADER, None) => {
                let Some(xml) = chunks.text(chunks.left()).filter(|_| streams.len() < MOST_STREAMS) else {
                    let limit = format!("{MOST_STREAMS} streams with headers of 1 MiB");
                    return Err(Error::too_large(format!("it passes the limit of {limit}; export fewer")));
                };
                streams.push(Stream::new(id, &xml)?);
            }
            (chunks::SAMPLES, Some(at)) => streams[at].samples += chunks.count().unwrap_or(0).min(chunks.left()),
            (chunks::CLOCK_OFFSET, Some(at)) => measurements[at].extend(chunks.float().zip(chunks.float())),
            _ => {}
        }
    }
    for (stream, measurements) in streams.iter_mut().zip(&measurements) {
        stream.offsets = Offsets::fit(measurements);
    }
    Ok(streams)
}

/// The stream with this name, or else the widest that calls itself EEG, or else the widest.
fn choose(streams: &[Stream], name: Option<&str>, queue: &mut Queue) -> Result<usize> {
    let signals = || (0..streams.len()).filter(|&at| streams[at].is_signal());
    if signals().next().is_none() {
        let cure = "record again with the EEG selected";
        return Err(Error::format(format!("none of its streams holds samples at a steady rate; {cure}")));
    }
    let listed = listing(signals().map(|at| format!("{:?}", streams[at].name)), MOST_STREAMS);
    let namesakes = |at: usize| signals().filter(move |&to| streams[to].name.eq_ignore_ascii_case(&streams[at].name));
    let numbered = |at: usize| format!("{}#{}", streams[at].name, namesakes(at).filter(|&other| other <= at).count());
    let is_asked = |text: &str| name.is_some_and(|name| name.eq_ignore_ascii_case(text));
    let fitting = signals().filter(|&at| name.is_none() || is_asked(&streams[at].name) || is_asked(&numbered(at)));
    let rank = |stream: &Stream| (stream.is_eeg(), stream.rate_hz > 0.0, !stream.is_markers(), stream.width);
    let Some(at) = fitting.rev().max_by_key(|&at| rank(&streams[at])) else {
        let message = format!("it has no stream {:?}, only {listed}", name.unwrap_or_default());
        return Err(Error::mismatch(message).cured_by(Setting::Stream));
    };

    let chosen = &streams[at].name;
    let is_ambiguous = namesakes(at).any(|other| other != at && streams[other].is_eeg() == streams[at].is_eeg());
    if is_ambiguous && !is_asked(&numbered(at)) {
        let choice = |at: usize| {
            let Stream { host, width, samples, .. } = &streams[at];
            let from = if host.is_empty() { "" } else { " from " };
            format!("{:?} ({width} channels and {samples} samples{from}{host})", numbered(at))
        };
        let choices = namesakes(at).map(choice).collect::<Vec<_>>().join(" or ");
        let cause = format!("have the same name, {chosen:?}, as two headsets or a restart leave them");
        let message = format!("several of its streams {cause}; choose {choices}");
        return Err(Error::mismatch(message).cured_by(Setting::Stream));
    }
    if name.is_none() && signals().count() > 1 {
        queue.notice(format!("of the streams {listed}, {chosen:?} is taken ({} chooses)", Setting::Stream));
    }
    Ok(at)
}

struct Samples {
    chunks: Chunks,
    streams: Vec<Stream>,
    /// The place of the EEG among `streams`.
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
                let byte = self.chunks.position;
                queue.notice(format!("the samples at byte {byte} cannot be read, and are left out"));
                queue.gap();
                self.unread = 0;
                break;
            }
        }
        Ok(true)
    }
}
