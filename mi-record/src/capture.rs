//! Passes a source's raw samples and markers to the timeline. Finds gaps, and keeps a window for the electrode check.

use std::collections::VecDeque;

use mi_eeg::{Chunk, Event, GAP_S, Origin, StreamInfo, quality};

use crate::{clock::SampleClock, timeline::Timeline};

/// A source that is silent for longer is lost. Some deliver in half-second lumps.
const LOST_AFTER_S: f64 = 2.0;

/// Whether samples are coming.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Signal {
    /// Too few have come to judge the electrodes.
    Starting,
    Present,
    Lost,
    /// The stream came back at another rate, or without the channels being recorded.
    Unfit,
    Ended,
}

pub(crate) struct Capture {
    /// The stream as it began, which fixes the recording's columns.
    first: StreamInfo,
    /// Where those columns are in the stream now, if it still has them.
    columns: Option<Vec<usize>>,
    clock: SampleClock,
    /// The last [`quality::WINDOW_S`] of each column.
    recent_uv: Vec<VecDeque<f64>>,
    last_stamp_s: Option<f64>,
    last_arrival_s: f64,
    has_gap: bool,
    has_ended: bool,
    pub(crate) timeline: Option<Timeline>,
    /// Notices of the source that have not been shown yet.
    pub(crate) notices: Vec<String>,
}

impl Capture {
    pub(crate) fn new(info: &StreamInfo) -> Self {
        Self {
            first: info.clone(),
            columns: Some((0..info.channels.len()).collect()),
            clock: SampleClock::default(),
            recent_uv: vec![VecDeque::new(); info.channels.len()],
            last_stamp_s: None,
            last_arrival_s: 0.0,
            has_gap: false,
            has_ended: false,
            timeline: None,
            notices: Vec::new(),
        }
    }

    /// Takes an event that came at `local_s`. After an [`Event::Changed`], call [`Capture::change`].
    pub(crate) fn take(&mut self, event: Event, local_s: f64) {
        match event {
            Event::Samples(chunk) => self.take_samples(chunk, local_s),
            // A headset's button is worth keeping. Cues other than ours would mislabel the recording.
            Event::Marker(marker) => {
                let is_kept = self.first.origin == Origin::Headset && !marker.code.starts_with("sw_");
                if let Some(timeline) = self.timeline.as_mut().filter(|_| is_kept) {
                    timeline.marker(marker.time_s, &format!("source:{}", marker.code));
                }
            }
            Event::Gap | Event::Changed => self.has_gap = true,
            Event::Notice(notice) => self.notices.push(notice),
            Event::Ended => self.has_ended = true,
            Event::Idle => {}
        }
    }

    /// Follows a stream that came back different. Unnamed columns can be trusted only if none came or went.
    pub(crate) fn change(&mut self, info: &StreamInfo) {
        let is_same_width = info.channels.len() == self.first.channels.len();
        let columns = self.first.channels.iter().map(|wanted| {
            let is_same = |name: &str| mi_eeg::montage::same_electrode(name, &wanted.name);
            let column = info.channels.iter().position(|channel| is_same(&channel.name));
            column.filter(|_| wanted.is_named || is_same_width)
        });
        self.columns = columns.collect::<Option<_>>().filter(|_| info.rate_hz == self.first.rate_hz);
    }

    fn take_samples(&mut self, chunk: &Chunk, local_s: f64) {
        let Some(columns) = &self.columns else { return };
        let window = self.window();
        for (stamp_s, sample_uv) in chunk.samples() {
            let has_jumped = self.last_stamp_s.replace(stamp_s).is_some_and(|last_s| (stamp_s - last_s).abs() > GAP_S);
            if std::mem::take(&mut self.has_gap) || has_jumped {
                // The source's clock may have jumped.
                self.clock = SampleClock::default();
                self.timeline.iter_mut().for_each(Timeline::gap);
            }
            let sample_uv = columns.iter().map(|&column| sample_uv.get(column).copied().unwrap_or(f64::NAN));
            for (recent_uv, uv) in self.recent_uv.iter_mut().zip(sample_uv.clone()) {
                recent_uv.push_back(uv);
                recent_uv.drain(..recent_uv.len().saturating_sub(window));
            }
            if let Some(timeline) = &mut self.timeline {
                timeline.sample(stamp_s, sample_uv);
            }
        }
        if let Some(stamp_s) = self.last_stamp_s {
            self.clock.observe(local_s, stamp_s);
            self.last_arrival_s = local_s;
        }
    }

    /// Records cues that were shown at `local_s`, when the source's own clock read `claimed_s`.
    pub(crate) fn cue(&mut self, codes: &[&str], local_s: f64, claimed_s: Option<f64>) {
        if let (Some(timeline), Some(stamp_s)) = (&mut self.timeline, self.clock.stamp_s(local_s, claimed_s)) {
            codes.iter().for_each(|code| timeline.cue(stamp_s, code));
        }
    }

