//! Tells what a column holds from its values alone.

use super::column::Column;
use crate::{
    counter::Counter,
    stats::{differences, median, median_step},
};

/// Above this a constant column is an electrode at its amplifier's rail.
const RAIL_UV: f64 = 1e5;
/// Triggers have at most 16 bits, and labels few values.
const LARGEST_CODE: f64 = 65_535.0;
const MOST_LABELS: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Behaviour {
    Empty,
    Text,
    /// One value throughout, or a rail: a dead electrode, or a trigger that is yet to fire.
    Flat,
    /// Rises all the way.
    Clock,
    /// Whole numbers that go step by step, and may wrap around.
    Counter,
    /// Codes on a background of zeros or empty cells.
    Pulses,
    /// A few codes, each held for long.
    Labels,
    /// A sensor with a lower rate than the rows', whose values are held or left empty in between.
    Slow,
    /// Changes from sample to sample, as EEG does, typically by this much.
    Moving(f64),
}

impl Behaviour {
    /// The behaviour of each column.
    pub(super) fn of_all(columns: &[Column]) -> Vec<Self> {
        let dense: Vec<Self> = columns.iter().map(Self::of).collect();
        let moving = columns.iter().zip(&dense).filter(|(_, behaviour)| behaviour.step().is_some());
        let fullest = moving.map(|(column, _)| column.filled_share()).reduce(f64::max).unwrap_or(1.0);
        let judge = |(column, dense): (&Column, Self)| {
            // An electrode that drops out leaves long stretches of values. A slower sensor leaves single ones.
            let stretches = column.filled.chunk_by(|one, next| one == next).filter(|run| run[0]).count();
            let is_sparse = column.filled_share() < 0.75 * fullest && column.values.len() < 16 * stretches;
            if !is_sparse || matches!(dense, Self::Text | Self::Empty) {
                return dense;
            }
            let holds_codes = are_codes(&column.values) && (column.values.len() <= 4 || are_labels(&column.values));
            if holds_codes { Self::Pulses } else { Self::Slow }
        };
        columns.iter().zip(dense).map(judge).collect()
    }

    fn of(column: &Column) -> Self {
        let values = &column.values[..];
        if column.is_text() || values.is_empty() {
            return if column.is_text() { Self::Text } else { Self::Empty };
        }
        let steps: Vec<f64> = differences(values).collect();
        let changes = steps.iter().filter(|&&step| step != 0.0).count();
        // Pulses change twice in a row, and held values once. Only a signal keeps changing.
        let in_a_row = steps.windows(2).filter(|pair| pair[0] != 0.0 && pair[1] != 0.0).count();
        let keeps_changing =
            100 * (in_a_row + 1) >= 55 * changes && changes >= steps.len().min(16) && distinct(values) > 2;
        let is_whole = values.iter().all(|value| value.fract() == 0.0);
        if column.holds_dates() {
            Self::Clock
        } else if changes == 0 {
            Self::Flat
        } else if is_whole && changes >= steps.len().min(8) && Counter::of(values).is_some() {
            Self::Counter
        } else if column.rises() && changes >= steps.len().min(8) {
            Self::Clock
        } else if is_whole && is_sawtooth(&steps) {
            Self::Counter
        } else if keeps_changing {
            Self::Moving(median_step(values).unwrap_or(0.0))
        } else if values.iter().any(|value| value.abs() > RAIL_UV) {
            Self::Flat
        } else if are_codes(values) && 5 * values.iter().filter(|&&value| value == 0.0).count() > 4 * values.len() {
            Self::Pulses
        } else if are_codes(values) && are_labels(values) && 32 * changes < values.len() {
            Self::Labels
        } else {
            Self::Slow
        }
    }

    /// The typical step, if it moves as EEG does.
    pub(super) fn step(self) -> Option<f64> {
        if let Self::Moving(step) = self { Some(step) } else { None }
    }
}

/// Whether nearly all steps are alike, as in a counter of any stride or the milliseconds of a clock.
fn is_sawtooth(steps: &[f64]) -> bool {
    let usual = median(steps.iter().copied()).unwrap_or(0.0);
    let alike = steps.iter().filter(|&&step| step * usual > 0.0 && (step - usual).abs() <= 1.0).count();
    steps.len() >= 16 && 10 * alike >= 9 * steps.len()
}

fn are_codes(values: &[f64]) -> bool {
    values.iter().all(|value| value.fract() == 0.0 && (-1.0..=LARGEST_CODE).contains(value))
}

/// A battery's gauge has few values too, but it only falls, one at a time.
fn are_labels(values: &[f64]) -> bool {
    let is_gauge =
        values.windows(2).all(|pair| (0.0..=1.0).contains(&(pair[0] - pair[1])) && (4.0..=100.0).contains(&pair[1]));
    (2..=MOST_LABELS).contains(&distinct(values)) && !is_gauge
}

/// The number of different values, counted up to one more than [`MOST_LABELS`].
fn distinct(values: &[f64]) -> usize {
    let mut seen = Vec::new();
    for value in values {
        if seen.len() <= MOST_LABELS && !seen.contains(value) {
            seen.push(*value);
        }
    }
    seen.len()
}
