//! Puts samples and markers on one time line that never runs backwards.

use std::collections::VecDeque;

use crossbeam::channel::{self, Receiver, Sender};
use mi_eeg::{Chunk, GAP_CODE, Marker};

use crate::disk::Entry;

/// The least time between the end of a recording and what is added to it.
const BETWEEN_SESSIONS_S: f64 = 10.0;
/// The least time that a gap takes.
const SHORTEST_GAP_S: f64 = 1e-4;

/// A running recording. It keeps the source's stamps, and moves them on only where they would overlap earlier ones.
pub(crate) struct Timeline {
    disk: Sender<Entry>,
    listener: Option<Sender<Entry>>,
    /// Cues on the source's clock, each to be added when the samples reach it.
    pub(crate) script: VecDeque<Marker>,
    shift_s: f64,
    last_sample_s: f64,
    last_cue_s: f64,
    has_gap: bool,
}

impl Timeline {
    /// `earlier_end_s` is the last time in the recording that this one adds to.
    pub(crate) fn new(disk: Sender<Entry>, earlier_end_s: Option<f64>) -> Self {
        Self {
            disk,
            listener: None,
            script: VecDeque::new(),
            shift_s: 0.0,
            last_sample_s: earlier_end_s.map_or(f64::NEG_INFINITY, |end_s| end_s + BETWEEN_SESSIONS_S),
            last_cue_s: f64::NEG_INFINITY,
            has_gap: earlier_end_s.is_some(),
        }
    }

    /// A copy of all that is recorded from now on.
    pub(crate) fn listen(&mut self) -> Receiver<Entry> {
        let (listener, entries) = channel::unbounded();
        self.listener = Some(listener);
        entries
    }

    /// Notes that samples were lost before the next one.
    pub(crate) fn gap(&mut self) {
        self.has_gap = true;
    }

    pub(crate) fn sample(&mut self, stamp_s: f64, sample_uv: impl Iterator<Item = f64>) {
        if std::mem::take(&mut self.has_gap) {
            let earliest_s = self.last_sample_s.max(self.last_cue_s) + SHORTEST_GAP_S;
            self.shift_s = self.shift_s.max(earliest_s - stamp_s);
            self.marker(stamp_s, GAP_CODE);
        }
        while let Some(cue) = self.script.front().filter(|cue| cue.time_s <= stamp_s).cloned() {
            self.script.pop_front();
            self.cue(cue.time_s, &cue.code);
        }
        self.last_sample_s = stamp_s + self.shift_s;
        let mut chunk = Chunk::default();
        chunk.push(self.last_sample_s, sample_uv);
        self.send(Entry::Samples(chunk));
    }

    /// Adds one of the protocol's markers, whose order must hold even if the clock wavers.
    pub(crate) fn cue(&mut self, stamp_s: f64, code: &str) {
        self.last_cue_s = self.last_cue_s.max(stamp_s + self.shift_s);
        self.send(Entry::Marker(Marker { time_s: self.last_cue_s, code: code.into() }));
    }

    pub(crate) fn marker(&mut self, stamp_s: f64, code: &str) {
        self.send(Entry::Marker(Marker { time_s: stamp_s + self.shift_s, code: code.into() }));
    }

    fn send(&self, entry: Entry) {
        self.listener.iter().for_each(|listener| drop(listener.send(entry.clone())));
        // A disk that has failed says so itself.
        let _ = self.disk.send(entry);
    }
}
