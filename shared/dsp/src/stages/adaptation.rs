//! Two ways to keep a [`Linear`] classifier in step with its features. `share` is how much one example counts.

use super::{Linear, dot};

/// Follows the mean of all features without labels, by moving only the bias (Vidaurre et al., 2011).
///
/// With `mean ← mean + share · (x − mean)`, the bias keeps the output for that mean at `centre`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PooledMean {
    /// The mean output in calibration: about 0 if the classes are equally common.
    pub centre: f64,
}

impl PooledMean {
    /// Learns from one example.
    pub fn update(&self, linear: &mut Linear, features: &[f64], share: f64) {
        linear.bias -= share * (linear.apply(features) - self.centre);
    }
}

/// Follows each class's mean, with labels: `weights = precision · (second − first)`.
///
/// The output halfway between the means, which holds the classes' priors, stays as it was.
#[derive(Debug, Clone, PartialEq)]
pub struct ClassMeans {
    /// The mean features of each class.
    pub means: [Vec<f64>; 2],
    /// The inverse of the features' covariance within a class, row by row.
    pub precision: Vec<Vec<f64>>,
}

impl ClassMeans {
    /// Whether it is for so many features.
    pub fn fits(&self, features: usize) -> bool {
        self.precision.len() == features && self.means.iter().chain(&self.precision).all(|row| row.len() == features)
    }

    /// Learns from one example of class 0 or 1.
    pub fn update(&mut self, linear: &mut Linear, features: &[f64], class: usize, share: f64) {
        let prior = linear.apply(&self.mix(0.5, 0.5));
        self.means[class].iter_mut().zip(features).for_each(|(mean, value)| *mean += share * (value - *mean));
        let difference = self.mix(-1.0, 1.0);
        linear.weights = self.precision.iter().map(|row| dot(row, &difference)).collect();
        linear.bias = prior - dot(&linear.weights, &self.mix(0.5, 0.5));
    }

    fn mix(&self, of_first: f64, of_second: f64) -> Vec<f64> {
        self.means[0].iter().zip(&self.means[1]).map(|(first, second)| of_first * first + of_second * second).collect()
    }
}
