//! Typed access to the facts that a [`Session`] keeps in [`Session::extra`].

use serde_json::{Value, json};

use crate::{Session, Time};

/// The modes of driving that a check can judge.
pub(crate) const MODES: [&str; 3] = ["hold", "toggle", "ask"];

/// How one run of driving practice stands.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Driving {
    /// `hold`, `toggle` or `ask`.
    pub mode: String,
    /// The name of the course. Runs are compared only within one mode and course.
    pub course: Option<String>,
    /// `None` unless the goal was reached.
    pub time_to_goal_s: Option<f64>,
    /// Collisions.
    pub bumps: u32,
    /// Moves that the rider did not want.
    pub wrong_moves: u32,
}

impl Session {
    /// Marks the session as not made by a person's EEG, so that it counts as neither progress nor a verdict.
    pub fn set_simulated(&mut self) {
        self.extra.insert("simulated".into(), true.into());
    }

    /// Whether it is marked so, or its headset is `simulator`.
    pub fn is_simulated(&self) -> bool {
        self.flag("simulated") == Some(true) || self.headset_type.as_deref() == Some("simulator")
    }

    /// Says whether the rider has paused. Go on saving meanwhile, or a server takes the session for unfinished.
    pub fn set_paused(&mut self, is_paused: bool) {
        self.set("paused", is_paused.then_some(true));
    }

    /// Says why the session ended badly.
    pub fn set_failure(&mut self, reason: &str) {
        self.set("failure", Some(reason));
    }

    /// Why it ended badly, if it did.
    pub fn failure(&self) -> Option<&str> {
        self.text("failure")
    }

    /// Stores the scores of driving practice, so far or final.
    pub fn set_driving(&mut self, driving: &Driving) {
        self.set("mode", Some(&*driving.mode));
        self.set("course", driving.course.as_deref());
        self.set("reached_goal", Some(driving.time_to_goal_s.is_some()));
        self.set("time_to_goal_s", driving.time_to_goal_s);
        self.set("bumps", Some(driving.bumps));
        self.set("wrong_moves", Some(driving.wrong_moves));
    }

    /// Stores the verdict for driving in one mode (`hold`, `toggle` or `ask`): fit, or else why not.
    pub fn set_verdict(&mut self, mode: &str, verdict: Result<(), &str>) {
        self.set(&format!("fit_to_drive_{mode}"), Some(verdict.is_ok()));
        self.set(&format!("flaw_{mode}"), verdict.err());
    }

    /// Stores the moments to mark on the session's chart: each a `hit`, `false start`, `bump` or `wrong move`.
    pub fn set_events<'a>(&mut self, events: impl IntoIterator<Item = (Time, &'a str)>) {
        let events = events.into_iter().map(|(time, name)| json!({ "time_stamp": time, "name": name }));
        self.set("events", Some(events.collect::<Value>()));
    }

    fn set(&mut self, field: &str, value: Option<impl Into<Value>>) {
        match value {
            Some(value) => self.extra.insert(field.into(), value.into()),
            None => self.extra.remove(field),
        };
    }

    pub(crate) fn flag(&self, field: &str) -> Option<bool> {
        self.extra.get(field)?.as_bool()
    }

    pub(crate) fn text(&self, field: &str) -> Option<&str> {
        self.extra.get(field)?.as_str()
    }

    /// Other clients may have put anything in a field, so only a plausible count or time is given.
    pub(crate) fn amount(&self, field: &str) -> Option<f64> {
        self.extra.get(field)?.as_f64().filter(|amount| (0.0..=1e9).contains(amount))
    }
}
