//! Turns records, which hold one signal after another, into samples.

use std::{f64::consts::PI, io::Read, ops::Range};

use super::{
    annotations::{self, Annotations},
    header::{Header, Signal},
};
use crate::{
    Error, GAP_S, Result,
    file::{
        labels::Labels,
        limits,
        queue::{self, Queue},
        reader::{Reader, unreadable},
    },
    makers::Maker,
};

/// How many samples on each side go into an interpolated one.
const LANCZOS_LOBES: isize = 6;
/// BioSemi keeps the amplifier's state in the bits above these.
pub(in crate::file) const TRIGGER_BITS: i32 = 0xffff;

pub(super) struct Records {
    input: Box<dyn Read + Send>,
    header: Header,
    channels: Vec<Signal>,
    triggers: Vec<(Signal, Labels)>,
    annotation_signals: Vec<Signal>,
    annotations: Annotations,
    /// The signal of explorepy's stamps, and the last of them.
    stamps: Option<(Signal, f64)>,
    /// The record before this one, this one, and the next. Only interpolation needs the outer two.
    window: [Option<Record>; 3],
    records_read: u64,
    first_s: f64,
    /// The fastest channel's samples in each record.
    samples: usize,
    /// The samples of this record that are yet to be queued.
    unread: Range<usize>,
    last_s: f64,
}

struct Record {
    bytes: Vec<u8>,
    start_s: f64,
    /// Whether it starts where the one before it ended.
    is_joined: bool,
}

impl Records {
    pub(super) fn new(
        input: Box<dyn Read + Send>,
        header: Header,
        channels: Vec<Signal>,
        maker: Option<&Maker>,
        annotations: Annotations,
    ) -> Result<Self> {
        let samples = channels.iter().map(|signal| signal.samples).max().unwrap_or(0);
        let stamps = header.signals.iter().find(|signal| signal.is_explore_clock() && signal.samples == samples);
        let triggers = header.signals.iter().filter(|signal| signal.is_trigger(maker) && signal.samples > 0);
        let mut reader = Self {
            input,
            triggers: triggers.map(|signal| (signal.clone(), Labels::default())).collect(),
            annotation_signals: header.signals.iter().filter(|signal| signal.is_annotations()).cloned().collect(),
            stamps: stamps.map(|signal| (signal.clone(), f64::NAN)),
            samples,
            header,
            channels,
            annotations,
            window: [None, None, None],
            records_read: 0,
            first_s: 0.0,
            unread: 0..0,
            last_s: 0.0,
        };
        reader.slide()?;
        Ok(reader)
    }

    /// Moves the window on, and reads the record after the present one.
    fn slide(&mut self) -> Result<()> {
        self.window.rotate_left(1);
        let mut bytes = self.window[2].take().map(|oldest| oldest.bytes).unwrap_or_default();
        if self.records_read == self.header.records {
            return Ok(());
        }
        bytes.resize(self.header.record_bytes, 0);
        self.input.read_exact(&mut bytes).map_err(unreadable)?;

        let stated_s = self.annotation_signals.first().and_then(|signal| annotations::start_s(signal.bytes(&bytes)));
        // Counted, since a sum of millions of short records would drift.
        let expected_s = self.window[1].as_ref().map(|record| match self.header.is_discontinuous {
            true => record.start_s + self.header.record_s,
            false => self.first_s + self.records_read as f64 * self.header.record_s,
        });
        let half_sample_s = self.header.record_s / self.samples as f64 / 2.0;
        let (start_s, is_joined) = match (expected_s, stated_s) {
            (None, _) => (stated_s.unwrap_or(0.0), true),
            (Some(expected_s), _) if !self.header.is_discontinuous => (expected_s, true),
            (Some(expected_s), Some(stated_s)) => (stated_s, (stated_s - expected_s).abs() < half_sample_s),
            (Some(expected_s), None) => {
                return Err(Error::format(format!("the record after {expected_s} s has no time; export it again")));
            }
        };
        if self.records_read == 0 {
            self.first_s = start_s;
        }
        self.records_read += 1;
        self.window[2] = Some(Record { bytes, start_s, is_joined });
        Ok(())
    }

