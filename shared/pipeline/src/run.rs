//! Feeds a pipeline from its sources.

use std::time::Instant;

use mi_eeg::{Origin, Result, StreamInfo, intake::Intake};

use crate::{
    engine::{OnReport, Pipeline, Report},
    inputs::Sources,
    merge::{Item, Merge},
    source_node::SourceNode,
};

/// The simulator has no end, so an unpaced run of it needs one.
const FAST_SIMULATION_S: f64 = 180.0;

impl Pipeline {
    /// Runs until the first source ends or the quit condition is met. Recordings go as fast as they can.
    ///
    /// # Errors
    /// If it is [not fitted](Self::check_fitted), or a source fails.
    pub fn replay(&mut self, sources: Sources, mut on_report: impl FnMut(Report)) -> Result<()> {
        self.check_fitted()?;
        let started = Instant::now();
        let mut clock = || Some(started.elapsed().as_secs_f64());
        self.run(sources, false, None, &mut clock, &mut |_, report| on_report(report))
    }

    #[doc(hidden)]
    pub fn sources(&self) -> impl Iterator<Item = &StreamInfo> {
        self.graph.source_nodes.iter().map(|source_node| &source_node.info)
    }

    /// `is_paced` plays recordings in real time. `clock` gives the time since the start, or `None` to end the run.
    #[doc(hidden)]
    pub fn run(
        &mut self,
        sources: Sources,
        is_paced: bool,
        duration_s: Option<f64>,
        clock: &mut dyn FnMut() -> Option<f64>,
        on_report: OnReport,
    ) -> Result<()> {
        let mut merge = Merge::new(&self.sections.source, sources.streams, is_paced)?;
        let (first, mut samples) = (self.graph.source_nodes[0].info.clone(), 0.0);
        // Merging puts every stamp on the first source's clock.
        let merged = |info: &StreamInfo| StreamInfo { clock_s: first.clock_s, ..info.clone() };
        let intake = |source: &SourceNode| Intake::new(&merged(&source.info), source.adapter.clone());
        let mut intakes: Vec<_> = self.graph.source_nodes.iter().map(intake).collect();
        let is_real_time = is_paced || self.sources().any(|source| source.origin == Origin::Headset);
        let quit = self.sections.quit.clone().unwrap_or_default();
        let is_endless = !is_paced && first.origin == Origin::Simulator;
        let duration_s = duration_s.into_iter().chain(quit.after_s).reduce(f64::min);
        let duration_s = duration_s.unwrap_or(if is_endless { FAST_SIMULATION_S } else { f64::INFINITY });
        loop {
            let (source, item) = merge.next()?;
            let Some(now_s) = clock() else { return Ok(()) };
            // A headset's duration is by the clock, since it may fall silent. Any other is by its samples.
            let elapsed_s = if first.origin == Origin::Headset { now_s } else { (samples + 0.5) / first.rate_hz };
            if elapsed_s > duration_s {
                return Ok(());
            }
            let intake = &mut intakes[source];
            match item {
                Item::Sample(time_s, values) => {
                    samples += f64::from(source == 0);
                    if is_real_time {
                        intake.arrive(now_s);
                    }
                    intake.push(time_s, &values, |sample| self.push(source, sample, on_report));
                    intake.take_notice().into_iter().for_each(|notice| on_report(self, Report::Notice(notice)));
                }
                Item::Marker(marker) => {
                    on_report(self, Report::Marker(marker.clone()));
                    self.push_marker(&marker, on_report);
                    if quit.markers.as_ref().is_some_and(|codes| codes.contains(&marker.code)) {
                        return Ok(());
                    }
                }
                Item::Gap => {
                    intake.note_gap();
                    self.note_gap(source);
                }
                Item::Changed(info) => {
                    let adapter = self.graph.source_nodes[source].adapter_for(&info);
                    if let Err(error) = &adapter {
                        on_report(self, Report::Notice(format!("waiting for a source that fits: {error}")));
                    }
                    intake.refit(&merged(&info), adapter.ok());
                    self.note_gap(source);
                }
                Item::Notice(notice) => on_report(self, Report::Notice(notice)),
                Item::Idle => {}
                Item::Ended if source == 0 => return Ok(()),
                Item::Ended => {
                    on_report(self, Report::Notice(format!("{} has ended", self.graph.source_nodes[source].name)))
                }
            }
        }
    }
}
