use serde::{Deserialize, Serialize};

use crate::{Decision, Status};

/// The classic recipe's control: each step votes for its likelier class, and the smoothed vote meets a threshold.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Vote {
    /// The share of the smoothed vote that each step keeps.
    pub smoothing: f64,
    /// The smoothed vote above which the rider asks to go.
    pub threshold: f64,
}

impl Vote {
    /// Takes one step's log-odds of imagery. `smoothed` is the state, which starts at 0.
    pub fn decide(&self, smoothed: &mut f64, log_odds: f64, is_artefact: bool) -> Decision {
        let raw = log_odds > 0.0;
        let smoothed = smooth_towards(smoothed, f64::from(raw), self.smoothing);
        Decision {
            raw,
            probability: logistic(log_odds),
            smoothed,
            wants_go: smoothed > self.threshold,
            status: if is_artefact { Status::Artefact } else { Status::Ok },
            evidence: log_odds,
            ..Decision::WARMING_UP
        }
    }
}

/// Moves `smoothed` towards a value, keeping a share of it, and gives the result.
pub fn smooth_towards(smoothed: &mut f64, value: f64, keep: f64) -> f64 {
    *smoothed += (1.0 - keep) * (value - *smoothed);
    *smoothed
}

/// The probability that these log-odds stand for.
pub fn logistic(log_odds: f64) -> f64 {
    1.0 / (1.0 + libm::exp(-log_odds))
}
