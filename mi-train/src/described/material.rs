//! The recordings that a description is fitted to, and how they are replayed through it.

use anyhow::Result;
use mi_eeg::{cues::Period, recording::Recording};
use mi_pipeline::{Description, Inputs, Output, Pipeline, Report, Stages};

/// What a description is fitted to.
pub struct Material<'a> {
    /// The stages that it may name.
    pub stages: &'a Stages,
    /// The recordings that stand for its sources, run by run.
    pub runs: &'a [Inputs],
    /// Finds the periods of rest and imagery, for a classifier that names no `classes`. The recordings that it is
    /// given have all markers, but only the first and last stamp.
    pub cues: &'a dyn Fn(&[Recording]) -> Result<PeriodsByRun>,
}

type PeriodsByRun = Vec<Vec<Period>>;

/// A copy of a description without its feedback, log, quit and scores sections.
pub(super) fn without_outputs(description: &Description) -> Result<Description> {
    let mut copy = description.clone();
    copy.edit(|own| (own.feedback, own.log, own.quit, own.scores) = Default::default())?;
    Ok(copy)
}

/// A run's outputs, and its markers with the first and last stamp of those outputs.
pub(super) fn replay(description: &Description, stages: &Stages, run: &Inputs) -> Result<(Vec<Output>, Recording)> {
    let sources = run.open(description)?;
    let (mut outputs, name) = (Vec::new(), sources.streams[0].info().name.clone());
    let mut recording = Recording { name, ..Recording::default() };
    Pipeline::new(description, stages, &sources)?.replay(sources, |report| match report {
        Report::Output(output) => outputs.push(output),
        Report::Marker(marker) => recording.markers.push(marker),
        _ => {}
    })?;
    outputs.first().into_iter().chain(outputs.last()).for_each(|output| recording.samples.push(output.time_s, []));
    Ok((outputs, recording))
}
