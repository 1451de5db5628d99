//! Fits a brain switch to a rider's recordings, and scores it on data that the fit has not seen.
//!
//! 1. A [`Loader`] turns files, or any other sources, into a [`Calibration`]: samples with periods of rest and imagery.
//! 2. A [`Trainer`] fits to it: [`RecipeSettings`] for the [`auto`] and [`classic`] recipes, `compare::Settings` for
//!    other classifiers, and a description for a [`described`] pipeline.
//! 3. Its [`Outcome`] gives the file to save, the held-out scores, and whether it may drive a chair.
//! 4. An [`Evaluation`] scores that file on a later recording.
//!
//! ```
//! use mi_dsp::model::DriveMode;
//! use mi_eeg::{recording::Recording, simulator::Simulator};
//! use mi_train::{Loader, Outcome, RecipeSettings, Trainer};
//!
//! let recording = Recording::from_source(&mut Simulator::new(1), Some(190.0))?;
//! let calibration = Loader::new(&|note| println!("{note:?}")).label(vec![recording])?;
//! let settings = RecipeSettings::default();
//! let outcome = settings.train(calibration, &drop)?;
//! assert_eq!(outcome.json()["above_chance"], true);
//! assert_eq!(outcome.fitness(DriveMode::Hold).to_string(), "the model was trained on the simulator");
//! # anyhow::Ok(())
//! ```
//!
//! # Errors
//! Nothing here prints: what the user should hear comes as a [`Note`]. The loader fails with a [`mi_eeg::Error`],
//! which has a kind and names the settings that would cure it. A trainer fails if too little usable data is left, or
//! if its settings do not suit the recordings. Where a setting cures that, its error holds such an `Error` too.

#[macro_use]
mod error;

pub mod auto;
mod calibration;
pub mod chance;
pub mod classic;
#[cfg(feature = "compare")]
pub mod compare;
pub mod described;
pub mod estimate;
mod evaluation;
pub mod held_out;
mod intake;
mod lda;
#[doc(hidden)]
pub mod load;
mod next_step;
mod pace;
pub mod performance;
#[doc(hidden)]
pub mod provenance;
mod recipe;
pub mod report;
mod trained;
mod trainer;
pub mod wording;

pub use calibration::{Calibration, Run};
pub use evaluation::Evaluation;
pub use load::Loader;
pub use next_step::NextStep;
pub use pace::Pace;
pub use recipe::RecipeSettings;
pub use trained::{Confusion, Rejected, Replay, Trained};
pub use trainer::{Note, OnNote, Outcome, Trainer, with_verdicts};

/// Fits and scores the default recipe with its default settings. Fails as [`auto::train`] does.
pub fn train(calibration: &Calibration) -> anyhow::Result<Trained> {
    auto::train(calibration, auto::DEFAULT_FALSE_STARTS_PER_MIN)
}
