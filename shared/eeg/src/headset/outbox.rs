//! What a live source has to say, in order, until it is read.

use std::collections::VecDeque;

use crate::{Chunk, Event, Marker, StreamInfo};

pub(super) enum Message {
    Samples(Chunk),
    Marker(Marker),
    Gap,
    Changed(StreamInfo),
    Notice(String),
}

pub(crate) struct Outbox {
    queue: VecDeque<Message>,
    /// What the reader has been told, which lags behind the queue.
    info: StreamInfo,
    /// The samples lent to the reader.
    lent: Chunk,
}

/// For a stream that is yet to be described.
impl Default for Outbox {
    fn default() -> Self {
        Self::new(super::stream_info("", 0..0, 0.0))
    }
}

impl Outbox {
    pub(crate) fn new(info: StreamInfo) -> Self {
        Self { queue: VecDeque::new(), info, lent: Chunk::default() }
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
        let mut chunk = std::mem::take(&mut self.lent);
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

    /// Says what the samples from here on are, which is an event only if that differs from those before.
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

    /// Takes everything out, to be sent on.
    pub(super) fn drain(&mut self) -> impl Iterator<Item = Message> {
        self.queue.drain(..)
    }

    /// Puts in what was drained elsewhere.
    pub(super) fn push(&mut self, message: Message) {
        match message {
            Message::Changed(info) => self.describe(&info),
            Message::Gap => self.gap(),
            message => self.queue.push_back(message),
        }
    }

    pub(crate) fn next(&mut self) -> Event<'_> {
        match self.queue.pop_front() {
            Some(Message::Samples(chunk)) => {
                self.lent = chunk;
                Event::Samples(&self.lent)
            }
            Some(Message::Changed(info)) => {
                self.info = info;
                Event::Changed
            }
            Some(Message::Marker(marker)) => Event::Marker(marker),
            Some(Message::Gap) => Event::Gap,
            Some(Message::Notice(text)) => Event::Notice(text),
            None => Event::Idle,
        }
    }
}
