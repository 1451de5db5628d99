use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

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

/// The mean scores of the sessions of one type and feedback. Each session weighs the same.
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

/// The average per type and feedback, in the order of their names.
pub fn averages(totals: impl IntoIterator<Item = Total>) -> Vec<Average> {
    let mut groups = BTreeMap::<_, BTreeMap<_, (i64, f64)>>::new();
    for total in totals.into_iter().filter(|total| total.sessions > 0) {
        let (sessions, sum) = groups.entry((total.kind, total.feedback)).or_default().entry(total.score).or_default();
        *sessions += total.sessions;
        *sum += total.sum;
    }
    let averages = groups.into_iter().map(|((kind, feedback), sums)| Average {
        kind,
        feedback_ui_type: Some(feedback).filter(|name| !name.is_empty()),
        sessions: sums.values().map(|&(sessions, _)| sessions).max().unwrap_or(0),
        scores: sums.into_iter().map(|(score, (sessions, sum))| (score, sum / sessions as f64)).collect(),
    });
    averages.collect()
}
