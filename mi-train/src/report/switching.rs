//! Charts of what the switch did on held-out blocks.

use anyhow::Result;
use mi_dsp::{STEP_S, Status, model::Recipe};

use super::chart::{Axis, Chart, Mark};
use crate::{
    Calibration, Replay, Trained,
    held_out::TraceOrigin,
    performance::{Performance, Step, Trace},
};

pub(super) const TRACE_WIDTH: f64 = 1060.0;
/// The start levels that are tried, as multiples of each model's own.
const START_FACTORS: [f64; 11] = [2.0, 1.7, 1.5, 1.3, 1.15, 1.0, 0.9, 0.8, 0.7, 0.6, 0.5];

/// The smoothed evidence of each fold against the cues.
pub(super) fn traces(calibration: &Calibration, replay: &Replay) -> Vec<Chart> {
    let chart = |(trace, origin): (&Trace, &TraceOrigin)| {
        let recording = &calibration.runs[origin.run].recording;
        let zero_s = *recording.samples.times_s().first()?;
        let range = [trace.periods.first()?.start_s - zero_s, trace.periods.last()?.end_s - zero_s];
        let steps = trace.steps.iter().map(|step| Step { time_s: step.time_s - zero_s, ..*step });
        let steps: Vec<Step> = steps.filter(|step| (range[0]..=range[1]).contains(&step.time_s)).collect();
        let imagery = trace.periods.iter().filter(|period| period.class != 0);
        let cues_s = imagery.map(|cue| [cue.start_s - zero_s, cue.end_s - zero_s]).collect();
        let x = Axis::around("seconds into the recording", range.into_iter());
        Some(evidence(&recording.name, x, &steps, cues_s, Some(origin.threshold)))
    };
    replay.traces.iter().zip(&replay.origins).filter_map(chart).collect()
}

/// The steps' smoothed evidence, over spans for the cues and for signal that was not trusted, with bars for go.
pub(super) fn evidence(title: &str, x: Axis, steps: &[Step], cues_s: Vec<[f64; 2]>, threshold: Option<f64>) -> Chart {
    let mut marks: Vec<_> = cues_s.into_iter().map(|span| Mark::Span("cue", span)).collect();
    marks.extend(spans(steps, &|at| steps[at].status != Status::Ok).into_iter().map(|span| Mark::Span("doubt", span)));
    marks.extend(spans(steps, &|at| steps[at].is_go).into_iter().map(|span| Mark::Bar("go", span)));
    marks.extend(threshold.map(|level| Mark::Line("limit", x.range.map(|at_s| [at_s, level]).into())));
    marks.push(Mark::Line("first", steps.iter().map(|step| [step.time_s, step.smoothed]).collect()));
    let y = Axis { label: "smoothed evidence", range: [0.0, 1.0] };
    Chart { title: title.into(), width: TRACE_WIDTH, x, y, marks }
}

/// The start and end of each run of steps for whose indices `holds` is true.
pub(super) fn spans(steps: &[Step], holds: &dyn Fn(usize) -> bool) -> Vec<[f64; 2]> {
    let indices: Vec<usize> = (0..steps.len()).filter(|&at| holds(at)).collect();
    let runs = indices.chunk_by(|one, next| one + 1 == *next);
    runs.map(|run| [steps[run[0]].time_s, steps[run[run.len() - 1]].time_s + STEP_S]).collect()
}

/// Hits against false starts, as the held-out models' threshold is lowered.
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
    let mut marks = vec![Mark::Line("first", curve)];
    marks.extend(dots.into_iter().flatten().map(|(class, dot)| Mark::Dot(class, dot)));
    let y = Axis { label: "hit rate", range: [0.0, 1.0] };
    Ok(Chart { title: "Held-out blocks".into(), width: TRACE_WIDTH / 2.0, x, y, marks })
}
