//! Fits one linear discriminant per hemisphere, shrunk towards what imagery is known to do: quieten the hand areas.

use std::ops::Range;

use anyhow::{Result, ensure};
use linfa_linalg::eigh::Eigh;
use mi_dsp::auto::{Classifier, Detector, LANES};
use mi_eeg::montage::same_electrode;
use ndarray::{Array1, Array2, ArrayView1, Axis};

use super::{examples::Examples, whitening::pack};

/// The electrodes over each hand area, nearest first.
const HAND_AREAS: [[&str; 5]; 2] = [["C3", "CP3", "FC3", "C1", "C5"], ["C4", "CP4", "FC4", "C2", "C6"]];
/// The size of the expected change, beside the measured one.
const PRIOR_SHARE: f32 = 0.2;
/// A rise in power is more often an artefact than imagery, so it keeps only this share of its weight.
const RISE_SHARE: f64 = 0.6;
/// How far the covariance of the features is shrunk towards a multiple of the identity.
const SHRINKAGE: f32 = 0.78;
/// How firmly a period goes to the hemisphere that it quietened more.
const SIDE_SHARPNESS: f32 = 3.0;
/// A class needs this many examples: two seconds.
const FEWEST_EXAMPLES: usize = 10;
const SOLVER_ROUNDS: usize = 30;

/// How the rows should move in imagery: one direction for each hand area that has an electrode, or one for all.
pub(super) fn expected_changes(examples: &Examples, channels: &[String]) -> Vec<Array1<f32>> {
    let place = |name: &&str| channels.iter().position(|channel| same_electrode(channel, name));
    let hands: Vec<usize> = HAND_AREAS.iter().filter_map(|names| names.iter().find_map(place)).collect();
    if hands.is_empty() {
        return vec![examples.whitening.quieting_all()];
    }
    let surround = -1.0 / (channels.len() - hands.len()).max(1) as f64;
    let laplacian = |hand: usize| {
        Array1::from_shape_fn(channels.len(), |at| if hands.contains(&at) { f64::from(at == hand) } else { surround })
    };
    hands.iter().map(|&hand| examples.whitening.quieting(&laplacian(hand))).collect()
}

/// Weights on the rows, and a bias, for each detector.
pub(super) struct Detectors(Vec<(Array1<f32>, f32)>);

impl Detectors {
    /// Fits to the examples outside these blocks. Their rest has evidence of mean 0 and standard deviation 1.
    pub(super) fn fit(examples: &Examples, expected: &[Array1<f32>], without: &Range<usize>) -> Result<Self> {
        let [rest, imagery] = [false, true].map(|class| {
            examples.of_class(class).filter(|&at| !without.contains(&examples.steps[at].block)).collect::<Vec<_>>()
        });
        ensure!(rest.len().min(imagery.len()) >= FEWEST_EXAMPLES, "too little clean rest or imagery is left");
        let [rest_rows, imagery_rows] = [&rest, &imagery].map(|class| examples.steady_rows.select(Axis(0), class));
        let covariance = shrunk((covariance(&rest_rows) + covariance(&imagery_rows)) / 2.0);
        let rest_mean = mean_row(&rest_rows);
        let live_rest_rows = examples.rows.select(Axis(0), &rest);

        let periods: Vec<usize> = imagery.iter().map(|&at| examples.steps[at].period).collect();
        let mut detectors = Self(Vec::new());
        for (shares, expected) in sides(&imagery_rows, &periods, expected).iter().zip(expected) {
            let mut change = -&rest_mean;
            imagery_rows
                .rows()
                .into_iter()
                .zip(shares / shares.sum())
                .for_each(|(row, share)| change.scaled_add(share, &row));
            change.scaled_add(PRIOR_SHARE * (change.dot(&change) / LANES as f32).sqrt(), expected);
            let weights = solve(&covariance, favour_falls(examples, change.view())?);
            let weights = &weights / rest_rows.dot(&weights).std(0.0);
            let bias = -live_rest_rows.dot(&weights).mean().unwrap_or(0.0);
            detectors.0.push((weights, bias));
        }
        let zero = detectors.evidence(&live_rest_rows).mean().unwrap_or(0.0);
        let unit =
            Self(detectors.0.iter().map(|(weights, _)| (weights.clone(), 0.0)).collect()).evidence(&rest_rows).std(0.0);
        ensure!(zero.is_finite() && unit > 0.0, "the signal does not vary");
        Ok(Self(detectors.0.into_iter().map(|(weights, bias)| (weights / unit, (bias - zero) / unit)).collect()))
    }

