//! The classic and the compared recipes at work on a stream: each step judges the newest window afresh, and votes.

use serde::{Deserialize, Serialize};

use crate::{
    Decision, Status,
    classic::{ClassicRecipe, ClassicSettings, Extractor},
    compared::{Classifier, ComparedRecipe, FeatureExtractor},
    model::ModelError,
    stages::Vote,
};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct WindowedChain {
    judge: Judge,
    vote: Vote,
    window_values: usize,
    /// Grows past `window_values` by one step's samples at most.
    window_uv: Vec<f64>,
    smoothed: f64,
}

#[derive(Clone, Serialize, Deserialize)]
#[allow(clippy::large_enum_variant, reason = "a decoder has only one")]
enum Judge {
    Classic(Extractor, ClassicRecipe),
    Compared(FeatureExtractor, Classifier),
}

impl WindowedChain {
    pub(crate) fn classic(recipe: &ClassicRecipe, channels: usize, rate_hz: f64) -> Result<Self, ModelError> {
        let extractor = Extractor::new(&recipe.settings, channels, rate_hz)?;
        let ClassicSettings { smoothing, threshold, reject_uv, .. } = recipe.settings;
        ModelError::require(reject_uv > 0.0, "rejection limit")?;
        ModelError::require(recipe.weights.len() == extractor.features(), "weights")?;
        let window_values = extractor.window_samples() * channels;
        Self::new(Judge::Classic(extractor, recipe.clone()), Vote { smoothing, threshold }, window_values)
    }

    pub(crate) fn compared(recipe: &ComparedRecipe, channels: usize, rate_hz: f64) -> Result<Self, ModelError> {
        let ComparedRecipe { ref features, ref classifier, smoothing, threshold } = *recipe;
        let extractor = FeatureExtractor::new(features, channels, rate_hz)?;
        let count = features.names(&vec![String::new(); channels], rate_hz).len();
        ModelError::require(classifier.fits(count), "classifier")?;
        let window_values = extractor.window_values();
        Self::new(Judge::Compared(extractor, classifier.clone()), Vote { smoothing, threshold }, window_values)
    }

    fn new(judge: Judge, vote: Vote, window_values: usize) -> Result<Self, ModelError> {
        let are_shares = [vote.smoothing, vote.threshold].iter().all(|share| (0.0..1.0).contains(share));
        ModelError::require(are_shares, "smoothing")?;
        Ok(Self { judge, vote, window_values, window_uv: Vec::new(), smoothed: 0.0 })
    }

    pub(crate) fn push(&mut self, sample_uv: &[f64]) {
        self.window_uv.extend_from_slice(sample_uv);
    }

    pub(crate) fn restart(&mut self) {
        self.window_uv.clear();
        self.smoothed = 0.0;
    }

    pub(crate) fn decide(&mut self) -> Decision {
        let Some(too_old) = self.window_uv.len().checked_sub(self.window_values) else { return Decision::WARMING_UP };
        self.window_uv.drain(..too_old);
        let (log_odds, is_artefact) = match &mut self.judge {
            Judge::Classic(extractor, recipe) => {
                let features = extractor.extract(&self.window_uv);
                (recipe.log_odds(features), features.peak_to_peak_uv > recipe.settings.reject_uv)
            }
            Judge::Compared(extractor, classifier) => (classifier.log_odds(&extractor.extract(&self.window_uv)), false),
        };
        if log_odds.is_nan() {
            return Decision::WARMING_UP.stopped(Status::BadSignal);
        }
        self.vote.decide(&mut self.smoothed, log_odds, is_artefact)
    }
}
