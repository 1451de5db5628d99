//! Picks the intervals of an event-related potential in which the classes differ most.

use std::ops::Range;

use mi_pipeline::Shape;
use ndarray::{Array3, Axis, aview1, s};

use super::examples::{Example, Part};

/// Intervals begin and end on a grid this fine, or on a coarser one of so many cells.
const CELL_MS: f64 = 25.0;
const MOST_CELLS: usize = 64;

/// The best intervals that do not overlap, as rows, in the order of time. `None` if the part wants none picked.
///
/// An interval's merit is the squared difference of the classes' means over the variance, summed over the channels.
pub(super) fn pick(part: &Part, examples: &[&Example]) -> Option<Vec<Range<usize>>> {
    let (count, Shape { rows, channels, .. }) = (part.picks?, &part.shape);
    let cell_rows = (part.shape.samples(CELL_MS) as usize).max(rows.div_ceil(MOST_CELLS)).clamp(1, *rows);
    let (cells, channels) = (rows / cell_rows, channels.len());
    // Running sums give any interval's sum by one subtraction.
    let mut sums = Array3::<f64>::zeros((cells + 1, examples.len(), channels));
    for (index, example) in examples.iter().enumerate() {
        let samples = example.values[part.columns.clone()].chunks_exact(channels).take(cells * cell_rows);
        for (row, sample) in samples.enumerate() {
            sums.slice_mut(s![row / cell_rows + 1, index, ..]).scaled_add(1.0, &aview1(sample));
        }
    }
    sums.accumulate_axis_inplace(Axis(0), |earlier, sum| *sum += earlier);

    let seconds = examples.iter().filter(|example| example.is_second).count() as f64;
    let firsts = examples.len() as f64 - seconds;
    let contrast: Vec<f64> =
        examples.iter().map(|own| if own.is_second { 1.0 / seconds } else { -1.0 / firsts }).collect();
    let merit = |cells: &Range<usize>| {
        let totals = &sums.index_axis(Axis(0), cells.end) - &sums.index_axis(Axis(0), cells.start);
        let (differences, variances) = (aview1(&contrast).dot(&totals), totals.var_axis(Axis(0), 0.0));
        (differences.pow2() / variances).iter().filter(|merit| merit.is_finite()).sum::<f64>()
    };
    let candidates = (0..cells).flat_map(|start| (start + 1..=cells).map(move |end| start..end));
    let mut ranked: Vec<_> = candidates.map(|cells| (merit(&cells), cells)).collect();
    ranked.sort_by(|one, other| other.0.total_cmp(&one.0));

    let mut picked: Vec<Range<usize>> = Vec::new();
    for rows in ranked.into_iter().map(|(_, cells)| cells.start * cell_rows..cells.end * cell_rows) {
        if picked.len() < count && picked.iter().all(|other| rows.end <= other.start || other.end <= rows.start) {
            picked.push(rows);
        }
    }
    picked.sort_by_key(|rows| rows.start);
    Some(picked)
}

/// The times that mean these rows: whole milliseconds, where those are fine enough.
pub(super) fn in_ms(intervals: &[Range<usize>], shape: &Shape) -> Vec<[f64; 2]> {
    let time_ms = |row: usize| {
        let sample = shape.first_sample.unwrap_or(0) + row as i64;
        let exact_ms = sample as f64 * 1000.0 / shape.rate_hz;
        if shape.samples(exact_ms.round()) == sample { exact_ms.round() } else { exact_ms }
    };
    intervals.iter().map(|rows| [rows.start, rows.end].map(time_ms)).collect()
}
