//! Common spatial patterns and the Riemannian tangent space, on the covariance that the auto features hold.

use std::f64::consts::SQRT_2;

use serde::{Deserialize, Serialize};

use super::matrix::Matrix;
use crate::auto::{LANES, Symmetric};

/// This share of the mean power is added to each channel, so that a covariance has a logarithm even if the channels
/// sum to zero, as after an average reference. It is just above the filter bank's rounding.
const DIAGONAL_LOAD: f64 = 1e-5;

/// Turns the features of [`FeatureSet::Auto`](super::FeatureSet::Auto) into a point, through fitted spatial filters.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Spatial {
    /// The log power behind each filter.
    Csp(Matrix),
    /// The logarithm of the whitened covariance. Entries off the diagonal are scaled by √2, since each stands for two.
    Tangent(Matrix),
}

impl Spatial {
    /// The covariance in µV², summed over the bands. The power of a pair's difference is `Cii + Cjj − 2·Cij`.
    pub fn covariance(features: &[f64]) -> Matrix {
        let powers: Vec<f64> = features.chunks(LANES).map(|bands| bands.iter().copied().map(libm::exp).sum()).collect();
        let (channels, power) = ((2 * powers.len()).isqrt(), |row, column| powers[Symmetric::index(row, column)]);
        let load = DIAGONAL_LOAD * (0..channels).map(|at| power(at, at)).sum::<f64>() / channels as f64;
        Matrix::square(channels, &|row, column| match row == column {
            true => power(row, row) + load,
            false => (power(row, row) + power(column, column) - power(row, column)) / 2.0,
        })
    }

    /// The point of a covariance.
    pub fn apply(&self, covariance: &Matrix) -> Vec<f64> {
        match self {
            Self::Csp(filters) => {
                covariance.filtered(filters).0.iter().enumerate().map(|(at, row)| libm::log(row[at])).collect()
            }
            Self::Tangent(whitener) => {
                let Matrix(logarithm) = covariance.filtered(whitener).map(libm::log);
                let entry =
                    |(row, column): (usize, usize)| logarithm[row][column] * if row == column { 1.0 } else { SQRT_2 };
                Symmetric::places(logarithm.len()).map(entry).collect()
            }
        }
    }

    /// Whether it turns so many features into so many dimensions.
    pub(super) fn fits(&self, features: usize, dimensions: usize) -> bool {
        let (Matrix(filters), size) = match self {
            Self::Csp(filters) => (filters, filters.0.len()),
            Self::Tangent(whitener) => (whitener, Symmetric::entries(whitener.0.len())),
        };
        size > 0
            && size == dimensions
            && filters.iter().all(|filter| LANES * Symmetric::entries(filter.len()) == features)
    }
}
