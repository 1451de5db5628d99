//! The labelled features that the classifier learns from.

use anyhow::Result;
use mi_dsp::{
    STEP_S, Status,
    auto::{Guard, GuardState, Lanes, Precision, PrecisionState, Symmetric},
};
use ndarray::{Array2, Axis};

use super::{steps::Measured, whitening::Whitening};

/// Neighbouring steps share most of their window, so only one in so many becomes an example.
const STRIDE: usize = 2;
/// The time between examples.
pub(super) const SPACING_S: f64 = STRIDE as f64 * STEP_S;
/// What changes more slowly than this is drift, which the control's baseline takes care of.
const DRIFT_S: f64 = 15.0;

/// One row per example.
pub(super) struct Examples<'a> {
    pub(super) steps: Vec<&'a Measured>,
    /// The entries of each feature, one feature after another.
    features: Vec<Lanes>,
    /// As the live decoder sees them, but whitened.
    pub(super) rows: Array2<f32>,
    /// The same, less their running mean.
    pub(super) steady_rows: Array2<f32>,
    pub(super) whitening: Whitening,
}

impl<'a> Examples<'a> {
    /// Runs the live guard and feature over some of a calibration's steps, and keeps the clean ones.
    pub(super) fn new(all: &[&'a Measured], feature: &Precision, guard: &Guard) -> Result<Self> {
        let channels = feature.reference.channels();
        let (mut window, mut guarding) = (PrecisionState::new(feature, channels)?, GuardState::default());
        let (mut steps, mut features, mut covariance) = (Vec::new(), Vec::new(), Symmetric::zeros(channels));
        for (index, &step) in all.iter().enumerate() {
            if step.is_fresh || (index > 0 && step.period > all[index - 1].period + 1) {
                window.restart();
            }
            step.copy_covariance(&mut covariance);
            let is_clean = guard.step(&mut guarding, &step.sides, &covariance, &feature.reference) == Status::Ok;
            if let Some(feature) = window.step(feature, &mut covariance).filter(|_| is_clean && index % STRIDE == 0) {
                steps.push(step);
                features.extend_from_slice(&feature.0);
            }
        }
        let whitening = Whitening::new(&feature.reference)?;
        let rows = whitening.rows(&features);
        Ok(Self { steps, features, steady_rows: without_drift(&rows), rows, whitening })
    }

    /// One example as the live classifier takes it.
    pub(super) fn feature(&self, example: usize) -> Symmetric {
        let entries = Symmetric::entries(self.whitening.channels);
        Symmetric(self.features[example * entries..][..entries].iter().copied().collect())
    }

    /// The examples of one class in which the rider has had time to follow the cue.
    pub(super) fn of_class(&self, is_imagery: bool) -> impl Iterator<Item = usize> {
        (0..self.steps.len()).filter(move |&at| self.steps[at].is_cued() && self.steps[at].is_imagery == is_imagery)
    }
}

fn without_drift(rows: &Array2<f32>) -> Array2<f32> {
    let mut steady = rows.clone();
    let Some(mut level) = rows.mean_axis(Axis(0)) else { return steady };
    for mut row in steady.rows_mut() {
        row -= &level;
        level.scaled_add((SPACING_S / DRIFT_S) as f32, &row);
    }
    steady
}
