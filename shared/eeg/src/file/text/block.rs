//! Finds the EEG among columns that no name explains. Makers write it in one block, in which dead electrodes keep their
//! place.

use super::{
    behaviour::Behaviour,
    table::Csv,
    texture::{self, Texture},
};
use crate::{Error, Result, Setting, stats::median};

/// In microvolts, EEG moves by more than this from sample to sample. An accelerometer in g does not.
const SMALLEST_STEP_UV: f64 = 0.1;

/// The block among the `unknown` columns. Fails if two groups of them could each be it.
pub(super) fn find(table: &Csv, unknown: &[usize], behaviours: &[Behaviour]) -> Result<Vec<usize>> {
    let signals = of_eeg_size(table, unknown, behaviours)?;
    let Some(&first) = signals.first() else { return Ok(Vec::new()) };

    // Motion sensors come in threes, and what follows them is another sensor too.
    let is_sensor =
        |at: usize| !signals.contains(&at) && matches!(behaviours[at], Behaviour::Moving(_) | Behaviour::Slow);
    let end = (first..behaviours.len().saturating_sub(2)).find(|&at| (at..at + 3).all(is_sensor));
    let (block, beyond) = signals.split_at(signals.partition_point(|&at| end.is_none_or(|end| at < end)));
    if beyond.len() >= block.len() {
        return Err(ambiguous(table, block, beyond));
    }
    let textures: Vec<Texture> = block.iter().map(|&at| Texture::of(&table.columns[at].values)).collect();
    if let Some(boundary) = texture::boundary(&textures) {
        return Err(ambiguous(table, &block[..boundary], &block[boundary..]));
    }

    let last = block[block.len() - 1];
    let has_same_stem = |at: usize| table.columns[at].stem() == table.columns[first].stem();
    let is_dead = |&at: &usize| {
        let values = &table.columns[at].values;
        // A flag or a battery's level is a small whole number. A dead electrode is at zero or at its rail.
        let is_status = values.iter().all(|value| value.fract() == 0.0 && (1.0..=100.0).contains(value));
        let follows_full_cap = at == last + 1 && [4, 8, 16, 32, 64].contains(&(at - first));
        let is_unfired_trigger = follows_full_cap && at + 1 == behaviours.len() && values.iter().all(|&v| v == 0.0);
        let is_flat = unknown.contains(&at) && behaviours[at] == Behaviour::Flat;
        is_flat && has_same_stem(at) && !is_status && !is_unfired_trigger
    };
    let start = (0..first).rev().take_while(is_dead).last().unwrap_or(first);
    let end = (last + 1..behaviours.len()).take_while(is_dead).last().unwrap_or(last);
    let keeps_place = |at: usize| match behaviours[at] {
        Behaviour::Flat | Behaviour::Moving(_) => true,
        // A loose electrode may drift steadily towards its rail.
        Behaviour::Clock => !table.columns[at].holds_dates(),
        Behaviour::Slow => table.columns[at].filled_share() > 0.9 && has_same_stem(at),
        _ => false,
    };
    Ok((start..=end).filter(|&at| unknown.contains(&at) && keeps_place(at)).collect())
}

/// The columns that change from row to row, without those whose steps are too small beside the others'.
fn of_eeg_size(table: &Csv, unknown: &[usize], behaviours: &[Behaviour]) -> Result<Vec<usize>> {
    let step = |at: usize| behaviours[at].step();
    let moving = unknown.iter().copied().filter(|&at| step(at).is_some());
    let (large, small): (Vec<usize>, Vec<usize>) = moving.clone().partition(|&at| step(at) >= Some(SMALLEST_STEP_UV));
    let typical = |columns: &[usize]| median(columns.iter().filter_map(|&at| step(at)));
    let contrast = typical(&large).zip(typical(&small)).map_or(1.0, |(large, small)| large / small);
    // Small steps are another sensor's beside microvolts, but EEG's in volts beside a gyroscope.
    let large_is_eeg = match contrast < 1e4 {
        true => large.len() >= small.len() || (!large.is_empty() && large.last() < small.first()),
        false => large.len() >= small.len() && large.first() < small.first(),
    };
    if contrast > 30.0 && large_is_eeg {
        return Ok(large);
    }
    if contrast > 1000.0 { Err(ambiguous(table, &small, &large)) } else { Ok(moving.collect()) }
}

fn ambiguous(table: &Csv, one: &[usize], other: &[usize]) -> Error {
    let (one, other) = (table.span(one), table.span(other));
    let message = format!("{one} and {other} behave like different sensors; say which columns are EEG");
    Error::format(message).cured_by(Setting::EegColumns)
}
