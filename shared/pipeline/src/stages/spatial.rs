//! Stages that mix channels.

use mi_dsp::stages::{map_channels, rereference};

use super::checks::pick_channels;
use crate::{
    description::Table,
    stage::{Made, Shape, numbered, stateless},
};

pub(super) fn reference(table: &Table, shape: &mut Shape) -> Made {
    let channels = shape.channels.len();
    table.ensure(channels > 1, "stage", "one channel cannot be re-referenced; give it more")?;
    let reference =
        table.get("channel")?.map(|name| pick_channels(table, "channel", &shape.channels, &[name])).transpose()?;
    let reference = reference.map(|columns| columns[0]);
    reference.into_iter().for_each(|column| drop(shape.channels.remove(column)));
    stateless(move |frame| frame.values = rereference(&frame.values, channels, reference))
}

pub(super) fn map(table: &Table, shape: &mut Shape) -> Made {
    let (weights, channels): (Vec<Vec<f64>>, _) = (table.require("weights")?, shape.channels.len());
    let fits = !weights.is_empty() && weights.iter().all(|row| row.len() == channels);
    let cure = format!("give a row for each new channel, with {channels} weights: for {}", shape.channels.join(", "));
    table.ensure(fits, "weights", cure)?;
    shape.channels = table.get("names")?.unwrap_or_else(|| numbered("s", weights.len()));
    table.ensure(
        shape.channels.len() == weights.len(),
        "names",
        format!("give {}, one for each row", weights.len()),
    )?;
    stateless(move |frame| frame.values = map_channels(&frame.values, channels, &weights))
}
