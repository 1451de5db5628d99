//! Fits the spatial filters of CSP and of the tangent space, as MNE and pyRiemann define them.

use mi_dsp::compared::{Matrix, Spatial};

/// MNE's default.
const CSP_FILTERS: usize = 4;
/// The Riemannian mean is found once no entry of the mean tangent vector is larger, or after so many steps.
const MEAN_TOLERANCE: f64 = 1e-6;
const MOST_MEAN_STEPS: usize = 30;

/// The filters whose power differs most between the classes: those of `C₁·w = λ·(C₁ + C₂)·w` with λ farthest from ½.
pub(super) fn csp(covariances: &[Matrix], labels: &[bool]) -> Spatial {
    let of_class = |class: bool| mean(covariances.iter().zip(labels).filter(|row| *row.1 == class).map(|row| row.0));
    let [first, second] = [false, true].map(of_class);
    let whitener = whitener(mean([&first, &second]));
    let (shares, directions) = first.filtered(&whitener).eigen();
    let mut filters: Vec<_> = shares.into_iter().zip(directions.times_transposed(&whitener).0).collect();
    // Against the mean of the two, and not their sum, a filter that tells nothing has 1.
    filters.sort_by(|one, other| (other.0 - 1.0).abs().total_cmp(&(one.0 - 1.0).abs()));
    Spatial::Csp(Matrix(filters.into_iter().take(CSP_FILTERS).map(|(_, filter)| filter).collect()))
}

/// The tangent space at the Riemannian mean, which is where the covariances' logarithms average to zero.
pub(super) fn tangent(covariances: &[Matrix]) -> Spatial {
    let mut centre = mean(covariances);
    for _ in 0..MOST_MEAN_STEPS {
        let whitener = whitener(centre.clone());
        let logarithms: Vec<Matrix> = covariances.iter().map(|one| one.filtered(&whitener).map(f64::ln)).collect();
        let step = mean(&logarithms);
        if step.0.iter().flatten().all(|entry| entry.abs() < MEAN_TOLERANCE) {
            break;
        }
        centre = step.map(f64::exp).filtered(&centre.map(f64::sqrt));
    }
    Spatial::Tangent(whitener(centre))
}

fn whitener(covariance: Matrix) -> Matrix {
    covariance.map(|power| power.sqrt().recip())
}

fn mean<'a>(matrices: impl IntoIterator<Item = &'a Matrix>) -> Matrix {
    let matrices: Vec<&Matrix> = matrices.into_iter().collect();
    let sum = |row: usize, column: usize| matrices.iter().map(|matrix| matrix.0[row][column]).sum::<f64>();
    Matrix::square(matrices.first().map_or(0, |first| first.0.len()), &|row, column| {
        sum(row, column) / matrices.len() as f64
    })
}
