use serde::{Deserialize, Serialize};

use super::step_gain;
use crate::{Decision, STEP_S, Status, model::ModelError};

/// Where the evidence of one step counts as imagery, as a share of the start level.
const RAW_SHARE: f64 = 0.65;
/// A session must have looked like rest for this long before anything starts.
const FIRST_REST_S: f64 = 0.75;
/// The log-odds that one unit of evidence is shown as.
const LOG_ODDS_PER_UNIT: f64 = 2.0;

/// Accumulates evidence into a level, which starts and stops the switch. All levels are in units of evidence.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Control {
    /// The time constant of the level.
    pub smoothing_s: f64,
    /// The switch starts above this level.
    pub start: f64,
    /// It stops below this one. The level then drops to zero, so the next start needs fresh evidence.
    pub release: f64,
    /// Each step's evidence is clipped to this range. So no single burst starts the switch, and it stops as soon
    /// after strong imagery as after weak.
    pub clip: [f64; 2],
    /// How long evidence is gathered after a start or a gap before it is trusted.
    pub warm_up_s: f64,
    /// What the evidence is measured from.
    pub baseline: Baseline,
}

/// Follows the evidence of what is believed to be rest.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Baseline {
    /// Its time constant in rest.
    pub follow_s: f64,
    /// Where it begins. Above zero, a session begins cautiously.
    pub initial: f64,
    /// It never sinks below this, so a long or deep rest cannot make the switch jumpy.
    pub floor: f64,
    /// Evidence further above it than this pulls no harder.
    pub pull_limit: f64,
    /// Above this level, rest is in doubt.
    pub doubt_above: f64,
    /// Its share of the full speed in doubt.
    pub speed_in_doubt: f64,
    /// Its share of the full speed during go: small, so that a long go does not fade.
    pub speed_in_go: f64,
    /// The time constant with which it rises until a session has looked like rest. Till then nothing starts.
    pub catch_up_s: f64,
}

impl Default for Baseline {
    fn default() -> Self {
        Self {
            follow_s: 13.0,
            initial: 0.75,
            floor: -0.2,
            pull_limit: 0.7,
            doubt_above: 0.5,
            speed_in_doubt: 0.25,
            speed_in_go: 0.05,
            catch_up_s: 2.0,
        }
    }
}

impl Control {
    /// The default control for a switch that starts at this level.
    pub fn starting_at(start: f64) -> Self {
        Self {
            smoothing_s: 0.72,
            start,
            release: 0.72 * start,
            clip: [-2.0, 1.5 * start],
            warm_up_s: 1.0,
            baseline: Baseline::default(),
        }
    }

    /// The same control, with its levels multiplied by a positive factor.
    #[doc(hidden)]
    pub fn scaled(&self, factor: f64) -> Self {
        let clip = [self.clip[0], factor * self.clip[1]];
        Self { start: factor * self.start, release: factor * self.release, clip, ..self.clone() }
    }

    /// How a level, or one step's evidence, is shown from 0 to 1.
    pub fn probability(&self, level: f64) -> f64 {
        1.0 / (1.0 + libm::exp(LOG_ODDS_PER_UNIT * (RAW_SHARE * self.start - level)))
    }
}

/// What a [`Control`] remembers between steps.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ControlState {
    gain: f64,
    baseline: f64,
    level: f64,
    gathered_s: f64,
    is_going: bool,
    was_disturbed: bool,
    /// How long the level has been below zero, counted until it is enough.
    rested_s: f64,
}

impl ControlState {
    /// The state at the start of a session. Fails if a threshold, time or share is out of range.
    pub fn new(control: &Control) -> Result<Self, ModelError> {
        let Control { smoothing_s, start, release, clip: [lowest, highest], warm_up_s, ref baseline } = *control;
        let Baseline { follow_s, catch_up_s, initial, floor, pull_limit, doubt_above, speed_in_doubt, speed_in_go } =
            *baseline;
        ModelError::require([lowest, 0.0, release, start, highest, f64::MAX].is_sorted(), "thresholds")?;
        ModelError::require([smoothing_s, follow_s, catch_up_s, warm_up_s].iter().all(|s| *s >= STEP_S), "times")?;
        let are_shares = [speed_in_doubt, speed_in_go].iter().all(|share| (0.0..=1.0).contains(share));
        ModelError::require(are_shares && (initial + floor + pull_limit + doubt_above).is_finite(), "baseline")?;
        Ok(Self {
            gain: step_gain(smoothing_s),
            baseline: initial,
            level: 0.0,
            gathered_s: 0.0,
            is_going: false,
            was_disturbed: false,
            rested_s: 0.0,
        })
    }

    /// Takes one step's evidence, and what the guard thinks of it. The decision has no time yet.
    pub fn step(&mut self, control: &Control, evidence: f64, signal: Status) -> Decision {
        if !evidence.is_finite() {
            self.restart();
            return Decision::WARMING_UP.stopped(Status::BadSignal);
        }
        if self.was_disturbed && signal == Status::Ok {
            self.level = self.level.min(control.start / 2.0);
        }
        self.was_disturbed = signal != Status::Ok;
        let excess = (evidence - self.baseline).clamp(control.clip[0], control.clip[1]);
        self.level += self.gain * (excess - self.level);
        self.gathered_s += STEP_S;

        let is_warm = self.gathered_s > control.warm_up_s - STEP_S / 2.0;
        let status = if is_warm || signal == Status::BadSignal { signal } else { Status::WarmingUp };
        let smoothed = control.probability(self.level);
        if status == Status::Ok {
            self.switch(control);
            self.adapt(&control.baseline, excess);
        } else {
            self.is_going = false;
        }
        let probability = control.probability(excess);
        let (raw, wants_go) = (probability > 0.5, self.is_going);
        Decision { raw, probability, smoothed, wants_go, status, evidence, ..Decision::WARMING_UP }
    }

    /// Drops the evidence, and keeps the baseline.
    pub fn restart(&mut self) {
        (self.level, self.gathered_s, self.is_going) = (0.0, 0.0, false);
    }

    fn has_rested(&self) -> bool {
        self.rested_s >= FIRST_REST_S
    }

    fn switch(&mut self, control: &Control) {
        if !self.has_rested() && self.level < 0.0 {
            self.rested_s += STEP_S;
        }
        if self.is_going && self.level < control.release {
            (self.is_going, self.level) = (false, 0.0);
        }
        self.is_going |= self.has_rested() && self.level > control.start;
    }

    fn adapt(&mut self, baseline: &Baseline, excess: f64) {
        let speed = match self.is_going {
            true => baseline.speed_in_go,
            false if self.level > baseline.doubt_above => baseline.speed_in_doubt,
            false => 1.0,
        };
        let per_s = match self.has_rested() {
            true => speed * excess.min(baseline.pull_limit) / baseline.follow_s,
            false => excess.max(0.0) / baseline.catch_up_s,
        };
        self.baseline = (self.baseline + per_s * STEP_S).max(baseline.floor);
    }
}
