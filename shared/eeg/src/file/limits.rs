//! How large a recording may be. Whatever a header claims is checked here before any memory is set aside for it.

use std::{fmt::Display, ops::RangeInclusive};

use crate::{Error, Result};

/// The most channels in a recording.
pub const CHANNELS: usize = 1024;
/// The nominal rates that are taken.
pub(crate) const RATES_HZ: RangeInclusive<f64> = 1.0..=32_768.0;
/// The longest recording: a week.
pub(crate) const LENGTH_S: f64 = 7.0 * 24.0 * 3600.0;
/// The most markers that are held in memory.
pub(crate) const MARKERS: usize = 1_000_000;
/// The longest line of text, marker or XDF header.
pub(crate) const TEXT_BYTES: usize = 1 << 20;
/// The largest record of an EDF or BDF file.
pub(crate) const RECORD_BYTES: usize = 64 << 20;

pub(super) fn check_channels(count: usize) -> Result<()> {
    match count {
        0 => Err(Error::format("it has no EEG channel; choose another recording")),
        1..=CHANNELS => Ok(()),
        _ => Err(Error::too_large(format!("it has {count} channels, and the limit is {CHANNELS}; export fewer"))),
    }
}

/// For a header's count of signals, among which may be a status channel and several for annotations.
pub(super) fn check_signals(count: usize) -> Result<()> {
    if (1..=CHANNELS + 64).contains(&count) { Ok(()) } else { check_channels(count) }
}

pub(super) fn check_rate(rate_hz: f64) -> Result<()> {
    if RATES_HZ.contains(&rate_hz) {
        return Ok(());
    }
    let limits = format!("{} and {} Hz", RATES_HZ.start(), RATES_HZ.end());
    Err(Error::format(format!("its rate is {rate_hz} Hz, and the limits are {limits}; check or resample it")))
}

pub(super) fn check_length(length_s: f64) -> Result<()> {
    let (hours, limit) = (length_s / 3600.0, LENGTH_S / 3600.0);
    within(length_s <= LENGTH_S, format_args!("it lasts about {hours:.0} hours, and the limit is {limit}; split it"))
}

pub(super) fn check_record(bytes: usize) -> Result<()> {
    within(bytes <= RECORD_BYTES, "its header states records above the limit of 64 MiB; export it with shorter ones")
}

/// Fails if there are more markers than may be held in memory.
pub fn check_markers(count: usize) -> Result<()> {
    within(count <= MARKERS, format_args!("it has more than {MARKERS} markers, which is the limit; split it"))
}

fn within(is_within: bool, message: impl Display) -> Result<()> {
    if is_within { Ok(()) } else { Err(Error::too_large(message.to_string())) }
}
