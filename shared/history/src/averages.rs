//! Average scores, from sums that a store can keep up to date without reading every session again.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::{Score, Session, kind};

/// The sum of one score over some sessions of one type and feedback.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Total {
    /// The sessions' type.
    pub kind: String,
    /// Their feedback, or empty.
    pub feedback: String,
    /// The score's field in the session JSON.
    pub score: String,
    /// How many sessions have the score.
    pub sessions: i64,
    /// The sum of their scores.
    pub sum: f64,
}

/// The mean scores of the sessions of one type and feedback.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Average {
    /// The sessions' type.
    #[serde(rename = "type")]
    pub kind: String,
    /// Their feedback.
    pub feedback_ui_type: Option<String>,
    /// How many of them have a score.
    pub sessions: i64,
    /// Each score's mean, by its field in the session JSON.
    #[serde(flatten)]
    pub scores: BTreeMap<String, f64>,
}

/// An [`Average`] over sessions that can be compared with each other.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The means. A switch's scores are weighed by their tasks.
    #[serde(flatten)]
    pub average: Average,
    /// Whether the sessions were simulated.
    #[serde(rename = "simulated", skip_serializing_if = "std::ops::Not::not")]
    pub is_simulated: bool,
    /// The mode and course of driving practice, or the baseline where there are several.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scale: Option<String>,
}

/// What a tally sums. As JSON it takes the place of [`Total::score`], so it is part of the stored format.
#[derive(Default, Serialize, Deserialize)]
struct Key {
    score: String,
    /// Whether the sum is of the weights, and not of the weighted values.
    is_weight: bool,
    is_simulated: bool,
    scale: String,
}

#[derive(Default)]
struct Sums {
    sessions: i64,
    weights: f64,
    weighted_values: f64,
}

impl Session {
    /// What it adds to the [`averages`]: each score as it is.
    pub fn totals(&self) -> impl Iterator<Item = Total> {
        self.scores().map(|score| self.total(score.name.into(), score.value))
    }

    /// What it adds to the [`summaries`]. Tallies that differ only in `sessions` and `sum` may be added up.
    pub fn tallies(&self) -> Vec<Total> {
        let tally = |score: &str, is_weight, sum| {
            let key = Key { score: score.into(), is_weight, is_simulated: self.is_simulated(), scale: self.scale() };
            self.total(serde_json::json!(key).to_string(), sum)
        };
        let pair = |Score { name, value, weight }| [tally(name, false, weight * value), tally(name, true, weight)];
        self.scores().flat_map(pair).collect()
    }

    fn total(&self, score: String, sum: f64) -> Total {
        let (kind, feedback) = (self.kind.clone(), self.feedback_ui_type.clone().unwrap_or_default());
        Total { kind, feedback, score, sessions: 1, sum }
    }
}

/// The plain mean of [`Session::totals`] per type and feedback, in the order of their names. See also [`summaries`].
pub fn averages(totals: impl IntoIterator<Item = Total>) -> Vec<Average> {
    summaries(totals, false).into_iter().map(|summary| summary.average).collect()
}

/// The averages of [`Session::tallies`] per type and feedback. Simulated sessions stay apart, and so do the modes and
/// courses of driving. One rider's baselines stay apart too; over several riders, each level is against their own.
pub fn summaries(tallies: impl IntoIterator<Item = Total>, is_of_one_rider: bool) -> Vec<Summary> {
    let mut groups = BTreeMap::<_, BTreeMap<String, Sums>>::new();
    for Total { kind, feedback, score, sessions, sum } in tallies.into_iter().filter(|total| total.sessions > 0) {
        let key = serde_json::from_str::<Key>(&score).ok();
        let is_plain_total = key.is_none();
        let key = key.unwrap_or(Key { score, ..Key::default() });
        let scale = if is_of_one_rider || kind == kind::DRIVE { key.scale } else { String::new() };
        let sums = groups.entry((key.is_simulated, kind, feedback, scale)).or_default().entry(key.score).or_default();
        if key.is_weight {
            sums.weights += sum;
        } else {
            sums.sessions += sessions;
            sums.weighted_values += sum;
            sums.weights += if is_plain_total { sessions as f64 } else { 0.0 };
        }
    }
    let scales: BTreeSet<_> =
        groups.keys().map(|(is_simulated, kind, _, scale)| (*is_simulated, kind.clone(), scale.clone())).collect();
    let summaries = groups.into_iter().map(|((is_simulated, kind, feedback, scale), sums)| {
        let has_other_scales =
            scales.iter().any(|other| (other.0, &other.1) == (is_simulated, &kind) && other.2 != scale);
        let scale = Some(scale).filter(|scale| !scale.is_empty() && (has_other_scales || kind == kind::DRIVE));
        let average = Average {
            kind,
            feedback_ui_type: Some(feedback).filter(|name| !name.is_empty()),
            sessions: sums.values().map(|sums| sums.sessions).max().unwrap_or(0),
            scores: sums.into_iter().map(|(score, sums)| (score, sums.weighted_values / sums.weights)).collect(),
        };
        Summary { average, is_simulated, scale }
    });
    summaries.collect()
}
