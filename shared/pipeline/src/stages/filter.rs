//! Butterworth filters: causal in a signal, and forwards and backwards in a feature.

use mi_dsp::filter::{Band, MAX_SECTIONS, butterworth, zero_phase};

use super::checks::{band_hz, edge_hz, require_samples};
use crate::{
    description::Table,
    stage::{Place, Shape, StageResult, stateful, stateless},
};

const ORDER: usize = 4;

pub(super) fn bandpass(table: &Table, shape: &mut Shape) -> StageResult {
    band_hz(table, shape).and_then(|[low_hz, high_hz]| filter(table, shape, Band::Pass(low_hz, high_hz)))
}

pub(super) fn bandstop(table: &Table, shape: &mut Shape) -> StageResult {
    band_hz(table, shape).and_then(|[low_hz, high_hz]| filter(table, shape, Band::Stop(low_hz, high_hz)))
}

pub(super) fn lowpass(table: &Table, shape: &mut Shape) -> StageResult {
    filter(table, shape, Band::LowPass(edge_hz(table, "edge_hz", table.require("edge_hz")?, shape)?))
}

pub(super) fn highpass(table: &Table, shape: &mut Shape) -> StageResult {
    filter(table, shape, Band::HighPass(edge_hz(table, "edge_hz", table.require("edge_hz")?, shape)?))
}

fn filter(table: &Table, shape: &Shape, band: Band) -> StageResult {
    let filter = butterworth(table.get("order")?.unwrap_or(ORDER), band, shape.rate_hz);
    let filter = filter.ok_or_else(|| table.error("order", format!("give 1 to {MAX_SECTIONS}")))?;
    if shape.place == Place::Signal {
        return stateful(Vec::new(), move |states, frame| {
            if states.is_empty() {
                states.extend(frame.values.iter().map(|&value| filter.settled([value])));
            }
            frame.values.iter_mut().zip(states).for_each(|(value, state)| [*value] = filter.process(state, [*value]));
        });
    }
    require_samples(table, shape, 2)?;
    let channels = shape.channels.len();
    stateless(move |frame| {
        for channel in 0..channels {
            let mut signal = super::window::channel(&frame.values, channels, channel);
            zero_phase(&filter, signal.as_chunks_mut::<1>().0);
            frame.values[channel..].iter_mut().step_by(channels).zip(signal).for_each(|(old, new)| *old = new);
        }
    })
}
