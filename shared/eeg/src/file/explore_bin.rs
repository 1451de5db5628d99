//! The `.BIN` files in an Explore's own memory, which hold the packets that it sends.

use std::{
    fs::File,
    io::{Read, Seek},
};

use super::{
    queue::Queue,
    reader::{Opened, Reader, unreadable},
};
use crate::{
    Error, Event, Result, StreamInfo,
    headset::explore::{Decoder, TRAILER},
};

/// No packet is longer than `start`, so that holds a trailer.
pub(super) fn is_bin(start: &[u8]) -> bool {
    start.windows(TRAILER.len()).any(|bytes| bytes == TRAILER)
}

/// The amplifier goes on in the same file when its rate or channels are changed, so the longest part is read.
pub(super) fn open(mut file: File, queue: &mut Queue) -> Result<Opened> {
    let (mut decoder, mut parts) = (Decoder::default(), 0);
    let (mut longest, mut length_s): (Option<(usize, StreamInfo, f64)>, f64) = (None, 0.0);
    let mut has_more = true;
    while has_more {
        has_more = feed(&mut file, &mut decoder)?;
        loop {
            match decoder.event() {
                Event::Idle => break,
                Event::Changed => (parts, length_s) = (parts + 1, 0.0),
                Event::Samples(chunk) => {
                    length_s += chunk.len() as f64 / decoder.info().rate_hz;
                    match &mut longest {
                        Some((part, _, longest_s)) if *part == parts => *longest_s = length_s,
                        Some((.., longest_s)) if *longest_s >= length_s => {}
                        _ => longest = Some((parts, decoder.info().clone(), length_s)),
                    }
                }
                _ => {}
            }
        }
    }
    let (wanted, info, length_s) =
        longest.ok_or_else(|| Error::format("none of its packets holds EEG; record again"))?;
    if parts > 1 {
        queue.notice(format!("its settings change; of {parts} parts only the longest, number {wanted}, is read"));
    }
    file.rewind().map_err(unreadable)?;
    Ok(Opened {
        format: "Explore BIN",
        channels: info.channels,
        rate_hz: info.rate_hz,
        is_explore: true,
        length_s,
        reader: Box::new(Packets { file, decoder: Decoder::default(), part: 0, wanted }),
    })
}

/// Gives the decoder the next bytes. Returns false at the end of the file.
fn feed(file: &mut File, decoder: &mut Decoder) -> Result<bool> {
    let mut bytes = [0; 8192];
    let count = file.read(&mut bytes).map_err(unreadable)?;
    match count {
        0 => decoder.finish(),
        _ => decoder.feed(&bytes[..count]),
    }
    Ok(count > 0)
}

struct Packets {
    file: File,
    decoder: Decoder,
    /// The part being decoded and the one to read, counted from 1.
    part: usize,
    wanted: usize,
}

impl Reader for Packets {
    fn advance(&mut self, queue: &mut Queue) -> Result<bool> {
        let has_more = feed(&mut self.file, &mut self.decoder)?;
        loop {
            match self.decoder.event() {
                Event::Idle | Event::Ended => return Ok(has_more && self.part <= self.wanted),
                Event::Changed => self.part += 1,
                _ if self.part.max(1) != self.wanted => {}
                Event::Samples(chunk) => {
                    chunk.samples().for_each(|(time_s, uv)| queue.sample(time_s, uv.iter().copied()))
                }
                Event::Marker(marker) => queue.marker(marker.time_s, marker.code),
                Event::Gap => queue.gap(),
                Event::Notice(notice) => queue.notice(notice),
            }
        }
    }
}
