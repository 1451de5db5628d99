//! Stages that take an interval of samples.

use std::ops::Range;

use mi_dsp::{
    Status, Welch,
    classic::{SEGMENT_S, largest_swing},
    stages::{interval_means, subtract_baseline, variances},
};
use mi_eeg::Result;

use super::checks::{band_hz, require_samples};
use crate::{
    description::Table,
    stage::{Shape, StageResult, stateless},
};

const MOST_PICKED: usize = 32;

pub(super) fn baseline(table: &Table, shape: &mut Shape) -> StageResult {
    let (rows, channels) = (rows(table, "interval_ms", table.require("interval_ms")?, shape)?, shape.channels.len());
    stateless(move |frame| subtract_baseline(&mut frame.values, channels, &rows))
}

pub(super) fn means(table: &Table, shape: &mut Shape) -> StageResult {
    let (key, channels) = ("intervals_ms", shape.channels.len());
    let is_few = table.get("pick")?.is_none_or(|count: usize| (1..=MOST_PICKED).contains(&count));
    table.ensure(is_few, "pick", format!("give 1 to {MOST_PICKED} intervals"))?;
    let intervals = match table.get::<Vec<[f64; 2]>>(key)? {
        Some(intervals_ms) => intervals_ms.into_iter().map(|ms| rows(table, key, ms, shape)).collect::<Result<_>>()?,
        None => Vec::from_iter(Some(0..shape.rows)),
    };
    table.ensure(!intervals.is_empty(), key, "the list is empty; give some, or leave it out for the whole interval")?;
    shape.reduce_to(intervals.len());
    stateless(move |frame| frame.values = interval_means(&frame.values, channels, &intervals))
}

pub(super) fn variance(table: &Table, shape: &mut Shape) -> StageResult {
    require_samples(table, shape, 2)?;
    shape.reduce_to(1);
    let channels = shape.channels.len();
    stateless(move |frame| frame.values = variances(&frame.values, channels))
}

pub(super) fn welch(table: &Table, shape: &mut Shape) -> StageResult {
    let segment = shape.samples(table.get("segment_ms")?.unwrap_or(SEGMENT_S * 1000.0));
    table.ensure(segment >= 3, "segment_ms", "it holds under 3 samples; lengthen it")?;
    require_samples(table, shape, segment as usize)?;
    let mut welch = Welch::new(segment as usize, shape.rate_hz);
    let (bins, channels, resolution_hz) =
        (welch.bins(band_hz(table, shape)?), shape.channels.len(), welch.resolution_hz());
    table.ensure(!bins.is_empty(), "band_hz", format!("it holds no multiple of {resolution_hz} Hz; widen it"))?;
    let names = |channel| bins.clone().map(move |bin| format!("{channel} {} Hz", bin as f64 * resolution_hz));
    shape.channels = shape.channels.iter().flat_map(names).collect();
    shape.reduce_to(1);
    stateless(move |frame| {
        let density = |index| welch.band_density(&channel(&frame.values, channels, index), bins.clone()).to_vec();
        frame.values = (0..channels).flat_map(density).collect();
    })
}

pub(super) fn reject(table: &Table, shape: &mut Shape) -> StageResult {
    let limit_uv: f64 = table.require("above_uv")?;
    table.ensure(limit_uv > 0.0, "above_uv", "give a swing above 0")?;
    require_samples(table, shape, 2)?;
    stateless(move |frame| {
        if largest_swing(frame.values.as_chunks::<1>().0) > limit_uv {
            frame.doubt(Status::Artefact);
        }
    })
}

pub(super) fn channel(window: &[f64], channels: usize, index: usize) -> Vec<f64> {
    window[index..].iter().step_by(channels).copied().collect()
}

fn rows(table: &Table, key: &str, interval_ms: [f64; 2], shape: &Shape) -> Result<Range<usize>> {
    require_samples(table, shape, 1)?;
    let cure = format!("{interval_ms:?} holds no sample, or leaves the feature's interval_ms; change one of them");
    shape.rows_within(interval_ms).ok_or_else(|| table.error(key, cure))
}
