//! What training gives, whatever the recipe.

use anyhow::Result;
use mi_dsp::{
    Model,
    model::{ModelFile, Provenance, Scores},
};

use crate::{
    Calibration,
    auto::Advice,
    chance::Chance,
    held_out::{HeldOut, TraceOrigin},
    pace::Pace,
    performance::{Performance, Trace},
};

/// The normal quantile of a one-sided 5 % tail.
const ONE_SIDED_Z: f64 = 1.645;

/// A model and the evidence on it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Trained {
    /// Fitted to all usable data. Its scores as a switch are withheld if the data has a defect.
    pub model: Model,
    /// The periods that were not used.
    pub rejected: Vec<Rejected>,
    /// How the others were classified when held out.
    pub confusion: Confusion,
    /// Whether the classes differ by more than luck.
    pub chance: Chance,
    /// The blocks as a live switch saw them, when held out.
    pub replay: Replay,
    /// The model with its provenance, as it is saved.
    pub file: ModelFile,
    /// What to know before the next calibration.
    pub advice: Vec<Advice>,
    /// What those blocks come to in ask mode.
    pub pace: Option<Pace>,
}

/// A period that was not used.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Rejected {
    /// The recording that it lies in.
    pub recording: String,
    /// The time of its cue.
    pub cue_s: f64,
    /// Its class.
    pub class: usize,
    /// Why, for people.
    pub reason: String,
}

/// Periods by true class, then by decided class.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Confusion(pub [[usize; 2]; 2]);

/// The held-out blocks, replayed through the live decoder.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Replay {
    /// The models that were replayed.
    pub folds: HeldOut,
    /// Where each trace comes from.
    pub(crate) origins: Vec<TraceOrigin>,
    /// What they decided.
    pub traces: Vec<Trace>,
    /// The scores of those traces.
    pub performance: Performance,
    /// Of the recordings that were replayed.
    provenance: Provenance,
}

impl Replay {
    pub(crate) fn new(folds: HeldOut, calibration: &Calibration) -> Result<Self> {
        let (origins, traces) = folds.replay(calibration)?;
        Ok(Self { performance: Performance::of(&traces), provenance: calibration.provenance(), folds, origins, traces })
    }

    /// The pace in a chair that is set for `model`. `None` unless that is of the auto recipe, which alone can follow
    /// prompts.
    pub(crate) fn pace(&self, model: &Model) -> Option<Pace> {
        let is_auto = model.recipe_name() == "auto";
        is_auto.then(|| Pace::of(&self.traces, &self.origins, model)).flatten()
    }
}

impl Confusion {
    /// The share that was classified correctly.
    pub fn accuracy(&self) -> f64 {
        self.share(self.0[0][0] + self.0[1][1])
    }

    /// The accuracy of always naming the commoner class.
    pub fn chance_level(&self) -> f64 {
        self.share(self.0.map(|row| row[0] + row[1]).into_iter().max().unwrap_or(0))
    }

    /// Whether the accuracy is above the chance level by more than guessing gives one time in twenty.
    fn is_clear_of_chance(&self) -> bool {
        let level = self.chance_level();
        self.accuracy() > level + ONE_SIDED_Z * (level * (1.0 - level) * self.share(1)).sqrt()
    }

    fn share(&self, periods: usize) -> f64 {
        periods as f64 / self.0.as_flattened().iter().sum::<usize>().max(1) as f64
    }
}

impl Trained {
    /// Gathers the evidence, and writes the scores into the model.
    ///
    /// A difference between the classes is not enough to be above chance: the held-out models must also have found it.
    pub(crate) fn new(
        model: Model,
        rejected: Vec<Rejected>,
        confusion: Confusion,
        chance: Chance,
        replay: Replay,
    ) -> Self {
        let scores = Scores {
            blocks: chance.blocks as u32,
            accuracy: confusion.accuracy(),
            above_chance: chance.is_beaten() && confusion.is_clear_of_chance(),
            ..replay.performance.scores()
        };
        let file = ModelFile::new(Model { scores, ..model }, Some(replay.provenance));
        Self {
            model: file.model(),
            pace: replay.pace(&file.model()),
            file,
            rejected,
            confusion,
            chance,
            replay,
            advice: Vec::new(),
        }
    }
}
