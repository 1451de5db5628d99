//! The labelled recordings that a model is made from.

use std::ops::Range;

use anyhow::{Context, Result, anyhow};
use mi_dsp::{
    MAX_CHANNELS, Model, SignalLimits, Stepper,
    model::{Electrode, Montage, Name, Provenance, Recipe, Scores},
    step_samples,
};
use mi_eeg::{
    cues::{Period, REST},
    recording::Recording,
};

use crate::{estimate::quantile, intake::run_intake, provenance};

/// Holds no block out.
pub(crate) const NO_BLOCKS: &Range<usize> = &(0..0);

/// One rider's cued recordings, all with the same channels and rate.
#[derive(Debug, Clone)]
pub struct Calibration {
    /// What [`Period::class`] 0 and 1 are called.
    pub class_names: [String; 2],
    /// The recordings, in order.
    pub runs: Vec<Run>,
}

/// One recording and what the rider was asked to do in it.
#[derive(Debug, Clone)]
pub struct Run {
    /// The samples.
    pub recording: Recording,
    /// The cued periods, in order.
    pub periods: Vec<Period>,
}

/// A period, and its place in a calibration.
#[derive(Clone, Copy)]
pub(crate) struct Trial<'a> {
    pub(crate) period: &'a Period,
    pub(crate) recording: &'a Recording,
    pub(crate) run: usize,
    pub(crate) block: usize,
}

impl Trial<'_> {
    pub(crate) fn is_imagery(&self) -> bool {
        self.period.class != REST
    }

    pub(crate) fn length_s(&self) -> f64 {
        self.period.end_s - self.period.start_s
    }

    /// The indices of its samples, from so long after its cue. The range is reversed if the period is shorter.
    pub(crate) fn samples(&self, after_s: f64) -> Range<usize> {
        self.recording.samples_in(self.period.start_s + after_s..self.period.end_s)
    }
}

impl Calibration {
    /// Every period with its run and the number of its block: one rest and the imagery after it.
    pub fn periods(&self) -> impl Iterator<Item = (&Run, &Period, usize)> {
        self.trials().into_iter().map(|trial| (&self.runs[trial.run], trial.period, trial.block))
    }

