//! Sets the threshold at which the switch starts.
//!
//! Two minutes of rest hold too few false starts to count. But the level is a smooth noise, which by Rice's formula
//! crosses a height `h` upwards `rate₀ · exp(−h² / 2σ²)` times a minute. So only its mean and spread are measured.

use std::ops::Range;

use mi_dsp::{
    Strength,
    adaptive::Scorer,
    auto::{Baseline, Control},
};

use super::{
    examples::{Examples, SPACING_S},
    rows::mean_and_spread,
};
use crate::{
    estimate::{mean, quantile},
    held_out::{FOLDS, folds_of},
    performance::SETTLE_S,
};

/// `rate₀` and `σ`, fitted to the mean of the benchmark's riders.
const CROSSINGS_PER_MIN: f64 = 3.0;
const LEVEL_SPREAD: f64 = 0.51;
/// With a lower threshold than this gives, the switch does not start more often, but stays on.
pub const MOST_FALSE_STARTS_PER_MIN: f64 = 2.5;
/// The spread of a typical rider's held-out rest, drift and all.
const TYPICAL_SPREAD: f64 = 0.7;
/// A rider's own spread is measured roughly, so it counts with this exponent, and the typical one with the rest.
const OWN_WEIGHT: f64 = 0.3;
/// Strong imagery passes a higher threshold too, so the threshold rises by a share of its mean evidence above this.
const STRONG_IMAGERY: f64 = 0.9;
const STRONG_SHARE: f64 = 0.6;

/// How evidence behaves on blocks that its detectors have not seen.
#[derive(Debug, Clone, Copy)]
pub(super) struct HeldOutEvidence {
    /// The mean of rest, which overfitting puts above zero.
    pub(super) zero: f64,
    /// The scale that brings this rider's spread of rest towards the typical one.
    pub(super) unit: f64,
    /// In that unit, above that zero.
    pub(super) strength: Option<Strength>,
}

impl HeldOutEvidence {
    /// What is assumed where there are too few blocks to hold any out.
    const CAUTIOUS: Self = Self { zero: 0.5, unit: 1.0, strength: None };

    /// `fit_without` gives the detectors that have not seen some blocks.
    pub(super) fn measure(examples: &Examples, fit_without: impl Fn(&Range<usize>) -> Option<Scorer>) -> Self {
        let mut blocks: Vec<usize> = examples.steps.iter().map(|step| step.block).collect();
        blocks.dedup();
        let gain = 1.0 - (-SPACING_S / Control::starting_at(1.0).smoothing_s).exp();
        let (mut level, mut rest_levels, mut evidences) = (0.0, Vec::new(), [Vec::new(), Vec::new()]);
        for held_out in folds_of(&blocks, FOLDS) {
            let Some(scorer) = fit_without(&held_out) else { continue };
            for (step, evidence) in examples.evidences(&scorer, |step| held_out.contains(&step.block)) {
                level += gain * (evidence - level);
                rest_levels.extend(step.is_settled_rest().then_some(level));
                evidences[usize::from(step.is_imagery)].extend((step.after_cue_s > SETTLE_S).then_some(evidence));
            }
        }
        Self::of(&rest_levels, &evidences).unwrap_or(Self::CAUTIOUS)
    }

    fn of(levels: &[f64], [rest, imagery]: &[Vec<f64>; 2]) -> Option<Self> {
        let (zero, median) = (mean(levels.iter().copied())?, quantile(levels.iter().copied(), 0.5)?);
        // Only the upper half counts: bursts of rhythm widen the lower one, but cause no start.
        let upper = levels.iter().filter(|&&level| level > median);
        let spread = mean(upper.map(|level| (level - median).powi(2)))?.sqrt();
        let unit = (spread / TYPICAL_SPREAD).powf(OWN_WEIGHT);
        let moments = |evidences: &[f64]| mean_and_spread(evidences.iter().map(|evidence| (evidence - zero) / unit));
        let mut strength = Strength::default();
        (strength.rest_mean, strength.rest_spread) = moments(rest)?;
        (strength.imagery_mean, strength.imagery_spread) = moments(imagery)?;
        Some(Self { zero, unit, strength: Some(strength) })
    }

    /// The control whose threshold should give at most this rate of false starts.
    pub(super) fn control(&self, false_starts_per_min: f64) -> Control {
        let per_min = false_starts_per_min.min(MOST_FALSE_STARTS_PER_MIN);
        let height = LEVEL_SPREAD * (2.0 * (CROSSINGS_PER_MIN.ln() - per_min.ln())).sqrt();
        let excess = self.strength.map_or(0.0, |strength| (strength.imagery_mean - STRONG_IMAGERY).max(0.0));
        let start = height + STRONG_SHARE * excess;
        let baseline = Baseline {
            follow_s: 10.0,
            initial: 0.4,
            floor: 0.2,
            pull_limit: 1.0,
            speed_in_go: 0.02,
            ..Baseline::default()
        };
        let (release, clip) = (0.7 * start, [-3.0, 1.5 * start]);
        Control { smoothing_s: 0.85, release, clip, baseline, ..Control::starting_at(start) }
    }
}
