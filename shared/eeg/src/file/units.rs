//! Units of voltage and time: as a file states them, or as the size of its values implies.

use crate::{
    Chunk,
    stats::{differences, median, median_deviation, median_step},
};

pub(super) const DAY_S: f64 = 86_400.0;
/// No amplifier's range reaches this, so values that would exceed it are not rescaled.
const LARGEST_OFFSET_UV: f64 = 1e6;

/// Microvolts per `unit`, if it is a voltage.
pub(crate) fn microvolts_per(unit: &str) -> Option<f64> {
    match unit.trim().to_lowercase().trim_end_matches('s') {
        "nv" | "nanovolt" => Some(1e-3),
        "uv" | "µv" | "μv" | "microvolt" | "muv" | "uvolt" | "µvolt" | "microv" | "micro volt" => Some(1.0),
        "mv" | "millivolt" => Some(1e3),
        "v" | "volt" => Some(1e6),
        _ => is_garbled_micro(unit).then_some(1.0),
    }
}

/// Whether this is `µV` after a wrong encoding, such as `?V` or `ÂµV`. No other prefix needs more than ASCII.
pub(super) fn is_garbled_micro(unit: &str) -> bool {
    let prefix = unit.trim().strip_suffix(['V', 'v']).filter(|prefix| !["", "µ", "μ"].contains(prefix));
    prefix.is_some_and(|prefix| prefix.chars().all(|character| character == '?' || !character.is_ascii()))
}

/// Seconds per `unit`, if it is a unit of time.
pub(super) fn seconds_per(unit: &str) -> Option<f64> {
    match unit.trim().to_lowercase().as_str() {
        "s" | "sec" | "secs" | "seconds" => Some(1.0),
        "ms" | "msec" | "millis" | "milliseconds" => Some(1e-3),
        "us" | "µs" | "μs" | "microseconds" => Some(1e-6),
        "ns" | "nanoseconds" => Some(1e-9),
        _ => None,
    }
}

/// The seconds in a unit of this stamp, if it is a Unix time between 2001 and 2096.
pub(super) fn unix_unit_s(stamp: f64) -> Option<f64> {
    [1.0, 1e-3, 1e-6, 1e-9].into_iter().find(|unit_s| (1e9..4e9).contains(&(stamp * unit_s)))
}

/// The seconds in a tick, if this is a date as Windows or .NET count it.
pub(super) fn windows_tick_s(stamp: f64) -> Option<f64> {
    ((1.26e17..1.56e17).contains(&stamp) || (6.31e17..6.61e17).contains(&stamp)).then_some(1e-7)
}

pub(crate) fn is_unix_time(stamp: f64) -> bool {
    unix_unit_s(stamp).is_some()
}

/// The factor that makes microvolts of these values, and what to tell the user if they are not.
///
/// EEG moves by 0.2 to 300 µV from one sample to the next, so the typical step tells units a thousandfold apart.
pub(super) fn infer_scale(chunks: &[&Chunk], channels: usize) -> (f64, Option<String>) {
    const FEWEST_STEPS: usize = 16;
    let samples = || chunks.iter().flat_map(|chunk| chunk.samples());
    let column = |channel: usize| samples().map(|(_, uv)| uv[channel]).filter(|uv| uv.is_finite()).collect();
    let mut columns: Vec<Vec<f64>> = (0..channels).map(column).collect();
    columns.retain(|values| differences(values).filter(|&step| step != 0.0).count() >= FEWEST_STEPS);
    let typical = |measure: fn(&[f64]) -> Option<f64>| median(columns.iter().filter_map(|values| measure(values)));
    let level = typical(|values| median(values.iter().copied()).map(f64::abs));
    let (Some(step), Some(spread), Some(level)) = (typical(median_step), typical(median_deviation), level) else {
        return (1.0, None);
    };
    for (unit, scale, largest_step) in [("volts", 1e6, 3e-4), ("millivolts", 1e3, 0.1)] {
        if step < largest_step && spread < 5.0 * largest_step && level * scale < LARGEST_OFFSET_UV {
            return (scale, Some(format!("the values are too small for microvolts, so they are read as {unit}")));
        }
    }
    let advice = "the values are too large for microvolts; if they are counts or nanovolts, export microvolts";
    (1.0, (step > 3000.0 || level > LARGEST_OFFSET_UV).then(|| advice.into()))
}
