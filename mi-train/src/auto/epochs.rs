//! The auto recipe's filters, feature and shrunk discriminant, for cut epochs of any two classes.
//!
//! Each epoch is judged alone, by the mean of its steps. So the reference does not follow the signal, no step is
//! rejected, and nothing assumes that one class is imagery.

use std::ops::Range;

use anyhow::{Context, Result};
use mi_dsp::{
    adaptive::{BANK, Features, Tangent},
    auto::{FrontEnd, MAX_CHANNELS, Symmetric},
    model::RATE_RANGE_HZ,
    step_samples,
};
use ndarray::{Array2, ArrayView2, ArrayView3, s};
use serde::{Deserialize, Serialize};

use super::{
    LOWEST_RATE_HZ,
    detectors::Covariance,
    priors::Priors,
    rows::{Row, add_scaled, dot, solve},
    steps::Measured,
    usual,
};
use crate::lda;

/// So many steps of an epoch's mirror image come first, while the filters settle.
const LEAD_IN_STEPS: usize = 5;
/// Every epoch is scaled to this standard deviation, so its unit does not matter.
const SPREAD_UV: f64 = 10.0;

/// A fitted classifier. Epochs are given as epochs by channels by times.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct EpochModel {
    rate_hz: f64,
    /// More channels than the recipe takes are split into runs of neighbours, whose scores add up.
    groups: Vec<Group>,
    /// From that sum to log-odds.
    slope: f64,
    bias: f64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Group {
    channels: Range<usize>,
    feature: Tangent,
    weights: Row,
}

impl EpochModel {
    /// Fits to a label for each epoch.
    pub fn fit(epochs: ArrayView3<f64>, labels: &[bool], rate_hz: f64) -> Result<Self> {
        let ((count, channels, _), highest_hz) = (epochs.dim(), *RATE_RANGE_HZ.end());
        let is_in_range = (LOWEST_RATE_HZ..=highest_hz).contains(&rate_hz);
        require!(is_in_range, Invalid[Rate], "the epochs need {LOWEST_RATE_HZ} to {highest_hz} Hz, not {rate_hz}");
        require!(!epochs.is_empty() && labels.len() == count, Invalid, "give some epochs, and a label for each");

        let parts = channels.div_ceil(MAX_CHANNELS);
        let fit = |part| Group::fit(epochs, channels * part / parts..channels * (part + 1) / parts, labels, rate_hz);
        let unscaled = Self { rate_hz, groups: (0..parts).map(fit).collect::<Result<_>>()?, slope: 1.0, bias: 0.0 };
        let scores = Array2::from_shape_vec((count, 1), unscaled.log_odds(epochs)?)?;
        // Scores that do not vary leave the odds even.
        let (slope, bias) = lda::fit(scores.view(), labels).map_or((0.0, 0.0), |line| (line.weights[0], line.bias));
        Ok(Self { slope, bias, ..unscaled })
    }

    /// The log-odds of the label `true`, for each epoch.
    pub fn log_odds(&self, epochs: ArrayView3<f64>) -> Result<Vec<f64>> {
        let channels = self.groups.last().map_or(0, |group| group.channels.end);
        require!(!epochs.is_empty() && epochs.dim().1 == channels, Mismatch, "give epochs with {channels} channels");
        let log_odds = |epoch: ArrayView2<f64>| {
            let scores = self.groups.iter().map(|group| group.score(epoch, self.rate_hz));
            Ok(self.slope * scores.sum::<Result<f64>>()? + self.bias)
        };
        epochs.outer_iter().map(log_odds).collect()
    }
}

impl Group {
    fn fit(epochs: ArrayView3<f64>, channels: Range<usize>, labels: &[bool], rate_hz: f64) -> Result<Self> {
        let measured = epochs.outer_iter().map(|epoch| measure(epoch, &channels, rate_hz));
        let measured = measured.collect::<Result<Vec<_>>>()?;
        let steps: Vec<&Measured> = measured.iter().flat_map(|steps| &steps[LEAD_IN_STEPS..]).collect();
        let feature = usual::feature(&steps, channels.len());
        let rows = measured.iter().map(|steps| features(steps, &feature)).collect::<Result<Vec<_>>>()?;

        let mut classes = [Vec::new(), Vec::new()];
        for ((steps, rows), &label) in measured.iter().zip(&rows).zip(labels) {
            classes[usize::from(label)].extend(rows.iter().map(|row| (1.0, &steps[0], &row[..])));
        }
        require!(classes.iter().all(|class| !class.is_empty()), Invalid, "give epochs of both classes");
        let covariance = Covariance::of(&classes);
        let mut change = covariance.means[1].clone();
        add_scaled(&mut change, -1.0, &covariance.means[0]);
        let nuisances = Priors::new(&feature, &vec![String::new(); channels.len()]).nuisances;
        let weights = solve(|direction| covariance.times(direction, &nuisances), change);
        Ok(Self { channels, feature, weights })
    }

    fn score(&self, epoch: ArrayView2<f64>, rate_hz: f64) -> Result<f64> {
        let rows = features(&measure(epoch, &self.channels, rate_hz)?, &self.feature)?;
        let scores = rows.iter().map(|row| f64::from(dot(&self.weights, row))).filter(|score| score.is_finite());
        Ok(crate::estimate::mean(scores).unwrap_or(0.0))
    }
}

/// The lead-in, and then the epoch's own steps. The last one is filled up with the mirror image too.
fn measure(epoch: ArrayView2<f64>, channels: &Range<usize>, rate_hz: f64) -> Result<Vec<Measured>> {
    let epoch = epoch.slice(s![channels.clone(), ..]);
    let (times, step) = (epoch.ncols(), step_samples(rate_hz));
    let spread = epoch.std_axis(ndarray::Axis(1), 0.0).mean().context("an epoch has no channel")?;
    let gain = if spread > 0.0 { SPREAD_UV / spread } else { 0.0 };
    let mirrored = |index: usize| {
        let place = index.abs_diff(LEAD_IN_STEPS * step) % (2 * times);
        place.min(2 * times - 1 - place)
    };
    let (mut front, mut sample_uv) = (FrontEnd::new(&BANK, channels.len(), rate_hz)?, vec![0.0; channels.len()]);
    let measure_step = |number: usize| {
        for index in number * step..(number + 1) * step {
            sample_uv.iter_mut().zip(epoch.column(mirrored(index))).for_each(|(uv, value)| *uv = gain * value);
            front.push(&sample_uv);
        }
        front.finish_step(|covariance, sides| Measured {
            sides,
            covariance: covariance.0[..].into(),
            ..Measured::default()
        })
    };
    Ok((0..LEAD_IN_STEPS + times.div_ceil(step)).map(measure_step).collect())
}

/// The feature of each step after the lead-in, with the reference held still.
fn features(steps: &[Measured], feature: &Tangent) -> Result<Vec<Row>> {
    let channels = feature.reference.channels();
    let mut stages = Features::new(feature, &usual::artefacts(&[], channels), channels)?;
    let mut covariance = Symmetric::zeros(channels);
    let rows = steps.iter().map(|step| {
        step.copy_covariance(&mut covariance);
        stages.step(&mut covariance, &step.sides, 0.0);
        covariance.0.to_vec()
    });
    Ok(rows.collect::<Vec<_>>().split_off(LEAD_IN_STEPS))
}
