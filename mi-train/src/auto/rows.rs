//! Vector arithmetic on features, whose entries come eight bands at a time.

use mi_dsp::auto::{LANES, Lanes};

/// The entries of a feature, or of a direction among features.
pub(super) type Row = Vec<Lanes>;

pub(super) fn dot(one: &[Lanes], other: &[Lanes]) -> f32 {
    one.iter().zip(other).fold(Lanes::ZERO, |sum, (&a, &b)| sum + a * b).total()
}

pub(super) fn add_scaled(sum: &mut [Lanes], factor: f32, row: &[Lanes]) {
    let factor = Lanes([factor; LANES]);
    sum.iter_mut().zip(row).for_each(|(sum, &entry)| *sum = *sum + factor * entry);
}

pub(super) fn scaled(factor: f32, row: &[Lanes]) -> Row {
    row.iter().map(|&entry| Lanes([factor; LANES]) * entry).collect()
}

/// The mean of rows with these weights, or `None` if there is no weight.
pub(super) fn weighted_mean<'a>(rows: impl Iterator<Item = (f32, &'a [Lanes])>) -> Option<Row> {
    let (mut sum, mut total) = (Row::new(), 0.0);
    for (weight, row) in rows {
        sum.resize(row.len(), Lanes::ZERO);
        add_scaled(&mut sum, weight, row);
        total += weight;
    }
    (total > 0.0).then(|| scaled(1.0 / total, &sum))
}

/// Solves `A x = target` by conjugate gradients, which need few rounds on a strongly shrunk covariance.
pub(super) fn solve(times_matrix: impl Fn(&[Lanes]) -> Row, target: Row) -> Row {
    const MOST_ROUNDS: usize = 30;
    let (mut solution, mut direction, mut residual) = (vec![Lanes::ZERO; target.len()], target.clone(), target);
    let mut error = dot(&residual, &residual);
    let enough = 1e-4 * error;
    for _ in 0..MOST_ROUNDS {
        if error <= enough {
            break;
        }
        let image = times_matrix(&direction);
        let stride = error / dot(&direction, &image);
        add_scaled(&mut solution, stride, &direction);
        add_scaled(&mut residual, -stride, &image);
        let previous = std::mem::replace(&mut error, dot(&residual, &residual));
        direction = scaled(error / previous, &direction);
        add_scaled(&mut direction, 1.0, &residual);
    }
    solution
}

/// The mean and the standard deviation, or `None` if there is no value.
pub(super) fn mean_and_spread(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    let (count, sum, squares) =
        values.fold((0.0, 0.0, 0.0), |(n, sum, squares), x| (n + 1.0, sum + x, squares + x * x));
    (count > 0.0).then(|| (sum / count, f64::max(squares / count - (sum / count).powi(2), 0.0).sqrt()))
}
