//! The reference covariance and the artefact baselines, which are fitted without the labels.

use mi_dsp::{
    adaptive::{Artefacts, Tangent},
    auto::{LANES, Lanes, Symmetric},
};

use super::steps::Measured;
use crate::estimate::quantile;

/// In the reference, a step counts for at most this multiple of the median power.
const REFERENCE_POWER_LIMIT: f32 = 4.0;
/// This share of the mean power is added to each channel, so that the reference can be inverted even if two are alike.
const DIAGONAL_LOAD: f32 = 0.005;
const SMALLEST_POWER: f32 = 1e-6;

pub(super) fn artefacts(steps: &[&Measured], channels: usize) -> Artefacts {
    let usual_log_ratios = |channel: usize| {
        let ratios = |step: &&Measured| Artefacts::log_ratios(&step.sides, step.power(channel), channel);
        let ratios: Vec<[f32; 2]> = steps.iter().map(ratios).collect();
        [0, 1].map(|side| quantile(ratios.iter().map(|ratios| ratios[side].into()), 0.5).unwrap_or(0.0) as f32)
    };
    Artefacts { usual_log_ratios: (0..channels).map(usual_log_ratios).collect(), factors: [20.0, 6.0], hold_steps: 2 }
}

pub(super) fn feature(steps: &[&Measured], channels: usize) -> Tangent {
    // With its gain divided out, a loud day counts for no more than a quiet one.
    let reference = mean_covariance(steps, channels, |powers| 1.0 / powers.geometric_mean().max(SMALLEST_POWER));
    Tangent { window_s: 0.3, ridge: 2.0, follow_s: 25.0, calibration_s: 8.0, reference }
}

/// The robust mean of the steps' covariances, each multiplied by a function of its bands' powers.
pub(super) fn mean_covariance(steps: &[&Measured], channels: usize, gain: impl Fn(Lanes) -> f32) -> Symmetric {
    let scaled_powers = |step: &&Measured| {
        let powers = (0..channels).fold(Lanes::ZERO, |sum, channel| sum + step.power(channel));
        (gain(powers), powers * Lanes([gain(powers); LANES]))
    };
    let powers: Vec<(f32, Lanes)> = steps.iter().map(scaled_powers).collect();
    let median = |band: usize| quantile(powers.iter().map(|(_, power)| power.0[band].into()), 0.5).unwrap_or(0.0);
    let limit = Lanes(std::array::from_fn(|band| (REFERENCE_POWER_LIMIT * median(band) as f32).max(SMALLEST_POWER)));

    let mut mean = Symmetric::zeros(channels);
    for (step, &(gain, power)) in steps.iter().zip(&powers) {
        let weight = (power / limit).map(|excess| gain / (excess.max(1.0) * steps.len() as f32));
        mean.0.iter_mut().zip(&step.covariance).for_each(|(sum, &entry)| *sum = *sum + weight * entry);
    }
    mean.add_to_diagonal(mean.trace().map(|power| DIAGONAL_LOAD * power / channels as f32 + SMALLEST_POWER));
    mean
}
