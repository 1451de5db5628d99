//! A session's scores, how much they weigh, and which others they can be compared with.

use crate::{Session, kind};

/// With fewer go tasks, one miss moves the hit rate by more than 20 points.
const FEWEST_GO_TASKS: f64 = 5.0;
const SHORTEST_S: f64 = 30.0;

/// One score of one session.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// Its field in the session JSON.
    pub name: &'static str,
    /// Its value.
    pub value: f64,
    /// Its weight in an average: the tasks behind it, or 1.
    pub weight: f64,
}

impl Session {
    /// The scores that it has.
    pub fn scores(&self) -> impl Iterator<Item = Score> {
        let stop_tasks = self.amount("stop_tasks").or(self.go_tasks());
        let scores = [
            ("average_alpha_level", self.average_alpha_level, None),
            ("hit_rate", self.hit_rate, self.go_tasks()),
            ("false_starts_per_min", self.false_starts_per_min, stop_tasks),
            ("reached_goal", self.flag("reached_goal").map(f64::from), None),
            ("time_to_goal_s", self.amount("time_to_goal_s"), None),
            ("bumps", self.amount("bumps"), None),
            ("wrong_moves", self.amount("wrong_moves"), None),
        ];
        scores.into_iter().filter_map(|(name, value, tasks)| {
            Some(Score { name, value: value?, weight: tasks.unwrap_or(1.0).max(1.0) })
        })
    }

    /// Whether a practice is too brief to say much: under 5 go tasks, or else under 30 s.
    pub fn is_short(&self) -> bool {
        match self.go_tasks() {
            _ if self.kind == kind::CHECK || self.flag("reached_goal") == Some(true) => false,
            Some(tasks) => tasks < FEWEST_GO_TASKS,
            None => self.scores().next().is_some() && self.length_s.is_some_and(|length_s| length_s < SHORTEST_S),
        }
    }

    /// What its scores are measured against, in words: the baseline, or the mode and course. Empty if nothing.
    pub(crate) fn scale(&self) -> String {
        match (&*self.kind, self.alpha_peak_fq, self.min_alpha_level.zip(self.max_alpha_level)) {
            (kind::DRIVE, ..) => {
                ["mode", "course"].iter().filter_map(|field| self.text(field)).collect::<Vec<_>>().join(", ")
            }
            (kind::BASELINE, ..) => String::new(),
            (_, Some(peak_hz), Some((low, high))) => format!("baseline {low:.3} to {high:.3} at {peak_hz:.1} Hz"),
            _ => String::new(),
        }
    }

    fn go_tasks(&self) -> Option<f64> {
        let implied = self.hits.zip(self.hit_rate).map(|(hits, rate)| (f64::from(hits) / rate).round());
        self.amount("go_tasks").or(implied.filter(|tasks| *tasks <= 1e9))
    }
}
