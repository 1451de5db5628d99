//! Scores a described switch as a model is scored, so that the same rules say whether it may drive a chair.

use anyhow::Result;
use mi_dsp::{MAX_CHANNELS, Model, STEP_S, classic::largest_swing, model::RATE_RANGE_HZ};
use mi_pipeline::{Description, Pipeline};
use serde_json::json;

use super::{
    examples::Examples,
    material::{Material, replay, without_outputs},
    score::Score,
    solution::Solution,
};
use crate::{
    estimate::quantile,
    performance::{Performance, Trace},
};

/// Scores the first switch whose classifiers were all fitted to the same periods, and writes that into `description`.
pub(super) fn score(
    description: &mut Description,
    pipeline: &Pipeline,
    all: &[Examples],
    scores: &[Score],
    material: &Material,
) -> Result<Option<(String, Performance)>> {
    let fitted = |(control, table): (usize, &mi_pipeline::Table)| {
        if !pipeline.is_switch(control) || table.has("signal") {
            return None;
        }
        let place = |link: usize| all.iter().position(|own| own.classifier == link);
        let own: Vec<usize> =
            table.links("classifiers", "classifier").ok()?.into_iter().map(place).collect::<Option<_>>()?;
        let periods = all[own[0]].periods.as_ref()?;
        let have_same_periods = own.iter().all(|&other| all[other].periods.as_ref() == Some(periods));
        have_same_periods.then(|| (control, table.name().to_owned(), own, periods))
    };
    let Some((control, name, own, periods)) = description.all("control").iter().enumerate().find_map(fitted) else {
        return Ok(None);
    };
    measure_swings(description, material)?;

    let mut traces = Vec::new();
    for fold in &all[own[0]].folds {
        let Some(others) = own.iter().map(|&index| all[index].apart_from(fold)).collect::<Option<Vec<_>>>() else {
            continue;
        };
        let mut held_out = without_outputs(description)?;
        for (&index, others) in own.iter().zip(others) {
            Solution::of(&all[index], others)?.write(&all[index], &mut held_out)?;
        }
        // A ride has no cues to adapt to.
        held_out.edit(|sections| sections.adaptation.retain(|own| own.markers.is_none()))?;
        let (outputs, _) = replay(&held_out, material.stages, &material.runs[fold.run])?;
        let steps = outputs.iter().filter(|output| output.control == control).filter_map(|output| output.decision);
        let periods = periods[fold.run].iter().filter(|period| fold.span_s.contains(&period.start_s));
        traces.push(Trace { steps: steps.map(Into::into).collect(), periods: periods.copied().collect() });
    }
    let (performance, tables) = (Performance::of(&traces), description.all("classifier"));
    let has_own_classes = own.iter().any(|&index| tables[all[index].classifier].has("classes"));
    let classes = if has_own_classes { ["first", "second"] } else { Model::SWITCH_CLASSES };
    let scores = mi_dsp::model::Scores {
        blocks: performance.intents as u32,
        accuracy: own.iter().map(|&index| scores[index].accuracy).fold(1.0, f64::min),
        above_chance: own.iter().all(|&index| scores[index].above_chance),
        ..performance.scores()
    };
    let is_sound = own.iter().all(|&index| all[index].provenance.is_sound());
    let scores = if is_sound { scores } else { scores.withheld() };
    description.set_scores(&name, &classes, &scores);
    Ok(Some((name, performance)))
}

/// Gives each source that is as fast as EEG the `usual_swing_uv` that detects a loose electrode.
fn measure_swings(description: &mut Description, material: &Material) -> Result<()> {
    for index in 0..description.all("source").len() {
        let table = &description.all("source")[index];
        let channels = table.require::<Vec<String>>("channels")?.len();
        if channels > MAX_CHANNELS || !RATE_RANGE_HZ.contains(&table.require("rate_hz")?) {
            continue;
        }
        let probe = Description::new(json!({
            "source": description.content["source"],
            "signal": [{ "source": table.name() }],
            "feature": [{ "interval_ms": [-STEP_S * 1000.0, 0] }],
            "classifier": [{ "fit": false }],
            "control": [{ "every_ms": STEP_S * 1000.0 }],
        }));
        let mut steps = Vec::new();
        for run in material.runs {
            steps.extend(replay(&probe, material.stages, run)?.0.into_iter().filter(|step| !step.values.is_empty()));
        }
        let usual_uv = |channel: usize| {
            let own =
                |values: &[f64]| values[channel..].iter().step_by(channels).map(|&value| [value]).collect::<Vec<_>>();
            quantile(steps.iter().map(|step| largest_swing(&own(&step.values))), 0.5).unwrap_or(0.0)
        };
        let swings_uv = (0..channels).map(usual_uv).collect();
        description.edit(|sections| sections.source[index].usual_swing_uv = Some(swings_uv))?;
    }
    Ok(())
}
