//! `describe`: a model as a pipeline description that gives the same decisions.

use std::{
    io::{self, Write},
    path::PathBuf,
};

use anyhow::{Result, bail};
use mi_dsp::{
    Model, STEP_S,
    auto::AutoRecipe,
    classic::{ClassicRecipe, FILTER_ORDER, NOTCH_HALF_WIDTH_HZ, SEGMENT_S},
    model::{Montage, Recipe},
};
use mi_pipeline::Description;
use serde_json::{Value, json};

const CONTROL: &str = "switch";

#[derive(clap::Args)]
#[group(skip)]
pub(crate) struct Args {
    /// The model file
    model: PathBuf,
}

pub(crate) fn run(args: &Args) -> Result<()> {
    let model = mi_cli::load_and_warn(&args.model)?;
    let mut content = match &model.recipe {
        Recipe::Auto(recipe) => auto(recipe, model.montage.rate_hz),
        Recipe::Classic(recipe) => classic(recipe, &model.montage),
        _ => {
            bail!("{}: the {} recipe has no description; run it as a model", args.model.display(), model.recipe_name())
        }
    };
    (content["version"], content["source"]) = (Description::VERSION.into(), json!([source(&model)]));
    (content["control"][0]["name"], content["control"][0]["every_ms"]) = (CONTROL.into(), json!(STEP_S * 1000.0));
    let mut description = Description::new(content);
    description.set_scores(CONTROL, &model.classes.iter().map(|name| name.as_str()).collect::<Vec<_>>(), &model.scores);
    Ok(write!(io::stdout(), "{description}")?)
}

fn source(Model { montage, limits, .. }: &Model) -> Value {
    let name_of = |column| montage.channels.iter().find(|own| own.column == column).map_or("-", |own| &own.name);
    json!({
        "name": "eeg",
        "montage": (0..montage.recorded_columns).map(name_of).collect::<Vec<_>>(),
        "channels": montage.channels.iter().map(|electrode| &electrode.name).collect::<Vec<_>>(),
        "rate_hz": montage.rate_hz,
        "usual_swing_uv": limits.usual_swing_uv,
    })
}

fn auto(AutoRecipe { bank, feature, classifier, guard, control }: &AutoRecipe, rate_hz: f64) -> Value {
    let stage = |name: &str, mut settings: Value| {
        settings["stage"] = name.into();
        settings
    };
    let mut guard = stage("guard", json!(guard));
    guard["reference"] = json!(feature.reference);
    let step_ms = mi_dsp::step_samples(rate_hz) as f64 * 1000.0 / rate_hz;
    json!({
        "signal": [{ "name": "covariances", "chain": [stage("filter-bank", json!(bank))], "buffer_ms": 1000 }],
        "feature": [{ "name": "precision", "interval_ms": [-step_ms, 0], "chain": [guard, stage("precision", json!(feature))] }],
        "classifier": [{ "name": "evidence", "chain": [stage("detectors", json!(classifier))], "fit": false }],
        "control": [{ "chain": [stage("accumulate", json!(control))] }],
    })
}

fn classic(ClassicRecipe { settings, weights, bias }: &ClassicRecipe, montage: &Montage) -> Value {
    let samples = ((settings.epoch_s[1] - settings.epoch_s[0]) * montage.rate_hz).round();
    let window_ms = samples * 1000.0 / montage.rate_hz;
    let notch_hz = [settings.mains_hz - NOTCH_HALF_WIDTH_HZ, settings.mains_hz + NOTCH_HALF_WIDTH_HZ];
    let reference =
        settings.reference.map(|index| json!({ "stage": "reference", "channel": montage.channels[index].name }));
    let notch = json!({ "stage": "bandstop", "band_hz": notch_hz, "order": FILTER_ORDER });
    let chain = Some(notch).filter(|_| notch_hz[1] < montage.rate_hz / 2.0).into_iter().chain([
        json!({ "stage": "bandpass", "band_hz": settings.band_hz, "order": FILTER_ORDER }),
        json!({ "stage": "reject", "above_uv": settings.reject_uv }),
        json!({ "stage": "welch", "band_hz": settings.band_hz, "segment_ms": SEGMENT_S * 1000.0 }),
    ]);
    json!({
        "signal": [{ "name": "referenced", "chain": Vec::from_iter(reference), "buffer_ms": window_ms }],
        "feature": [{ "name": "density", "interval_ms": [-window_ms, 0], "chain": chain.collect::<Vec<_>>() }],
        "classifier": [{ "name": "lda", "weights": weights, "bias": bias }],
        "control": [{ "chain": [{ "stage": "vote", "keep": settings.smoothing, "threshold": settings.threshold }] }],
    })
}
