//! Scores a switch by its hits, false starts and latencies.

use std::ops::Range;

use mi_dsp::{Command, Decision, Status, model::Scores};
use mi_eeg::cues::{Period, REST};
use serde::Serialize;

use crate::estimate::{Estimate, mean};

/// The rider needs a moment to react, so this much of each period is not held against the switch.
pub(crate) const GRACE_S: f64 = 1.0;
/// Evidence is compared only this far into a period.
pub(crate) const SETTLE_S: f64 = 1.5;

/// What a switch did at one step.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Step {
    /// On the samples' clock.
    pub time_s: f64,
    /// Its smoothed evidence of imagery.
    pub smoothed: f64,
    /// Whether it said go.
    pub is_go: bool,
    /// Whether it trusted the signal.
    pub status: Status,
}

impl From<Decision> for Step {
    fn from(decision: Decision) -> Self {
        let Decision { time_s, smoothed, .. } = decision;
        Self { time_s, smoothed, is_go: decision.command() == Command::Go, status: decision.status() }
    }
}

/// A stretch of steps, and the periods in it that count.
#[derive(Debug, Clone, Default)]
pub struct Trace {
    /// In the order of time.
    pub steps: Vec<Step>,
    /// The cues.
    pub periods: Vec<Period>,
}

impl Trace {
    /// The steps of a period, from so long after its cue.
    pub fn within(&self, period: &Period, after_s: f64) -> &[Step] {
        self.steps.get(self.indices(period, after_s)).unwrap_or_default()
    }

    /// The time of each hit (`true`) and each false start (`false`).
    pub fn counted_starts(&self) -> impl Iterator<Item = (f64, bool)> {
        self.periods.iter().flat_map(|period| {
            let is_hit = period.class != REST;
            let (after_s, most) = if is_hit { (0.0, 1) } else { (GRACE_S, usize::MAX) };
            self.starts(period, after_s).take(most).map(move |start_s| (start_s, is_hit))
        })
    }

    fn indices(&self, period: &Period, after_s: f64) -> Range<usize> {
        self.after(period.start_s + after_s)..self.after(period.end_s)
    }

    /// The index of the first step after this time.
    fn after(&self, time_s: f64) -> usize {
        self.steps.partition_point(|step| step.time_s <= time_s)
    }

    /// The times at which the switch changed from stop to go within a period, from so long after its cue.
    fn starts(&self, period: &Period, after_s: f64) -> impl Iterator<Item = f64> {
        let is_start = |&at: &usize| self.steps[at].is_go && !(at > 0 && self.steps[at - 1].is_go);
        self.indices(period, after_s).filter(is_start).map(|at| self.steps[at].time_s)
    }

    /// How long the switch went on after a period that it was going in: zero if it had stopped already.
    fn stop_s(&self, period: &Period) -> Option<f64> {
        let later = &self.steps[self.after(period.end_s).checked_sub(1)?..];
        let last = later.last().filter(|last| last.time_s > period.end_s + GRACE_S)?;
        let stop = later.iter().find(|step| !step.is_go).unwrap_or(last);
        self.within(period, 0.0).iter().any(|step| step.is_go).then_some((stop.time_s - period.end_s).max(0.0))
    }
}

/// How a switch did.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Performance {
    /// The imagery periods.
    pub intents: usize,
    /// Those in which it changed from stop to go.
    pub hits: usize,
    /// The changes from stop to go in rest.
    pub false_starts: usize,
    /// The length of that rest.
    pub rest_s: f64,
    /// Hits per intent.
    pub hit_rate: Option<Estimate>,
    /// False starts per minute of rest.
    pub false_starts_per_min: Option<Estimate>,
    /// From the cue to go.
    pub median_onset_s: Option<Estimate>,
    /// From the end of imagery to stop, where it was still going. Zero if it always stopped sooner.
    pub median_stop_s: Option<Estimate>,
    /// The share of imagery spent going.
    pub go_share_in_imagery: Option<f64>,
    /// The share of rest spent going.
    pub go_share_in_rest: Option<f64>,
    /// The share of steps that were trusted.
    pub ok_share: Option<f64>,
    /// The area under the ROC curve of the smoothed evidence, step by step.
    pub auc: Option<f64>,
}

