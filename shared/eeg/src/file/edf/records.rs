//! Turns EDF's records, which hold one signal after another, into samples.

use std::{f64::consts::PI, fs::File, io::Read};

use super::{
    annotations::{self, Annotations},
    header::{Header, Signal},
};
use crate::{
    Error, Result,
    file::{
        labels::Labels,
        queue::{self, Queue},
        reader::{Reader, unreadable},
    },
};

/// How many samples on each side go into an interpolated one.
const LANCZOS_LOBES: isize = 6;
/// BioSemi keeps the amplifier's state in the bits above these.
const TRIGGER_BITS: i32 = 0xffff;

pub(super) struct Records {
    file: File,
    header: Header,
    channels: Vec<Signal>,
    triggers: Vec<(Signal, Labels)>,
    annotations: Annotations,
    /// The record before this one, this one, and the next. Only interpolation needs the outer two.
    window: [Option<Record>; 3],
    unread: u64,
    /// In each record, of the fastest channel.
    samples: usize,
    /// The next sample of this record, and the one after its last.
    next: usize,
    end: usize,
    last_s: f64,
}

struct Record {
    bytes: Vec<u8>,
    start_s: f64,
    /// Whether it goes on where the one before it ended.
    is_joined: bool,
}

impl Records {
    pub(super) fn new(file: File, header: Header, channels: Vec<Signal>, records: u64) -> Result<Self> {
        let triggers = header.signals.iter().filter(|signal| signal.is_trigger() && signal.samples > 0);
        let mut reader = Self {
            file,
            triggers: triggers.map(|signal| (signal.clone(), Labels::default())).collect(),
            samples: channels.iter().map(|signal| signal.samples).max().unwrap_or(0),
            header,
            channels,
            annotations: Annotations::default(),
            window: [None, None, None],
            unread: records,
            next: 0,
            end: 0,
            last_s: 0.0,
        };
        reader.slide()?;
        Ok(reader)
    }

    fn slide(&mut self) -> Result<()> {
        self.window.rotate_left(1);
        let mut bytes = self.window[2].take().map(|oldest| oldest.bytes).unwrap_or_default();
        if self.unread == 0 {
            return Ok(());
        }
        self.unread -= 1;
        bytes.resize(self.header.record_bytes, 0);
        self.file.read_exact(&mut bytes).map_err(unreadable)?;

        let timekeeper = self.header.signals.iter().find(|signal| signal.is_annotations());
        let stated_s = timekeeper.and_then(|signal| annotations::start_s(signal.bytes(&bytes)));
        let expected_s = self.window[1].as_ref().map(|record| record.start_s + self.header.record_s);
        let half_sample_s = self.header.record_s / self.samples as f64 / 2.0;
        let (start_s, is_joined) = match (expected_s, stated_s) {
            (None, _) => (stated_s.unwrap_or(0.0), true),
            (Some(expected_s), _) if !self.header.is_discontinuous => (expected_s, true),
            (Some(expected_s), Some(stated_s)) => (stated_s, (stated_s - expected_s).abs() < half_sample_s),
            (Some(expected_s), None) => {
                return Err(Error::format(format!("the record after {expected_s} s has no time; export it again")));
            }
        };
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
        for signal in self.header.signals.iter().filter(|signal| signal.is_annotations()) {
            self.annotations.read(signal.bytes(&record.bytes), queue)?;
        }
        for (signal, labels) in &mut self.triggers {
            for index in 0..signal.samples {
                let code = match self.header.format {
                    "BDF" | "BDF+" => signal.digital(&record.bytes, index) & TRIGGER_BITS,
                    _ => signal.physical(&record.bytes, index).round() as i32,
                };
                let time_s = record.start_s + index as f64 * self.header.record_s / signal.samples as f64;
                labels.see(time_s, &code.to_string(), queue);
            }
        }
        (self.next, self.end) = (0, self.samples);
        if self.window[2].is_none() {
            let padding = (0..self.samples).rev().take_while(|&index| self.is_zero(record, index)).count();
            // A few channels can all pass through zero at one moment.
            if padding * self.channels.len() >= 8 {
                self.end -= padding;
                queue.notice(format!("its last {padding} samples are zeros that fill a record, and are left out"));
            }
        }
        Ok(true)
    }

    fn is_zero(&self, record: &Record, index: usize) -> bool {
        self.channels.iter().all(|signal| {
            let index = index * signal.samples / self.samples;
            let step = signal.calibration.map_or(0.0, |(gain, _)| gain.abs());
            signal.digital(&record.bytes, index) == 0 || signal.physical(&record.bytes, index).abs() < step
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
}

impl Reader for Records {
    fn advance(&mut self, queue: &mut Queue) -> Result<bool> {
        if self.next == self.end && !self.begin_record(queue)? {
            self.annotations.end_before(self.last_s, queue);
            self.triggers.iter_mut().for_each(|(_, labels)| labels.finish(queue));
            return Ok(false);
        }
        let Some(record) = &self.window[1] else { return Ok(false) };
        let step_s = self.header.record_s / self.samples as f64;
        let batch = self.next..self.end.min(self.next + queue::batch(self.channels.len()));
        self.next = batch.end;
        for index in batch {
            self.last_s = record.start_s + index as f64 * step_s;
            if self.annotations.is_filling(self.last_s + step_s / 2.0) {
                queue.gap();
                continue;
            }
            let value = |signal: &Signal| match signal.samples == self.samples {
                true => signal.physical(&record.bytes, index),
                false => self.interpolate(signal, index),
            };
            queue.sample(self.last_s, self.channels.iter().map(value));
        }
        Ok(true)
    }
}
