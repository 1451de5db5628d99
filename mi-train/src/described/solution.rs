//! Fits one classifier, and writes it into a description.

use anyhow::{Context, Result};
use linfa_linalg::cholesky::SolveCInplace;
use mi_pipeline::{Description, sections::AdaptationKind};
use ndarray::{Array2, Axis};
use serde_json::json;

use super::{
    examples::{Example, Examples},
    intervals,
};
use crate::lda;

/// One classifier, fitted to some of its examples.
pub(super) struct Solution {
    /// For each of its features, the rows that were picked for averaging, if any were to be.
    picks: Vec<Option<Vec<std::ops::Range<usize>>>>,
    features: Array2<f64>,
    labels: Vec<bool>,
    linear: lda::Linear,
}

impl Solution {
    pub(super) fn of(examples: &Examples, chosen: Vec<&Example>) -> Result<Self> {
        let picks: Vec<_> = examples.parts.iter().map(|part| intervals::pick(part, &chosen)).collect();
        let values: Vec<f64> = chosen.iter().flat_map(|example| examples.features(example, &picks)).collect();
        let features = Array2::from_shape_vec((chosen.len(), values.len() / chosen.len().max(1)), values)?;
        let labels: Vec<bool> = chosen.iter().map(|example| example.is_second).collect();
        let linear = lda::fit(features.view(), &labels).with_context(|| format!("cannot fit `{}`", examples.name))?;
        Ok(Self { picks, features, labels, linear })
    }

    pub(super) fn output(&self, examples: &Examples, example: &Example) -> f64 {
        self.linear.bias + self.linear.weights.dot(&ndarray::aview1(&examples.features(example, &self.picks)))
    }

    /// Puts the weights, the picked intervals and what adaptation starts from into a description.
    pub(super) fn write(&self, examples: &Examples, description: &mut Description) -> Result<()> {
        let (lda::Linear { weights, bias }, adapted) = (&self.linear, adapted_classifiers(description)?);
        description.edit(|sections| {
            let classifier = &mut sections.classifier[examples.classifier];
            (classifier.weights, classifier.bias) = (Some(weights.to_vec()), Some(*bias));
            for (part, rows) in examples.parts.iter().zip(&self.picks) {
                if let Some((means, rows)) = sections.feature[part.feature].chain.last_mut().zip(rows.as_ref()) {
                    means["intervals_ms"] = json!(intervals::in_ms(rows, &part.shape));
                }
            }
            for (own, _) in sections.adaptation.iter_mut().zip(adapted).filter(|(_, of)| *of == examples.classifier) {
                if own.kind == Some(AdaptationKind::ClassMeans) {
                    let (mut covariance, classes) = lda::pooled(self.features.view(), &self.labels)?;
                    let inverse = covariance.solvec_into(Array2::eye(weights.len()))?;
                    own.precision = Some(inverse.rows().into_iter().map(|row| row.to_vec()).collect());
                    own.means = Some(classes.map(|(mean, _)| mean.to_vec()));
                } else {
                    own.centre = self.features.mean_axis(Axis(0)).map(|mean| bias + weights.dot(&mean));
                }
            }
            Ok(())
        })?
    }
}

/// The classifier of each adaptation.
pub(super) fn adapted_classifiers(description: &Description) -> mi_eeg::Result<Vec<usize>> {
    description.all("adaptation").iter().map(|table| table.link("classifier")).collect()
}
