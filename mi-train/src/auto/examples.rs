//! The labelled features that the detectors learn from.

use std::collections::BTreeMap;

use anyhow::Result;
use mi_dsp::{
    Fault, STEP_S, Status,
    adaptive::{Artefacts, Features, Scorer, Tangent},
    auto::{Lanes, Symmetric},
};

use super::{
    rows::{Row, add_scaled, weighted_mean},
    steps::Measured,
};

/// Neighbouring steps share most of their window, so only one in so many becomes an example.
const STRIDE: usize = 2;
/// The time between examples.
pub(super) const SPACING_S: f64 = STRIDE as f64 * STEP_S;

/// The steps that passed every check of the live decoder, with their features.
pub(super) struct Examples<'a> {
    pub(super) steps: Vec<&'a Measured>,
    /// The fault of each step that had one, by period.
    pub(super) faults: BTreeMap<usize, Vec<Fault>>,
    /// The entries of each feature, one feature after another.
    features: Vec<Lanes>,
    entries: usize,
    unrests: Vec<f64>,
}

/// How the mean feature of a block's imagery differs from that of its rest.
pub(super) struct BlockChange {
    pub(super) run: usize,
    pub(super) change: Row,
}

impl<'a> Examples<'a> {
    /// Runs the live checks and feature over these steps. Each recording starts from a new state.
    pub(super) fn new(all: &[&'a Measured], feature: &Tangent, artefacts: &Artefacts) -> Result<Self> {
        let (channels, entries) = (feature.reference.channels(), feature.reference.0.len());
        let features = Vec::with_capacity(all.len().div_ceil(STRIDE) * entries);
        let mut examples = Self { steps: Vec::new(), faults: BTreeMap::new(), features, entries, unrests: Vec::new() };
        let mut covariance = Symmetric::zeros(channels);
        for run in all.chunk_by(|one, other| one.run == other.run) {
            let mut stages = Features::new(feature, artefacts, channels)?;
            for (index, &step) in run.iter().enumerate() {
                if step.follows_break || (index > 0 && step.period > run[index - 1].period + 1) {
                    stages.restart();
                }
                step.copy_covariance(&mut covariance);
                let (status, fault) = stages.step(&mut covariance, &step.sides, 1.0);
                if let Some(fault) = fault {
                    examples.faults.entry(step.period).or_default().push(fault);
                }
                if status == Status::Ok && !step.is_artefact && index % STRIDE == STRIDE - 1 {
                    examples.steps.push(step);
                    examples.unrests.push(stages.unrest());
                    examples.features.extend_from_slice(&covariance.0);
                }
            }
        }
        Ok(examples)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (&'a Measured, &[Lanes])> + Clone {
        self.steps.iter().copied().zip(self.features.chunks_exact(self.entries))
    }

    /// What the live decoder's evidence would be in the examples that are wanted.
    pub(super) fn evidences(
        &self,
        scorer: &Scorer,
        is_wanted: impl Fn(&Measured) -> bool,
    ) -> impl Iterator<Item = (&'a Measured, f64)> {
        let wanted = self.iter().zip(&self.unrests).filter(move |((step, _), _)| is_wanted(step));
        wanted.map(|((step, feature), unrest)| (step, scorer.evidence(feature) - unrest))
    }

    /// One change for each block that has both classes.
    pub(super) fn block_changes(&self) -> Vec<BlockChange> {
        let cued: Vec<_> = self.iter().filter(|(step, _)| step.is_cued()).collect();
        let change = |block: &[(&Measured, &[Lanes])]| {
            let mean =
                |class| weighted_mean(block.iter().map(|&(step, row)| (f32::from(step.is_imagery == class), row)));
            let mut change = mean(true)?;
            add_scaled(&mut change, -1.0, &mean(false)?);
            Some(BlockChange { run: block[0].0.run, change })
        };
        cued.chunk_by(|one, other| one.0.block == other.0.block).filter_map(change).collect()
    }
}
