//! Standardising, and principal components.

use anyhow::{Result, ensure};
use linfa::{DatasetBase, traits::Fit};
use linfa_reduction::Pca;
use mi_dsp::compared::Projection;
use ndarray::{Array2, Axis};

/// Gives each column a mean of 0 and a variance of 1, unless it is constant.
pub(super) fn standardising(rows: &Array2<f64>) -> Projection {
    let scale = |column: ndarray::ArrayView1<f64>| {
        let (mean, sd) = (column.mean().unwrap_or(0.0), column.std(0.0));
        [mean, if sd > 1e-12 * mean.abs() { sd } else { 1.0 }]
    };
    Projection { scales: rows.columns().into_iter().map(scale).collect(), components: Vec::new() }
}

/// Standardises, and then keeps up to so many components, strongest first.
pub(super) fn principal(rows: &Array2<f64>, components: usize) -> Result<Projection> {
    let standardising = standardising(rows);
    // linfa's solver can break down as it iterates. Asked for all components, its first guess is exact, and at this
    // scale it is always within the solver's fixed tolerance.
    let tiny = apply(&standardising, rows) * (1e-5 / (rows.len() as f64).sqrt());
    let pca = Pca::params(rows.nrows().min(rows.ncols())).fit(&DatasetBase::from(tiny))?;
    let components: Vec<_> = pca.components().rows().into_iter().take(components).map(|row| row.to_vec()).collect();
    ensure!(!components.is_empty(), "the features do not vary");
    Ok(Projection { components, ..standardising })
}

/// The point of each row.
pub(super) fn apply(projection: &Projection, rows: &Array2<f64>) -> Array2<f64> {
    let points: Vec<_> = rows.axis_iter(Axis(0)).map(|row| projection.apply(&row.to_vec())).collect();
    Array2::from_shape_fn((points.len(), points.first().map_or(0, Vec::len)), |(row, column)| points[row][column])
}

/// The rows in units of each column's spread.
pub(super) fn standardised(rows: &Array2<f64>) -> Array2<f64> {
    apply(&standardising(rows), rows)
}

#[cfg(test)]
mod tests {
    use linfa_linalg::eigh::{EigSort, EigValsh};

    use super::*;

    #[test]
    fn components_carry_the_leading_eigenvalues_even_of_wide_or_repeated_features() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (count, size) in [(80, 3), (77, 21), (12, 40), (60, 60)] {
            let mut rows = Array2::from_shape_fn((count, size), |_| rng.f64());
            rows.rows_mut().into_iter().for_each(|mut row| row[0] = row[1] + row[2]);
            let standard = standardised(&rows);
            let expected = (standard.t().dot(&standard) / count as f64).eigvalsh().unwrap().sort_eig_desc();
            let variances = apply(&principal(&rows, 10).unwrap(), &rows).var_axis(Axis(0), 0.0);
            assert_eq!(variances.len(), 10.min(size - 1));
            assert!(variances.iter().zip(expected).all(|(one, other)| (one - other).abs() < 1e-5), "{count} by {size}");
        }
    }
}
