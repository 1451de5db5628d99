//! Fits the default recipe. `docs/decoder.md` gives the method.

mod detectors;
mod examples;
mod operating_point;
pub(crate) mod steps;
mod usual;
mod whitening;

use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};
use mi_dsp::{
    Model,
    auto::{AutoRecipe, FilterBank, Guard, LANES, MAX_CHANNELS, Precision},
    model::Recipe,
};
use ndarray::Array1;
pub use operating_point::MOST_FALSE_STARTS_PER_MIN;

use self::{
    detectors::{Detectors, expected_changes},
    examples::{Examples, SPACING_S},
    operating_point::Unseen,
    steps::Measured,
};
use crate::{
    Calibration, Confusion, Rejected, Replay, Trained,
    chance::{Chance, block_differences},
    estimate::mean,
    held_out::{HeldOut, ensure_fit},
    performance::SETTLE_S,
};

/// The operating point, unless another is asked for.
pub const DEFAULT_FALSE_STARTS_PER_MIN: f64 = 1.25;
/// The recipe listens up to 45 Hz.
const LOWEST_RATE_HZ: f64 = 100.0;
/// A period is reported as rejected if less than this share of it is clean.
const CLEAN_SHARE: f64 = 0.5;
/// A period is told as imagery above this mean smoothed evidence: about halfway from a usual rest to the start.
const IMAGERY_ABOVE: f64 = 0.4;
/// With one block held out, a class still needs a period.
const FEWEST_PERIODS_PER_CLASS: usize = 2;

/// Fits the recipe so that rest should start it about so often, and scores it on held-out blocks.
pub fn train(calibration: &Calibration, false_starts_per_min: f64) -> Result<Trained> {
    let (name, montage) = (calibration.name(), calibration.montage()?);
    ensure!(false_starts_per_min > 0.0, "the false starts a minute must be above zero");
    ensure!(
        montage.channels.len() <= MAX_CHANNELS,
        "{name}: the auto recipe takes up to {MAX_CHANNELS} channels; pick some with --channels"
    );
    ensure!(
        montage.rate_hz >= LOWEST_RATE_HZ,
        "{name}: the auto recipe needs {LOWEST_RATE_HZ} samples a second; record faster, or use --recipe classic"
    );
    let steps = steps::measure(calibration, &FilterBank::default())?;
    let whole = Fitting::new(calibration, &steps, &(0..0)).context(name.clone())?;
    let rejected = whole.rejected()?;
    let model = whole.model(false_starts_per_min).context(name)?;
    let folds =
        HeldOut::fit(calibration, |without| Fitting::new(calibration, &steps, without)?.model(false_starts_per_min));
    let replay = Replay::new(folds, calibration)?;
    let confusion = confusion(calibration, &replay, &rejected);
    Ok(Trained::new(model, rejected, confusion, whole.chance(), replay))
}

/// The model with its zero moved to the rest in these recordings, and its scale and limits to their signal.
///
/// It looks only inside the periods. What it listens for stays, and so do the scores, which no longer quite describe it.
pub fn recentre(model: &Model, calibration: &Calibration) -> Result<Model> {
    let Recipe::Auto(recipe) = &model.recipe else {
        bail!("only a model of the auto recipe can be re-centred; train again")
    };
    ensure_fit(model, calibration)?;
    let steps = steps::measure(calibration, &recipe.bank)?;
    let steps: Vec<&Measured> = steps.iter().collect();
    let mut recipe = AutoRecipe { guard: usual::guard(&steps, model.montage.channels.len()), ..recipe.clone() };
    // A louder signal makes the feature smaller by as much, once the reference has followed it.
    let ratios =
        usual::feature(&steps, model.montage.channels.len()).reference.trace() / recipe.feature.reference.trace();
    let gain = (ratios.map(f32::ln).total() / LANES as f32).exp();
    recipe.feature.reference.scale(gain);
    recipe.classifier.detectors.iter_mut().for_each(|detector| detector.weights.scale(gain));
    let examples = Examples::new(&steps, &recipe.feature, &recipe.guard)?;
    let rest = examples.of_class(false).filter(|&at| examples.steps[at].after_cue_s > SETTLE_S);
    let zero = mean(rest.map(|at| recipe.classifier.evidence(&examples.feature(at))));
    recipe.classifier.rescale(zero.with_context(|| format!("{}: it has no clean rest", calibration.name()))?, 1.0);
    Ok(Model { recipe: Recipe::Auto(recipe), limits: calibration.limits(&(0..0)), ..model.clone() })
}

