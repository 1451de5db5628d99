//! What EDF, BDF, GDF and BrainVision share: records of a fixed size, which hold one signal after another.

mod annotations;
mod header;
mod reader;

use std::io::Read;

use self::reader::Records;
pub(super) use self::{
    annotations::{Annotations, FILLING},
    header::{Header, Signal, calibration},
    reader::TRIGGER_BITS,
};
use super::{queue::Queue, reader::Opened, units};
use crate::{Error, Result, makers::Maker, montage};

/// The records of a file, from the first on.
pub(super) struct Data {
    pub input: Box<dyn Read + Send>,
    pub records: u64,
    /// Holds the ends of the events that were listed apart from the records.
    pub annotations: Annotations,
    /// The bits of a 24-bit trigger signal that are set throughout, and so are no code.
    pub idle_bits: i32,
}

pub(super) fn open(header: Header, data: Data, queue: &mut Queue) -> Result<Opened> {
    let maker = Maker::of(header.signals.iter().map(|signal| signal.label.as_str()));
    let signals = choose(&header, maker, queue)?;
    if data.records == 0 {
        return Err(Error::format("it ends before its first record does; copy the whole file"));
    }
    let samples = signals.iter().map(|signal| signal.samples).max().unwrap_or(0);
    let triggers = header.signals.iter().filter(|signal| signal.is_trigger(maker) && signal.samples > 0);
    let (triggers, Data { input, records, annotations, idle_bits }) = (triggers.cloned().collect(), data);
    Ok(Opened {
        format: header.format,
        channels: signals.iter().enumerate().map(|(index, signal)| montage::channel(&signal.label, index)).collect(),
        rate_hz: (samples as f64 / header.record_s * 1e6).round() / 1e6,
        is_explore: header.signals.iter().any(Signal::is_explore_clock),
        length_s: records as f64 * header.record_s,
        reader: Box::new(Records::new(input, records, header, signals, (triggers, idle_bits), annotations)?),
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
    let labels = |test: &dyn Fn(&Signal) -> bool| -> Vec<&String> {
        chosen.iter().filter(|signal| test(signal)).map(|signal| &signal.label).collect()
    };
    queue.list("interpolated to the rate of the other channels", labels(&|signal| signal.samples < samples));
    let is_unclear =
        |signal: &Signal| units::microvolts_per(&signal.unit).is_none() || units::is_garbled_micro(&signal.unit);
    queue.list("taken as microvolts, for want of a legible unit", labels(&is_unclear));
    Ok(chosen)
}
