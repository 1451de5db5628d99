//! How well a classifier tells its classes apart in folds that it was not fitted to.

use anyhow::Result;
use mi_pipeline::Description;
use serde::Serialize;

use super::{examples::Examples, solution::Solution};
use crate::{Confusion, estimate::mean, performance::auc};

/// The normal quantile of a one-sided 1 % tail. The level is strict, since folds share training data.
const ONE_PERCENT_Z: f64 = 2.33;

/// A classifier's held-out scores.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Score {
    /// The classifier.
    pub name: String,
    /// The markers or periods that were scored.
    pub trials: usize,
    /// The examples that were lost to a gap, an artefact or an end of the recording.
    pub rejected: usize,
    /// The folds that were scored.
    pub folds: usize,
    /// How often an example of the second class has a higher output than one of the first in its fold.
    pub auc: f64,
    /// The share of trials whose mean output has the right sign.
    pub accuracy: f64,
    /// The accuracy of always naming the commoner class.
    pub chance_level: f64,
    /// Whether a Mann-Whitney test of the trials, stratified by fold, is significant.
    pub above_chance: bool,
}

impl Score {
    pub(super) fn of(examples: &Examples, description: &Description) -> Result<Self> {
        let (mut of_examples, mut of_trials) = (Ranks::default(), Ranks::default());
        let (mut confusion, mut folds) = (Confusion::default(), 0);
        for fold in &examples.folds {
            let Some(others) = examples.apart_from(fold) else { continue };
            let solution = Solution::of(examples, others)?;
            let (mut example_outputs, mut trial_outputs): (ByClass, ByClass) = Default::default();
            for trial in examples.within(fold).chunk_by(|one, next| one.trial == next.trial) {
                let outputs: Vec<f64> = trial.iter().map(|example| solution.output(examples, example)).collect();
                let (is_second, output) = (trial[0].is_second, mean(outputs.iter().copied()).unwrap_or_default());
                confusion.add(is_second, output > 0.0);
                example_outputs[usize::from(is_second)].extend(outputs);
                trial_outputs[usize::from(is_second)].push(output);
            }
            of_examples.add(example_outputs);
            of_trials.add(trial_outputs);
            folds += 1;
        }
        let cure = "no held-out fold has both; record more blocks, with both classes in each recording";
        description.all("classifier")[examples.classifier].ensure(of_examples.pairs > 0.0, "classes", cure)?;
        Ok(Self {
            name: examples.name.clone(),
            trials: confusion.total(),
            rejected: examples.rejected,
            folds,
            auc: of_examples.wins / of_examples.pairs,
            accuracy: confusion.accuracy(),
            chance_level: confusion.chance_level(),
            above_chance: of_trials.wins - of_trials.pairs / 2.0 > ONE_PERCENT_Z * of_trials.variance.sqrt(),
        })
    }
}

/// A fold's outputs for the first class, and for the second.
type ByClass = [Vec<f64>; 2];

/// The Mann-Whitney U (`wins`) summed over folds, and its variance under the null hypothesis.
#[derive(Default)]
struct Ranks {
    wins: f64,
    pairs: f64,
    variance: f64,
}

impl Ranks {
    fn add(&mut self, [firsts, seconds]: ByClass) {
        let pairs = (firsts.len() * seconds.len()) as f64;
        self.pairs += pairs;
        self.variance += pairs * (firsts.len() + seconds.len() + 1) as f64 / 12.0;
        self.wins += auc(seconds, firsts).map_or(0.0, |auc| auc * pairs);
    }
}
