//! How well a classifier tells its classes apart in folds that it was not fitted to.

use anyhow::Result;
use mi_pipeline::Description;
use serde::Serialize;

use super::{examples::Examples, solution::Solution};
use crate::estimate::mean;

/// The normal quantile that luck exceeds one time in a hundred. That is strict, since folds share training data.
const LUCK_LIMIT: f64 = 2.33;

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
    /// Whether a rank test over the trials, fold by fold, rules out luck.
    pub above_chance: bool,
}

/// An output, and whether its class is the second.
type Labelled = (f64, bool);

impl Score {
    pub(super) fn of(examples: &Examples, description: &Description) -> Result<Self> {
        let (mut by_example, mut by_trial) = (Vec::new(), Vec::new());
        for (fold, others) in examples.folds.iter().filter_map(|fold| Some((fold, examples.apart_from(fold)?))) {
            let (solution, held_out) = (Solution::of(examples, others)?, examples.within(fold));
            let outputs: Vec<_> =
                held_out.iter().map(|own| (own.trial, (solution.output(examples, own), own.is_second))).collect();
            let trials = outputs.chunk_by(|one, other| one.0 == other.0);
            let trial =
                |own: &[(usize, Labelled)]| Some((mean(own.iter().map(|(_, (output, _))| *output))?, own[0].1.1));
            by_trial.push(trials.filter_map(trial).collect::<Vec<_>>());
            by_example.push(outputs.into_iter().map(|(_, labelled)| labelled).collect::<Vec<_>>());
        }
        let (of_examples, of_trials) = (Ranks::of(&by_example), Ranks::of(&by_trial));
        let cure = "no held-out fold has both; record more blocks, with both classes in each recording";
        description.all("classifier")[examples.classifier].ensure(of_examples.pairs > 0.0, "classes", cure)?;
        let trials = by_trial.concat();
        let share =
            |test: fn(&Labelled) -> bool| trials.iter().filter(|own| test(own)).count() as f64 / trials.len() as f64;
        Ok(Self {
            name: examples.name.clone(),
            trials: trials.len(),
            rejected: examples.rejected,
            folds: by_trial.len(),
            auc: of_examples.wins / of_examples.pairs,
            accuracy: share(|&(output, is_second)| (output > 0.0) == is_second),
            chance_level: share(|trial| trial.1).max(share(|trial| !trial.1)),
            above_chance: of_trials.wins - of_trials.pairs / 2.0 > LUCK_LIMIT * of_trials.variance.sqrt(),
        })
    }
}

/// Mann and Whitney's count, summed over folds, and its variance if the labels mean nothing.
#[derive(Default)]
struct Ranks {
    wins: f64,
    pairs: f64,
    variance: f64,
}

impl Ranks {
    fn of(folds: &[Vec<Labelled>]) -> Self {
        let mut ranks = Self::default();
        for fold in folds {
            let outputs = |class| fold.iter().filter(|own| own.1 == class).map(|own| own.0).collect::<Vec<_>>();
            let (firsts, seconds) = (outputs(false), outputs(true));
            let pairs = (firsts.len() * seconds.len()) as f64;
            ranks.wins += crate::performance::auc(seconds, firsts).map_or(0.0, |auc| auc * pairs);
            ranks.pairs += pairs;
            ranks.variance += pairs * (fold.len() + 1) as f64 / 12.0;
        }
        ranks
    }
}