    /// Queues the next record's markers. Returns false if there is none.
    fn begin_record(&mut self, queue: &mut Queue) -> Result<bool> {
        self.slide()?;
        let Some(record) = &self.window[1] else { return Ok(false) };
        if !record.is_joined {
            queue.gap();
        }
        for signal in &self.annotation_signals {
            self.annotations.read(signal.bytes(&record.bytes), queue)?;
        }
        for (signal, labels) in &mut self.triggers {
            for index in 0..signal.samples {
                let code = match signal.holds_bits() {
                    true => signal.digital(&record.bytes, index) as i32 & TRIGGER_BITS & !self.header.idle_bits,
                    false => signal.physical(&record.bytes, index).round() as i32,
                };
                let time_s = record.start_s + index as f64 * self.header.record_s / signal.samples as f64;
                labels.push(time_s, &code.to_string(), queue);
            }
        }
        self.unread = 0..self.samples;
        if self.window[2].is_none() && self.header.is_padded {
            let padding = (0..self.samples).rev().take_while(|&index| self.is_zero(record, index)).count();
            // A few channels can all pass through zero at one moment.
            if padding * self.channels.len() >= 8 {
                self.unread.end -= padding;
                queue.notice(format!("its last {padding} samples are zeros that fill a record, and are left out"));
            }
        }
        Ok(true)
    }

    fn is_zero(&self, record: &Record, index: usize) -> bool {
        self.channels.iter().all(|signal| {
            let index = index * signal.samples / self.samples;
            let step = signal.calibration.map_or(0.0, |(gain, _)| gain.abs());
            signal.digital(&record.bytes, index) == 0.0 || signal.physical(&record.bytes, index).abs() < step
        })
    }

    /// A slower signal's value at the time of the fastest one's sample `index`.
    fn interpolate(&self, signal: &Signal, index: usize) -> f64 {
        let position = (index * signal.samples) as f64 / self.samples as f64;
        let sinc = |x: f64| if x == 0.0 { 1.0 } else { libm::sin(PI * x) / (PI * x) };
        let (mut sum, mut weights) = (0.0, 0.0);
        for at in position as isize - LANCZOS_LOBES + 1..=position as isize + LANCZOS_LOBES {
            let distance = at as f64 - position;
            let weight = sinc(distance) * sinc(distance / LANCZOS_LOBES as f64);
            sum += weight * self.neighbour(signal, at);
            weights += weight;
        }
        sum / weights
    }

    /// A signal's sample `at`, counted from this record's start. Where no record adjoins, the outermost one.
    fn neighbour(&self, signal: &Signal, at: isize) -> f64 {
        let [before, Some(this), after] = &self.window else { return f64::NAN };
        let count = signal.samples as isize;
        let (record, at) = match (before, after) {
            (Some(before), _) if at < 0 && this.is_joined => (before, at + count),
            (_, Some(after)) if at >= count && after.is_joined => (after, at - count),
            _ => (this, at),
        };
        signal.physical(&record.bytes, at.clamp(0, count - 1) as usize)
    }

    /// Queues up to `room` of this record's samples, and counts them.
    fn queue_samples(&mut self, room: usize, queue: &mut Queue) -> usize {
        let Some(record) = &self.window[1] else { return 0 };
        let step_s = self.header.record_s / self.samples as f64;
        let batch = self.unread.start..self.unread.end.min(self.unread.start + room);
        self.unread.start = batch.end;
        for index in batch.clone() {
            self.last_s = record.start_s + index as f64 * step_s;
            if self.annotations.is_filling(self.last_s + step_s / 2.0) {
                queue.gap();
                continue;
            }
            // explorepy writes on across a dropout, which then shows only in its stamps.
            if let Some((stamps, last_s)) = &mut self.stamps {
                let stamp_s = stamps.physical(&record.bytes, index);
                let jump_s = stamp_s - std::mem::replace(last_s, stamp_s) - step_s;
                if jump_s.abs() > GAP_S {
                    queue.gap();
                    // A jump between the records of EDF+D is in the file's own times already.
                    let is_hidden = index > 0 || record.is_joined;
                    let pause_s = if is_hidden { jump_s.clamp(0.0, limits::LENGTH_S) } else { 0.0 };
                    queue.pause(self.last_s - step_s / 2.0, pause_s);
                }
            }
            let value = |signal: &Signal| match signal.samples == self.samples {
                true => signal.physical(&record.bytes, index),
                false => self.interpolate(signal, index),
            };
            queue.sample(self.last_s + queue.paused_s(), self.channels.iter().map(value));
        }
        batch.len()
    }
}

impl Reader for Records {
    fn advance(&mut self, queue: &mut Queue) -> Result<bool> {
        let mut room = queue::batch(self.channels.len());
        while room > 0 {
            if self.unread.is_empty() && !self.begin_record(queue)? {
                self.annotations.end_before(self.last_s, queue);
                self.triggers.iter_mut().for_each(|(_, labels)| labels.finish(queue));
                return Ok(false);
            }
            room -= self.queue_samples(room, queue).max(1);
        }
        Ok(true)
    }
}
