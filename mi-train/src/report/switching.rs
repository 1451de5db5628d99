//! Charts of what the switch did on held-out blocks.

use anyhow::Result;
use mi_dsp::{Status, model::Recipe};

use super::chart::{Axis, Chart, Mark, stretches};
use crate::{
    Calibration, Replay, Trained,
    performance::{Performance, Step, Trace},
};

const TRACE_WIDTH: f64 = 1060.0;
/// The start levels that are tried, as multiples of each model's own.
const START_FACTORS: [f64; 11] = [2.0, 1.7, 1.5, 1.3, 1.15, 1.0, 0.9, 0.8, 0.7, 0.6, 0.5];

/// The smoothed evidence of each fold against the cues.
pub(super) fn traces(calibration: &Calibration, replay: &Replay) -> Vec<Chart> {
    let chart = |trace: &Trace, run: usize, threshold: f64| {
        let recording = &calibration.runs[run].recording;
        let zero_s = *recording.samples.times_s().first()?;
        let range = [trace.periods.first()?.start_s - zero_s, trace.periods.last()?.end_s - zero_s];
        let shown = |step: &&Step| (range[0]..=range[1]).contains(&(step.time_s - zero_s));
        let steps: Vec<&Step> = trace.steps.iter().filter(shown).collect();
        let spans = |holds: fn(&Step) -> bool| stretches(steps.iter().map(|step| (step.time_s - zero_s, holds(step))));
        let cues = trace.periods.iter().filter(|period| period.class != 0);
        let mut marks: Vec<_> = cues.map(|cue| Mark::Span("cue", [cue.start_s - zero_s, cue.end_s - zero_s])).collect();
        marks.extend(spans(|step| step.status != Status::Ok).into_iter().map(|span| Mark::Span("doubt", span)));
        marks.extend(spans(|step| step.is_go).into_iter().map(|span| Mark::Bar("go", span)));
        marks.push(Mark::Line("limit", range.map(|at_s| [at_s, threshold]).to_vec()));
        marks.push(Mark::Line("first", steps.iter().map(|step| [step.time_s - zero_s, step.smoothed]).collect()));
        let (x, y) = (
            Axis::around("seconds into the recording", range.into_iter()),
            Axis { label: "smoothed evidence", range: [0.0, 1.0] },
        );
        Some(Chart { title: recording.name.clone(), width: TRACE_WIDTH, x, y, marks })
    };
    replay
        .traces
        .iter()
        .zip(&replay.origins)
        .filter_map(|(trace, origin)| chart(trace, origin.run, origin.threshold))
        .collect()
}

/// Hits against false starts, as the held-out models are made keener.
pub(super) fn trade_off(calibration: &Calibration, trained: &Trained, classic: Option<&Trained>) -> Result<Chart> {
    let point = |scored: &Performance| Some([scored.false_starts_per_min?.value, scored.hit_rate?.value]);
    let mut curve = Vec::new();
    for factor in START_FACTORS {
        let mut folds = trained.replay.folds.clone();
        for (_, model) in &mut folds.0 {
            match &mut model.recipe {
                Recipe::Adaptive(recipe) => recipe.control = recipe.control.scaled(factor),
                Recipe::Classic(recipe) => recipe.settings.threshold = (factor * recipe.settings.threshold).min(0.99),
                _ => {}
            }
        }
        curve.extend(point(&Performance::of(&folds.replay(calibration)?.1)));
    }
    let dots = [("first", Some(trained)), ("second", classic)]
        .map(|(class, trained)| Some((class, point(&trained?.replay.performance)?)));
    let rates = curve.iter().chain(dots.iter().flatten().map(|(_, dot)| dot)).map(|point| point[0]);
    let x = Axis::around("false starts a minute", rates.chain([0.0, 2.0]));
    let marks = [Mark::Line("first", curve)]
        .into_iter()
        .chain(dots.into_iter().flatten().map(|(class, dot)| Mark::Dot(class, dot)));
    Ok(Chart {
        title: "Held-out blocks".into(),
        width: TRACE_WIDTH / 2.0,
        x,
        y: Axis { label: "hit rate", range: [0.0, 1.0] },
        marks: marks.collect(),
    })
}
