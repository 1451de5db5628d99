//! Whether a score is more than luck.

/// How often guessing may pass for skill.
pub const SIGNIFICANCE: f64 = 0.05;

/// The accuracy over `trials` that guessing, right with probability `guess`, exceeds only one time in twenty.
pub fn luck_limit(trials: usize, guess: f64) -> f64 {
    let mut log_probability = trials as f64 * guess.ln();
    let mut tail = 0.0;
    for right in (1..=trials).rev() {
        tail += log_probability.exp();
        if tail > SIGNIFICANCE {
            return right as f64 / trials as f64;
        }
        log_probability += (right as f64 / (trials - right + 1) as f64 * (1.0 - guess) / guess).ln();
    }
    0.0
}