    pub(crate) fn signal(&self, local_s: f64) -> Signal {
        if self.has_ended {
            Signal::Ended
        } else if self.columns.is_none() {
            Signal::Unfit
        } else if local_s - self.last_arrival_s > LOST_AFTER_S {
            Signal::Lost
        } else if self.recent_uv.iter().any(|recent_uv| recent_uv.len() < self.window()) {
            Signal::Starting
        } else {
            Signal::Present
        }
    }

    /// The last [`quality::WINDOW_S`] of each column.
    pub(crate) fn recent_uv(&self) -> Vec<Vec<f64>> {
        self.recent_uv.iter().map(|recent_uv| recent_uv.iter().copied().collect()).collect()
    }

    fn window(&self) -> usize {
        (quality::WINDOW_S * self.first.rate_hz) as usize
    }
}

#[cfg(test)]
mod tests {
    use crossbeam::channel::{Receiver, unbounded};
    use mi_eeg::{Channel, Marker};

    use super::*;
    use crate::disk::Entry;

    fn info(names: &[&str], rate_hz: f64) -> StreamInfo {
        let channels = names.iter().map(|&name| Channel { name: name.into(), is_named: true }).collect();
        StreamInfo::new("test", Origin::Headset, channels, rate_hz)
    }

    /// A capture for C3 and C4, and its disk, which takes nothing until the test reads it.
    fn recording(earlier_end_s: Option<f64>) -> (Capture, Receiver<Entry>) {
        let (mut capture, (sender, disk)) = (Capture::new(&info(&["C3", "C4"], 250.0)), unbounded());
        capture.timeline = Some(Timeline::new(sender, earlier_end_s));
        (capture, disk)
    }

    fn feed(capture: &mut Capture, local_s: f64, stamp_s: f64, sample_uv: &[f64]) {
        let mut chunk = Chunk::default();
        chunk.push(stamp_s, sample_uv.iter().copied());
        capture.take(Event::Samples(&chunk), local_s);
    }

    fn written(disk: &Receiver<Entry>) -> String {
        let describe = |entry| match entry {
            Entry::Samples(chunk) => format!("{:.4} {:?}", chunk.times_s()[0], chunk.values_uv()),
            Entry::Marker(marker) => format!("{:.4} {}", marker.time_s, marker.code),
        };
        disk.try_iter().map(describe).collect::<Vec<_>>().join("; ")
    }

    #[test]
    fn a_clock_that_starts_again_makes_a_gap_and_no_overlap() {
        let (mut capture, disk) = recording(None);
        feed(&mut capture, 0.0, 100.0, &[1.0, 2.0]);
        capture.cue(&["sw_11"], 2.0, None);
        feed(&mut capture, 5.0, 0.0, &[3.0, 4.0]);
        capture.cue(&["sw_0"], 5.5, None);
        assert_eq!(
            written(&disk),
            "100.0000 [1.0, 2.0]; 102.0000 sw_11; 102.0001 gap; 102.0001 [3.0, 4.0]; 102.5001 sw_0"
        );
    }

    #[test]
    fn an_added_session_follows_the_old_one_after_a_gap() {
        let (mut capture, disk) = recording(Some(200.0));
        feed(&mut capture, 0.0, 2.0, &[1.0, 2.0]);
        assert_eq!(written(&disk), "210.0001 gap; 210.0001 [1.0, 2.0]");
    }

    #[test]
    fn columns_keep_their_electrodes_when_the_stream_changes() {
        let (mut capture, disk) = recording(None);
        for unfit in [info(&["C3", "Cz"], 250.0), info(&["C3", "C4"], 500.0)] {
            capture.take(Event::Changed, 0.0);
            capture.change(&unfit);
            feed(&mut capture, 0.0, 1.0, &[9.0, 9.0]);
            assert_eq!(capture.signal(0.0), Signal::Unfit);
        }
        capture.change(&info(&["C4", "Cz", "C3"], 250.0));
        feed(&mut capture, 0.0, 2.0, &[4.0, 0.0, 3.0]);
        assert_eq!(written(&disk), "2.0000 gap; 2.0000 [3.0, 4.0]");
    }

    #[test]
    fn a_sources_markers_never_pass_for_cues() {
        let (mut capture, disk) = recording(None);
        for code in ["sw_1", "Rest", "pb_1"] {
            capture.take(Event::Marker(Marker { time_s: 1.0, code: code.into() }), 0.0);
        }
        assert_eq!(written(&disk), "1.0000 source:Rest; 1.0000 source:pb_1");
    }
}
