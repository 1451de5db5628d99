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
use ndarray::Array1;
pub use operating_point::MOST_FALSE_STARTS_PER_MIN;
pub use recentre::recentre;

use self::{
    examples::{BlockChange, Examples, SPACING_S},
    operating_point::Unseen,
    priors::Priors,
    steps::Measured,
};
use crate::{
    Calibration, Confusion, Rejected, Replay, Trained, chance::Chance, estimate::mean, held_out::HeldOut,
    performance::SETTLE_S,
};

/// The operating point, unless another is asked for.
pub const DEFAULT_FALSE_STARTS_PER_MIN: f64 = 1.25;
/// The recipe listens up to 45 Hz.
const LOWEST_RATE_HZ: f64 = 100.0;
/// A period is reported as rejected if less than this share of it is clean.
const CLEAN_SHARE: f64 = 0.5;
/// A period is told as imagery above this mean smoothed evidence: about halfway from a usual rest to a usual imagery.
const IMAGERY_ABOVE: f64 = 0.32;
/// With one block held out, a class still needs a period.
const FEWEST_PERIODS_PER_CLASS: usize = 2;
/// How much a recording counts that does not match the others.
const ODD_RUN_WEIGHT: f32 = 0.25;

/// Fits the recipe so that rest should start it about so often, and scores it on held-out blocks.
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
    let whole = Fitting::new(calibration, &steps, &(0..0)).context(name.clone())?;
    let (rejected, chance) = (whole.rejected()?, whole.chance());
    let model = whole.model(false_starts_per_min).context(name)?;
    // The features are the bulk of the memory, so only one fit holds any at a time.
    let Fitting { changes, odd_runs, examples, .. } = whole;
    drop(examples);
    let folds =
        HeldOut::fit(calibration, |without| Fitting::new(calibration, &steps, without)?.model(false_starts_per_min));
    let replay = Replay::new(folds, calibration)?;
    let confusion = confusion(calibration, &replay, &rejected);
    let mut trained = Trained::new(model, rejected, confusion, chance, replay);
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
        let channels = &calibration.runs[0].recording.channels;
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
        let mut scorer = self.scorer(&(0..0))?;
        let unseen = Unseen::measure(&self.examples, |without| self.scorer(without).ok());
        scorer.rescale(unseen.zero, unseen.unit);
        let (control, strength) = (unseen.control(false_starts_per_min), unseen.strength);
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
        let (mut rejected, mut usable) = (Vec::new(), [0; 2]);
        let (montage, mut steps) = (self.calibration.montage()?, self.examples.steps.iter().peekable());
        for (index, (run, period, _)) in self.calibration.periods().enumerate() {
            let clean_s = std::iter::from_fn(|| steps.next_if(|step| step.period == index)).count() as f64 * SPACING_S;
            let length_s = period.end_s - period.start_s;
            if clean_s >= CLEAN_SHARE * length_s && length_s > SETTLE_S {
                usable[period.class] += 1;
            } else {
                // While a fault comes or goes, it can be taken for another.
                let middle = self.examples.faults.get(&index).map(|faults| faults[faults.len() / 2]);
                let fault = middle.map(|fault| format!(" ({})", fault.advice(&montage)));
                let (clean_s, fault) = (clean_s.min(length_s), fault.unwrap_or_default());
                let reason = format!("only {clean_s:.1} s of its {length_s:.1} s are clean{fault}");
                rejected.push(Rejected {
                    recording: run.recording.name.clone(),
                    cue_s: period.start_s,
                    class: period.class,
                    reason,
                });
            }
        }
        for (class, (name, usable)) in self.calibration.class_names.iter().zip(usable).enumerate() {
            let mut lost = rejected.iter().filter(|period| period.class == class);
            let all = usable + lost.clone().count();
            let cure = lost.next().map_or("record more blocks".into(), |period| {
                format!("rejected: {}; check the electrodes, the link and the markers, and record again", period.reason)
            });
            let files = self.calibration.name();
            ensure!(
                usable >= FEWEST_PERIODS_PER_CLASS,
                "{files}: {usable} of {all} {name} epochs are usable and {FEWEST_PERIODS_PER_CLASS} are needed; {cure}"
            );
        }
        Ok(rejected)
    }
}

/// Tells each held-out period by its mean smoothed evidence.
pub(crate) fn confusion(calibration: &Calibration, replay: &Replay, rejected: &[Rejected]) -> Confusion {
    let mut confusion = Confusion::default();
    let rejected: HashSet<_> = rejected.iter().map(|period| (&period.recording, period.cue_s.to_bits())).collect();
    for (trace, origin) in replay.traces.iter().zip(&replay.origins) {
        let name = &calibration.runs[origin.run].recording.name;
        for period in &trace.periods {
            let is_kept = !rejected.contains(&(name, period.start_s.to_bits()));
            if let Some(smoothed) =
                mean(trace.within(period, SETTLE_S).iter().map(|step| step.smoothed)).filter(|_| is_kept)
            {
                confusion.0[period.class][usize::from(smoothed > IMAGERY_ABOVE)] += 1;
            }
        }
    }
    confusion
}