impl Performance {
    /// Pools these traces.
    pub fn of(traces: &[Trace]) -> Self {
        let all = || traces.iter().flat_map(|trace| trace.periods.iter().map(move |period| (trace, period)));
        let periods = |is_imagery: bool| all().filter(move |(_, period)| (period.class != REST) == is_imagery);
        let steps =
            |is_imagery, after_s| periods(is_imagery).flat_map(move |(trace, period)| trace.within(period, after_s));
        let go_share = |is_imagery| mean(steps(is_imagery, GRACE_S).map(|step| f64::from(step.is_go)));
        let settled = |is_imagery| steps(is_imagery, SETTLE_S).map(|step| step.smoothed).collect();

        let onset_s = |(trace, period): (&Trace, &Period)| Some(trace.starts(period, 0.0).next()? - period.start_s);
        let onsets_s: Vec<f64> = periods(true).filter_map(onset_s).collect();
        let mut stops_s: Vec<f64> = periods(true).filter_map(|(trace, period)| trace.stop_s(period)).collect();
        if stops_s.iter().any(|&stop_s| stop_s > 0.0) {
            stops_s.retain(|&stop_s| stop_s > 0.0);
        }
        let false_starts = periods(false).map(|(trace, period)| trace.starts(period, GRACE_S).count()).sum();
        // Rest that the samples do not cover proves nothing.
        let rest_s = steps(false, GRACE_S).count() as f64 * mi_dsp::STEP_S;
        let counted = steps(false, GRACE_S).chain(steps(true, GRACE_S));
        let (intents, hits) = (periods(true).count(), onsets_s.len());
        Self {
            intents,
            hits,
            false_starts,
            rest_s,
            hit_rate: Estimate::share(hits, intents),
            false_starts_per_min: Estimate::rate(false_starts, rest_s / 60.0),
            median_onset_s: Estimate::median(&onsets_s),
            median_stop_s: Estimate::median(&stops_s).filter(|_| hits > 0),
            go_share_in_imagery: go_share(true),
            go_share_in_rest: go_share(false),
            ok_share: mean(counted.map(|step| f64::from(step.status == Status::Ok))),
            auc: auc(settled(true), settled(false)),
        }
    }

    /// The figures that a model stores. Its other scores are left at their defaults.
    pub fn scores(&self) -> Scores {
        let value = |estimate: Option<Estimate>| estimate.map(|estimate| estimate.value);
        Scores {
            hit_rate: value(self.hit_rate),
            false_starts_per_min: value(self.false_starts_per_min),
            median_stop_s: value(self.median_stop_s),
            ..Scores::default()
        }
    }
}

/// The area under the ROC curve, with ties counted as half. `None` if a class is empty.
pub(crate) fn auc(imagery: Vec<f64>, mut rest: Vec<f64>) -> Option<f64> {
    rest.sort_by(f64::total_cmp);
    let wins =
        |value: f64| rest.partition_point(|&other| other < value) + rest.partition_point(|&other| other <= value);
    mean(imagery.into_iter().map(|value| wins(value) as f64 / (2 * rest.len()) as f64)).filter(|auc| auc.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Rest from 0 to 31 s and from 36 to 67 s, with imagery between and after.
    fn performance(going_s: &[(f64, f64)]) -> Performance {
        let step = |index: u32| {
            let time_s = f64::from(index) / 10.0;
            let is_go = going_s.iter().any(|&(from_s, to_s)| (from_s..to_s).contains(&time_s));
            Step { time_s, smoothed: f64::from(is_go), is_go, status: Status::Ok }
        };
        let edges_s = [0.0, 31.0, 36.0, 67.0, 72.0];
        let period = |at: usize| Period { start_s: edges_s[at], end_s: edges_s[at + 1], class: at % 2 };
        Performance::of(&[Trace { steps: (0..=720).map(step).collect(), periods: (0..4).map(period).collect() }])
    }

    #[test]
    fn starts_are_counted_where_they_happen() {
        let scored = performance(&[(10.0, 11.0), (33.0, 37.5), (66.0, 72.0)]);
        assert_eq!((scored.intents, scored.hits, scored.false_starts), (2, 1, 2));
        let values = [scored.false_starts_per_min, scored.median_onset_s, scored.median_stop_s];
        assert_eq!(values.map(|estimate| estimate.unwrap().value), [2.0, 2.0, 1.5]);
    }

    #[test]
    fn a_switch_that_never_goes_has_no_latencies() {
        let scored = performance(&[]);
        assert_eq!((scored.median_onset_s, scored.median_stop_s, scored.auc), (None, None, Some(0.5)));
    }
}
