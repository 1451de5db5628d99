//! EDF, EDF+ and their 24-bit kin, BDF and BDF+.

mod annotations;
mod header;
mod records;
pub(super) mod write;

use std::fs::File;

use self::{
    header::{BDF_MAGIC, BLOCK_BYTES, Header, Signal},
    records::Records,
};
use super::{
    queue::Queue,
    reader::{Opened, unreadable},
    units,
};
use crate::{Error, Result, montage};

pub(super) fn is_edf(start: &[u8]) -> bool {
    start.starts_with(BDF_MAGIC)
        || (start.starts_with(b"0       ") && !start.iter().take(BLOCK_BYTES).any(|&byte| byte == b'\n'))
}

pub(super) fn open(mut file: File, queue: &mut Queue) -> Result<Opened> {
    let header = Header::read(&mut file)?;
    let signals = choose(&header, queue)?;
    // The file's size is believed, not the header: recorders that crash leave it wrong.
    let data_bytes = file.metadata().map_err(unreadable)?.len().saturating_sub(header.bytes() as u64);
    let (records, stated) = (data_bytes / header.record_bytes as u64, header.stated_records);
    if records == 0 {
        return Err(Error::format("it ends before its first record does; copy the whole file"));
    }
    if stated != -1.0 && stated != records as f64 {
        queue.notice(format!("its header states {stated} records, but it holds {records}, which are read"));
    }
    let samples = signals.iter().map(|signal| signal.samples).max().unwrap_or(0);
    Ok(Opened {
        format: header.format,
        channels: signals.iter().enumerate().map(|(index, signal)| montage::channel(&signal.label, index)).collect(),
        rate_hz: (samples as f64 / header.record_s * 1e6).round() / 1e6,
        // The Explore software stores its stamps as a signal.
        is_explore: header.signals.iter().any(|signal| signal.label == "TimeStamp"),
        length_s: records as f64 * header.record_s,
        reader: Box::new(Records::new(file, header, signals, records)?),
    })
}

/// The signals that become channels, calibrated in microvolts: the EEG, and other voltages at the EEG's highest rate.
fn choose(header: &Header, queue: &mut Queue) -> Result<Vec<Signal>> {
    let measured = header.signals.iter().filter(|signal| !signal.is_annotations() && !signal.is_trigger());
    let voltages: Vec<Signal> = measured.clone().filter_map(in_microvolts).collect();
    let is_named_eeg = |signal: &Signal| signal.label.starts_with("EEG") || montage::is_electrode(&signal.label);
    let has_named_eeg = voltages.iter().any(is_named_eeg);
    let is_eeg =
        |signal: &Signal| if has_named_eeg { is_named_eeg(signal) } else { !montage::is_auxiliary(&signal.label) };
    let Some(samples) = voltages.iter().filter(|signal| is_eeg(signal)).map(|signal| signal.samples).max() else {
        return Err(Error::format(
            "none of its signals is EEG with a unit of voltage and a valid range; export it again",
        ));
    };
    let chosen: Vec<Signal> =
        voltages.into_iter().filter(|signal| is_eeg(signal) || signal.samples == samples).collect();

    let mut tell = |labels: Vec<&str>, fate: &str| {
        if !labels.is_empty() {
            queue.notice(format!("{fate}: {}", labels.join(", ")));
        }
    };
    let labels = measured.map(|signal| signal.label.as_str());
    let left_out = labels.filter(|label| chosen.iter().all(|signal| signal.label != *label));
    tell(left_out.collect(), "left out, as no EEG or without a valid range");
    let slower = chosen.iter().filter(|signal| signal.samples < samples);
    tell(slower.map(|signal| signal.label.as_str()).collect(), "interpolated to the rate of the other channels");
    Ok(chosen)
}

/// A signal with no unit is taken to be in microvolts.
fn in_microvolts(signal: &Signal) -> Option<Signal> {
    let scale = if signal.unit.is_empty() { 1.0 } else { units::microvolts_per(&signal.unit)? };
    let (gain, offset) = signal.calibration.filter(|_| signal.samples > 0)?;
    let mut signal = signal.clone();
    signal.calibration = Some((gain * scale, offset * scale));
    Some(signal)
}
