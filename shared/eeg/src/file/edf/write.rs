//! Writes continuous EDF+ or BDF+.
//!
//! The format has no stamps: samples lie on an even grid, and each marker keeps its place among them. A gap is filled
//! with the last values and annotated as MNE does it.

use std::{fmt::Write as _, ops::Range, time::Duration};

use mi_dsp::is_pause;

use crate::{Error, Event, Marker, Result, Source, file::records::FILLING};

/// The fixed part of a header, and each signal's part.
pub(in crate::file) const BLOCK_BYTES: usize = 256;
/// The widths of a signal's label, transducer, unit, physical and digital range, filters, samples and spare field.
pub(super) const SIGNAL_FIELDS: [usize; 10] = [16, 80, 8, 8, 8, 8, 8, 80, 8, 32];
pub(super) const EDF_MAGIC: &[u8] = b"0       ";
pub(super) const BDF_MAGIC: &[u8] = b"\xffBIOSEMI";
/// A longer gap is shortened to this, so that a night between two sittings does not fill the disk.
const LONGEST_FILLING_S: f64 = 60.0;
const LABEL_BYTES: usize = SIGNAL_FIELDS[0];
/// The largest whole number that a field of the header holds, with its sign.
const LARGEST_UV: f64 = 9_999_999.0;

/// What must be known about a recording before its header can be written.
pub struct EdfPlan {
    names: Vec<String>,
    rate_hz: f64,
    sample_bytes: usize,
    ranges_uv: Vec<Range<f64>>,
    /// False for a channel that is empty throughout, which is written as zeros.
    has_values: Vec<bool>,
    record_s: usize,
    /// The annotation signal of each record.
    annotations: Vec<String>,
}

/// What a source gives, once its samples are put on an even grid.
enum Step<'a> {
    Sample(f64, &'a [f64]),
    /// So many positions hold no sample.
    Filling(usize),
    Marker(Marker),
    Notice(String),
}

impl EdfPlan {
    /// Reads a recording to its end, and then `again`, the same one opened anew. `is_bdf` chooses 24 bits over 16.
    ///
    /// # Errors
    /// If reading fails, or EDF cannot hold the rate or the values.
    pub fn new(
        source: &mut dyn Source,
        again: &mut dyn Source,
        is_bdf: bool,
        mut on_notice: impl FnMut(String),
    ) -> Result<Self> {
        let names: Vec<String> = source.info().channels.iter().map(|channel| channel.name.clone()).collect();
        let rate_hz = source.info().rate_hz;
        let is_whole = |&seconds: &usize| (rate_hz * seconds as f64 + 1e-6).fract() < 2e-6;
        let record_s = (1..=10).find(is_whole).ok_or_else(|| unfit(source, &format!("a rate of {rate_hz} Hz")))?;
        let (mut ranges_uv, mut markers) = (vec![f64::INFINITY..f64::NEG_INFINITY; names.len()], Vec::new());
        walk(source, &vec![false; names.len()], |step| {
            match step {
                Step::Sample(_, sample) => {
                    let widen = |(range, &uv): (&mut Range<f64>, &f64)| *range = range.start.min(uv)..range.end.max(uv);
                    ranges_uv.iter_mut().zip(sample).for_each(widen);
                }
                Step::Marker(marker) => markers.push(marker),
                Step::Notice(notice) => on_notice(notice),
                Step::Filling(_) => {}
            }
            Ok(())
        })?;
        let has_values = ranges_uv.iter().map(|range| range.start <= range.end).collect();
        for range in &mut ranges_uv {
            *range =
                if range.start > range.end { -1.0..1.0 } else { range.start.floor() - 1.0..range.end.ceil() + 1.0 };
            if range.start < -LARGEST_UV || range.end > LARGEST_UV {
                return Err(unfit(source, "values beyond 10 V"));
            }
        }
        let sample_bytes = if is_bdf { 3 } else { 2 };
        let mut plan = Self { names, rate_hz, sample_bytes, ranges_uv, has_values, record_s, annotations: Vec::new() };
        plan.annotate(again, &markers)?;
        Ok(plan)
    }

