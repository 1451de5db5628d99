//! Replays blocks through the live decoder, with models that were fitted without them.

use std::ops::Range;

use anyhow::Result;
use mi_dsp::{Decision, Decoder, Model, model::Recipe};
use mi_eeg::{montage::same_electrode, recording::Recording};

use crate::{
    Calibration,
    intake::run_intake,
    performance::{GRACE_S, Performance, Step, Trace},
};

pub(crate) const FOLDS: usize = 5;
/// A replay begins this long before its first cue, so that the auto recipe's cautious start has worn off and cannot
/// hide false starts. Those steps are not scored.
const LEAD_IN_S: f64 = 45.0;
/// It ends this long after its last period, so that the stop is seen.
const LEAD_OUT_S: f64 = 6.0;

/// Splits `0..blocks` into the usual folds.
pub(crate) fn folds(blocks: usize) -> Vec<Range<usize>> {
    folds_of(&Vec::from_iter(0..blocks), FOLDS)
}

/// Splits rising block numbers into up to `most` folds. Neighbouring blocks are correlated, so they stay together.
pub(crate) fn folds_of(blocks: &[usize], most: usize) -> Vec<Range<usize>> {
    let folds = most.min(blocks.len());
    let first = |fold: usize| fold * blocks.len() / folds;
    (0..folds).map(|fold| blocks[first(fold)]..blocks[first(fold + 1) - 1] + 1).collect()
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
    pub(crate) fn fit(calibration: &Calibration, fit: &dyn Fn(&Range<usize>) -> Result<Model>) -> Self {
        Self(
            folds(calibration.blocks())
                .into_iter()
                .filter_map(|blocks| Some((blocks.clone(), fit(&blocks).ok()?)))
                .collect(),
        )
    }

    /// One fold of all blocks, for a model that was fitted to other recordings.
    pub(crate) fn whole(model: Model) -> Self {
        Self(vec![(0..usize::MAX, model)])
    }

    /// A trace for each run of each fold, in order, and where each comes from.
    pub(crate) fn replay(&self, calibration: &Calibration) -> Result<(Vec<TraceOrigin>, Vec<Trace>)> {
        let (mut origins, mut traces) = (Vec::new(), Vec::new());
        for (blocks, model) in &self.0 {
            let lead_in_s = match &model.recipe {
                Recipe::Classic(recipe) => recipe.settings.epoch_s[1] - recipe.settings.epoch_s[0] + GRACE_S,
                _ => LEAD_IN_S,
            };
            let mut held_out = calibration.trials();
            held_out.retain(|trial| blocks.contains(&trial.block));
            for trials in held_out.chunk_by(|one, next| one.run == next.run) {
                let (first, last) = (trials[0], trials[trials.len() - 1]);
                let span_s = first.period.start_s - lead_in_s..last.period.end_s + LEAD_OUT_S;
                let decisions = decide(model, first.recording, span_s)?;
                let steps = decisions.iter().copied().map(Step::from).collect();
                traces.push(Trace { steps, periods: trials.iter().map(|trial| *trial.period).collect() });
                origins.push(TraceOrigin { run: first.run, threshold: model.threshold(), decisions });
            }
        }
        Ok((origins, traces))
    }
}

/// Scores a finished model on the periods of other recordings. Fails unless they have its electrodes and rate.
pub fn score(model: &Model, calibration: &Calibration) -> Result<Performance> {
    ensure_same_montage(model, calibration)?;
    let (_, traces) = HeldOut::whole(model.clone()).replay(calibration)?;
    Ok(Performance::of(&traces))
}

/// Fails unless every recording has the model's electrodes, in its order and at its rate.
pub(crate) fn ensure_same_montage(model: &Model, calibration: &Calibration) -> Result<()> {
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

/// The steps of a new decoder over a stretch of a recording, whose samples pass the same intake as live ones.
/// Fails if the model is invalid.
pub fn replay(model: &Model, recording: &Recording, span_s: Range<f64>) -> Result<Vec<Step>> {
    Ok(decide(model, recording, span_s)?.into_iter().map(Step::from).collect())
}

fn decide(model: &Model, recording: &Recording, span_s: Range<f64>) -> Result<Vec<Decision>> {
    let mut channels: Vec<usize> = (0..recording.channels.len()).collect();
    if channels.len() > model.montage.channels.len() {
        // With best channels, each fold has picked its own.
        let place = |name: &String| recording.channels.iter().position(|own| same_electrode(own, name));
        channels = channel_names(model).iter().filter_map(place).collect();
    }
    let (mut decoder, mut steps) = (Decoder::new(model)?, Vec::new());
    run_intake(recording, channels, recording.samples_in(span_s), &mut |_, sample| {
        if sample.follows_gap {
            decoder.note_gap();
        }
        steps.extend(decoder.push(sample.time_s, sample.values_uv));
    });
    Ok(steps)
}
