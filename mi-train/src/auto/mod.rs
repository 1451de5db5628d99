//! Fits the default recipe. `docs/decoder.md` gives the method.

mod advice;
mod agreement;
mod detectors;
#[doc(hidden)]
pub mod epochs;
mod examples;
mod operating_point;
mod priors;
mod recentre;
mod rows;
pub(crate) mod steps;
mod usual;

use std::{collections::HashSet, ops::Range};

pub use advice::Advice;
use anyhow::{Context, Result, ensure};
use mi_dsp::{
    Model,
    adaptive::{AdaptiveRecipe, Artefacts, BANK, Scorer, Tangent},
    auto::{Lanes, MAX_CHANNELS},
    model::Recipe,
};
use mi_eeg::cues::REST;
use ndarray::Array1;
pub use operating_point::MOST_FALSE_STARTS_PER_MIN;
pub use recentre::recentre;

use self::{
    examples::{BlockChange, Examples, SPACING_S},
    operating_point::HeldOutEvidence,
    priors::Priors,
    steps::Measured,
};
use crate::{
    Calibration, Confusion, Rejected, Replay, Trained, calibration::NO_BLOCKS, chance::Chance, estimate::mean,
    held_out::HeldOut, performance::SETTLE_S, trained::ensure_enough_left,
};

/// The operating point, unless another is asked for.
pub const DEFAULT_FALSE_STARTS_PER_MIN: f64 = 1.25;
/// The recipe's highest band ends at 45 Hz.
const LOWEST_RATE_HZ: f64 = 100.0;
/// A period is reported as rejected if less than this share of it is clean.
const CLEAN_SHARE: f64 = 0.5;
/// A period is classified as imagery above this mean smoothed evidence: about halfway between the usual classes.
const IMAGERY_ABOVE: f64 = 0.32;
/// How much a recording counts that does not match the others.
const ODD_RUN_WEIGHT: f32 = 0.25;

/// Fits the recipe to a target rate of false starts, and scores it on held-out blocks.
///
/// Fails with more than 16 channels, below 100 Hz, or if too little clean rest or imagery is left.
pub fn train(calibration: &Calibration, false_starts_per_min: f64) -> Result<Trained> {
    let (name, montage) = (calibration.name(), calibration.montage()?);
    ensure!(false_starts_per_min > 0.0, "the false starts a minute must be above zero");
    require!(
        montage.channels.len() <= MAX_CHANNELS,
        Mismatch[Channels],
        "{name}: the auto recipe takes up to {MAX_CHANNELS} channels; pick some"
    );
    require!(
        montage.rate_hz >= LOWEST_RATE_HZ,
        Mismatch[Recipe],
        "{name}: the auto recipe needs {LOWEST_RATE_HZ} samples a second; record faster, or use the classic recipe"
    );
    let steps = steps::measure(calibration, &BANK)?;
    let whole = Fitting::new(calibration, &steps, NO_BLOCKS).context(name.clone())?;
    let (rejected, chance) = (whole.rejected()?, whole.chance());
    let model = whole.model(false_starts_per_min).context(name)?;
    // The features are the bulk of the memory, so only one fit holds any at a time.
    let Fitting { changes, odd_runs, examples, .. } = whole;
    drop(examples);
    let folds =
        HeldOut::fit(calibration, &|without| Fitting::new(calibration, &steps, without)?.model(false_starts_per_min));
    let replay = Replay::new(folds, calibration)?;
    let confusion = confusion(calibration, &replay, &rejected);
    let mut trained = Trained::new(calibration, model, rejected, confusion, chance, replay);
    let scores = trained.file.measured_scores();
    let odd = odd_runs.iter().map(|&run| Advice::OddRecording(calibration.runs[run].recording.name.clone()));
    trained.advice = odd.chain([Advice::on_blocks(&changes, scores.above_chance, scores.hit_rate)]).collect();
    Ok(trained)
}

/// A fit under way, on a calibration without some of its blocks.
struct Fitting<'a> {
    calibration: &'a Calibration,
    without: Range<usize>,
    feature: Tangent,
    artefacts: Artefacts,
    examples: Examples<'a>,
    priors: Priors,
    changes: Vec<BlockChange>,
    odd_runs: Vec<usize>,
}

