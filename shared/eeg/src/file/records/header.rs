//! The layout of a file's records, as its header states it.

use crate::{
    Result,
    file::{limits, number::Number, queue::Queue},
    makers::{self, Maker},
};

#[derive(Default)]
pub(in crate::file) struct Header {
    pub format: &'static str,
    /// Whether each record states its own time, as in EDF+D.
    pub is_discontinuous: bool,
    /// Whether zeros may fill the last record.
    pub is_padded: bool,
    pub record_s: f64,
    pub record_bytes: usize,
    pub records: u64,
    pub signals: Vec<Signal>,
    /// The bits of a 24-bit trigger signal that are set throughout, and so are no code.
    pub idle_bits: i32,
}

#[derive(Clone)]
pub(in crate::file) struct Signal {
    pub label: String,
    pub unit: String,
    /// Physical = `gain` × digital + `offset`. `None` if the header's ranges are empty or no numbers.
    pub calibration: Option<(f64, f64)>,
    /// The samples in each record.
    pub samples: usize,
    pub number: Number,
    /// Where in a record its samples begin. [`Header::add`] sets it.
    pub start: usize,
}

impl Header {
    /// Appends a signal to each record.
    pub(in crate::file) fn add(&mut self, signal: Signal) -> Result<()> {
        let start = self.record_bytes;
        self.record_bytes = start.saturating_add(signal.samples.saturating_mul(signal.number.bytes()));
        self.signals.push(Signal { start, ..signal });
        limits::check_record(self.record_bytes)
    }

    /// Counts the records in `data_bytes`, since a recorder that crashes leaves the `stated` number wrong, or at -1.
    /// Returns false, with a notice, if it is wrong.
    pub(in crate::file) fn count_records(&mut self, data_bytes: u64, stated: f64, queue: &mut Queue) -> bool {
        self.records = data_bytes / self.record_bytes.max(1) as u64;
        let agrees = stated == -1.0 || stated == self.records as f64;
        if !agrees {
            queue.notice(format!("its header states {stated} records, but it holds {}, which are read", self.records));
        }
        agrees
    }
}

/// The gain and offset that map a digital range to a physical one.
pub(in crate::file) fn calibration([low, high, digital_low, digital_high]: [f64; 4]) -> Option<(f64, f64)> {
    let gain = (high - low) / (digital_high - digital_low);
    gain.is_normal().then_some((gain, low - gain * digital_low))
}

impl Signal {
    pub(in crate::file) fn is_annotations(&self) -> bool {
        self.label.to_lowercase().ends_with("df annotations")
    }

    pub(in crate::file) fn is_trigger(&self, maker: Option<&Maker>) -> bool {
        const LABELS: &str = "status trigger triggers trig trg marker markers event events sti014 sti101 stim";
        let key = makers::key(&self.label);
        LABELS.split(' ').any(|label| label == key) || maker.is_some_and(|maker| maker.is_markers(&self.label))
    }

    /// Whether a trigger's bits are its code, as BioSemi's are. MNE stretches small codes over the whole digital range.
    pub(in crate::file) fn holds_bits(&self) -> bool {
        self.number == Number::I24 && self.calibration.is_none_or(|(gain, _)| gain.abs() > 0.01)
    }

    /// Whether this is the signal in which explorepy stores its stamps.
    pub(super) fn is_explore_clock(&self) -> bool {
        self.label == "TimeStamp"
    }

    pub(in crate::file) fn bytes<'a>(&self, record: &'a [u8]) -> &'a [u8] {
        &record[self.start..self.start + self.samples * self.number.bytes()]
    }

    #[inline(always)]
    pub(super) fn digital(&self, record: &[u8], index: usize) -> f64 {
        // EDF's own type comes first, so that it needs no look-up.
        match self.number {
            Number::I16 => Number::I16.read(&record[self.start + 2 * index..]),
            number => number.read(&record[self.start + index * number.bytes()..]),
        }
    }

    #[inline(always)]
    pub(super) fn physical(&self, record: &[u8], index: usize) -> f64 {
        self.calibration.map_or(f64::NAN, |(gain, offset)| gain * self.digital(record, index) + offset)
    }
}
