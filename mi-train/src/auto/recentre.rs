//! Refits a model's zero, reference and signal limits to a few new blocks.

use anyhow::{Context, Result, bail};
use mi_dsp::{
    Model, Status,
    adaptive::AdaptiveRecipe,
    auto::{AutoRecipe, GuardState, PrecisionState, Symmetric},
    model::{Recipe, Scores},
};

use super::{
    examples::Examples,
    steps::{Measured, measure},
    usual,
};
use crate::{
    Calibration,
    calibration::NO_BLOCKS,
    estimate::{mean, quantile},
    held_out::ensure_same_montage,
};

/// In release 1's recipe, an artefact has this multiple of a channel's median power: below the rhythms, and above.
const ARTEFACT_FACTORS: [f64; 2] = [16.0, 8.0];
/// For a restless rider the limit is higher: so many times the power that this share of the steps stayed below.
const RESTLESS: (f64, f64) = (1.5, 0.9);

/// The model with its zero moved to the rest in these recordings, and its reference and limits to their signal.
///
/// Only samples in the periods are used. The detectors keep their directions, and the result has no scores. Fails
/// unless the model is of the auto recipe, and the recordings have its electrodes and rate and some clean rest.
pub fn recentre(model: &Model, calibration: &Calibration) -> Result<Model> {
    ensure_same_montage(model, calibration)?;
    let steps = |bank| measure(calibration, bank);
    let recipe = match &model.recipe {
        Recipe::Adaptive(recipe) => recentre_adaptive(recipe.clone(), &Vec::from_iter(&steps(&recipe.bank)?))?,
        Recipe::Auto(recipe) => recentre_auto(recipe.clone(), &Vec::from_iter(&steps(&recipe.bank)?))?,
        _ => bail!("only a model of the auto recipe can be re-centred; train again"),
    };
    let recipe = recipe.with_context(|| format!("{}: it has no clean rest", calibration.name()))?;
    Ok(Model { recipe, limits: calibration.limits(NO_BLOCKS), scores: Scores::default(), ..model.clone() })
}

fn recentre_adaptive(mut recipe: AdaptiveRecipe, steps: &[&Measured]) -> Result<Option<Recipe>> {
    let channels = recipe.feature.reference.channels();
    recipe.feature.reference = usual::feature(steps, channels).reference;
    recipe.artefacts.usual_log_ratios = usual::artefacts(steps, channels).usual_log_ratios;
    let examples = Examples::new(steps, &recipe.feature, &recipe.artefacts)?;
    let rest = examples.evidences(&recipe.scorer, Measured::is_settled_rest);
    let Some(zero) = mean(rest.map(|(_, evidence)| evidence)) else { return Ok(None) };
    recipe.scorer.rescale(zero, 1.0);
    Ok(Some(Recipe::Adaptive(recipe)))
}

/// For the models of release 1.
fn recentre_auto(mut recipe: AutoRecipe, steps: &[&Measured]) -> Result<Option<Recipe>> {
    let channels = recipe.feature.reference.channels();
    let limit_uv2 = |side: usize, channel: usize| {
        let at = |share| quantile(steps.iter().map(|step| f64::from(step.sides[side][channel])), share).unwrap_or(0.0);
        (f64::max(ARTEFACT_FACTORS[side] * at(0.5), RESTLESS.0 * at(RESTLESS.1)) as f32).max(f32::EPSILON)
    };
    recipe.guard.limits_uv2 = [0, 1].map(|side| (0..channels).map(|channel| limit_uv2(side, channel)).collect());
    // A louder signal makes the feature smaller by as much, once the reference has followed it.
    let powers_uv2 = usual::mean_covariance(steps, channels, |_| 1.0).trace();
    let gain = (powers_uv2 / recipe.feature.reference.trace()).geometric_mean();
    recipe.feature.reference.scale(gain);
    recipe.classifier.detectors.iter_mut().for_each(|detector| detector.weights.scale(gain));

    let (mut window, mut guard) = (PrecisionState::new(&recipe.feature, channels)?, GuardState::default());
    let (mut covariance, mut rest) = (Symmetric::zeros(channels), Vec::new());
    for step in steps {
        if step.follows_break {
            window.restart();
        }
        step.copy_covariance(&mut covariance);
        let status = recipe.guard.step(&mut guard, &step.sides, &covariance, &recipe.feature.reference);
        let feature = window.step(&recipe.feature, &mut covariance);
        if status == Status::Ok && !step.is_artefact && step.is_settled_rest() {
            rest.extend(feature.map(|feature| recipe.classifier.evidence(feature)));
        }
    }
    let Some(zero) = mean(rest.into_iter()) else { return Ok(None) };
    recipe.classifier.rescale(zero, 1.0);
    Ok(Some(Recipe::Auto(recipe)))
}
