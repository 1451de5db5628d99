//! Events with a duration. In EDF+ they are lists of the form `+onset [0x15 duration] 0x14 text 0x14 ... 0x00`.

use std::{collections::VecDeque, ops::Range};

use crate::{
    GAP_S, Marker, Result, cues,
    file::{limits, queue::Queue, text::decode},
};

/// MNE's name for a stretch that holds filling and no samples.
pub(in crate::file) const FILLING: &str = "BAD_ACQ_SKIP";

/// An onset and a duration in seconds, and a code.
pub(in crate::file) type Annotation = (f64, f64, String);

/// The markers that an EDF+ file with these annotations gives: each onset, and `CODE/end` where an annotation is not
/// brief and no other begins at its end. Fails above the limit on markers.
pub fn annotation_markers(events: &[Annotation]) -> Result<Vec<Marker>> {
    let (mut annotations, mut queue) = (Annotations::default(), Queue::default());
    for (onset_s, duration_s, code) in cues::in_order(events, |event| event.0) {
        annotations.add(*onset_s, *duration_s, code, &mut queue)?;
    }
    annotations.end_before(f64::INFINITY, &mut queue);
    Ok(queue.markers.into())
}

#[derive(Default)]
pub(in crate::file) struct Annotations {
    /// The ends that lie ahead, in order. One becomes a marker unless another annotation begins there.
    ends: VecDeque<Marker>,
    /// In order of their start.
    fillings_s: VecDeque<Range<f64>>,
}

impl Annotations {
    /// Queues events that a file lists apart from its records.
    pub(in crate::file) fn listed(mut events: Vec<Annotation>, queue: &mut Queue) -> Result<Self> {
        let mut annotations = Self::default();
        events.retain(|(onset_s, duration_s, _)| (onset_s + duration_s).is_finite());
        events.sort_by(|one, other| one.0.total_cmp(&other.0));
        for (onset_s, duration_s, code) in events {
            annotations.add(onset_s, duration_s, &code, queue)?;
        }
        Ok(annotations)
    }

    /// Queues the markers in one record's annotation signal.
    pub(super) fn read(&mut self, signal: &[u8], queue: &mut Queue) -> Result<()> {
        for (onset_s, duration_s, texts) in lists(signal) {
            for code in texts.map(decode).filter(|code| !code.trim().is_empty()) {
                self.add(onset_s, duration_s, code.trim(), queue)?;
            }
        }
        Ok(())
    }

    fn add(&mut self, onset_s: f64, duration_s: f64, code: &str, queue: &mut Queue) -> Result<()> {
        if code == FILLING {
            let at = self.fillings_s.partition_point(|filling| filling.start <= onset_s);
            self.fillings_s.insert(at, onset_s..onset_s + duration_s);
        } else {
            self.end_before(onset_s, queue);
            if duration_s > GAP_S {
                let end = Marker { time_s: onset_s + duration_s, code: cues::end_code(code) };
                self.ends.insert(self.ends.partition_point(|other| other.time_s <= end.time_s), end);
            }
            queue.marker(onset_s, code.into());
        }
        limits::check_markers(self.ends.len() + self.fillings_s.len())
    }

    /// Queues the ends that lie clearly before `time_s`, and forgets those that meet it.
    pub(super) fn end_before(&mut self, time_s: f64, queue: &mut Queue) {
        let due = self.ends.partition_point(|end| end.time_s <= time_s);
        for end in self.ends.drain(..due).filter(|end| end.time_s < time_s - GAP_S) {
            queue.marker(end.time_s, end.code);
        }
    }

    /// Whether this moment is filling. Moments must be asked for in order.
    pub(super) fn is_filling(&mut self, time_s: f64) -> bool {
        while self.fillings_s.front().is_some_and(|filling| filling.end <= time_s) {
            self.fillings_s.pop_front();
        }
        self.fillings_s.front().is_some_and(|filling| filling.contains(&time_s))
    }
}

/// When a record starts, which its first list tells.
pub(super) fn start_s(signal: &[u8]) -> Option<f64> {
    let (onset_s, _, mut texts) = lists(signal).next()?;
    texts.next().is_none_or(<[u8]>::is_empty).then_some(onset_s)
}

/// Each list's onset, duration and texts.
fn lists(signal: &[u8]) -> impl Iterator<Item = (f64, f64, impl Iterator<Item = &[u8]>)> {
    let number = |text: &[u8]| decode(text).parse::<f64>().ok().filter(|number| number.is_finite());
    signal.split(|&byte| byte == 0).filter(|list| !list.is_empty()).filter_map(move |list| {
        let mut parts = list.split(|&byte| byte == 0x14);
        let mut timing = parts.next()?.split(|&byte| byte == 0x15);
        Some((number(timing.next()?)?, timing.next().and_then(number).unwrap_or(0.0), parts))
    })
}
