//! What the rider's EEG is usually like, whatever the cue.

use mi_dsp::auto::{Guard, Lanes, Precision, Symmetric};

use super::steps::Measured;
use crate::estimate::quantile;

/// An artefact has this multiple of a channel's median power: below the rhythms, and above them.
const ARTEFACT_FACTORS: [f64; 2] = [16.0, 8.0];
/// For a restless rider the limit is higher: so many times the power that this share of the calibration stayed below.
const RESTLESS: (f64, f64) = (1.5, 0.9);
/// In the reference, a step counts for at most this multiple of the median power.
const REFERENCE_POWER_LIMIT: f32 = 4.0;
/// This share of the mean power is added to each channel, so that the reference can be inverted even if two are alike.
const DIAGONAL_LOAD: f32 = 0.005;
const SMALLEST_POWER_UV2: f32 = 1e-6;

pub(super) fn guard(steps: &[&Measured], channels: usize) -> Guard {
    let limit_uv2 = |side: usize, channel: usize| {
        let at = |share| quantile(steps.iter().map(|step| f64::from(step.sides[side][channel])), share).unwrap_or(0.0);
        (f64::max(ARTEFACT_FACTORS[side] * at(0.5), RESTLESS.0 * at(RESTLESS.1)) as f32).max(SMALLEST_POWER_UV2)
    };
    let limits_uv2 = [0, 1].map(|side| (0..channels).map(|channel| limit_uv2(side, channel)).collect());
    Guard { limits_uv2, hold_s: 0.3, faint_share: 0.02 }
}

pub(super) fn feature(steps: &[&Measured], channels: usize) -> Precision {
    let diagonal = || (0..channels).map(|channel| Symmetric::index(channel, channel));
    let powers: Vec<Lanes> =
        steps.iter().map(|step| diagonal().fold(Lanes::ZERO, |sum, at| sum + step.covariance[at])).collect();
    let median = |band: usize| quantile(powers.iter().map(|power| f64::from(power.0[band])), 0.5).unwrap_or(0.0) as f32;
    let limit = Lanes(std::array::from_fn(median)).map(|power| (REFERENCE_POWER_LIMIT * power).max(SMALLEST_POWER_UV2));

    let mut reference = Symmetric::zeros(channels);
    for (step, &power) in steps.iter().zip(&powers) {
        let weight = (power / limit).map(|excess| 1.0 / (excess.max(1.0) * steps.len() as f32));
        reference.0.iter_mut().zip(&step.covariance).for_each(|(sum, &entry)| *sum = *sum + weight * entry);
    }
    let load = reference.trace().map(|power| DIAGONAL_LOAD * power / channels as f32 + SMALLEST_POWER_UV2);
    diagonal().for_each(|at| reference.0[at] = reference.0[at] + load);
    Precision { window_s: 0.3, ridge: 1.2, power_limit: 10.0, reference }
}
