//! GDF 1 and 2, BioSig's format, in which the BCI competitions' recordings come: EDF's layout with binary numbers, and
//! a table of events after the records.

use std::{
    fs::File,
    io::{Read, Seek, SeekFrom},
};

use super::{
    edf::write::BLOCK_BYTES,
    limits,
    number::Number::{self, F32, F64, I8, I16, I24, I32, I64, U8, U16, U32},
    queue::Queue,
    reader::{Opened, read_header, unreadable},
    records::{self, Annotation, Annotations, Header, Signal},
    text::field,
};
use crate::{Error, Result};

/// The event that carries a value of a sparsely sampled signal.
const SPARSE_SAMPLE: f64 = 32_767.0;

/// The version, if this is the start of a GDF file.
pub(super) fn version(start: &[u8]) -> Option<f64> {
    field(start.strip_prefix(b"GDF ")?.get(..4)?).parse().ok()
}

pub(super) fn open(mut file: File, version: f64, queue: &mut Queue) -> Result<Opened> {
    let (fixed, is_old) = (read_header(&mut file, BLOCK_BYTES)?, version < 1.9);
    let at = |number: Number, at: usize| number.read(&fixed[at..]);
    let count = at(if is_old { U32 } else { U16 }, 252) as usize;
    limits::check_signals(count)?;
    let fields = read_header(&mut file, count * BLOCK_BYTES)?;
    let record_s = if version < 2.21 { at(U32, 244) / at(U32, 248) } else { at(F64, 244) };
    let mut header = Header { format: "GDF", record_s, ..Header::default() };
    for index in 0..count {
        header.add(signal(|before, width| &fields[before * count + index * width..][..width], is_old)?)?;
    }

    let data_start = if is_old { at(I64, 184) } else { at(U16, 184) * BLOCK_BYTES as f64 } as u64;
    if data_start < (BLOCK_BYTES * (count + 1)) as u64 {
        return Err(Error::format("its header is damaged: it is too short for its signals; export it again"));
    }
    let (size, stated) = (file.metadata().map_err(unreadable)?.len(), at(I64, 236));
    let stated_bytes = if stated < 0.0 { u64::MAX } else { (stated * header.record_bytes as f64) as u64 };
    let data_bytes = size.saturating_sub(data_start).min(stated_bytes);
    header.count_records(data_bytes, stated, queue);

    let fastest_hz = header.signals.iter().map(|signal| signal.samples).max().unwrap_or(0) as f64 / record_s;
    file.seek(SeekFrom::Start(data_start.min(size) + data_bytes)).map_err(unreadable)?;
    let annotations = Annotations::listed(events(&mut file, version, fastest_hz, queue)?, queue)?;
    file.seek(SeekFrom::Start(data_start.min(size))).map_err(unreadable)?;
    records::open(header, file, annotations, queue)
}

/// `bytes(before, width)` gives the signal's field of this width, behind fields that take `before` bytes a signal.
fn signal<'a>(bytes: impl Fn(usize, usize) -> &'a [u8], is_old: bool) -> Result<Signal> {
    let label = field(bytes(0, 16));
    let number = match U32.read(bytes(220, 4)) as u32 {
        code @ 1..=7 => [I8, U8, I16, U16, I32, U32, I64][code as usize - 1],
        16 => F32,
        17 => F64,
        279 => I24,
        code => {
            return Err(Error::format(format!("its signal {label:?} has the unknown type {code}; export it as EDF")));
        }
    };
    // Version 2 codes the unit: volts are 4256, plus a number for the prefix.
    let unit = match if is_old { 0 } else { U16.read(bytes(102, 2)) as u16 } {
        0 => field(bytes(96, if is_old { 8 } else { 6 })),
        4256 => "V".into(),
        4274 => "mV".into(),
        4275 => "uV".into(),
        4276 => "nV".into(),
        code => format!("code {code}"),
    };
    let digital = if is_old { I64 } else { F64 };
    let range = [(F64, 104), (F64, 112), (digital, 120), (digital, 128)].map(|(number, at)| number.read(bytes(at, 8)));
    let (calibration, samples) = (records::calibration(range), U32.read(bytes(216, 4)) as usize);
    Ok(Signal { label, unit, calibration, samples, number, start: 0 })
}

/// The table of events has all positions, then all types, then maybe channels and lengths.
fn events(file: &mut File, version: f64, fastest_hz: f64, queue: &mut Queue) -> Result<Vec<Annotation>> {
    let mut head = [0; 8];
    if file.read_exact(&mut head).is_err() {
        return Ok(Vec::new());
    }
    let short = f64::from(u32::from_le_bytes([head[1], head[2], head[3], 0]));
    let (count, rate_hz) = if version < 1.94 { (U32.read(&head[4..]), short) } else { (short, F32.read(&head[4..])) };
    let (count, rate_hz) = (count as usize, if rate_hz >= 1.0 { rate_hz } else { fastest_hz });
    let has_lengths = head[0] & 2 != 0;
    let size = count as u64 * if has_lengths { 12 } else { 6 };
    limits::check_markers(count)?;
    let mut table = Vec::new();
    file.take(size).read_to_end(&mut table).map_err(unreadable)?;
    if (table.len() as u64) < size {
        queue.notice("its table of events is cut off, and is left out");
        return Ok(Vec::new());
    }
    let event = |index: usize| {
        let (position, code) = (U32.read(&table[4 * index..]), U16.read(&table[4 * count + 2 * index..]));
        let length = if has_lengths { U32.read(&table[8 * count + 4 * index..]) } else { 0.0 };
        (code != SPARSE_SAMPLE).then(|| ((position - 1.0) / rate_hz, length / rate_hz, code.to_string()))
    };
    Ok((0..count).filter_map(event).collect())
}