    /// The coarsest step between two values that the file can hold.
    pub fn resolution_uv(&self) -> f64 {
        self.ranges_uv.iter().map(|range| (range.end - range.start) / (2.0 * self.digital_max())).fold(0.0, f64::max)
    }

    fn digital_max(&self) -> f64 {
        f64::from((1 << (8 * self.sample_bytes - 1)) - 1)
    }

    fn record_samples(&self) -> usize {
        (self.rate_hz * self.record_s as f64).round() as usize
    }

    fn annotate(&mut self, source: &mut dyn Source, markers: &[Marker]) -> Result<()> {
        let mut unplaced: Vec<usize> = (0..markers.len()).collect();
        unplaced.sort_by(|&one, &other| markers[other].time_s.total_cmp(&markers[one].time_s));
        let (mut onsets_s, mut fillings) = (vec![0.0; markers.len()], Vec::new());
        let (mut position, mut last_s, rate_hz) = (0, None, self.rate_hz);
        walk(source, &self.has_values, |step| {
            match step {
                Step::Sample(time_s, _) => {
                    while let Some(at) = unplaced.pop_if(|at| markers[*at].time_s <= time_s) {
                        // It stays between the same two samples, or the filling that stands for their gap.
                        let (before_s, earlier) = last_s.unwrap_or((time_s - 1.0 / rate_hz, position as f64 - 1.0));
                        let share = ((markers[at].time_s - before_s) / (time_s - before_s)).clamp(0.0, 1.0);
                        onsets_s[at] = (earlier + share * (position as f64 - earlier)).max(0.0) / rate_hz;
                    }
                    last_s = Some((time_s, position as f64));
                    position += 1;
                }
                Step::Filling(count) => {
                    fillings.push(position..position + count);
                    position += count;
                }
                Step::Marker(_) | Step::Notice(_) => {}
            }
            Ok(())
        })?;
        if position == 0 {
            return Err(unfit(source, "samples that each lack a value"));
        }
        // MNE drops annotations that lie after the samples.
        unplaced.into_iter().for_each(|at| onsets_s[at] = (position - 1) as f64 / rate_hz);

        let records = position.div_ceil(self.record_samples());
        fillings.extend(Some(position..records * self.record_samples()).filter(|padding| !padding.is_empty()));
        self.annotations = (0..records).map(|record| format!("+{}\x14\x14\0", record * self.record_s)).collect();
        for filling in fillings {
            let (onset_s, duration_s) = (filling.start as f64 / rate_hz, filling.len() as f64 / rate_hz);
            let record = filling.start / self.record_samples();
            let _ = write!(self.annotations[record], "+{onset_s:.6}\x15{duration_s:.6}\x14{FILLING}\x14\0");
        }
        let mut record = 0;
        for (marker, onset_s) in markers.iter().zip(onsets_s) {
            // Never an earlier record, so that the markers keep their order.
            record = (onset_s as usize / self.record_s).clamp(record, records - 1);
            let code = marker.code.replace(char::is_control, " ");
            let _ = write!(self.annotations[record], "+{onset_s:.6}\x14{code}\x14\0");
        }
        Ok(())
    }

    /// Gives `out` the file's bytes, reading the same source once more. Fails if the source or `out` does.
    pub fn write(&self, source: &mut dyn Source, out: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let (samples, width) = (self.record_samples(), self.sample_bytes);
        let annotation_samples = self.annotations.iter().map(String::len).max().unwrap_or(0).div_ceil(width);
        out(&self.header(annotation_samples))?;

        let mut record = vec![0; self.names.len() * samples * width];
        let (mut digital, mut position) = (vec![0_i32; self.names.len()], 0);
        let mut put = |digital: &[i32], count: usize| {
            for _ in 0..count {
                for (channel, value) in digital.iter().enumerate() {
                    let at = (channel * samples + position % samples) * width;
                    record[at..at + width].copy_from_slice(&value.to_le_bytes()[..width]);
                }
                position += 1;
                if let Some(text) = self.annotations.get((position - 1) / samples).filter(|_| position % samples == 0) {
                    let mut text = text.clone().into_bytes();
                    text.resize(annotation_samples * width, 0);
                    out(&record).and_then(|()| out(&text))?;
                }
            }
            Ok(())
        };
        walk(source, &self.has_values, |step| match step {
            Step::Sample(_, sample) => {
                for ((digital, uv), range) in digital.iter_mut().zip(sample).zip(&self.ranges_uv) {
                    let share = (uv - range.start) / (range.end - range.start);
                    *digital = ((share * 2.0 - 1.0) * self.digital_max()).round() as i32;
                }
                put(&digital, 1)
            }
            Step::Filling(count) => put(&digital, count),
            Step::Marker(_) | Step::Notice(_) => Ok(()),
        })?;
        put(&digital, samples - 1)
    }

