//! Charts of what the switch did on held-out blocks.

use anyhow::Result;
use mi_dsp::{STEP_S, Status, model::Recipe};

use super::chart::{Axis, Chart, Mark};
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
        let stretches = |holds: fn(&Step) -> bool| {
            let alike = steps.chunk_by(move |one, other| holds(one) == holds(other)).filter(move |part| holds(part[0]));
            alike.map(|part| [part[0].time_s - zero_s, part[part.len() - 1].time_s + STEP_S - zero_s])
        };
        let cues = trace.periods.iter().filter(|period| period.class != 0);
        let mut marks: Vec<_> = cues.map(|cue| Mark::Span("cue", [cue.start_s - zero_s, cue.end_s - zero_s])).collect();
        marks.extend(stretches(|step| step.status != Status::Ok).map(|span| Mark::Span("doubt", span)));
        marks.extend(stretches(|step| step.is_go).map(|span| Mark::Bar("go", span)));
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
