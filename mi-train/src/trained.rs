//! What training gives, whatever the recipe.

use anyhow::Result;
use mi_dsp::{
    Model,
    model::{ModelFile, Scores},
};
use mi_eeg::{Setting, cues::REST};

use crate::{
    Calibration,
    auto::Advice,
    calibration::Trial,
    chance::Chance,
    held_out::{HeldOut, TraceOrigin},
    pace::Pace,
    performance::{Performance, Trace},
};

/// The normal quantile of a one-sided 5 % tail.
const ONE_SIDED_Z: f64 = 1.645;
/// With one period held out, its class still needs one.
const FEWEST_PERIODS_PER_CLASS: usize = 2;

/// A model and its held-out scores.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Trained {
    /// Fitted to all usable data. Its scores as a switch are withheld if the data has a defect.
    pub model: Model,
    /// The periods that were not used.
    pub rejected: Vec<Rejected>,
    /// How the others were classified when held out.
    pub confusion: Confusion,
    /// The permutation test of whether the classes differ.
    pub chance: Chance,
    /// The blocks as a live switch saw them, when held out.
    pub replay: Replay,
    /// The model with its provenance, as it is saved.
    pub file: ModelFile,
    /// What to know before the next calibration.
    pub advice: Vec<Advice>,
    /// The expected pace in ask mode, from the replay.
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
    cure: Cure,
}

/// What to do if too many periods are rejected for one reason, and the setting that this needs.
pub(crate) type Cure = (&'static str, Option<Setting>);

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
}

impl Rejected {
    pub(crate) fn new(trial: &Trial, reason: String, cure: Cure) -> Self {
        let (recording, class) = (trial.recording.name.clone(), usize::from(trial.is_imagery()));
        Self { recording, cue_s: trial.period.start_s, class, reason, cure }
    }
}

/// Fails if too few periods of a class are left, with the reason and the cure for its first rejected one.
pub(crate) fn ensure_enough_left(calibration: &Calibration, rejected: &[Rejected]) -> mi_eeg::Result<()> {
    for (class, name) in calibration.class_names.iter().enumerate() {
        let all = calibration.trials().iter().filter(|trial| trial.is_imagery() == (class != REST)).count();
        let lost: Vec<&Rejected> = rejected.iter().filter(|period| period.class == class).collect();
        let (files, usable) = (calibration.name(), all - lost.len());
        if usable < FEWEST_PERIODS_PER_CLASS {
            let lack = format!(
                "{files}: {usable} of {all} {name} epochs are usable and {FEWEST_PERIODS_PER_CLASS} are needed"
            );
            let Some(Rejected { reason, cure: (cure, setting), .. }) = lost.first() else {
                return Err(error!(Mismatch, "{lack}; record more blocks"));
            };
            let error = error!(Mismatch, "{lack}; rejected: {reason}; {cure}");
            return Err(setting.iter().copied().fold(error, mi_eeg::Error::cured_by));
        }
    }
    Ok(())
}

impl Replay {
    pub(crate) fn new(folds: HeldOut, calibration: &Calibration) -> Result<Self> {
        let (origins, traces) = folds.replay(calibration)?;
        Ok(Self { performance: Performance::of(&traces), folds, origins, traces })
    }

    /// The pace in a chair that is set for `model`. `None` unless that is of the auto recipe, which alone can follow
    /// prompts.
    pub(crate) fn pace(&self, model: &Model) -> Option<Pace> {
        let is_auto = model.recipe_name() == "auto";
        is_auto.then(|| Pace::of(&self.traces, &self.origins, model)).flatten()
    }
}

impl Confusion {
    /// Counts one example: whether it is of the second class, and whether it was classified so.
    pub(crate) fn add(&mut self, label: bool, prediction: bool) {
        self.0[usize::from(label)][usize::from(prediction)] += 1;
    }

    /// The share that was classified correctly.
    pub fn accuracy(&self) -> f64 {
        self.share(self.0[0][0] + self.0[1][1])
    }

    /// The accuracy of always naming the commoner class.
    pub fn chance_level(&self) -> f64 {
        self.share(self.0.map(|row| row[0] + row[1]).into_iter().max().unwrap_or(0))
    }

    /// Whether the accuracy is above the chance level, by a one-sided z-test at 5 %.
    fn is_clear_of_chance(&self) -> bool {
        let level = self.chance_level();
        self.accuracy() > level + ONE_SIDED_Z * (level * (1.0 - level) * self.share(1)).sqrt()
    }

    pub(crate) fn total(&self) -> usize {
        self.0.as_flattened().iter().sum()
    }

    fn share(&self, periods: usize) -> f64 {
        periods as f64 / self.total().max(1) as f64
    }
}

impl Trained {
    /// Writes the scores into the model.
    ///
    /// A difference between the classes is not enough to be above chance: the held-out models must also have found it.
    pub(crate) fn new(
        calibration: &Calibration,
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
        let file = ModelFile::new(Model { scores, ..model }, Some(calibration.provenance()));
        let (model, advice) = (file.model(), Vec::new());
        Self { pace: replay.pace(&model), model, file, rejected, confusion, chance, replay, advice }
    }
}
