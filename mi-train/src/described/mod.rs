//! Fits the classifiers of a described pipeline, and scores them on blocks that the fit has not seen.
//!
//! Features come from the very loop that runs live: a copy of the description is cut short after them, and replayed.

mod examples;
mod intervals;
mod material;
mod score;
mod solution;
mod switch;

use anyhow::{Context, Result, ensure};
pub use material::Material;
use mi_dsp::model::{DriveMode, Fitness};
use mi_pipeline::{Description, Pipeline};
pub use score::Score;
use serde_json::{Value, json};

use self::{
    examples::Examples,
    solution::{Solution, adapted_classifiers},
};
use crate::{Note, OnNote, Outcome, Trainer, performance::Performance, wording};

/// A description that is ready to run, and its held-out scores.
pub struct Fitted {
    /// Fitted to all runs.
    pub description: Description,
    /// How each fitted classifier did on held-out blocks.
    pub scores: Vec<Score>,
    /// The name of the first control that is a switch and whose classifiers were all fitted, and how it did.
    pub switch: Option<(String, Performance)>,
    /// What was assumed about the recordings.
    pub notes: Vec<String>,
}

/// Fits every classifier that does not say `fit = false`.
///
/// Fails if there is none, if the description does not suit the recordings, or if a class has too few trials.
pub fn fit(description: &Description, material: &Material) -> Result<Fitted> {
    let (mut unfitted, classifiers) = (description.clone(), description.sections()?.classifier);
    let wanted: Vec<usize> = (0..classifiers.len()).filter(|&index| classifiers[index].fit != Some(false)).collect();
    let cure = "it has no classifier to fit; add one, or leave out fit = false";
    ensure!(!wanted.is_empty(), "{}: {cure}", description.path().display());
    let adapted = adapted_classifiers(description)?;
    unfitted.edit(|sections| {
        wanted.iter().for_each(|&index| sections.classifier[index].weights = None);
        let stale = sections.adaptation.iter_mut().zip(adapted).filter(|(_, classifier)| wanted.contains(classifier));
        stale.for_each(|(adaptation, _)| adaptation.means = None);
        sections.scores = None;
    })?;
    let first = material.runs.first().context("there is no recording to fit to")?;
    let pipeline = Pipeline::new(&unfitted, material.stages, &first.open(&unfitted)?)?;
    // From here on, all runs are brought to the first one's channels and rate.
    let unfitted = pipeline.described();

    let collect = |&classifier: &usize| Examples::collect(&unfitted, classifier, material);
    let all: Vec<Examples> = wanted.iter().map(collect).collect::<Result<_>>()?;
    let scores: Vec<Score> = all.iter().map(|examples| Score::of(examples, &unfitted)).collect::<Result<_>>()?;
    let mut description = unfitted.clone();
    for examples in &all {
        Solution::of(examples, examples.all.iter().collect())?.write(examples, &mut description)?;
    }
    let switch = switch::score(&mut description, &pipeline, &all, &scores, material)?;
    Pipeline::new(&description, material.stages, &first.open(&description)?)?.check_fitted()?;
    Ok(Fitted { description, scores, switch, notes: pipeline.notes() })
}

impl Trainer<&Material<'_>> for Description {
    fn train(&self, material: &Material, on_note: OnNote) -> Result<impl Outcome> {
        let fitted = fit(self, material)?;
        fitted.notes.iter().for_each(|note| on_note(Note::Remark(note.clone(), None)));
        Ok(fitted)
    }
}

impl Outcome for Fitted {
    fn to_bytes(&self) -> Result<Vec<u8>> {
        Ok(self.description.to_string().into())
    }

    fn fitness(&self, mode: DriveMode) -> Fitness {
        self.description.fitness(mode)
    }

    /// The keys that a model has too are those of the first classifier.
    fn scores(&self) -> Value {
        json!({
            "recipe": "pipeline",
            "epochs": self.scores[0].trials,
            "rejected": self.scores[0].rejected,
            "accuracy": self.scores[0].accuracy,
            "above_chance": self.scores[0].above_chance,
            "classifiers": self.scores,
            "switch": self.switch.as_ref().map(|(_, performance)| performance),
        })
    }

    fn text(&self) -> String {
        let mut text = String::new();
        for Score { name, trials, rejected, folds, auc, accuracy, chance_level, above_chance } in &self.scores {
            let verdict = if *above_chance { "above chance" } else { "NOT shown to be above chance" };
            let [accuracy, level] = [accuracy, chance_level].map(|share| 100.0 * share);
            text += &format!("{name}: held-out AUC {auc:.2}, {verdict}\n");
            text += &format!("  {trials} trials in {folds} folds, {rejected} examples rejected\n");
            text += &format!("  accuracy {accuracy:.0} %; always naming the commoner class gives {level:.0} %\n");
        }
        if let Some((name, Performance { hits, intents, false_starts_per_min, median_stop_s, .. })) = &self.switch {
            let [false_starts, stop_s] = [false_starts_per_min, median_stop_s]
                .map(|score| score.map_or("unknown".into(), |score| format!("{:.1}", score.value)));
            text += &format!("{name}: held out, {hits} of {intents} hits, {false_starts} false starts a minute, ");
            text += &format!("stops in {stop_s} s\n{}", wording::driving(&|mode| self.fitness(mode), None));
        }
        text
    }
}
