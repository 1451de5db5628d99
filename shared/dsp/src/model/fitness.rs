//! Whether a model may drive a chair. Arming and `mi-train` both ask here.

use core::fmt;

use serde::Serialize;

use super::{Defect, Model, Provenance, Scores};
use crate::supervisor::Mode;

/// Hold mode: a false start ends by itself, in about the stop time.
#[doc(hidden)]
pub const HOLD_FALSE_STARTS_PER_MIN: f64 = 2.0;
/// Toggle mode: a false start runs on, up to the longest run of 30 s. At this rate the chair moves for at most 5 % of
/// rest, as it does in hold mode.
const TOGGLE_FALSE_STARTS_PER_MIN: f64 = 0.1;
/// Toggle mode: stopping takes an intent too, so every miss is a stop that did not happen.
const TOGGLE_HIT_RATE: f64 = 0.8;
const LONGEST_STOP_S: f64 = 2.0;
/// No brain's rhythms return within one step, so such a stop time was measured at cuts in the recording.
const ONE_STEP_S: f64 = 0.11;

/// The modes that have a verdict of their own.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum DriveMode {
    // The numbers are the bits of a stored check, and never change.
    /// See [`Mode::Hold`].
    Hold = 0,
    /// See [`Mode::Toggle`].
    Toggle = 1,
    /// The paced mode, in which a weak rider is slow but safe.
    Ask = 2,
}

impl DriveMode {
    /// Every mode.
    pub const ALL: &[Self] = &[Self::Hold, Self::Toggle, Self::Ask];
}

impl From<Mode> for DriveMode {
    fn from(mode: Mode) -> Self {
        match mode {
            Mode::Hold => Self::Hold,
            Mode::Toggle => Self::Toggle,
        }
    }
}

/// The name in JSON.
impl fmt::Display for DriveMode {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(out)
    }
}

/// Why a model may not drive, other than a [`Limit`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Objection {
    /// Its classes are not rest and imagery.
    OtherClasses,
    /// Guessing could do as well.
    NotAboveChance,
    /// It was never scored as a switch, or those scores are withheld.
    Unscored,
    /// Its stop time is too short to be a brain's.
    ImplausibleStop,
    /// Its last check failed in this mode.
    FailedCheck,
    /// Its recipe judges windows of seconds, and so cannot follow prompts.
    SlowRecipe,
    /// Its training data has a defect.
    #[serde(untagged)]
    Data(Defect),
}

/// A held-out score that a mode limits.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Measure {
    /// Limited from above.
    FalseStartsPerMin,
    /// Limited from above.
    MedianStopS,
    /// Limited from below.
    HitRate,
}

/// One limit of a mode, and the model's score against it.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Limit {
    /// What is limited.
    pub measure: Measure,
    /// The worst score that passes.
    pub limit: f64,
    /// The model's score, if it has one.
    pub value: Option<f64>,
    /// Whether the score passes. A missing or impossible one does not.
    pub is_met: bool,
}

impl Limit {
    fn new(measure: Measure, limit: f64, value: Option<f64>) -> Self {
        let allowed = if measure == Measure::HitRate { limit..=1.0 } else { 0.0..=limit };
        Self { measure, limit, value, is_met: value.is_some_and(|value| allowed.contains(&value)) }
    }

    /// The decimals, `fewest` or more, at which the value does not round onto the limit.
    #[doc(hidden)]
    pub fn decimals(&self, fewest: usize) -> usize {
        let distance = self.value.map_or(0.0, |value| (value - self.limit).abs());
        let is_distinct = |decimals: &usize| distance * libm::pow(10.0, *decimals as f64) > 0.5;
        (fewest..=17).find(is_distinct).unwrap_or(fewest)
    }
}

/// The verdict on a model in one mode. It displays as the reasons against driving.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Fitness {
    /// The mode.
    #[serde(skip)]
    pub mode: DriveMode,
    /// What bars the model, whatever its scores.
    pub objections: heapless::Vec<Objection, 16>,
    /// Every limit of the mode, met or not.
    pub limits: heapless::Vec<Limit, 8>,
}

impl Fitness {
    /// Judges held-out scores alone. A model file's own verdict adds what else the file knows.
    pub fn of_scores(scores: &Scores, has_switch_classes: bool, mode: DriveMode) -> Self {
        Self::new(scores, has_switch_classes, Provenance::default(), false, mode)
    }

    pub(super) fn new(
        scores: &Scores,
        has_switch_classes: bool,
        provenance: Provenance,
        has_failed_check: bool,
        mode: DriveMode,
    ) -> Self {
        // Zero means that the switch had always stopped before the imagery ended.
        let stops_within_a_step = scores.median_stop_s.is_some_and(|stop_s| 0.0 < stop_s && stop_s < ONE_STEP_S);
        let rules = [
            (has_failed_check, Objection::FailedCheck),
            (!has_switch_classes, Objection::OtherClasses),
            (!scores.above_chance, Objection::NotAboveChance),
            (scores.false_starts_per_min.is_none(), Objection::Unscored),
            (stops_within_a_step, Objection::ImplausibleStop),
        ];
        let raised = rules.into_iter().filter_map(|(applies, objection)| applies.then_some(objection));
        let objections = provenance.defects().map(Objection::Data).chain(raised).collect();

        let false_starts = |limit| Limit::new(Measure::FalseStartsPerMin, limit, scores.false_starts_per_min);
        let stop = Limit::new(Measure::MedianStopS, LONGEST_STOP_S, scores.median_stop_s);
        let hits = Limit::new(Measure::HitRate, TOGGLE_HIT_RATE, scores.hit_rate);
        let limits = match mode {
            DriveMode::Hold => [false_starts(HOLD_FALSE_STARTS_PER_MIN), stop].into_iter().collect(),
            DriveMode::Toggle => [false_starts(TOGGLE_FALSE_STARTS_PER_MIN), stop, hits].into_iter().collect(),
            DriveMode::Ask => heapless::Vec::new(),
        };
        Self { mode, objections, limits }
    }