    /// What [`Classifier::evidence`] gives for each row.
    pub(super) fn evidence(&self, rows: &Array2<f32>) -> Array1<f32> {
        let strongest = |row: ArrayView1<f32>| {
            self.0.iter().map(|(weights, bias)| row.dot(weights) + bias).fold(f32::MIN, f32::max)
        };
        rows.rows().into_iter().map(strongest).collect()
    }

    pub(super) fn classifier(&self, examples: &Examples) -> Classifier {
        let detector = |(weights, bias): &(Array1<f32>, f32)| Detector {
            weights: examples.whitening.weights(weights.view()),
            bias: *bias,
        };
        Classifier { detectors: self.0.iter().map(detector).collect() }
    }
}

/// How much each row of imagery belongs to each detector, judged period by period.
fn sides(rows: &Array2<f32>, periods: &[usize], expected: &[Array1<f32>]) -> Vec<Array1<f32>> {
    let [left, right] = expected else { return vec![Array1::ones(rows.nrows())] };
    let mut leaning = rows.dot(&(left - right));
    let mut first = 0;
    for period in periods.chunk_by(|one, other| one == other) {
        let mut part = leaning.slice_mut(ndarray::s![first..first + period.len()]);
        part.fill(part.mean().unwrap_or(0.0));
        first += period.len();
    }
    let (centre, spread) = (leaning.mean().unwrap_or(0.0), leaning.std(0.0).max(1e-4));
    let share = leaning.mapv(|leaning| 1.0 / (1.0 + (SIDE_SHARPNESS * (centre - leaning) / spread).exp()));
    let other = 1.0 - &share;
    vec![share, other]
}

/// Scales down the directions in which a change of the rows means more power.
fn favour_falls(examples: &Examples, change: ArrayView1<f32>) -> Result<Array1<f32>> {
    let mut favoured = Vec::new();
    for band in 0..LANES {
        let (sizes, directions) = examples.whitening.unpack(change, band).eigh()?;
        let sizes = sizes.mapv(|size| if size < 0.0 { RISE_SHARE * size } else { size });
        favoured.extend(pack((&directions * &sizes).dot(&directions.t()).view()));
    }
    Ok(favoured.into())
}

fn mean_row(rows: &Array2<f32>) -> Array1<f32> {
    rows.sum_axis(Axis(0)) / rows.nrows() as f32
}

fn covariance(rows: &Array2<f32>) -> Array2<f32> {
    let centred = rows - mean_row(rows);
    centred.t().dot(&centred) / rows.nrows() as f32
}

fn shrunk(mut covariance: Array2<f32>) -> Array2<f32> {
    let mean_variance = covariance.diag().mean().unwrap_or(0.0);
    let shrinkage = SHRINKAGE;
    covariance *= 1.0 - shrinkage;
    covariance.diag_mut().mapv_inplace(|variance| variance + shrinkage * mean_variance);
    covariance
}

/// Conjugate gradients, which need few rounds on so strongly shrunk a matrix.
fn solve(matrix: &Array2<f32>, target: Array1<f32>) -> Array1<f32> {
    let (mut solution, mut direction, mut residual) = (Array1::zeros(target.len()), target.clone(), target);
    let mut error = residual.dot(&residual);
    let enough = 1e-6 * error;
    for _ in 0..SOLVER_ROUNDS {
        if error <= enough {
            break;
        }
        let image = matrix.dot(&direction);
        let stride = error / direction.dot(&image);
        solution.scaled_add(stride, &direction);
        residual.scaled_add(-stride, &image);
        let previous = std::mem::replace(&mut error, residual.dot(&residual));
        direction = direction * (error / previous) + &residual;
    }
    solution
}
