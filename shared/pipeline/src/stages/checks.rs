//! Checks of settings that several stages share.

use mi_eeg::{Channel, Result, montage};

use crate::{description::Table, stage::Shape};

pub(super) fn band_hz(table: &Table, shape: &Shape) -> Result<[f64; 2]> {
    let [low_hz, high_hz] = table.require("band_hz")?;
    table.ensure(low_hz < high_hz, "band_hz", "give the lower edge first")?;
    Ok([edge_hz(table, "band_hz", low_hz, shape)?, edge_hz(table, "band_hz", high_hz, shape)?])
}

pub(super) fn edge_hz(table: &Table, key: &str, hz: f64, Shape { rate_hz, .. }: &Shape) -> Result<f64> {
    table.ensure(hz > 0.0, key, "give a frequency above 0")?;
    let cure =
        format!("{hz} Hz is not below Nyquist, which is {} Hz at a rate of {rate_hz} Hz; lower it", rate_hz / 2.0);
    table.ensure(hz < rate_hz / 2.0, key, cure).map(|()| hz)
}

pub(super) fn require_samples(table: &Table, shape: &Shape, fewest: usize) -> Result<()> {
    let has_samples = shape.first_sample.is_some();
    table.ensure(has_samples, "stage", "it needs samples; put it before the stage that sums them up")?;
    let cure = format!("it needs {fewest} samples and the interval has {}; lengthen that", shape.rows);
    table.ensure(shape.rows >= fewest, "stage", cure)
}

pub(super) fn require_one_value(table: &Table, shape: &Shape) -> Result<()> {
    let cure = format!("it takes one value, not {}; name one classifier, or mix them with `spatial`", shape.size());
    table.ensure(shape.size() == 1, "stage", cure)
}

/// The column of each wanted channel.
pub(crate) fn pick_channels(table: &Table, key: &str, channels: &[String], wanted: &[String]) -> Result<Vec<usize>> {
    table.ensure(!wanted.is_empty(), key, "the list is empty; name some, or leave the key out")?;
    let channels: Vec<_> = channels.iter().map(|name| Channel { name: name.clone(), is_named: true }).collect();
    montage::pick(&channels, wanted).map_err(|error| table.error(key, format!("{error}; choose among those")))
}
