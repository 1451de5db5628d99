//! Where the switch starts.
//!
//! Two minutes of rest hold too few false starts to count. But the level is a smooth noise, which by Rice's formula
//! crosses a height `h` upwards `rate₀ · exp(−h² / 2σ²)` times a minute. So only its mean and spread are measured.

use mi_dsp::auto::Control;
use ndarray::Array1;

use super::{
    detectors::Detectors,
    examples::{Examples, SPACING_S},
};
use crate::{
    estimate::{mean, quantile},
    held_out::folds,
    performance::SETTLE_S,
};

/// `rate₀` and `σ`, fitted to the mean of the benchmark's riders at three start levels.
const CROSSINGS_PER_MIN: f64 = 3.5;
const LEVEL_SPREAD: f64 = 0.675;
/// A keener switch than this does not start more often, but stays on.
pub const MOST_FALSE_STARTS_PER_MIN: f64 = 2.5;
/// The spread of a typical rider's held-out rest, drift and all.
const TYPICAL_SPREAD: f64 = 0.7;
/// A rider's own spread is measured roughly, so it counts with this exponent, and the typical one with the rest.
const OWN_WEIGHT: f64 = 0.3;
/// A strong rider needs no false starts to be heard: the start rises by a share of what imagery has above this.
const STRONG_IMAGERY: f64 = 1.3;
const STRONG_SHARE: f64 = 0.6;

/// How evidence behaves on blocks that its detectors have not seen.
#[derive(Debug, Clone, Copy)]
pub(super) struct Unseen {
    /// The mean of rest, which overfitting puts above zero.
    pub(super) zero: f64,
    /// The unit in which this rider's rest is as wide as anyone's.
    pub(super) unit: f64,
    /// The mean of imagery, in that unit above rest.
    imagery: f64,
}

impl Unseen {
    /// What is assumed where there are too few blocks to hold any out.
    const CAUTIOUS: Self = Self { zero: 0.5, unit: 1.0, imagery: 0.0 };

    pub(super) fn measure(examples: &Examples, expected: &[Array1<f32>]) -> Self {
        let mut blocks: Vec<usize> = examples.steps.iter().map(|step| step.block).collect();
        blocks.dedup();
        let gain = 1.0 - (-SPACING_S / Control::starting_at(1.0).smoothing_s).exp();
        let (mut level, mut levels) = (0.0, [Vec::new(), Vec::new()]);
        for fold in folds(blocks.len()) {
            let held_out = blocks[fold.start]..blocks[fold.end - 1] + 1;
            let Ok(detectors) = Detectors::fit(examples, expected, &held_out) else { continue };
            let steps = examples.steps.iter().zip(detectors.evidence(&examples.rows));
            for (step, evidence) in steps.filter(|(step, _)| held_out.contains(&step.block)) {
                level += gain * (f64::from(evidence) - level);
                levels[usize::from(step.is_imagery)].extend((step.after_cue_s > SETTLE_S).then_some(level));
            }
        }
        Self::of_levels(&levels[0], &levels[1]).unwrap_or(Self::CAUTIOUS)
    }

    fn of_levels(rest: &[f64], imagery: &[f64]) -> Option<Self> {
        let (zero, median) = (mean(rest.iter().copied())?, quantile(rest.iter().copied(), 0.5)?);
        // Bursts of rhythm widen the lower half, which starts nothing.
        let spread = mean(rest.iter().filter(|&&level| level > median).map(|level| (level - median).powi(2)))?.sqrt();
        let unit = (spread / TYPICAL_SPREAD).powf(OWN_WEIGHT);
        Some(Self { zero, unit, imagery: (mean(imagery.iter().copied())? - zero) / unit })
    }

    /// The control that should start this often in rest, or less.
    pub(super) fn control(&self, false_starts_per_min: f64) -> Control {
        let per_min = false_starts_per_min.min(MOST_FALSE_STARTS_PER_MIN);
        let height = LEVEL_SPREAD * (2.0 * (CROSSINGS_PER_MIN.ln() - per_min.ln())).sqrt();
        let lift = STRONG_SHARE * (self.imagery - STRONG_IMAGERY).max(0.0);
        let mut control = Control::starting_at(height + lift);
        // The lift is caution enough for the start of a session.
        control.baseline.initial = (control.baseline.initial - lift).max(0.0);
        control
    }
}
