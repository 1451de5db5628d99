//! The labelled recordings that a model is made from.

use anyhow::{Context, Result, anyhow, ensure};
use mi_dsp::{
    MAX_CHANNELS, Model, SignalLimits,
    model::{Electrode, Montage, Name, Recipe, Scores},
    step_samples,
};
use mi_eeg::{cues::Period, recording::Recording};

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

impl Calibration {
    /// Every period with its run and the number of its block: one rest and the imagery after it.
    pub fn periods(&self) -> impl Iterator<Item = (&Run, &Period, usize)> {
        let mut blocks = 0;
        let indexed = self.runs.iter().flat_map(|run| (0..run.periods.len()).map(move |index| (run, index)));
        indexed.map(move |(run, index)| {
            let period = &run.periods[index];
            blocks += usize::from(index == 0 || (period.class == 0 && run.periods[index - 1].class != 0));
            (run, period, blocks - 1)
        })
    }

    /// The names of the recordings, for messages.
    pub fn name(&self) -> String {
        self.runs.iter().map(|run| run.recording.name.as_str()).collect::<Vec<_>>().join(", ")
    }

    /// The channels and rate that all runs share.
    pub fn montage(&self) -> Result<Montage> {
        let recording = &self.runs.first().context("there is no recording to train on")?.recording;
        let count = recording.channels.len();
        ensure!(
            count <= MAX_CHANNELS,
            "{}: a model takes up to {MAX_CHANNELS} channels, not {count}; pick some with --channels",
            self.name()
        );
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

    /// Completes a fitted recipe to a model of these recordings.
    pub fn model(&self, recipe: Recipe, scores: Scores) -> Result<Model> {
        let montage = self.montage()?;
        let classes = self.class_names.iter().map(|name| short_name(name)).collect::<Result<_>>()?;
        let usual_swing_uv = (0..montage.channels.len()).map(|channel| self.usual_swing_uv(channel)).collect();
        Ok(Model { montage, classes, limits: SignalLimits { usual_swing_uv }, recipe, scores })
    }

    fn usual_swing_uv(&self, channel: usize) -> f64 {
        let mut swings_uv = Vec::new();
        for Run { recording, .. } in &self.runs {
            let channels = recording.channels.len();
            for step in recording.samples.values_uv().chunks_exact(channels * step_samples(recording.rate_hz)) {
                let values = || step[channel..].iter().step_by(channels).copied();
                swings_uv.push(values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min));
            }
        }
        swings_uv.retain(|swing| swing.is_finite());
        swings_uv.sort_by(f64::total_cmp);
        swings_uv.get(swings_uv.len() / 2).copied().unwrap_or_default()
    }
}

fn short_name(name: &str) -> Result<Name> {
    name.try_into()
        .map_err(|_| anyhow!("the name {name:?} is too long for a model; use up to {} bytes", Name::new().capacity()))
}
