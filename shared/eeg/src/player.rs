//! Plays a file or the simulator at the pace of a headset.

use std::{
    thread,
    time::{Duration, Instant},
};

use mi_dsp::is_gap;

use crate::{Chunk, Event, Result, Source, StreamInfo};

/// How much one chunk holds.
const CHUNK_S: f64 = 0.02;

/// A source that hands over each sample when its stamp is due. It does not wait through a gap.
pub struct Player {
    source: Box<dyn Source>,
    started: Option<Instant>,
    /// Samples read ahead, of which the first `played` have been handed over.
    ahead: Chunk,
    played: usize,
    /// The last stamp handed over, and how long after the start it was due.
    last_s: Option<(f64, f64)>,
    chunk: Chunk,
}

impl Player {
    /// Paces `source`, from the first read on.
    pub fn new(source: Box<dyn Source>) -> Self {
        Self { source, started: None, ahead: Chunk::default(), played: 0, last_s: None, chunk: Chunk::default() }
    }
}

impl Source for Player {
    fn info(&self) -> &StreamInfo {
        self.source.info()
    }

    fn read(&mut self, timeout: Duration) -> Result<Event<'_>> {
        let rate_hz = self.source.info().rate_hz;
        if self.played == self.ahead.len() {
            match self.source.read(timeout)? {
                Event::Samples(chunk) => self.ahead.clone_from(chunk),
                other => return Ok(other),
            }
            self.played = 0;
        }
        let mut last_s = self.last_s;
        self.chunk.clear();
        for (time_s, sample_uv) in self.ahead.samples().skip(self.played).take((CHUNK_S * rate_hz).ceil() as usize) {
            let due_s = match last_s {
                Some((previous_s, due_s)) if is_gap(previous_s, time_s) => due_s + 1.0 / rate_hz,
                Some((previous_s, due_s)) => due_s + time_s - previous_s,
                None => 0.0,
            };
            last_s = Some((time_s, due_s));
            self.chunk.push(time_s, sample_uv.iter().copied());
        }
        let due = last_s.and_then(|(_, due_s)| Duration::try_from_secs_f64(due_s).ok()).unwrap_or_default();
        let wait = due.saturating_sub(self.started.get_or_insert_with(Instant::now).elapsed());
        thread::sleep(wait.min(timeout));
        if wait > timeout {
            return Ok(Event::Idle);
        }
        self.last_s = last_s;
        self.played += self.chunk.len();
        Ok(Event::Samples(&self.chunk))
    }
}
