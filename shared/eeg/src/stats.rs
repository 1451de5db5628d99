//! Statistics that the readers judge stamps and columns by.

/// Each value less the one before it.
pub(crate) fn differences(values: &[f64]) -> impl Iterator<Item = f64> + Clone {
    values.windows(2).map(|pair| pair[1] - pair[0])
}

/// Of an even number of values, the upper of the middle two. `None` if there are none.
pub(crate) fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.collect();
    let middle = values.len() / 2;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// The median size of the differences that are not zero.
pub(crate) fn median_step(values: &[f64]) -> Option<f64> {
    median(differences(values).map(f64::abs).filter(|&step| step > 0.0))
}

/// The median absolute deviation.
pub(crate) fn median_deviation(values: &[f64]) -> Option<f64> {
    let middle = median(values.iter().copied())?;
    median(values.iter().map(|value| (value - middle).abs()))
}
