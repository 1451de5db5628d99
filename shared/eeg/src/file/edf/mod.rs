//! EDF, EDF+ and their 24-bit forms, BDF and BDF+. The header has 256 bytes, and then each field for all signals in turn.

pub(super) mod write;

use std::{
    fs::File,
    io::{Read, Seek, SeekFrom},
};

use self::write::{BDF_MAGIC, BLOCK_BYTES, EDF_MAGIC, SIGNAL_FIELDS};
use super::{
    limits,
    number::Number,
    queue::Queue,
    reader::{Opened, read_header, unreadable},
    records::{self, Annotations, Header, Signal, TRIGGER_BITS},
    text::field,
};
use crate::{Error, Result};

const DIGITAL_MAXIMUM: usize = 6;

/// Some makers put a date or a name in the version field, so a header is also known by its stated size.
pub(super) fn is_edf(start: &[u8]) -> bool {
    let Some(fixed) = start.get(..BLOCK_BYTES) else {
        return start.starts_with(BDF_MAGIC) || (start.starts_with(EDF_MAGIC) && !start.contains(&b'\n'));
    };
    let size = number(&fixed[252..256]).map(|signals| (signals + 1.0) * BLOCK_BYTES as f64);
    let states_its_size = size.is_some() && size == number(&fixed[184..192]);
    fixed.starts_with(BDF_MAGIC) || (fixed.starts_with(EDF_MAGIC) && !fixed.contains(&b'\n')) || states_its_size
}

pub(super) fn open(mut file: File, queue: &mut Queue) -> Result<Opened> {
    let fixed = read_header(&mut file, BLOCK_BYTES)?;
    let count = whole(&fixed[252..256], "number of signals")?;
    limits::check_signals(count)?;
    let fields = read_header(&mut file, count * BLOCK_BYTES)?;
    let data_start = (BLOCK_BYTES * (count + 1)) as u64;
    let data_bytes = file.metadata().map_err(unreadable)?.len().saturating_sub(data_start);
    let stated_records = number(&fixed[236..244]).unwrap_or(-1.0);

    let mut header = parse(&fixed, &fields, fixed.starts_with(BDF_MAGIC))?;
    if !fixed.starts_with(BDF_MAGIC) {
        let version = field(&fixed[..8]);
        let says_bdf =
            fixed[0] == 0xff || fixed[1..8] == BDF_MAGIC[1..] || matches!(&fixed[192..196], b"BDF+" | b"24BI");
        let is_of_size = |share: f64| share * header.record_bytes as f64 * stated_records == data_bytes as f64;
        // A true EDF file may hold half as many records again as it states, but no values of 24 bits.
        let may_be_bdf = version != "0" || number(signal_field(&fields, 0, DIGITAL_MAXIMUM)) > Some(65_535.0);
        let is_bdf = (may_be_bdf && is_of_size(1.5)) || (says_bdf && !is_of_size(1.0));
        header = parse(&fixed, &fields, is_bdf)?;
        if is_bdf || version != "0" {
            queue.notice(format!("its version field reads {version:?}; it is taken as {}", header.format));
        }
    }
    header.count_records(data_bytes, stated_records, queue);
    header.idle_bits = idle_bits(&mut file, &header, data_start).map_err(unreadable)?;
    if header.idle_bits != 0 {
        let bits = header.idle_bits;
        queue.notice(format!("the trigger bits {bits:#x} are always set, and are left out of the codes"));
    }
    file.seek(SeekFrom::Start(data_start)).map_err(unreadable)?;
    records::open(header, file, Annotations::default(), queue)
}

fn parse(fixed: &[u8], fields: &[u8], is_bdf: bool) -> Result<Header> {
    let (count, variant) = (fields.len() / BLOCK_BYTES, &fixed[195..197]);
    let mut header = Header {
        format: [["EDF", "EDF+"], ["BDF", "BDF+"]][usize::from(is_bdf)][usize::from(variant[0] == b'+')],
        is_discontinuous: variant == b"+D",
        is_padded: true,
        record_s: number(&fixed[244..252]).ok_or_else(|| damaged("length of a record", &fixed[244..252]))?,
        ..Header::default()
    };
    for index in 0..count {
        let bytes = |at: usize| signal_field(fields, index, at);
        header.add(Signal {
            label: field(bytes(0)),
            unit: field(bytes(2)),
            calibration: records::calibration([3, 4, 5, 6].map(|at| number(bytes(at)).unwrap_or(f64::NAN))),
            samples: whole(bytes(8), "samples in a record")?,
            number: if is_bdf { Number::I24 } else { Number::I16 },
            start: 0,
        })?;
    }
    Ok(header)
}

/// A signal's field, by its place in [`SIGNAL_FIELDS`].
fn signal_field(fields: &[u8], signal: usize, at: usize) -> &[u8] {
    let start = SIGNAL_FIELDS[..at].iter().sum::<usize>() * (fields.len() / BLOCK_BYTES) + signal * SIGNAL_FIELDS[at];
    fields.get(start..start + SIGNAL_FIELDS[at]).unwrap_or_default()
}

/// BioSemi pulls unconnected trigger inputs high. They show as upper bits that are set in every sample.
fn idle_bits(file: &mut File, header: &Header, data_start: u64) -> std::io::Result<i32> {
    const UPPER_BITS: i32 = 0xff00;
    let records = header.records;
    let is_status = |signal: &&Signal| signal.holds_bits() && signal.is_trigger(None) && signal.samples > 0;
    let Some(status) = header.signals.iter().find(is_status).filter(|_| records > 0) else { return Ok(0) };
    let (mut bytes, mut always, mut idle_samples) = (vec![0; 3 * status.samples], TRIGGER_BITS, 0);
    // The port may still be settling in the first record.
    for record in u64::from(records > 1)..records {
        file.seek(SeekFrom::Start(data_start + record * header.record_bytes as u64 + status.start as u64))?;
        file.read_exact(&mut bytes)?;
        for code in bytes.chunks(3).map(|sample| Number::I24.read(sample) as i32 & TRIGGER_BITS) {
            if always & code != always {
                (always, idle_samples) = (always & code, 0);
            }
            idle_samples += u64::from(code == always);
        }
        if always & UPPER_BITS == 0 {
            return Ok(0);
        }
    }
    // Held codes may share an upper bit too, but then the port seldom rests at just that bit.
    let rests_there = 4 * idle_samples >= (records - 1) * status.samples as u64;
    let topmost = TRIGGER_BITS & !(TRIGGER_BITS >> (always as u16).leading_ones());
    Ok(if rests_there || topmost & UPPER_BITS == UPPER_BITS { topmost | (always & UPPER_BITS) } else { 0 })
}

fn number(bytes: &[u8]) -> Option<f64> {
    field(bytes).replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite())
}

fn whole(bytes: &[u8], name: &str) -> Result<usize> {
    let count = number(bytes).filter(|count| *count >= 0.0 && count.fract() == 0.0);
    count.map(|count| count as usize).ok_or_else(|| damaged(name, bytes))
}

fn damaged(name: &str, bytes: &[u8]) -> Error {
    Error::format(format!("its header is damaged: the {name} reads {:?}; export it again", field(bytes)))
}
