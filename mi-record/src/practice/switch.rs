//! Switch practice: go and stop on cue, with the decisions that the chair would get.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use mi_cli::{quoted, say};
use mi_core::{Feed, Model, Options, Origin, Status};
use mi_eeg::{
    GAP_CODE, Marker, StreamInfo,
    adapter::Adapter,
    cues::{self, Codes, Period},
};
use mi_history::{Session, Time};
use mi_train::performance::{Performance, Trace};
use serde_json::{Value, json};

use super::{
    args::PracticeArgs,
    coach::{Setup, Task},
    seconds::{Second, Seconds},
};
use crate::{
    connection::{Connection, first_channel},
    disk::Entry,
    history_writer::{set_switch_scores, to_tenths},
    protocol::{self, Phase, Plan},
    review,
};

const BRIEFING: [&str; 2] =
    ["On GO, imagine squeezing both hands. On STOP, relax.", "The switch starts above level 50. No chair moves."];

struct SwitchTask {
    feed: Feed,
    /// The model's file name.
    model: String,
    /// A go task that is shorter was cut off.
    go_s: f64,
    trace: Trace,
    markers: Vec<Marker>,
    performance: Performance,
    /// The level and the cue at each second.
    chart: Vec<Value>,
    /// One moment on the samples' clock and on the session's.
    clocks: Option<(f64, Time)>,
    /// Whether the cues are those that the EEG followed, and so worth training on.
    is_labelled: bool,
}

pub(crate) fn prepare(connection: &Connection, args: &PracticeArgs) -> Result<Setup> {
    let path = args.model.required_path()?;
    let file = mi_cli::load_and_warn(&path)?;
    let model = file.model();
    ensure!(model.classes == Model::SWITCH_CLASSES, "{}: practice needs a model of rest and imagery", path.display());
    let (info, montage) = (&connection.acquisition.info, args.connection.source.montage());
    let adapter = Adapter::for_model(info, montage, &model.montage)?;
    // On the samples' own clock, so that a busy screen changes no score.
    let mut options = Options::default();
    (options.fast, options.montage) = (true, montage.map(Into::into));
    let feed =
        Feed::for_stream(&model, &StreamInfo { origin: Origin::Recording, clock_s: None, ..info.clone() }, options)?;

    let own_periods = if info.origin == Origin::Recording { own_periods(args)? } else { Vec::new() };
    let (plan, go_s) = match go_tasks(&own_periods).map(|period| period.end_s - period.start_s).reduce(f64::min) {
        Some(shortest_s) => (Plan::UNCUED, shortest_s),
        None => (args.plan.plan(), args.plan.plan().imagery_s),
    };
    let seconds = Seconds::new(adapter, &feed.about().channels, feed.about().rate_hz);
    let task = SwitchTask {
        feed,
        model: path.file_name().unwrap_or_default().to_string_lossy().into(),
        go_s,
        trace: Trace::default(),
        markers: Vec::new(),
        performance: Performance::default(),
        chart: Vec::new(),
        clocks: None,
        is_labelled: info.origin != Origin::Recording || !own_periods.is_empty(),
    };
    Ok(Setup {
        task: Box::new(task),
        plan,
        script: script(&own_periods),
        duration_s: args.duration,
        rate_hz: info.rate_hz,
        seconds,
        briefing: BRIEFING,
        instructions: file.pedigree.instructions,
        caveat: None,
    })
}

/// The rest and imagery of a replayed recording, if it has any. Its rider followed those cues and no others.
fn own_periods(args: &PracticeArgs) -> Result<Vec<Period>> {
    let recording = first_channel(&args.connection.source)?;
    let (codes, end_s) = (Codes::recognise(&recording.markers), recording.end_s());
    let mut periods = codes.map(|codes| codes.periods(&recording.markers, end_s)).unwrap_or_default();
    periods.retain(|period| period.start_s < end_s);
    let blocks = args.plan.blocks.map_or(usize::MAX, |blocks| blocks as usize);
    let Some(last_s) = go_tasks(&periods).take(blocks).last().map(|period| period.start_s) else {
        return Ok(Vec::new());
    };
    periods.retain(|period| period.start_s <= last_s);
    periods.iter_mut().for_each(|period| period.end_s = period.end_s.min(end_s));
    say!("{}: following its own cues", recording.name);
    Ok(periods)
}

fn go_tasks(periods: &[Period]) -> impl Iterator<Item = &Period> {
    periods.iter().filter(|period| period.class == cues::IMAGERY)
}

/// The markers that cue these periods.
fn script(periods: &[Period]) -> Vec<Marker> {
    let markers = |period: &Period| {
        let cue = if period.class == cues::IMAGERY { protocol::IMAGERY } else { protocol::REST };
        let runs_on = period.class == cues::REST && periods.iter().any(|next| next.start_s == period.end_s);
        [Some((period.start_s, cue)), (!runs_on).then_some((period.end_s, protocol::BLOCK_END))]
    };
    periods.iter().flat_map(markers).flatten().map(|(time_s, code)| Marker { time_s, code: code.into() }).collect()
}

