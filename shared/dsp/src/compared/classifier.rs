//! The few forms that every fitted classifier comes down to. They score the folds, and they decide live.

use serde::{Deserialize, Serialize};

use super::spatial::Spatial;
use crate::stages::dot;

/// This share of all votes is added to each class, which keeps the log-odds of a unanimous vote finite.
const PRIOR_VOTES: f64 = 0.01;

/// Gives the log-odds of the second class.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Classifier {
    /// From features to a point.
    pub projection: Projection,
    /// From the point to log-odds.
    pub rule: Rule,
}

/// Standardises features, and may then take their principal components.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Projection {
    /// Each feature's mean and standard deviation.
    pub scales: Vec<[f64; 2]>,
    /// A weight per feature for each component. With none, the point is the standardised features.
    pub components: Vec<Vec<f64>>,
}

/// How a point is judged. Stored points are `f32`, as they fill most of a model.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Rule {
    /// `bias + weights · x + squares · x²`.
    Polynomial {
        /// The value at zero.
        bias: f64,
        /// One per dimension.
        weights: Vec<f64>,
        /// One per dimension for naive Bayes, and none for a linear classifier.
        squares: Vec<f64>,
    },
    /// A vote of the nearest points.
    Neighbours {
        /// How many vote.
        voters: usize,
        /// Each with whether its class is the second.
        points: Vec<(Vec<f32>, bool)>,
    },
    /// A vote of trees, each with its weight.
    Trees(Vec<(Vec<Node>, f64)>),
    /// `bias + Σ weight · exp(−‖x − point‖² / width)`.
    Kernel {
        /// The value far from all points.
        bias: f64,
        /// The squared distance at which a point's weight has fallen to 1/e.
        width: f64,
        /// Each with its weight.
        points: Vec<(Vec<f32>, f64)>,
    },
    /// `bias + weights · spatial(x)`, where `x` are the auto features as they are.
    #[doc(hidden)]
    Spatial {
        /// CSP or the tangent space.
        spatial: Spatial,
        /// The value at zero.
        bias: f64,
        /// One for each dimension that `spatial` gives.
        weights: Vec<f64>,
    },
}

/// One node of a tree, which is stored root first.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Node {
    /// Whether the class is the second.
    Leaf(bool),
    /// Leads to the next node if the point lies below the limit, and else past that node's branch.
    Split {
        /// Which of the point's values is tested.
        dimension: usize,
        /// What it is tested against.
        limit: f64,
        /// The number of nodes in the lower branch.
        lower_nodes: usize,
    },
}

impl Classifier {
    /// Above zero for the second class.
    pub fn log_odds(&self, features: &[f64]) -> f64 {
        self.rule.log_odds(&self.projection.apply(features))
    }

    /// Whether it takes so many features.
    pub(crate) fn fits(&self, features: usize) -> bool {
        let Projection { scales, components } = &self.projection;
        let size = if components.is_empty() { features } else { components.len() };
        let fits = match &self.rule {
            Rule::Polynomial { weights, squares, .. } => weights.len() == size && [0, size].contains(&squares.len()),
            Rule::Neighbours { points, .. } => points.iter().all(|(point, _)| point.len() == size),
            Rule::Kernel { points, .. } => points.iter().all(|(point, _)| point.len() == size),
            Rule::Trees(trees) => !trees.is_empty(),
            Rule::Spatial { spatial, weights, .. } => spatial.fits(size, weights.len()),
        };
        fits && scales.len() == features && components.iter().all(|weights| weights.len() == features)
    }
}

impl Projection {
    /// The point of these features.
    pub fn apply(&self, features: &[f64]) -> Vec<f64> {
        let standard: Vec<f64> = features.iter().zip(&self.scales).map(|(x, [mean, sd])| (x - mean) / sd).collect();
        if self.components.is_empty() { standard } else { self.components.iter().map(|c| dot(c, &standard)).collect() }
    }
}

impl Rule {
    /// Above zero for the second class, and not a number if a tree is broken.
    pub fn log_odds(&self, x: &[f64]) -> f64 {
        let distance = |point: &[f32]| -> f64 {
            x.iter().zip(point).map(|(one, &other)| one - f64::from(other)).map(|gap| gap * gap).sum()
        };
        match self {
            Self::Polynomial { bias, weights, squares } => {
                bias + dot(weights, x) + squares.iter().zip(x).map(|(weight, x)| weight * x * x).sum::<f64>()
            }
            Self::Neighbours { voters, points } => {
                let mut others: Vec<_> = points.iter().map(|(point, class)| (distance(point), *class)).collect();
                let nearest = core::iter::from_fn(|| {
                    let index = (0..others.len()).min_by(|&one, &other| others[one].0.total_cmp(&others[other].0))?;
                    Some(others.swap_remove(index))
                });
                tally(nearest.take(*voters).map(|(_, class)| Some((class, 1.0)))).unwrap_or(f64::NAN)
            }
            Self::Trees(trees) => {
                tally(trees.iter().map(|(nodes, weight)| Some((descend(nodes, x)?, *weight)))).unwrap_or(f64::NAN)
            }
            Self::Kernel { bias, width, points } => {
                bias + points.iter().map(|(point, weight)| weight * libm::exp(-distance(point) / width)).sum::<f64>()
            }
            Self::Spatial { spatial, bias, weights } => bias + dot(weights, &spatial.apply(&Spatial::covariance(x))),
        }
    }
}

fn descend(mut nodes: &[Node], x: &[f64]) -> Option<bool> {
    loop {
        nodes = match nodes.split_first()? {
            (Node::Leaf(class), _) => return Some(*class),
            (Node::Split { dimension, limit, .. }, later) if x.get(*dimension)? < limit => later,
            (Node::Split { lower_nodes, .. }, later) => later.get(*lower_nodes..)?,
        };
    }
}

fn tally(votes: impl Iterator<Item = Option<(bool, f64)>>) -> Option<f64> {
    let mut totals = [0.0; 2];
    for vote in votes {
        let (class, weight) = vote?;
        totals[usize::from(class)] += weight;
    }
    let prior = PRIOR_VOTES * (totals[0] + totals[1]);
    Some(libm::log((totals[1] + prior) / (totals[0] + prior)))
}
