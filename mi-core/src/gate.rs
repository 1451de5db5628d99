//! Which models and sources may drive a chair. [`mi_dsp::model::Fitness`] has the rules.

use mi_dsp::model::{DriveMode, ModelFile};
use mi_eeg::model_file::check_fitness;

use crate::{Model, Origin, Result};

/// Checks that a model may drive a chair from such a source, in this mode.
///
/// # Errors
/// With every reason against it: the source, the model's provenance, its last check and its scores.
pub fn check_may_drive(file: &ModelFile, origin: Origin, mode: DriveMode) -> Result<()> {
    check_fitness(&file.fitness(mode), origin)
}

/// The same for a model alone, in hold mode.
///
/// # Errors
/// In the same cases, since a model comes out of its file without the scores that it has not earned.
pub fn check_fit_to_drive(model: &Model, origin: Origin) -> Result<()> {
    check_fitness(&model.fitness(DriveMode::Hold), origin)
}
