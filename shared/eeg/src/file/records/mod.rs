//! What EDF, BDF, GDF and BrainVision share: records of a fixed size, which hold one signal after another.

mod annotations;
mod header;
mod reader;

use std::io::{BufReader, Read};

pub use self::annotations::annotation_markers;
use self::reader::Records;
pub(super) use self::{
    annotations::{Annotation, Annotations, FILLING},
    header::{Header, Signal, calibration},
    reader::TRIGGER_BITS,
};
use super::{queue::Queue, reader::Opened, units};
use crate::{Error, Result, makers::Maker, montage};

/// `input` stands at the first record. `annotations` holds the events that the file lists apart from its records.
pub(super) fn open(
    header: Header,
    input: impl Read + Send + 'static,
    annotations: Annotations,
    queue: &mut Queue,
) -> Result<Opened> {
    let maker = Maker::of(header.signals.iter().map(|signal| signal.label.as_str()));
    let signals = choose(&header, maker, queue)?;
    if header.records == 0 {
        return Err(Error::format("it ends before its first record does; copy the whole file"));
    }
    let samples = signals.iter().map(|signal| signal.samples).max().unwrap_or(0);
    Ok(Opened {
        format: header.format,
        channels: signals.iter().enumerate().map(|(index, signal)| montage::channel(&signal.label, index)).collect(),
        rate_hz: (samples as f64 / header.record_s * 1e6).round() / 1e6,
        is_explore: header.signals.iter().any(Signal::is_explore_clock),
        length_s: header.records as f64 * header.record_s,
        reader: Box::new(Records::new(Box::new(BufReader::new(input)), header, signals, maker, annotations)?),
    })
}

/// The signals that become channels, calibrated in microvolts: the EEG, and other voltages at the EEG's highest rate.
fn choose(header: &Header, maker: Option<&Maker>, queue: &mut Queue) -> Result<Vec<Signal>> {
    let measured = header.signals.iter().filter(|signal| !signal.is_annotations() && !signal.is_trigger(maker));
    let is_named_eeg = |signal: &Signal| signal.label.starts_with("EEG") || montage::is_electrode(&signal.label);
    let may_be_eeg = |signal: &Signal| is_named_eeg(signal) || montage::placeholder_number(&signal.label).is_some();
    let states_voltage =
        measured.clone().any(|signal| may_be_eeg(signal) && units::microvolts_per(&signal.unit).is_some());
    // Microvolts are assumed where the unit is missing, or is illegible on all of the EEG.
    let is_assumed = |signal: &Signal| match may_be_eeg(signal) {
        true => signal.unit.is_empty() || !states_voltage,
        false => signal.unit.is_empty() && !montage::is_auxiliary(&signal.label),
    };
    let in_microvolts = |signal: &Signal| {
        let scale = units::microvolts_per(&signal.unit).or(is_assumed(signal).then_some(1.0))?;
        let (gain, offset) = signal.calibration.filter(|_| signal.samples > 0)?;
        Some(Signal { calibration: Some((gain * scale, offset * scale)), ..signal.clone() })
    };
    let candidates = measured.clone().filter(|signal| maker.is_none_or(|maker| maker.is_eeg(&signal.label)));
    let voltages: Vec<Signal> = candidates.filter_map(in_microvolts).collect();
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

    let left_out = measured.filter(|signal| chosen.iter().all(|other| other.start != signal.start));
    queue.list("left out, as no EEG or without a valid range", left_out.map(|signal| &signal.label));
    let slower = chosen.iter().filter(|signal| signal.samples < samples);
    queue.list("interpolated to the rate of the other channels", slower.map(|signal| &signal.label));
    let is_illegible = |unit: &str| units::microvolts_per(unit).is_none() || units::is_garbled_micro(unit);
    let assumed = chosen.iter().filter(|signal| is_illegible(&signal.unit));
    queue.list("taken as microvolts, for want of a legible unit", assumed.map(|signal| &signal.label));
    Ok(chosen)
}
