//! Buffers parsed samples, gaps, markers and notes, and puts them in order.

use std::{collections::VecDeque, fmt::Display, mem};

use crate::{Chunk, GAP_CODE, GAP_S, Marker, listing};

/// Stamps are stored to a tenth of a millisecond, so a gap's marker may lie this far after its sample.
const STAMP_ROUNDING_S: f64 = 0.6e-4;

/// How many samples a parser queues in one go, so that a chunk stays small however wide it is.
pub(super) fn batch(channels: usize) -> usize {
    (8192 / channels.max(1)).clamp(1, 256)
}

pub(super) enum Item {
    Samples(Chunk),
    Marker(Marker),
    Gap,
    Notice(String),
}

#[derive(Default)]
pub(super) struct Queue {
    pub ready: VecDeque<Item>,
    /// The samples since the last flush.
    pending: Chunk,
    spare: Chunk,
    /// Markers, in file order, that wait for the samples to reach them.
    pub markers: VecDeque<Marker>,
    /// The times of stored gap markers that lie ahead, in order.
    gaps_s: VecDeque<f64>,
    is_gap_next: bool,
    /// Pauses that the file's own times leave out: where each begins in those times, and all pauses up to it.
    pauses_s: Vec<(f64, f64)>,
    /// The times of the first and the last sample.
    first_s: Option<f64>,
    last_s: Option<f64>,
    /// The times of the earliest and the latest marker.
    marker_span_s: Option<(f64, f64)>,
    /// How many samples were ever queued.
    pub sample_count: usize,
    has_stepped_back: bool,
    has_all_samples: bool,
}

impl Queue {
    #[inline]
    pub(super) fn sample(&mut self, time_s: f64, sample_uv: impl IntoIterator<Item = f64>) {
        if self.is_gap_next || !self.gaps_s.is_empty() || self.last_s.is_some_and(|last_s| time_s < last_s) {
            self.look_for_gap(time_s);
        }
        self.pending.push(time_s, sample_uv);
        self.last_s = Some(time_s);
        self.sample_count += 1;
    }

    /// Queues consecutive samples, with one copy if no gap lies among them.
    pub(super) fn extend(&mut self, times_s: &[f64], values_uv: &[f64]) {
        let (Some(&first_s), Some(&last_s)) = (times_s.first(), times_s.last()) else { return };
        let has_gap = self.is_gap_next || self.gaps_s.front().is_some_and(|&gap_s| gap_s <= last_s + STAMP_ROUNDING_S);
        if has_gap || self.last_s.is_some_and(|before_s| first_s < before_s) || !times_s.is_sorted() {
            let samples = times_s.iter().zip(values_uv.chunks_exact(values_uv.len() / times_s.len()));
            return samples.for_each(|(&time_s, sample_uv)| self.sample(time_s, sample_uv.iter().copied()));
        }
        self.pending.extend(times_s, values_uv);
        self.last_s = Some(last_s);
        self.sample_count += times_s.len();
    }

    fn look_for_gap(&mut self, time_s: f64) {
        while self.gaps_s.front().is_some_and(|&gap_s| gap_s <= time_s + STAMP_ROUNDING_S) {
            self.gaps_s.pop_front();
            self.is_gap_next = true;
        }
        if let Some(last_s) = self.last_s.filter(|last_s| time_s < last_s - GAP_S) {
            self.is_gap_next = true;
            if !mem::replace(&mut self.has_stepped_back, true) {
                self.notice(format!("time steps back from {last_s:.3} to {time_s:.3} s"));
            }
        }
        if mem::take(&mut self.is_gap_next) && self.sample_count > 0 {
            self.flush();
            self.ready.push_back(Item::Gap);
        }
    }

    /// Says that samples were lost before the next one.
    pub(super) fn gap(&mut self) {
        self.is_gap_next = true;
    }

    /// Inserts a pause at `start_s` of the file's own times. Markers from there on move later, and so must samples.
    pub(super) fn pause(&mut self, start_s: f64, length_s: f64) {
        let before_s = self.paused_s();
        let times_s = self.markers.iter_mut().map(|marker| &mut marker.time_s).chain(&mut self.gaps_s);
        times_s.filter(|time_s| **time_s >= start_s + before_s).for_each(|time_s| *time_s += length_s);
        self.pauses_s.push((start_s, before_s + length_s));
    }

