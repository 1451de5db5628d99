//! Any of the compared classifiers on any feature set. `docs/compare.md` describes them.
//!
//! ```text
//! window → FeatureExtractor → Projection → Rule → Vote → decision
//! ```

mod classifier;
mod features;
mod matrix;
mod spatial;

pub use classifier::{Classifier, Node, Projection, Rule};
pub use features::{FeatureExtractor, FeatureSet, WINDOW_S};
#[doc(hidden)]
pub use matrix::Matrix;
use serde::{Deserialize, Serialize};
#[doc(hidden)]
pub use spatial::Spatial;

/// A fitted classifier and the features that it takes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ComparedRecipe {
    /// From a window to a vector.
    pub features: FeatureSet,
    /// From the vector to log-odds.
    pub classifier: Classifier,
    /// See [`Vote::smoothing`](crate::stages::Vote::smoothing).
    pub smoothing: f64,
    /// See [`Vote::threshold`](crate::stages::Vote::threshold).
    pub threshold: f64,
}
