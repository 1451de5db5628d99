//! The classifiers that can be compared, by name.

use std::{fmt, str::FromStr};

use clap::ValueEnum;
use serde::{Serialize, Serializer};

use super::learners::Learner;

/// A learner, with or without PCA before it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Candidate {
    /// What is fitted.
    pub learner: Learner,
    /// Whether it gets principal components in place of the features.
    pub has_pca: bool,
}

impl Candidate {
    /// CSP and the tangent space, for data that [has covariances](super::Data::has_covariances).
    pub const SPATIAL: [Self; 2] =
        [Self { learner: Learner::Csp, has_pca: false }, Self { learner: Learner::TangentSpace, has_pca: false }];

    /// Every learner that takes any features, and then each again with PCA.
    pub fn all() -> impl Iterator<Item = Self> {
        let with = |has_pca| Learner::value_variants().iter().map(move |&learner| Self { learner, has_pca });
        with(false).chain(with(true)).filter(|candidate| !candidate.learner.is_spatial())
    }
}

impl fmt::Display for Candidate {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = self.learner.to_possible_value().ok_or(fmt::Error)?;
        write!(out, "{}{}", value.get_name(), if self.has_pca { "+pca" } else { "" })
    }
}

impl FromStr for Candidate {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_named = |candidate: &Self| candidate.to_string().eq_ignore_ascii_case(text.trim());
        Self::all().chain(Self::SPATIAL).find(is_named).ok_or_else(|| {
            let names: Vec<_> = Self::all().filter(|one| !one.has_pca).map(|one| one.to_string()).collect();
            format!("give any of {}, each with or without +pca, or csp or tangent-space", names.join(", "))
        })
    }
}

impl Serialize for Candidate {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
