//! Queues a live source's events until they are read.

use std::{collections::VecDeque, time::Duration};

use crate::{Chunk, Event, Marker, Origin, StreamInfo, montage};

pub(super) enum Message {
    Samples(Chunk),
    Marker(Marker),
    Gap,
    Changed(StreamInfo),
    Notice(String),
    /// A dongle has begun to search for its headset, which may take this long.
    Searching(Duration),
    Ended,
}

pub(crate) struct Outbox {
    queue: VecDeque<Message>,
    /// As of the last event that was read.
    info: StreamInfo,
    /// The chunk that the last [`Event::Samples`] borrows.
    current: Chunk,
}

/// For a stream that is yet to be described.
impl Default for Outbox {
    fn default() -> Self {
        Self::new(stream_info("", 0..0, 0.0))
    }
}

impl Outbox {
    pub(crate) fn new(info: StreamInfo) -> Self {
        Self { queue: VecDeque::new(), info, current: Chunk::default() }
    }

    pub(crate) fn info(&self) -> &StreamInfo {
        &self.info
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    pub(crate) fn sample(&mut self, time_s: f64, values_uv: impl IntoIterator<Item = f64>) {
        if let Some(Message::Samples(chunk)) = self.queue.back_mut() {
            return chunk.push(time_s, values_uv);
        }
        let mut chunk = std::mem::take(&mut self.current);
        chunk.clear();
        chunk.push(time_s, values_uv);
        self.queue.push_back(Message::Samples(chunk));
    }

    pub(crate) fn marker(&mut self, marker: Marker) {
        self.queue.push_back(Message::Marker(marker));
    }

    pub(crate) fn gap(&mut self) {
        if !matches!(self.queue.back(), Some(Message::Gap)) {
            self.queue.push_back(Message::Gap);
        }
    }

    pub(crate) fn notice(&mut self, text: String) {
        self.queue.push_back(Message::Notice(text));
    }

    pub(super) fn searching(&mut self, time: Duration) {
        self.queue.push_back(Message::Searching(time));
    }

    /// Queues [`Event::Changed`] if the channels or the rate differ from those before.
    pub(crate) fn describe(&mut self, info: &StreamInfo) {
        let queued = self.queue.iter().rev().find_map(|message| match message {
            Message::Changed(info) => Some(info),
            _ => None,
        });
        let before = queued.unwrap_or(&self.info);
        if before.channels != info.channels || before.rate_hz != info.rate_hz {
            self.queue.push_back(Message::Changed(info.clone()));
        }
    }

    /// Takes all messages out, to send them to another thread.
    pub(super) fn drain(&mut self) -> impl Iterator<Item = Message> {
        self.queue.drain(..)
    }

    /// Queues a message that was drained from another outbox.
    pub(super) fn push(&mut self, message: Message) {
        match message {
            Message::Changed(info) => self.describe(&info),
            Message::Gap => self.gap(),
            Message::Searching(_) => {}
            message => self.queue.push_back(message),
        }
    }

    pub(crate) fn next(&mut self) -> Event<'_> {
        match self.queue.pop_front() {
            Some(Message::Samples(chunk)) => {
                self.current = chunk;
                Event::Samples(&self.current)
            }
            Some(Message::Changed(info)) => {
                self.info = info;
                Event::Changed
            }
            Some(Message::Marker(marker)) => Event::Marker(marker),
            Some(Message::Gap) => Event::Gap,
            Some(Message::Notice(text)) => Event::Notice(text),
            Some(Message::Ended) => {
                self.queue.push_front(Message::Ended);
                Event::Ended
            }
            Some(Message::Searching(_)) | None => Event::Idle,
        }
    }
}

/// A headset whose channels have only their numbers, given here from 0.
pub(super) fn stream_info(name: &str, channels: impl Iterator<Item = usize>, rate_hz: f64) -> StreamInfo {
    StreamInfo::new(name, Origin::Headset, channels.map(|index| montage::placeholder(index + 1)).collect(), rate_hz)
}
