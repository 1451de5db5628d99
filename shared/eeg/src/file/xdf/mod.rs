//! XDF, as LabRecorder writes it: one stream of EEG and all streams of markers, on the recorder's clock.

mod chunks;
mod offsets;
mod stream;

use std::{fs::File, mem};

pub(super) use self::chunks::MAGIC;
use self::{chunks::Chunks, offsets::Offsets, stream::Stream};
use super::{
    limits,
    queue::{self, Queue},
    reader::{Opened, Options, Reader, unreadable},
};
use crate::{Error, Result, Setting};

const MOST_STREAMS: usize = 256;

pub(super) fn open(file: &File, options: &Options, queue: &mut Queue) -> Result<Opened> {
    let streams = scan(file, queue)?;
    let signal = choose(&streams, options.stream.as_deref(), queue)?;
    let stream = &streams[signal];
    limits::check_channels(stream.width)?;
    let chunks = Chunks::new(file).map_err(unreadable)?;
    Ok(Opened {
        format: "XDF",
        channels: stream.channels(),
        rate_hz: stream.rate_hz,
        is_explore: stream.name.starts_with("Explore"),
        length_s: stream.samples as f64 / stream.rate_hz,
        reader: Box::new(Samples { chunks, streams, signal, current: 0, unread: 0, sample_uv: Vec::new() }),
    })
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
    let signals = || streams.iter().enumerate().filter(|(_, stream)| stream.is_signal());
    let names: Vec<String> = signals().map(|(_, stream)| format!("{:?}", stream.name)).collect();
    let listed = names.join(", ");
    let named = signals().filter(|(_, stream)| name.is_none_or(|name| name.eq_ignore_ascii_case(&stream.name)));
    let Some((at, stream)) = named.rev().max_by_key(|(_, stream)| (stream.is_eeg(), stream.width)) else {
        return Err(match name.filter(|_| !names.is_empty()) {
            Some(name) => {
                Error::mismatch(format!("it has no stream {name:?}, only {listed}")).cured_by(Setting::Stream)
            }
            None => {
                Error::format("none of its streams holds samples at a steady rate; record again with the EEG selected")
            }
        });
    };
    if name.is_none() && names.len() > 1 {
        queue.notice(format!("of the streams {listed}, {:?} is taken ({} chooses)", stream.name, Setting::Stream));
    }
    Ok(at)
}

struct Samples {
    chunks: Chunks,
    streams: Vec<Stream>,
    signal: usize,
    /// The stream of the chunk being read, and how many of its samples are left.
    current: usize,
    unread: u64,
    sample_uv: Vec<f64>,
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
            stream.sample(&mut self.chunks, &mut self.sample_uv)?;
            queue.sample(time_s, self.sample_uv.iter().copied());
        } else if let code = stream.code(&mut self.chunks)?
            && !code.is_empty()
        {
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