/// Puts the model's threshold at 50, whatever the recipe.
fn level(smoothed: f64, threshold: f64) -> f64 {
    let span = if smoothed < threshold { threshold } else { 1.0 - threshold };
    (50.0 + 50.0 * (smoothed - threshold) / span.max(f64::EPSILON)).clamp(0.0, 100.0)
}

impl SwitchTask {
    /// Scores every stop task, and each go task that is over or already hit.
    fn count(&mut self) {
        let end_s = self.trace.steps.last().map_or(f64::NEG_INFINITY, |step| step.time_s);
        let mut periods = review::periods(&self.markers, end_s);
        periods.retain(|period| {
            let has_gone = || self.trace.within(period, 0.0).windows(2).any(|pair| pair[1].is_go && !pair[0].is_go);
            period.class == cues::REST || period.end_s - period.start_s > self.go_s - review::SLACK_S || has_gone()
        });
        self.trace.periods = periods;
        self.performance = Performance::of(std::slice::from_ref(&self.trace));
    }

    fn is_going(&self) -> bool {
        self.trace.steps.last().is_some_and(|step| step.is_go)
    }

    fn tally(&self) -> String {
        let Performance { hits, intents, false_starts, .. } = self.performance;
        format!("hits {hits} of {intents}, false starts {false_starts}")
    }
}

impl Task for SwitchTask {
    fn take(&mut self, entry: &Entry) {
        let before = (self.is_going(), self.markers.len());
        match entry {
            Entry::Samples(chunk) => {
                // A sample that the feed refuses counts as lost.
                let readings = chunk.samples().filter_map(|(time_s, uv)| self.feed.push(time_s, uv).ok().flatten());
                self.trace.steps.extend(readings.map(|reading| mi_train::performance::Step::from(reading.decision)));
            }
            Entry::Marker(marker) if marker.code == GAP_CODE => self.feed.note_gap(),
            Entry::Marker(marker) if marker.code.starts_with("sw_") => self.markers.push(marker.clone()),
            Entry::Marker(_) => {}
        }
        // The tally changes only with the switch or the cue.
        if before != (self.is_going(), self.markers.len()) {
            self.count();
        }
    }

    fn take_second(&mut self, _: &Second, time: Time) {
        self.clocks = self.trace.steps.last().map(|step| (step.time_s, time));
        if let Some((level, cue)) = self.level().zip(self.cue()) {
            let cue = if cue == Phase::Imagery { "go" } else { "stop" };
            self.chart.push(json!({ "time_stamp": time, "level": to_tenths(level), "cue": cue }));
        }
    }

    fn level(&self) -> Option<f64> {
        let step = self.trace.steps.last().filter(|step| step.status == Status::Ok)?;
        Some(level(step.smoothed, self.feed.about().threshold))
    }

    fn status(&self) -> String {
        let state = match self.trace.steps.last() {
            Some(step) if step.is_go => "going",
            Some(step) if step.status == Status::Ok => "stopped",
            step => step.map_or(Status::WarmingUp, |step| step.status).as_str(),
        };
        format!("{state}; {}", self.tally())
    }

    fn cue(&self) -> Option<Phase> {
        match &*self.markers.last()?.code {
            protocol::REST => Some(Phase::Rest),
            protocol::IMAGERY => Some(Phase::Imagery),
            _ => None,
        }
    }

    fn score(&mut self, session: &mut Session) {
        self.count();
        let Performance { intents, median_onset_s, ok_share, .. } = self.performance;
        set_switch_scores(session, &self.performance);
        let extra = [
            ("model", json!(self.model)),
            ("go_tasks", json!(intents)),
            ("stop_tasks", json!(self.trace.periods.len() - intents)),
            ("median_onset_s", json!(median_onset_s.map(|estimate| estimate.value))),
            ("median_stop_s", json!(self.performance.scores().median_stop_s)),
            ("ok_share", json!(ok_share)),
            ("trace", json!(self.chart)),
        ];
        session.extra.extend(extra.map(|(name, value)| (name.to_owned(), value)));
        if let Some((sample_s, time)) = self.clocks {
            let event = |(start_s, is_hit): (f64, bool)| {
                (time.plus_s(start_s - sample_s), if is_hit { "hit" } else { "false start" })
            };
            session.set_events(self.trace.counted_starts().map(event));
        }
    }

    fn summary(&self, session: &Session) -> Result<String> {
        let ok_share = self.performance.ok_share.context("no task was done; go on for longer")?;
        ensure!(ok_share > 0.0, "the signal was never usable; refit the electrodes and try again");
        let rate = session.false_starts_per_min.map(|rate| format!(" ({rate:.1} a minute)")).unwrap_or_default();
        let mut summary =
            format!("Result: {}{rate}; the signal was usable {:.0} % of the time.", self.tally(), 100.0 * ok_share);
        if let Some(path) = session.raw_file.as_deref().and_then(Path::to_str).filter(|_| self.is_labelled) {
            summary += &format!("\nTo train on it, alone or after other recordings: mi-train {}", quoted(path));
        }
        Ok(summary + "\nProgress: mi-diagnostic history")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_models_threshold_is_level_50() {
        for threshold in [0.2, 0.5, 0.93] {
            assert_eq!([0.0, threshold, 1.0].map(|smoothed| level(smoothed, threshold).round()), [0.0, 50.0, 100.0]);
        }
    }
}
