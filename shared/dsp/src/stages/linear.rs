/// The sum of the products, from first to last.
pub fn dot(weights: &[f64], values: &[f64]) -> f64 {
    weights.iter().zip(values).map(|(weight, value)| weight * value).sum()
}

/// A linear classifier: `bias + weights · x`. Fitted by LDA, that is the log-odds of the second class.
#[derive(Debug, Clone, PartialEq)]
pub struct Linear {
    /// One weight per feature.
    pub weights: Vec<f64>,
    /// Added to the weighted sum.
    pub bias: f64,
}

impl Linear {
    /// The output for these features.
    pub fn apply(&self, features: &[f64]) -> f64 {
        self.bias + dot(&self.weights, features)
    }
}
