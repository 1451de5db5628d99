//! Any of the compared classifiers on any feature set. `docs/compare.md` describes them.
//!
//! ```text
//! window → FeatureExtractor → Projection → Rule → Vote → decision
//! ```

mod classifier;
mod features;

pub use classifier::{Classifier, Node, Projection, Rule};
pub use features::{FeatureExtractor, FeatureSet, WINDOW_S};
use serde::{Deserialize, Serialize};

use crate::{Decision, Status, classic::Vote, model::ModelError, sliding::SlidingWindow};

/// A fitted classifier and the features that it takes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ComparedRecipe {
    /// From a window to a vector.
    pub features: FeatureSet,
    /// From the vector to log-odds.
    pub classifier: Classifier,
    /// See [`Vote::smoothing`].
    pub smoothing: f64,
    /// See [`Vote::threshold`].
    pub threshold: f64,
}

/// The recipe at work on a stream.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ComparedChain {
    recipe: ComparedRecipe,
    extractor: FeatureExtractor,
    window_uv: SlidingWindow,
    smoothed: f64,
}

impl ComparedChain {
    pub(crate) fn new(recipe: &ComparedRecipe, channels: usize, rate_hz: f64) -> Result<Self, ModelError> {
        let extractor = FeatureExtractor::new(&recipe.features, channels, rate_hz)?;
        let features = recipe.features.names(&vec![String::new(); channels], rate_hz).len();
        let are_shares = [recipe.smoothing, recipe.threshold].iter().all(|share| (0.0..1.0).contains(share));
        ModelError::require(are_shares, "smoothing")?;
        ModelError::require(recipe.classifier.fits(features), "classifier")?;
        let window_uv = SlidingWindow::new(extractor.window_values());
        Ok(Self { recipe: recipe.clone(), extractor, window_uv, smoothed: 0.0 })
    }

    pub(crate) fn push(&mut self, sample_uv: &[f64]) {
        self.window_uv.push(sample_uv);
    }

    pub(crate) fn restart(&mut self) {
        self.window_uv.clear();
        self.smoothed = 0.0;
    }

    pub(crate) fn decide(&mut self) -> Decision {
        let Some(window_uv) = self.window_uv.slide() else { return Decision::WARMING_UP };
        let ComparedRecipe { ref classifier, smoothing, threshold, .. } = self.recipe;
        let log_odds = classifier.log_odds(&self.extractor.extract(window_uv));
        if log_odds.is_nan() {
            return Decision::WARMING_UP.stopped(Status::BadSignal);
        }
        Vote { smoothing, threshold }.decide(&mut self.smoothed, log_odds, false)
    }
}
