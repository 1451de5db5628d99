//! A model: all that is needed to repeat a rider's processing, and how well it did.

mod error;
mod file;
mod fitness;
#[cfg(feature = "std")]
mod model_file;
mod provenance;

use core::ops::RangeInclusive;

pub use error::{FORMAT_VERSION, ModelError};
pub use fitness::{DriveMode, Fitness, HOLD_FALSE_STARTS_PER_MIN, Limit, Measure, Objection};
#[cfg(feature = "std")]
pub use model_file::{ModelFile, Pedigree};
pub use provenance::{Defect, Provenance};
use serde::{Deserialize, Serialize};

use crate::{MAX_CHANNELS, SignalLimits, Strength, adaptive::AdaptiveRecipe, auto::AutoRecipe};
#[cfg(feature = "std")]
use crate::{classic::ClassicRecipe, compared::ComparedRecipe};

/// The sampling rates that a model can have.
pub const RATE_RANGE_HZ: RangeInclusive<f64> = 64.0..=16_384.0;

/// The name of a channel or a class.
pub type Name = heapless::String<32>;

/// A trained switch.
#[derive(Debug, Clone, PartialEq)]
pub struct Model {
    /// The samples that it takes.
    pub montage: Montage,
    /// What it tells apart. The first class means stop.
    pub classes: heapless::Vec<Name, 8>,
    /// What a healthy signal looks like.
    pub limits: SignalLimits,
    /// How it decides.
    pub recipe: Recipe,
    /// How it did on data that it was not fitted to.
    pub scores: Scores,
}

/// The samples that a model takes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Montage {
    /// The nominal rate.
    pub rate_hz: f64,
    /// The electrodes, in the order of a sample's values.
    pub channels: heapless::Vec<Electrode, MAX_CHANNELS>,
    /// How many columns the training recording had, used or not.
    pub recorded_columns: u16,
}

/// One channel of a model.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Electrode {
    /// Its place on the head.
    pub name: Name,
    /// Its column in the training recording, from 0: where to find it in a source that names none.
    pub column: u16,
}

/// A fitted chain of stages.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
#[allow(clippy::large_enum_variant, reason = "there is no heap to box it on")]
pub enum Recipe {
    /// See [`crate::auto`].
    Auto(AutoRecipe),
    /// See [`crate::classic`].
    #[cfg(feature = "std")]
    Classic(ClassicRecipe),
    /// See [`crate::compared`].
    #[cfg(feature = "std")]
    Compared(ComparedRecipe),
    /// The second generation of the auto recipe.
    #[doc(hidden)]
    Adaptive(AdaptiveRecipe),
}

/// How a model did on held-out blocks.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Scores {
    /// The number of blocks scored.
    pub blocks: u32,
    /// The share of periods that were told right.
    pub accuracy: f64,
    /// Whether guessing would rarely do as well.
    pub above_chance: bool,
    /// The share of imagery periods in which the switch started, where measured.
    pub hit_rate: Option<f64>,
    /// Starts during rest, where measured.
    pub false_starts_per_min: Option<f64>,
    /// From the end of imagery to stop, where measured.
    pub median_stop_s: Option<f64>,
}

impl Scores {
    /// These scores without those as a switch, which no mode drives without.
    pub fn withheld(self) -> Self {
        Self { hit_rate: None, false_starts_per_min: None, median_stop_s: None, ..self }
    }
}

impl Model {
    /// The names of the two classes of a model that may drive a chair.
    pub const SWITCH_CLASSES: [&str; 2] = ["rest", "imagery"];

    /// Whether the model may drive in this mode, by its scores alone.
    pub fn fitness(&self, mode: DriveMode) -> Fitness {
        Fitness::of_scores(&self.scores, self.classes == Self::SWITCH_CLASSES, mode).with_recipe_of(self)
    }

    /// The recipe's name: `auto`, `classic` or `compared`.
    pub fn recipe_name(&self) -> &'static str {
        match self.recipe {
            Recipe::Auto(_) | Recipe::Adaptive(_) => "auto",
            #[cfg(feature = "std")]
            Recipe::Classic(_) => "classic",
            #[cfg(feature = "std")]
            Recipe::Compared(_) => "compared",
        }
    }

    /// The smoothed prediction above which the switch starts.
    pub fn threshold(&self) -> f64 {
        match &self.recipe {
            Recipe::Auto(AutoRecipe { control, .. }) | Recipe::Adaptive(AdaptiveRecipe { control, .. }) => {
                control.probability(control.start)
            }
            #[cfg(feature = "std")]
            Recipe::Classic(recipe) => recipe.settings.threshold,
            #[cfg(feature = "std")]
            Recipe::Compared(recipe) => recipe.threshold,
        }
    }

    /// How the rider's evidence differed between rest and imagery on held-out blocks, if the recipe keeps that.
    pub fn strength(&self) -> Option<Strength> {
        match &self.recipe {
            Recipe::Adaptive(recipe) => recipe.strength,
            _ => None,
        }
    }

    /// Checks what all recipes rely on. Each checks its own settings when its chain is built.
    pub(crate) fn validate(&self) -> Result<(), ModelError> {
        let Montage { rate_hz, channels, recorded_columns } = &self.montage;
        let swings_uv = &self.limits.usual_swing_uv;
        ModelError::require(RATE_RANGE_HZ.contains(rate_hz), "sampling rate")?;
        ModelError::require(!channels.is_empty() && channels.iter().all(|c| c.column < *recorded_columns), "montage")?;
        ModelError::require(swings_uv.len() == channels.len() && swings_uv.iter().all(|uv| *uv >= 0.0), "limits")?;
        ModelError::require(self.classes.len() == 2, "classes")
    }
}
