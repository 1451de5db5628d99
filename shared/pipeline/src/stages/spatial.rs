//! Stages that mix channels.

use mi_dsp::stages::{map_channels, rereference};

use super::checks::pick_channels;
use crate::{
    description::Table,
    stage::{Shape, StageResult, numbered, stateless},
};

pub(super) fn reference(table: &Table, shape: &mut Shape) -> StageResult {
    let channels = shape.channels.len();
    table.ensure(channels > 1, "stage", "one channel cannot be re-referenced; give it more")?;
    let mut reference = None;
    if let Some(name) = table.get("channel")? {
        let column = pick_channels(table, "channel", &shape.channels, &[name])?[0];
        shape.channels.remove(column);
        reference = Some(column);
    }
    stateless(move |frame| frame.values = rereference(&frame.values, channels, reference))
}

pub(super) fn map(table: &Table, shape: &mut Shape) -> StageResult {
    let (weights, channels): (Vec<Vec<f64>>, _) = (table.require("weights")?, shape.channels.len());
    let fits = !weights.is_empty() && weights.iter().all(|row| row.len() == channels);
    let cure = format!("give a row for each new channel, with {channels} weights: for {}", shape.channels.join(", "));
    table.ensure(fits, "weights", cure)?;
    shape.channels = table.get("names")?.unwrap_or_else(|| numbered("s", weights.len()));
    let cure = format!("give {}, one for each row", weights.len());
    table.ensure(shape.channels.len() == weights.len(), "names", cure)?;
    stateless(move |frame| frame.values = map_channels(&frame.values, channels, &weights))
}
