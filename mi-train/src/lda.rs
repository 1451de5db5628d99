//! Linear discriminant analysis with Ledoit-Wolf shrinkage, as scikit-learn defines it.

use anyhow::{Context, Result};
use linfa_linalg::cholesky::SolveCInplace;
use ndarray::{Array1, Array2, ArrayView2, Axis};

/// A weighted sum that is the log-odds of the second class.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Linear {
    /// One weight per feature.
    pub(crate) weights: Array1<f64>,
    /// Added to the sum.
    pub(crate) bias: f64,
}

/// Fits to one row of `features` per label, with the classes' shares as priors. Fails if the features do not vary.
pub(crate) fn fit(features: ArrayView2<f64>, labels: &[bool]) -> Result<Linear> {
    let (mut covariance, [(first_mean, first_prior), (second_mean, second_prior)]) = pooled(features, labels)?;
    let difference = (&second_mean - &first_mean).insert_axis(Axis(1));
    let solved = covariance.solvec_into(difference).ok();
    let weights = solved.context("the features do not vary; check the electrodes")?.remove_axis(Axis(1));
    let bias = (second_prior / first_prior).ln() - weights.dot(&(first_mean + second_mean)) / 2.0;
    Ok(Linear { weights, bias })
}

/// A class's mean and its share of the rows.
type Class = (Array1<f64>, f64);

/// The pooled within-class covariance, shrunk, and each class's mean and prior.
pub(crate) fn pooled(features: ArrayView2<f64>, labels: &[bool]) -> Result<(Array2<f64>, [Class; 2])> {
    let mut covariance = Array2::zeros((features.ncols(), features.ncols()));
    let mut add = |class| -> Result<Class> {
        let members: Vec<usize> = (0..labels.len()).filter(|&row| labels[row] == class).collect();
        let rows = features.select(Axis(0), &members);
        let mean = rows.mean_axis(Axis(0)).context("a class has no examples")?;
        let prior = members.len() as f64 / labels.len() as f64;
        covariance.scaled_add(prior, &ledoit_wolf(&(rows - &mean)));
        Ok((mean, prior))
    };
    let classes = [add(false)?, add(true)?];
    Ok((covariance, classes))
}

/// The covariance of centred rows, with its correlations shrunk towards zero by the amount that minimises the error.
fn ledoit_wolf(centred: &Array2<f64>) -> Array2<f64> {
    let (rows, columns) = (centred.nrows() as f64, centred.ncols() as f64);
    let spread = centred.std_axis(Axis(0), 0.0).mapv(|spread| if spread > 0.0 { spread } else { 1.0 });
    let standard = centred / &spread;
    let mut correlation = standard.t().dot(&standard) / rows;
    let mean_variance = correlation.diag().sum() / columns;
    let size = correlation.pow2().sum();
    let distance = size - columns * mean_variance.powi(2);
    let noise = (standard.pow2().sum_axis(Axis(1)).pow2().sum() / rows - size) / rows;
    // Two rows say nothing about a correlation, yet the formula would trust them fully.
    let shrinkage = if rows > 2.0 && distance > 0.0 { (noise / distance).clamp(0.0, 1.0) } else { 1.0 };
    correlation *= 1.0 - shrinkage;
    correlation.diag_mut().mapv_inplace(|variance| variance + shrinkage * mean_variance);
    correlation * &spread * spread.view().insert_axis(Axis(1))
}
