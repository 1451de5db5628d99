//! The one next step after training.

use std::fmt;

use mi_dsp::model::{Defect, DriveMode, Fitness, Objection};

use crate::{Trained, auto::Advice, chance::FEWEST_BLOCKS};

/// With less clean signal than this, more blocks of the same would not help.
const LEAST_OK_SHARE: f64 = 0.7;
/// A usual calibration.
const USUAL_BLOCKS: usize = 10;
/// Imagery that has not shown in so many blocks is unlikely to show in more.
const MOST_BLOCKS: usize = 30;

/// What would help most. It displays as a sentence.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum NextStep {
    /// Check the model, and ride in this mode.
    Ride(DriveMode),
    /// Add so many blocks, and train again.
    AddBlocks(usize),
    /// Too much of the signal was not trusted.
    MendSignal,
    /// Imagery is too weak, and more blocks are unlikely to help.
    ChangeImagery,
    /// Train again so that this objection no longer holds.
    Remove(Objection),
}

impl NextStep {
    /// From the verdicts alone. Ask mode comes first, since it alone can steer.
    pub(crate) fn of_fitness(fitness: &dyn Fn(DriveMode) -> Fitness) -> Self {
        let fit = [DriveMode::Ask, DriveMode::Hold].into_iter().find(|&mode| fitness(mode).is_fit());
        let objection = fitness(DriveMode::Ask).objections.first().copied().unwrap_or(Objection::Unscored);
        fit.map_or(Self::Remove(objection), Self::Ride)
    }

    /// No threshold is searched for: one that was picked to pass on the held-out blocks would not be tested by them.
    pub(crate) fn of(trained: &Trained) -> Self {
        let step = Self::of_fitness(&|mode| trained.file.fitness(mode));
        let is_too_weak = match step {
            Self::Ride(DriveMode::Ask) => trained.pace.is_some_and(|pace| !pace.is_usable()),
            _ => step == Self::Remove(Objection::NotAboveChance),
        };
        let blocks = trained.chance.blocks;
        let may_gain = blocks < MOST_BLOCKS && !trained.advice.contains(&Advice::MoreBlocksUnlikely);
        if !is_too_weak {
            step
        } else if trained.replay.performance.ok_share.is_some_and(|share| share < LEAST_OK_SHARE) {
            Self::MendSignal
        } else if may_gain && blocks < USUAL_BLOCKS {
            Self::AddBlocks((USUAL_BLOCKS - blocks).max(FEWEST_BLOCKS))
        } else if may_gain {
            Self::AddBlocks(USUAL_BLOCKS)
        } else {
            Self::ChangeImagery
        }
    }
}

impl fmt::Display for NextStep {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Ride(mode) => return write!(out, "Check the model on the day, then ride in {mode} mode."),
            Self::AddBlocks(blocks) => return write!(out, "Record {blocks} more blocks, and train again."),
            Self::MendSignal => "Much of the signal was not clean. Refit the electrodes, sit still, and record anew.",
            Self::ChangeImagery => "More of the same is unlikely to help. Record anew with one hand, or the feet.",
            Self::Remove(Objection::Data(Defect::Simulated)) => "Record a calibration with a real headset.",
            Self::Remove(Objection::Data(Defect::Mislabelled)) => "Train again with the recording's own codes.",
            Self::Remove(Objection::SlowRecipe | Objection::Unscored) => "To drive, train with the auto recipe.",
            Self::Remove(Objection::FailedCheck) => "Refit the electrodes, and check the model again.",
            Self::Remove(_) => "To drive, record a cued calibration of rest and imagery, and train on that.",
        })
    }
}