    /// The length of all pauses so far.
    pub(super) fn paused_s(&self) -> f64 {
        self.pauses_s.last().map_or(0.0, |&(_, total_s)| total_s)
    }

    pub(super) fn marker(&mut self, time_s: f64, code: String) {
        let passed = self.pauses_s.partition_point(|&(start_s, _)| start_s <= time_s);
        let time_s = time_s + self.pauses_s[..passed].last().map_or(0.0, |&(_, total_s)| total_s);
        if code == GAP_CODE {
            self.gaps_s.insert(self.gaps_s.partition_point(|&gap_s| gap_s <= time_s), time_s);
        } else {
            self.markers.push_back(Marker { time_s, code });
        }
    }

    pub(super) fn notice(&mut self, notice: impl Into<String>) {
        self.ready.push_back(Item::Notice(notice.into().replace(char::is_control, " ")));
    }

    /// Says what became of these columns, if there are any.
    pub(super) fn list(&mut self, what: &str, names: impl IntoIterator<Item = impl Display>) {
        let mut names = names.into_iter().peekable();
        if names.peek().is_some() {
            self.notice(format!("{what}: {}", listing(names, 24)));
        }
    }

    /// At the end of the file, warns of markers that lie too far from the samples to be on their clock.
    pub(super) fn check_marker_clock(&mut self) {
        const LEAST_MARGIN_S: f64 = 600.0;
        let (Some(first_s), Some(last_s), Some((earliest_s, latest_s))) =
            (self.first_s, self.last_s, self.marker_span_s)
        else {
            return;
        };
        let margin_s = LEAST_MARGIN_S.max(last_s - first_s);
        let are_all_outside = latest_s < first_s - 1.0 || earliest_s > last_s + 1.0;
        if are_all_outside || earliest_s < first_s - margin_s || latest_s > last_s + margin_s {
            self.notice(format!(
                "its markers run from {earliest_s:.1} to {latest_s:.1} s and its samples from {first_s:.1} to \
                 {last_s:.1} s, so markers seem to be on another clock; those outside the samples cue nothing"
            ));
        }
    }

    /// Says that no more samples come, so that markers need not wait for them.
    pub(super) fn end_samples(&mut self) {
        self.has_all_samples = true;
        self.gaps_s.clear();
    }

    /// Makes the samples so far ready, after the markers that fall among them.
    pub(super) fn flush(&mut self) {
        let due_s = if self.has_all_samples { f64::INFINITY } else { self.last_s.unwrap_or(f64::NEG_INFINITY) };
        let due = self.markers.iter().take_while(|marker| marker.time_s <= due_s).count();
        for marker in self.markers.drain(..due) {
            let (earliest_s, latest_s) = self.marker_span_s.unwrap_or((marker.time_s, marker.time_s));
            self.marker_span_s = Some((earliest_s.min(marker.time_s), latest_s.max(marker.time_s)));
            self.ready.push_back(Item::Marker(marker));
        }
        self.first_s = self.first_s.or(self.pending.times_s().first().copied());
        if !self.pending.is_empty() {
            self.ready.push_back(Item::Samples(mem::replace(&mut self.pending, mem::take(&mut self.spare))));
        }
    }

    /// Keeps a chunk's allocation for reuse.
    pub(super) fn recycle(&mut self, mut chunk: Chunk) {
        chunk.clear();
        self.spare = chunk;
    }

    /// How many markers wait for their samples.
    pub(super) fn waiting(&self) -> usize {
        self.markers.len() + self.gaps_s.len()
    }

    /// How many markers, chunks and notices are in memory.
    pub(super) fn held(&self) -> usize {
        self.waiting() + self.ready.len() + self.pauses_s.len()
    }

    /// The samples that are ready.
    pub(super) fn chunks(&self) -> Vec<&Chunk> {
        self.ready.iter().filter_map(|item| if let Item::Samples(chunk) = item { Some(chunk) } else { None }).collect()
    }
}