    /// Adds what the model's recipe means for the mode.
    pub(super) fn with_recipe_of(mut self, model: &Model) -> Self {
        if self.mode == DriveMode::Ask && model.recipe_name() != "auto" {
            self.objections.extend([Objection::SlowRecipe]);
        }
        self
    }

    /// Whether the model may drive in this mode.
    pub fn is_fit(&self) -> bool {
        self.objections.is_empty() && self.limits.iter().all(|limit| limit.is_met)
    }
}

impl fmt::Display for Fitness {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut separators = [""].into_iter().chain(core::iter::repeat("; "));
        let mut add = |reason: fmt::Arguments| write!(out, "{}{reason}", separators.next().unwrap_or_default());
        for objection in &self.objections {
            add(format_args!("{objection}"))?;
        }
        for unmet @ Limit { measure, limit, value, .. } in self.limits.iter().filter(|limit| !limit.is_met) {
            let (what, mode, decimals) = (measure.in_words(), self.mode, unmet.decimals(2));
            match value {
                Some(value) => add(format_args!(
                    "the model's held-out {what} is {value:.decimals$}, beyond {mode} mode's limit of {limit}"
                ))?,
                None if self.objections.contains(&Objection::Unscored) => {}
                None => add(format_args!("the model has no held-out {what}, or a failed check withholds it"))?,
            }
        }
        Ok(())
    }
}

impl Measure {
    /// What it is called in a sentence.
    #[doc(hidden)]
    pub fn in_words(self) -> &'static str {
        match self {
            Self::FalseStartsPerMin => "rate of false starts a minute",
            Self::MedianStopS => "stop time in seconds",
            Self::HitRate => "hit rate",
        }
    }
}

impl fmt::Display for Objection {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::OtherClasses => "the model's classes are not rest and imagery",
            Self::NotAboveChance => "the model is not above chance",
            Self::Unscored => {
                "the model has no held-out scores as a switch (they are withheld after a failed check, and for \
                 simulated, mislabelled or spliced data)"
            }
            Self::ImplausibleStop => "the model's stop time is under one step, as when recordings are spliced",
            Self::SlowRecipe => "only the auto recipe is quick enough to follow prompts",
            Self::FailedCheck => "the model failed its last check in this mode, and must pass another",
            Self::Data(Defect::Simulated) => "the model was trained on the simulator",
            Self::Data(Defect::Mislabelled) => "the model takes an imagery cue for rest, or a rest cue for imagery",
            Self::Data(Defect::Spliced) => "the model's rest and imagery were spliced from separate recordings",
            Self::Data(Defect::Unknown) => "a later version found a defect in the model's training data",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether these scores may drive in hold, toggle and ask mode.
    fn verdicts(hit_rate: f64, false_starts_per_min: f64, median_stop_s: f64) -> Vec<bool> {
        let [hit_rate, false_starts_per_min, median_stop_s] = [hit_rate, false_starts_per_min, median_stop_s].map(Some);
        let scores = Scores { above_chance: true, hit_rate, false_starts_per_min, median_stop_s, ..Scores::default() };
        DriveMode::ALL.iter().map(|&mode| Fitness::of_scores(&scores, true, mode).is_fit()).collect()
    }

    #[test]
    fn each_mode_has_its_own_limits() {
        assert_eq!(verdicts(0.8, 0.1, 2.0), [true, true, true]);
        assert_eq!(verdicts(0.7, 0.0, 1.0), [true, false, true]);
        assert_eq!(verdicts(1.0, 0.5, 1.0), [true, false, true]);
        assert_eq!(verdicts(1.0, 2.1, 1.0), [false, false, true]);
        assert_eq!(verdicts(1.0, 0.0, 2.1), [false, false, true]);
    }

    #[test]
    fn no_figure_rounds_onto_its_limit() {
        let shown = |value| format!("{value:.*}", Limit::new(Measure::MedianStopS, 2.0, Some(value)).decimals(1));
        assert_eq!([2.003, 1.96, 2.0, 2.4].map(shown), ["2.003", "1.96", "2.0", "2.4"]);
    }

    #[test]
    fn impossible_scores_do_not_pass() {
        assert_eq!(verdicts(1.0, 0.0, 0.03), [false; 3]);
        for impossible in [f64::NAN, -1.0] {
            assert_eq!(verdicts(1.0, impossible, 1.0)[..2], [false; 2]);
        }
    }
}