    fn header(&self, annotation_samples: usize) -> Vec<u8> {
        let (magic, kind) = if self.sample_bytes == 3 { (BDF_MAGIC, "BDF") } else { (EDF_MAGIC, "EDF") };
        let (count, digital_max) = (self.names.len() + 1, self.digital_max());
        let mut header = format!("{:80}{:80}01.01.8500.00.00", "X X X X", "Startdate X X X X");
        let (bytes, records, record_s) = (BLOCK_BYTES * (count + 1), self.annotations.len(), self.record_s);
        let _ = write!(header, "{bytes:<8}{:44}{records:<8}{record_s:<8}{count:<4}", format!("{kind}+C"));

        let signal = |label: &str, unit: &str, range: &Range<f64>, lowest: f64, samples: usize| {
            let label = label.chars().map(|c| if matches!(c, ' '..='~') { c } else { '_' }).take(LABEL_BYTES).collect();
            let [low, high, lowest, highest] = [range.start, range.end, lowest, digital_max].map(|n| n.to_string());
            let [transducer, filters, spare] = Default::default();
            [label, transducer, unit.into(), low, high, lowest, highest, filters, samples.to_string(), spare]
        };
        let channels = self.names.iter().zip(&self.ranges_uv);
        let mut signals: Vec<_> =
            channels.map(|(name, range)| signal(name, "uV", range, -digital_max, self.record_samples())).collect();
        signals.push(signal(&format!("{kind} Annotations"), "", &(-1.0..1.0), -digital_max - 1.0, annotation_samples));
        for (field, width) in SIGNAL_FIELDS.into_iter().enumerate() {
            signals.iter().for_each(|signal| _ = write!(header, "{:width$}", signal[field]));
        }
        [magic, header.as_bytes()].concat()
    }
}

/// Reads a source to its end. A sample with an unknown value in a channel that `has_values` counts as lost.
fn walk(source: &mut dyn Source, has_values: &[bool], mut visit: impl FnMut(Step) -> Result<()>) -> Result<()> {
    let rate_hz = source.info().rate_hz;
    let (mut last_s, mut is_gap_next) = (None, false);
    loop {
        match source.read(Duration::ZERO)? {
            Event::Samples(chunk) => {
                for (time_s, sample) in chunk.samples() {
                    if has_values.iter().zip(sample).any(|(&has, uv)| has && uv.is_nan()) {
                        is_gap_next = true;
                        continue;
                    }
                    let step_s = last_s.replace(time_s).map(|last_s| time_s - last_s);
                    if let Some(step_s) = step_s.filter(|&step_s| is_gap_next || is_pause(step_s, rate_hz)) {
                        let lost = (step_s.min(LONGEST_FILLING_S) * rate_hz - 1.0).round().max(1.0);
                        visit(Step::Filling(lost as usize))?;
                    }
                    is_gap_next = false;
                    visit(Step::Sample(time_s, sample))?;
                }
            }
            Event::Marker(marker) => visit(Step::Marker(marker))?,
            Event::Gap => is_gap_next = true,
            Event::Ended => return Ok(()),
            Event::Notice(notice) => visit(Step::Notice(notice))?,
            Event::Changed | Event::Idle => {}
        }
    }
}

fn unfit(source: &dyn Source, what: &str) -> Error {
    Error::mismatch(format!("{}: EDF cannot hold {what}; convert it to CSV", source.info().name))
}
