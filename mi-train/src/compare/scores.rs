//! The scores of one classifier's held-out answers.

use ndarray::{Array1, Array2, aview1};
use serde::Serialize;

use super::{candidate::Candidate, table::FeatureTable};
use crate::{Confusion, chance::Chance, performance::auc};

/// One classifier on the held-out windows.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Score {
    /// The classifier.
    #[serde(rename = "name")]
    pub candidate: Candidate,
    /// The share that was classified correctly.
    pub accuracy: f64,
    /// Windows by true class, then by decided class.
    pub confusion: [[usize; 2]; 2],
    /// The same, class by class.
    pub classes: [ClassScore; 2],
    /// Of the sign test of its answers over the blocks, if there are enough.
    pub p_value: Option<f64>,
    /// Whether that is significant, the features differ between the classes, and the accuracy is above the chance level.
    pub above_chance: bool,
    /// Its answer for each window.
    #[serde(skip)]
    pub log_odds: Vec<f64>,
}

/// How well one class is found.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct ClassScore {
    /// The class.
    pub name: String,
    /// The share of the windows predicted as this class that belong to it; 0 if there are none.
    pub precision: f64,
    /// The share of its windows that are predicted as this class.
    pub recall: f64,
    /// The harmonic mean of the two.
    pub f: f64,
    /// The area under the ROC curve, which two classes share.
    pub roc_area: f64,
}

impl Score {
    /// `difference` is the test of the features themselves.
    pub(super) fn new(candidate: Candidate, log_odds: Vec<f64>, table: &FeatureTable, difference: Chance) -> Self {
        let (mut confusion, mut answers) = (Confusion::default(), [Vec::new(), Vec::new()]);
        for (&label, &answer) in table.labels.iter().zip(&log_odds) {
            confusion.add(label, answer > 0.0);
            answers[usize::from(label)].push(answer);
        }
        let (Confusion(counts), [first, second]) = (confusion, answers);
        let roc_area = auc(second, first).unwrap_or(0.5);
        let class = |class: usize| {
            let (called, members) = (counts[0][class] + counts[1][class], counts[class][0] + counts[class][1]);
            let share = |of: usize| counts[class][class] as f64 / of.max(1) as f64;
            let (name, f) = (table.classes[class].clone(), 2.0 * share(called + members));
            ClassScore { name, precision: share(called), recall: share(members), f, roc_area }
        };
        let votes = Array2::from_shape_fn((log_odds.len(), 1), |(row, _)| f64::from(log_odds[row] > 0.0));
        let own = table.chance(&votes, 1.0);
        Self {
            candidate,
            accuracy: confusion.accuracy(),
            confusion: counts,
            classes: [0, 1].map(class),
            p_value: own.p_value,
            above_chance: difference.is_beaten() && own.is_beaten() && confusion.accuracy() > confusion.chance_level(),
            log_odds,
        }
    }

    /// A sign test of which of the two wins each block. It is two-sided, as the data chose the leader.
    pub(super) fn lead_over(&self, other: &Self, table: &FeatureTable) -> Lead {
        let is_right = |score: &Self, row: usize| f64::from((score.log_odds[row] > 0.0) == table.labels[row]);
        let rows: Vec<usize> = (0..table.labels.len()).collect();
        let lead = |rows: &[usize]| rows.iter().map(|&row| is_right(self, row) - is_right(other, row)).sum();
        let leads: Vec<f64> = rows.chunk_by(|&one, &next| table.blocks[one] == table.blocks[next]).map(lead).collect();
        let test =
            Chance::test(&leads.iter().map(|&lead| Array1::from_elem(1, lead)).collect::<Vec<_>>(), aview1(&[0.0]));
        let [won, lost] = [1.0, -1.0].map(|sign| leads.iter().filter(|&lead| sign * lead > 0.0).count());
        let more_than_noise = test.is_beaten() && won > lost;
        Lead { over: other.candidate, blocks_won: won, blocks_lost: lost, p_value: test.p_value, more_than_noise }
    }
}

/// The winner against the runner-up.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Lead {
    /// The runner-up.
    pub over: Candidate,
    /// The blocks in which the winner classified more windows correctly.
    pub blocks_won: usize,
    /// Those in which the runner-up did.
    pub blocks_lost: usize,
    /// Of a two-sided sign test, if there are enough blocks.
    pub p_value: Option<f64>,
    /// Whether that is significant.
    pub more_than_noise: bool,
}