impl<'a> Fitting<'a> {
    fn new(calibration: &'a Calibration, steps: &'a [Measured], without: &Range<usize>) -> Result<Self> {
        let channels = calibration.channels();
        let steps: Vec<&Measured> = steps.iter().filter(|step| !without.contains(&step.block)).collect();
        let (feature, artefacts) = (usual::feature(&steps, channels.len()), usual::artefacts(&steps, channels.len()));
        let examples = Examples::new(&steps, &feature, &artefacts)?;
        let priors = Priors::new(&feature, channels);
        let changes = examples.block_changes();
        let odd_runs = agreement::odd_runs(&changes);
        Ok(Self { calibration, without: without.clone(), feature, artefacts, examples, priors, changes, odd_runs })
    }

    fn scorer(&self, without: &Range<usize>) -> Result<Scorer> {
        detectors::fit(&self.examples, &self.priors, |step| match step {
            _ if without.contains(&step.block) => 0.0,
            _ if self.odd_runs.contains(&step.run) => ODD_RUN_WEIGHT,
            _ => 1.0,
        })
    }

    fn model(&self, false_starts_per_min: f64) -> Result<Model> {
        let mut scorer = self.scorer(NO_BLOCKS)?;
        let held_out = HeldOutEvidence::measure(&self.examples, |without| self.scorer(without).ok());
        scorer.rescale(held_out.zero, held_out.unit);
        let (control, strength) = (held_out.control(false_starts_per_min), held_out.strength);
        let (feature, artefacts) = (self.feature.clone(), self.artefacts.clone());
        let recipe = AdaptiveRecipe { bank: BANK, artefacts, feature, scorer, control, strength };
        self.calibration.model(Recipe::Adaptive(recipe), &self.without)
    }

    fn chance(&self) -> Chance {
        let array = |row: &[Lanes]| row.iter().flat_map(|entry| entry.0).map(f64::from).collect::<Array1<f64>>();
        let changes: Vec<_> = self.changes.iter().map(|block| array(&block.change)).collect();
        Chance::test(&changes, array(&self.priors.any_imagery()).view())
    }

    /// The periods that are mostly unusable. Fails if too few others are left.
    fn rejected(&self) -> Result<Vec<Rejected>> {
        let (mut rejected, montage) = (Vec::new(), self.calibration.montage()?);
        let mut steps = self.examples.steps.iter().peekable();
        for (index, trial) in self.calibration.trials().iter().enumerate() {
            let clean_s = std::iter::from_fn(|| steps.next_if(|step| step.period == index)).count() as f64 * SPACING_S;
            let length_s = trial.length_s();
            let is_usable = clean_s >= CLEAN_SHARE * length_s && length_s > SETTLE_S;
            if !is_usable {
                // The middle fault is named, since one that is just beginning or ending can be taken for another.
                let middle = self.examples.faults.get(&index).map(|faults| faults[faults.len() / 2]);
                let fault = middle.map(|fault| format!(" ({})", fault.advice(&montage))).unwrap_or_default();
                let reason = format!("only {:.1} s of its {length_s:.1} s are clean{fault}", clean_s.min(length_s));
                let cure = "check the electrodes, the link and the markers, and record again";
                rejected.push(Rejected::new(trial, reason, (cure, None)));
            }
        }
        ensure_enough_left(self.calibration, &rejected)?;
        Ok(rejected)
    }
}

/// Classifies each held-out period by its mean smoothed evidence.
pub(crate) fn confusion(calibration: &Calibration, replay: &Replay, rejected: &[Rejected]) -> Confusion {
    let mut confusion = Confusion::default();
    let rejected: HashSet<_> = rejected.iter().map(|period| (&period.recording, period.cue_s.to_bits())).collect();
    for (trace, origin) in replay.traces.iter().zip(&replay.origins) {
        let name = &calibration.runs[origin.run].recording.name;
        for period in &trace.periods {
            let is_kept = !rejected.contains(&(name, period.start_s.to_bits()));
            let smoothed = mean(trace.within(period, SETTLE_S).iter().map(|step| step.smoothed));
            if is_kept && let Some(smoothed) = smoothed {
                confusion.add(period.class != REST, smoothed > IMAGERY_ABOVE);
            }
        }
    }
    confusion
}
