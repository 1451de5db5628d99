//! The header of an EDF or BDF file: 256 bytes, then each field for all signals in turn.

use std::{fs::File, io::Read};

use crate::{
    Error, Result,
    file::{limits, text::decode},
};

pub(super) const BLOCK_BYTES: usize = 256;
/// The widths of a signal's label, transducer, unit, physical and digital range, filters, samples and spare field.
pub(super) const SIGNAL_FIELDS: [usize; 10] = [16, 80, 8, 8, 8, 8, 8, 80, 8, 32];
pub(super) const BDF_MAGIC: &[u8] = b"\xffBIOSEMI";

pub(super) struct Header {
    pub(super) format: &'static str,
    pub(super) is_discontinuous: bool,
    /// -1 if the recorder never closed the file.
    pub(super) stated_records: f64,
    pub(super) record_s: f64,
    pub(super) record_bytes: usize,
    pub(super) signals: Vec<Signal>,
}

#[derive(Clone)]
pub(super) struct Signal {
    pub(super) label: String,
    pub(super) unit: String,
    /// Physical = `gain` × digital + `offset`. `None` if the header's ranges are empty or no numbers.
    pub(super) calibration: Option<(f64, f64)>,
    /// In each record.
    pub(super) samples: usize,
    start: usize,
    sample_bytes: usize,
}

impl Signal {
    pub(super) fn is_annotations(&self) -> bool {
        self.label.to_lowercase().ends_with("df annotations")
    }

    pub(super) fn is_trigger(&self) -> bool {
        const LABELS: [&str; 8] = ["status", "trigger", "triggers", "trig", "marker", "markers", "sti 014", "stim"];
        LABELS.contains(&self.label.to_lowercase().as_str())
    }

    pub(super) fn bytes<'a>(&self, record: &'a [u8]) -> &'a [u8] {
        &record[self.start..self.start + self.samples * self.sample_bytes]
    }

    #[inline]
    pub(super) fn digital(&self, record: &[u8], index: usize) -> i32 {
        let bytes = &record[self.start + index * self.sample_bytes..];
        match self.sample_bytes {
            2 => i16::from_le_bytes([bytes[0], bytes[1]]).into(),
            _ => i32::from_le_bytes([0, bytes[0], bytes[1], bytes[2]]) >> 8,
        }
    }

    #[inline]
    pub(super) fn physical(&self, record: &[u8], index: usize) -> f64 {
        self.calibration.map_or(f64::NAN, |(gain, offset)| gain * f64::from(self.digital(record, index)) + offset)
    }
}

impl Header {
    pub(super) fn read(file: &mut File) -> Result<Self> {
        let fixed = read_blocks(file, 1)?;
        let (is_bdf, variant) = (fixed.starts_with(BDF_MAGIC), &fixed[195..197]);
        let count = whole(&fixed[252..256], "number of signals")?;
        // Beside the channels there may be a status channel and several for annotations.
        if count > limits::CHANNELS + 64 {
            limits::check_channels(count)?;
        }
        let fields = read_blocks(file, count)?;
        let sample_bytes = if is_bdf { 3 } else { 2 };
        let (mut signals, mut start) = (Vec::new(), 0);
        for index in 0..count {
            let field = |field: usize| {
                let before: usize = SIGNAL_FIELDS[..field].iter().sum();
                &fields[before * count + index * SIGNAL_FIELDS[field]..][..SIGNAL_FIELDS[field]]
            };
            let [low, high, digital_low, digital_high] = [3, 4, 5, 6].map(|at| number(field(at)).unwrap_or(f64::NAN));
            let gain = (high - low) / (digital_high - digital_low);
            let calibration = gain.is_normal().then_some((gain, low - gain * digital_low));
            let samples = whole(field(8), "samples in a record")?;
            let (label, unit) = (text(field(0)), text(field(2)));
            signals.push(Signal { label, unit, calibration, samples, start, sample_bytes });
            start += samples * sample_bytes;
            limits::check_record(start)?;
        }
        Ok(Self {
            format: [["EDF", "EDF+"], ["BDF", "BDF+"]][usize::from(is_bdf)][usize::from(variant[0] == b'+')],
            is_discontinuous: variant == b"+D",
            stated_records: number(&fixed[236..244]).unwrap_or(-1.0),
            record_s: number(&fixed[244..252]).ok_or_else(|| damaged("length of a record", &fixed[244..252]))?,
            record_bytes: start,
            signals,
        })
    }

    pub(super) fn bytes(&self) -> usize {
        BLOCK_BYTES * (self.signals.len() + 1)
    }
}

fn read_blocks(file: &mut File, blocks: usize) -> Result<Vec<u8>> {
    let mut bytes = vec![0; blocks * BLOCK_BYTES];
    file.read_exact(&mut bytes).map_err(|_| Error::format("it ends inside its header; copy the whole file"))?;
    Ok(bytes)
}

fn text(field: &[u8]) -> String {
    decode(field).trim_matches([' ', '\0']).into()
}

fn number(field: &[u8]) -> Option<f64> {
    text(field).replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite())
}

fn whole(field: &[u8], name: &str) -> Result<usize> {
    text(field).parse().map_err(|_| damaged(name, field))
}

fn damaged(name: &str, field: &[u8]) -> Error {
    Error::format(format!("its header is damaged: the {name} reads {:?}; export it again", text(field)))
}
