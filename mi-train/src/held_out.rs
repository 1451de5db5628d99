//! Replays blocks through the live decoder, with models that were fitted without them.

use std::ops::Range;

use anyhow::Result;
use mi_dsp::{Decision, Decoder, Model, model::Recipe};
use mi_eeg::{cues::Period, montage::same_electrode, recording::Recording};

use crate::{
    Calibration,
    intake::take_in,
    performance::{GRACE_S, Performance, Step, Trace},
};

const FOLDS: usize = 5;
/// A replay begins this long before its first cue, so that the auto recipe's cautious start has worn off and cannot
/// hide false starts. Those steps are not scored.
const LEAD_IN_S: f64 = 45.0;
/// It ends this long after its last period, so that the stop is seen.
const LEAD_OUT_S: f64 = 6.0;

/// Splits `0..blocks` into stretches of neighbours, since neighbours are alike.
pub(crate) fn folds(blocks: usize) -> impl Iterator<Item = Range<usize>> {
    stretches(blocks, FOLDS)
}

/// The same, into up to so many.
pub(crate) fn stretches(blocks: usize, most: usize) -> impl Iterator<Item = Range<usize>> {
    let folds = most.min(blocks);
    (0..folds).map(move |fold| fold * blocks / folds..(fold + 1) * blocks / folds)
}

/// For each fold, its blocks and the model that was fitted without them.
#[derive(Debug, Clone, Default)]
pub struct HeldOut(pub Vec<(Range<usize>, Model)>);

/// Where a held-out trace comes from.
#[derive(Debug, Clone)]
pub(crate) struct TraceOrigin {
    /// The number of its run.
    pub(crate) run: usize,
    /// The [`Model::threshold`] of its fold.
    pub(crate) threshold: f64,
    /// The decision behind each of its steps.
    pub(crate) decisions: Vec<Decision>,
}

impl HeldOut {
    /// Calls `fit` with each fold's blocks, which it must not look at. A fold that leaves too little is not scored.
    pub(crate) fn fit(calibration: &Calibration, fit: impl Fn(&Range<usize>) -> Result<Model>) -> Self {
        Self(folds(calibration.blocks()).filter_map(|blocks| Some((blocks.clone(), fit(&blocks).ok()?))).collect())
    }

    /// The traces of all folds, in order, and where each comes from.
    pub(crate) fn replay(&self, calibration: &Calibration) -> Result<(Vec<TraceOrigin>, Vec<Trace>)> {
        let traces = self.0.iter().map(|(blocks, model)| replay_blocks(model, calibration, blocks));
        Ok(traces.collect::<Result<Vec<_>>>()?.into_iter().flatten().unzip())
    }
}

/// How a finished model does on the periods of other recordings, which must have its electrodes and rate.
pub fn score(model: &Model, calibration: &Calibration) -> Result<Performance> {
    ensure_fit(model, calibration)?;
    let (_, traces): (Vec<_>, Vec<_>) = replay_blocks(model, calibration, &(0..usize::MAX))?.into_iter().unzip();
    Ok(Performance::of(&traces))
}

/// Fails unless every recording has the model's electrodes, in its order and at its rate.
pub(crate) fn ensure_fit(model: &Model, calibration: &Calibration) -> Result<()> {
    let (wanted, wanted_hz) = (channel_names(model), model.montage.rate_hz);
    require!(!calibration.runs.is_empty(), Invalid, "there is no recording");
    for Recording { name, channels, rate_hz, .. } in calibration.runs.iter().map(|run| &run.recording) {
        let has_same_electrodes = channels.len() == wanted.len()
            && channels.iter().zip(&wanted).all(|(own, other)| same_electrode(own, other));
        let lack = format!("it has {} at {rate_hz} Hz, and the model needs {}", channels.join(", "), wanted.join(", "));
        require!(has_same_electrodes && *rate_hz == wanted_hz, Mismatch, "{name}: {lack} at {wanted_hz} Hz");
    }
    Ok(())
}

pub(crate) fn channel_names(model: &Model) -> Vec<String> {
    model.montage.channels.iter().map(|electrode| electrode.name.to_string()).collect()
}

fn replay_blocks(model: &Model, calibration: &Calibration, blocks: &Range<usize>) -> Result<Vec<(TraceOrigin, Trace)>> {
    let lead_in_s = match &model.recipe {
        Recipe::Classic(recipe) => recipe.settings.epoch_s[1] - recipe.settings.epoch_s[0] + GRACE_S,
        _ => LEAD_IN_S,
    };
    let mut traces = Vec::new();
    for (index, run) in calibration.runs.iter().enumerate() {
        let chosen = calibration.periods().filter(|(of, _, block)| std::ptr::eq(*of, run) && blocks.contains(block));
        let periods: Vec<Period> = chosen.map(|(_, period, _)| *period).collect();
        if let (Some(first), Some(last)) = (periods.first(), periods.last()) {
            let decisions = decide(model, &run.recording, first.start_s - lead_in_s..last.end_s + LEAD_OUT_S)?;
            let steps = decisions.iter().copied().map(Step::from).collect();
            traces
                .push((TraceOrigin { run: index, threshold: model.threshold(), decisions }, Trace { steps, periods }));
        }
    }
    Ok(traces)
}

/// The steps of a new decoder over a stretch of a recording, whose samples pass the same intake as live ones.
pub fn replay(model: &Model, recording: &Recording, span_s: Range<f64>) -> Result<Vec<Step>> {
    Ok(decide(model, recording, span_s)?.into_iter().map(Step::from).collect())
}

fn decide(model: &Model, recording: &Recording, span_s: Range<f64>) -> Result<Vec<Decision>> {
    let mut channels: Vec<usize> = (0..recording.channels.len()).collect();
    if channels.len() > model.montage.channels.len() {
        // Each fold may have picked its own.
        let place = |name: &String| recording.channels.iter().position(|own| same_electrode(own, name));
        channels = channel_names(model).iter().filter_map(place).collect();
    }
    let index = |at_s: f64| recording.samples.times_s().partition_point(|&time_s| time_s < at_s);
    let (mut decoder, mut steps) = (Decoder::new(model)?, Vec::new());
    take_in(recording, channels, index(span_s.start)..index(span_s.end), |_, sample| {
        if sample.follows_gap {
            decoder.note_gap();
        }
        steps.extend(decoder.push(sample.time_s, sample.values_uv));
    });
    Ok(steps)
}