/// The part of a fit that needs no labels, on a calibration without some of its blocks.
struct Fitting<'a> {
    calibration: &'a Calibration,
    without: Range<usize>,
    feature: Precision,
    guard: Guard,
    examples: Examples<'a>,
    expected: Vec<Array1<f32>>,
}

impl<'a> Fitting<'a> {
    fn new(calibration: &'a Calibration, steps: &'a [Measured], without: &Range<usize>) -> Result<Self> {
        let channels = &calibration.runs[0].recording.channels;
        let steps: Vec<&Measured> = steps.iter().filter(|step| !without.contains(&step.block)).collect();
        let (feature, guard) = (usual::feature(&steps, channels.len()), usual::guard(&steps, channels.len()));
        let examples = Examples::new(&steps, &feature, &guard)?;
        let expected = expected_changes(&examples, channels);
        Ok(Self { calibration, without: without.clone(), feature, guard, examples, expected })
    }

    fn model(&self, false_starts_per_min: f64) -> Result<Model> {
        let mut classifier = Detectors::fit(&self.examples, &self.expected, &(0..0))?.classifier(&self.examples);
        let unseen = Unseen::measure(&self.examples, &self.expected);
        classifier.rescale(unseen.zero, unseen.unit);
        let recipe = AutoRecipe {
            bank: FilterBank::default(),
            feature: self.feature.clone(),
            classifier,
            guard: self.guard.clone(),
            control: unseen.control(false_starts_per_min),
        };
        self.calibration.model(Recipe::Auto(recipe), &self.without)
    }

    fn chance(&self) -> Chance {
        let rows = self.examples.steady_rows.mapv(f64::from);
        let cued = self.examples.steps.iter().zip(rows.rows()).filter(|(step, _)| step.is_cued());
        let expected = self.expected.iter().fold(self.examples.whitening.quieting_all(), |sum, side| sum + side);
        Chance::test(
            &block_differences(cued.map(|(step, row)| (step.block, step.is_imagery, row))),
            expected.mapv(f64::from).view(),
        )
    }

    /// The periods that are mostly unusable. Fails if too few others are left.
    fn rejected(&self) -> Result<Vec<Rejected>> {
        let (mut rejected, mut usable) = (Vec::new(), [0; 2]);
        for (index, (run, period, _)) in self.calibration.periods().enumerate() {
            let clean_s = self.examples.steps.iter().filter(|step| step.period == index).count() as f64 * SPACING_S;
            let length_s = period.end_s - period.start_s;
            if clean_s >= CLEAN_SHARE * length_s && length_s > SETTLE_S {
                usable[period.class] += 1;
            } else {
                let reason = format!("only {:.1} s of its {length_s:.1} s are clean", clean_s.min(length_s));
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
    for (trace, origin) in replay.traces.iter().zip(&replay.origins) {
        let name = &calibration.runs[origin.run].recording.name;
        for period in &trace.periods {
            let is_kept = !rejected.iter().any(|other| other.recording == *name && other.cue_s == period.start_s);
            if let Some(smoothed) =
                mean(trace.within(period, SETTLE_S).iter().map(|step| step.smoothed)).filter(|_| is_kept)
            {
                confusion.0[period.class][usize::from(smoothed > IMAGERY_ABOVE)] += 1;
            }
        }
    }
    confusion
}
