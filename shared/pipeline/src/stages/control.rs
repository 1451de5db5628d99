//! Stages that turn evidence into what a feedback is told.

use mi_dsp::{
    Status,
    classic::ClassicSettings,
    stages::{Averaging, AveragingState, Hysteresis, Vote, smooth_towards},
};
use mi_eeg::Result;

use super::checks::require_one_value;
use crate::{
    codes::Codes,
    description::Table,
    stage::{Shape, StageResult, stateful, stateless},
};

pub(super) fn smooth(table: &Table, _: &mut Shape) -> StageResult {
    let keep = share(table, "keep", ClassicSettings::default().smoothing)?;
    stateful(Vec::new(), move |smoothed: &mut Vec<f64>, frame| {
        if smoothed.is_empty() {
            smoothed.clone_from(&frame.values);
        }
        for (smoothed, value) in smoothed.iter_mut().zip(&mut frame.values) {
            *value = smooth_towards(smoothed, *value, keep);
        }
    })
}

pub(super) fn threshold(table: &Table, shape: &mut Shape) -> StageResult {
    let on = table.get("on")?.unwrap_or(0.0);
    let hysteresis = Hysteresis { on, off: table.get("off")?.unwrap_or(on) };
    table.ensure(hysteresis.off <= on, "off", format!("give a level up to that of on, which is {on}"))?;
    stateful(vec![false; shape.size()], move |states, frame| {
        for (is_on, value) in states.iter_mut().zip(&mut frame.values) {
            *is_on = frame.status == Status::Ok && hysteresis.process(*is_on, *value);
            *value = f64::from(*is_on);
        }
    })
}

/// A gap costs only the presentations that it hits, so the tallies outlast it.
pub(super) fn average(table: &Table, shape: &mut Shape) -> StageResult {
    require_one_value(table, shape)?;
    let stimuli: Vec<Codes> = table.require("stimuli")?;
    table.ensure(stimuli.len() >= 2, "stimuli", "list the markers of at least two")?;
    let (fewest, most) = (table.get("fewest")?.unwrap_or(1), table.require("most")?);
    table.ensure((1..=most).contains(&fewest), "most", "give 1 ≤ fewest ≤ most")?;
    let averaging = Averaging { fewest, most, margin: table.get("margin")?.unwrap_or(f64::INFINITY) };
    let mut state = AveragingState::new(stimuli.len());
    shape.channels = vec!["stimulus".into()];
    stateless(move |frame| {
        let marker = frame.marker.as_deref().filter(|_| frame.status == Status::Ok);
        let stimulus = marker.and_then(|code| stimuli.iter().position(|codes| codes.contains(code)));
        let chosen = stimulus.and_then(|stimulus| averaging.process(&mut state, stimulus, frame.values[0]));
        frame.values = Vec::from_iter(chosen.map(|stimulus| (stimulus + 1) as f64));
    })
}

pub(super) fn vote(table: &Table, shape: &mut Shape) -> StageResult {
    require_one_value(table, shape)?;
    let ClassicSettings { smoothing, threshold, .. } = ClassicSettings::default();
    let vote = Vote { smoothing: share(table, "keep", smoothing)?, threshold: share(table, "threshold", threshold)? };
    (shape.threshold, shape.channels) = (Some(vote.threshold), vec!["smoothed".into()]);
    stateful(0.0, move |smoothed, frame| {
        frame.decision = Some(vote.decide(smoothed, frame.values[0], frame.status == Status::Artefact));
        frame.values[0] = *smoothed;
    })
}

fn share(table: &Table, key: &str, default: f64) -> Result<f64> {
    let share = table.get(key)?.unwrap_or(default);
    table.ensure((0.0..1.0).contains(&share), key, "give a share from 0 up to but without 1").map(|()| share)
}