    /// Every period, in order.
    pub(crate) fn trials(&self) -> Vec<Trial<'_>> {
        let (mut trials, mut block) = (Vec::new(), 0);
        for (run, Run { recording, periods }) in self.runs.iter().enumerate() {
            for of_block in periods.chunk_by(|one, next| one.class == REST || next.class != REST) {
                trials.extend(of_block.iter().map(|period| Trial { period, recording, run, block }));
                block += 1;
            }
        }
        trials
    }

    /// The number of blocks.
    pub fn blocks(&self) -> usize {
        self.trials().last().map_or(0, |trial| trial.block + 1)
    }

    /// The channels that all runs share.
    pub(crate) fn channels(&self) -> &[String] {
        self.runs.first().map_or(&[], |run| &run.recording.channels)
    }

    /// A copy with only these channels.
    pub(crate) fn select(&self, channels: &[String]) -> Self {
        let select =
            |run: &Run| Run { recording: run.recording.clone().select(channels), periods: run.periods.clone() };
        Self { class_names: self.class_names.clone(), runs: self.runs.iter().map(select).collect() }
    }

    /// The names of the recordings, for messages.
    pub fn name(&self) -> String {
        self.runs.iter().map(|run| run.recording.name.as_str()).collect::<Vec<_>>().join(", ")
    }

    /// The defects that invalidate scores on these recordings, such as simulated data or swapped cues.
    pub fn provenance(&self) -> Provenance {
        provenance::of(self.runs.iter().map(|run| (&run.recording, &run.periods[..])))
    }

    /// The channels and rate that all runs share. Fails if there is no run, or a model cannot hold the channels.
    pub fn montage(&self) -> Result<Montage> {
        let recording = &self.runs.first().context("there is no recording to train on")?.recording;
        let (name, count) = (self.name(), recording.channels.len());
        require!(count <= MAX_CHANNELS, Mismatch[Channels], "{name}: a model takes up to {MAX_CHANNELS} channels");
        let electrode = |(index, channel): (usize, &String)| {
            let column = recording.columns.iter().position(|name| name == channel).unwrap_or(index);
            Ok(Electrode { name: short_name(channel)?, column: column as u16 })
        };
        Ok(Montage {
            rate_hz: recording.rate_hz,
            channels: recording.channels.iter().enumerate().map(electrode).collect::<Result<_>>()?,
            recorded_columns: recording.columns.len().max(count) as u16,
        })
    }

    /// An unscored model of a recipe that was fitted without some blocks. Fails as [`Self::montage`] does.
    pub fn model(&self, recipe: Recipe, without: &Range<usize>) -> Result<Model> {
        let classes = self.class_names.iter().map(|name| short_name(name)).collect::<Result<_>>()?;
        Ok(Model { montage: self.montage()?, classes, limits: self.limits(without), recipe, scores: Scores::default() })
    }

    /// Each channel's median peak-to-peak swing in a step, over the periods outside some blocks.
    pub(crate) fn limits(&self, without: &Range<usize>) -> SignalLimits {
        let usual_swing_uv = self.usual_swings_uv(without).into_iter().take(MAX_CHANNELS).collect();
        SignalLimits { usual_swing_uv }
    }

    /// For each run, the last sample of every step that live use calls a bad signal, gaps aside.
    pub(crate) fn bad_steps(&self) -> Vec<Vec<usize>> {
        let swings_uv = self.usual_swings_uv(NO_BLOCKS);
        let of_run = |Run { recording, .. }: &Run| {
            let (mut bad, mut intake_has_reset) = (Vec::new(), false);
            for (group, usual_uv) in swings_uv.chunks(MAX_CHANNELS).enumerate() {
                let limits = SignalLimits { usual_swing_uv: usual_uv.iter().copied().collect() };
                let mut stepper = Stepper::new(usual_uv.len(), recording.rate_hz, Some(&limits));
                let channels = (group * MAX_CHANNELS..).take(usual_uv.len()).collect();
                run_intake(recording, channels, 0..usize::MAX, &mut |index, sample| {
                    stepper.admit(sample.time_s, sample.values_uv);
                    intake_has_reset |= sample.follows_gap && recording.gaps.binary_search(&index).is_err();
                    if let Some(step) = stepper.finish_step() {
                        bad.extend((std::mem::take(&mut intake_has_reset) || step.must_restart).then_some(index));
                    }
                });
            }
            bad
        };
        self.runs.iter().map(of_run).collect()
    }

    fn usual_swings_uv(&self, without: &Range<usize>) -> Vec<f64> {
        let channels = self.channels().len();
        let mut steps: Vec<&[f64]> = Vec::new();
        for trial in self.trials().into_iter().filter(|trial| !without.contains(&trial.block)) {
            let (recording, samples) = (trial.recording, trial.samples(0.0));
            let values_uv = recording.samples.values_uv().get(channels * samples.start..channels * samples.end);
            steps.extend(values_uv.unwrap_or_default().chunks_exact(channels * step_samples(recording.rate_hz)));
        }
        let usual_swing_uv = |channel: usize| {
            let swing_uv = |step: &&[f64]| {
                let values = || step[channel..].iter().step_by(channels).copied();
                values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
            };
            quantile(steps.iter().map(swing_uv).filter(|swing| swing.is_finite()), 0.5).unwrap_or_default()
        };
        (0..channels).map(usual_swing_uv).collect()
    }
}

pub(crate) fn short_name(name: &str) -> Result<Name> {
    name.try_into()
        .map_err(|_| anyhow!("the name {name:?} is too long for a model; use up to {} bytes", Name::new().capacity()))
}
