//! Small dense matrices in double precision, for the spatial methods.

use serde::{Deserialize, Serialize};

use crate::stages::dot;

/// Jacobi's method converges in about eight sweeps. The limit ends it on values that are no numbers.
const MOST_SWEEPS: usize = 30;

/// A matrix, row by row.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Matrix(pub Vec<Vec<f64>>);

impl Matrix {
    /// A square matrix with these entries.
    pub fn square(size: usize, entry: &dyn Fn(usize, usize) -> f64) -> Self {
        Self((0..size).map(|row| (0..size).map(|column| entry(row, column)).collect()).collect())
    }

    /// `self · otherᵀ`, which is the plain product if `other` is symmetric.
    pub fn times_transposed(&self, other: &Self) -> Self {
        Self(self.0.iter().map(|row| other.0.iter().map(|column| dot(row, column)).collect()).collect())
    }

    /// `filters · self · filtersᵀ`: what these spatial filters make of a covariance.
    pub fn filtered(&self, filters: &Self) -> Self {
        filters.times_transposed(self).times_transposed(filters)
    }

    /// A symmetric matrix's eigenvalues, and a row for each of its eigenvectors, by Jacobi's rotations.
    pub fn eigen(mut self) -> (Vec<f64>, Self) {
        let size = self.0.len();
        let mut vectors = Self::square(size, &|row, column| f64::from(row == column));
        for _ in 0..MOST_SWEEPS {
            let mut is_diagonal = true;
            for (p, q) in (0..size).flat_map(|q| (0..q).map(move |p| (p, q))) {
                let (first, second, across) = (self.0[p][p], self.0[q][q], self.0[p][q]);
                if across.abs() <= 1e-13 * (first.abs() + second.abs()) {
                    continue;
                }
                is_diagonal = false;
                let ratio = (second - first) / (2.0 * across);
                let tangent = ratio.signum() / (ratio.abs() + (ratio * ratio + 1.0).sqrt());
                let cosine = 1.0 / (tangent * tangent + 1.0).sqrt();
                let rotate = |x: f64, y: f64| (cosine * (x - tangent * y), cosine * (tangent * x + y));
                self.0.iter_mut().for_each(|row| (row[p], row[q]) = rotate(row[p], row[q]));
                for Self(rows) in [&mut self, &mut vectors] {
                    (0..size).for_each(|at| (rows[p][at], rows[q][at]) = rotate(rows[p][at], rows[q][at]));
                }
            }
            if is_diagonal {
                break;
            }
        }
        ((0..size).map(|at| self.0[at][at]).collect(), vectors)
    }

    /// A function of a symmetric matrix, such as its logarithm: that function of each eigenvalue.
    pub fn map(self, function: fn(f64) -> f64) -> Self {
        let (mut values, Self(vectors)) = self.eigen();
        values.iter_mut().for_each(|value| *value = function(*value));
        let entry = |row: usize, column: usize| vectors.iter().zip(&values).map(|(v, x)| x * v[row] * v[column]).sum();
        Self::square(values.len(), &entry)
    }
}
