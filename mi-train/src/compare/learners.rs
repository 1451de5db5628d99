//! Fits each classifier, and brings it into one of the forms that run live.

use anyhow::{Context, Result, bail, ensure};
use linfa::{Dataset, ParamGuard, traits::Fit};
use linfa_bayes::{GaussianNb, NaiveBayes};
use linfa_ensemble::{AdaBoost, AdaBoostParams, EnsembleLearner, EnsembleLearnerParams};
use linfa_linear::LinearRegression;
use linfa_logistic::LogisticRegression;
use linfa_svm::Svm;
use linfa_trees::{DecisionTree, TreeNode};
use mi_dsp::compared::{Matrix, Node, Rule, Spatial};
use ndarray::{Array1, Array2, ArrayView1, Axis, Ix1, concatenate};
use rand::{SeedableRng, rngs::StdRng};

use super::spatial;
use crate::lda;

const NEIGHBOURS: usize = 5;
const TREE_DEPTH: usize = 5;
const SMALLEST_LEAF: f32 = 2.0;
const FOREST_TREES: usize = 51;
const BAGGED_TREES: usize = 15;
const BOOSTED_STUMPS: usize = 50;
/// An SVM holds the square of this in memory.
const MOST_SVM_POINTS: usize = 8000;
/// An output that aims at ±1 is read as log-odds at this slope, which is that of `(1 + y) / 2` at even odds.
const LOG_ODDS_PER_MARGIN: f64 = 2.0;

/// Points, and for each the number of its class.
type Examples = Dataset<f64, usize, Ix1>;
type Tree = DecisionTree<f64, usize>;

/// A way to fit a classifier, from the simplest up.
#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Learner {
    /// Linear discriminant analysis with Ledoit-Wolf shrinkage.
    Lda,
    /// With an L2 penalty of 1.
    LogisticRegression,
    /// Onto ±1, with the same penalty.
    LinearRegression,
    /// Gaussian.
    NaiveBayes,
    /// A vote of the five nearest.
    NearestNeighbours,
    /// By Gini impurity.
    DecisionTree,
    /// Trees that each see a resample of the points, and a few of the features.
    RandomForest,
    /// Trees that each see a resample of the points.
    Bagging,
    /// Boosted stumps.
    Adaboost,
    /// With a Gaussian kernel.
    Svm,
    /// Four common spatial patterns, then LDA.
    Csp,
    /// The Riemannian tangent space, then logistic regression.
    TangentSpace,
}

impl Learner {
    /// Whether it works on the covariance in the auto features, and so takes no others.
    pub(super) fn is_spatial(self) -> bool {
        matches!(self, Self::Csp | Self::TangentSpace)
    }

    /// Fits points, one a row, each with whether its class is the second. They are centred, or for a spatial learner
    /// the auto features as they are.
    pub(super) fn fit(self, points: &Array2<f64>, labels: &[bool], seed: u64) -> Result<Rule> {
        let examples = Dataset::new(points.clone(), labels.iter().map(|&label| usize::from(label)).collect());
        match self {
            Self::Lda => lda::fit(points.view(), labels).map(|fitted| linear(&fitted.weights, fitted.bias, 1.0)),
            Self::LogisticRegression => logistic_regression(&examples),
            Self::LinearRegression => linear_regression(&examples),
            Self::NaiveBayes => naive_bayes(&examples),
            Self::NearestNeighbours => {
                let points = points.rows().into_iter().map(stored).zip(labels.iter().copied()).collect();
                Ok(Rule::Neighbours { voters: NEIGHBOURS, points })
            }
            Self::DecisionTree => {
                Ok(Rule::Trees(vec![(nodes(TreeOfDepth(TREE_DEPTH).fit(&examples)?.root_node(), None), 1.0)]))
            }
            Self::RandomForest => {
                let EnsembleLearner { models, model_features } = forest(&examples, seed)?;
                let trees = models.iter().zip(&model_features);
                Ok(Rule::Trees(trees.map(|(tree, seen)| (nodes(tree.root_node(), Some(seen)), 1.0)).collect()))
            }
            Self::Bagging => bagging(&examples, seed),
            Self::Adaboost => {
                let AdaBoost { models, model_weights, .. } = adaboost(&examples, seed)?;
                Ok(Rule::Trees(models.iter().map(|tree| nodes(tree.root_node(), None)).zip(model_weights).collect()))
            }
            Self::Svm => {
                let (Svm { alpha, rho, .. }, width) = svm(points, labels)?;
                let supports = points.rows().into_iter().zip(alpha).filter(|(_, alpha)| *alpha != 0.0);
                let points = supports.map(|(point, alpha)| (stored(point), LOG_ODDS_PER_MARGIN * alpha)).collect();
                Ok(Rule::Kernel { bias: -LOG_ODDS_PER_MARGIN * rho, width, points })
            }
            Self::Csp => Self::Lda.fit_behind(|covariances| spatial::csp(covariances, labels), points, labels),
            Self::TangentSpace => Self::LogisticRegression.fit_behind(spatial::tangent, points, labels),
        }
    }

    /// Fits spatial filters to the features' covariances, and this linear learner to what they give.
    fn fit_behind(
        self,
        filters: impl Fn(&[Matrix]) -> Spatial,
        features: &Array2<f64>,
        labels: &[bool],
    ) -> Result<Rule> {
        let covariances: Vec<_> = features.rows().into_iter().map(|row| Spatial::covariance(&row.to_vec())).collect();
        let spatial = filters(&covariances);
        let values: Vec<f64> = covariances.iter().flat_map(|covariance| spatial.apply(covariance)).collect();
        ensure!(values.iter().all(|value| value.is_finite()), "the features are not those of a covariance");
        let points = Array2::from_shape_vec((labels.len(), values.len() / labels.len()), values)?;
        let Rule::Polynomial { bias, weights, .. } = self.fit(&points, labels, 0)? else { bail!("it is not linear") };
        Ok(Rule::Spatial { spatial, bias, weights })
    }
}

fn linear(weights: &Array1<f64>, bias: f64, scale: f64) -> Rule {
    Rule::Polynomial { bias: scale * bias, weights: (weights * scale).to_vec(), squares: Vec::new() }
}

fn stored(point: ArrayView1<f64>) -> Vec<f32> {
    point.iter().map(|&value| value as f32).collect()
}

fn logistic_regression(examples: &Examples) -> Result<Rule> {
    let fitted = LogisticRegression::new().max_iterations(300).fit(examples)?;
    // linfa's positive class is the commoner one.
    Ok(linear(fitted.params(), fitted.intercept(), if fitted.labels().pos.class == 1 { 1.0 } else { -1.0 }))
}

/// Features can outnumber points or repeat each other. An added row for each, that aims at zero, is the penalty.
fn linear_regression(examples: &Examples) -> Result<Rule> {
    let (size, targets) = (examples.records.ncols(), examples.targets.mapv(|class| 2.0 * class as f64 - 1.0));
    let mean = targets.mean().context("there are no examples")?;
    let rows = concatenate![Axis(0), examples.records, Array2::eye(size)];
    let penalised = Dataset::new(rows, concatenate![Axis(0), targets - mean, Array1::zeros(size)]);
    Ok(linear(LinearRegression::new().with_intercept(false).fit(&penalised)?.params(), mean, LOG_ODDS_PER_MARGIN))
}

/// linfa keeps the means and variances to itself. The log-odds are a parabola on each axis, so three probes give them.
fn naive_bayes(examples: &Examples) -> Result<Rule> {
    let fitted = GaussianNb::params().fit(examples)?;
    let log_odds = |probes: Array2<f64>| {
        let likelihoods = fitted.joint_log_likelihood(probes.view());
        &likelihoods[&1] - &likelihoods[&0]
    };
    let size = examples.records.ncols();
    let bias = log_odds(Array2::zeros((1, size)))[0];
    let (up, down) = (log_odds(Array2::eye(size)), log_odds(-Array2::<f64>::eye(size)));
    Ok(Rule::Polynomial { bias, weights: ((&up - &down) / 2.0).to_vec(), squares: ((up + down) / 2.0 - bias).to_vec() })
}

fn forest(examples: &Examples, seed: u64) -> Result<EnsembleLearner<Tree>> {
    let forest = EnsembleLearnerParams::new_fixed_rng(TreeOfDepth(TREE_DEPTH), StdRng::seed_from_u64(seed));
    // linfa draws the features once a tree, not at each split, so a tree gets twice the usual square root of them.
    let share = (2.0 / (examples.records.ncols() as f64).sqrt()).min(1.0);
    Ok(forest.ensemble_size(FOREST_TREES).bootstrap_proportion(1.0).feature_proportion(share).fit(examples)?)
}

/// linfa's ensemble always draws the features too, with replacement, which would hide a third of them from each tree.
fn bagging(examples: &Examples, seed: u64) -> Result<Rule> {
    let mut rng = StdRng::seed_from_u64(seed);
    let resamples = examples.bootstrap_samples(examples.records.nrows(), &mut rng).take(BAGGED_TREES);
    let trees = resamples.map(|resample| Ok((nodes(TreeOfDepth(TREE_DEPTH).fit(&resample)?.root_node(), None), 1.0)));
    trees.collect::<Result<_>>().map(Rule::Trees)
}

/// It fails if its first stump, which is fitted to a resample, is no better than a coin. Then it draws again.
fn adaboost(examples: &Examples, seed: u64) -> Result<AdaBoost<Tree, usize>> {
    let attempt = |number: u64| {
        let rng = StdRng::seed_from_u64(seed.wrapping_add(number));
        AdaBoostParams::new_fixed_rng(TreeOfDepth(1), rng).n_estimators(BOOSTED_STUMPS).fit(examples)
    };
    Ok((1..10).fold(attempt(0), |fitted, number| fitted.or_else(|_| attempt(number)))?)
}

/// The kernel's width is the points' total variance.
fn svm(points: &Array2<f64>, labels: &[bool]) -> Result<(Svm<f64, bool>, f64)> {
    ensure!(labels.len() <= MOST_SVM_POINTS, "it takes up to {MOST_SVM_POINTS} rows");
    let width = points.var_axis(Axis(0), 0.0).sum();
    let settings = Svm::<f64, bool>::params().pos_neg_weights(1.0, 1.0).eps(1e-3).gaussian_kernel(width);
    Ok((settings.check()?.fit(&Dataset::new(points.clone(), Array1::from(labels.to_vec())))?, width))
}

/// Grows a tree to this depth.
#[derive(Clone)]
struct TreeOfDepth(usize);

impl Fit<Array2<f64>, Array1<usize>, linfa::Error> for TreeOfDepth {
    type Object = Tree;

    fn fit(&self, examples: &Examples) -> Result<Tree, linfa::Error> {
        // linfa settles a tied leaf by the order of a hash map, which no seed fixes. These weights leave no ties.
        let weights = examples.targets.mapv(|class| 1.0 - class as f32 / 4096.0);
        let settings = DecisionTree::params().max_depth(Some(self.0)).min_weight_leaf(SMALLEST_LEAF - 0.5);
        settings.fit(&examples.view().with_weights(weights))
    }
}

/// A branch, root first. `seen` tells which dimensions the tree was given, if not all.
fn nodes(node: &TreeNode<f64, usize>, seen: Option<&[usize]>) -> Vec<Node> {
    let (None, &[Some(lower), Some(upper)]) = (node.prediction(), &node.children()[..]) else {
        return vec![Node::Leaf(node.prediction() == Some(1))];
    };
    let ((column, limit, _), lower) = (node.split(), nodes(lower, seen));
    let split = Node::Split { dimension: seen.map_or(column, |seen| seen[column]), limit, lower_nodes: lower.len() };
    [vec![split], lower, nodes(upper, seen)].concat()
}

#[cfg(test)]
mod tests {
    use clap::ValueEnum;
    use linfa::traits::Predict;
    use linfa_nn::{LinearSearch, NearestNeighbour, distance::L2Dist};

    use super::*;

    /// Overlapping classes that differ in mean and in spread, with fewer of the second.
    fn cloud(seed: u64) -> (Array2<f64>, Vec<bool>) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let labels: Vec<bool> = (0..150).map(|row| row % 5 < 2).collect();
        let value = |(row, column): (usize, usize)| {
            let shift = f64::from(labels[row]) * column as f64;
            (rng.f64() + rng.f64() - 1.0) * (2.0 + shift / 4.0) + shift / 3.0
        };
        let points = Array2::from_shape_fn((150, 6), value);
        (&points - points.mean_axis(Axis(0)).unwrap(), labels)
    }

    #[test]
    fn the_live_forms_decide_as_linfa_does() -> Result<()> {
        let ((points, labels), (new, _)) = (cloud(1), cloud(2));
        let examples = Dataset::new(points.clone(), labels.iter().map(|&label| usize::from(label)).collect());
        let index = LinearSearch::new().from_batch(&points, L2Dist)?;
        let vote = |point: ArrayView1<f64>| {
            let nearest = index.k_nearest(point, NEIGHBOURS).unwrap();
            usize::from(2 * nearest.iter().filter(|(_, row)| labels[*row]).count() > NEIGHBOURS)
        };
        let cases: [(Learner, Array1<usize>); 7] = [
            (Learner::LogisticRegression, LogisticRegression::new().fit(&examples)?.predict(&new)),
            (Learner::NaiveBayes, GaussianNb::params().fit(&examples)?.predict(&new)),
            (Learner::NearestNeighbours, new.rows().into_iter().map(vote).collect()),
            (Learner::DecisionTree, TreeOfDepth(TREE_DEPTH).fit(&examples)?.predict(&new)),
            (Learner::RandomForest, forest(&examples, 7)?.predict(&new)),
            (Learner::Adaboost, adaboost(&examples, 7)?.predict(&new)),
            (Learner::Svm, svm(&points, &labels)?.0.predict(&new).mapv(usize::from)),
        ];
        for (learner, expected) in cases {
            let rule = learner.fit(&points, &labels, 7)?;
            assert_eq!(
                new.map_axis(Axis(1), |x| usize::from(rule.log_odds(&x.to_vec()) > 0.0)),
                expected,
                "{learner:?}"
            );
        }
        Ok(())
    }

    #[test]
    fn every_learner_learns_and_repeats_itself() -> Result<()> {
        let ((points, labels), (new, truth)) = (cloud(3), cloud(4));
        for learner in Learner::value_variants().iter().filter(|learner| !learner.is_spatial()) {
            let rule = learner.fit(&points, &labels, 1)?;
            let right =
                new.rows().into_iter().zip(&truth).filter(|(x, label)| (rule.log_odds(&x.to_vec()) > 0.0) == **label);
            assert!(right.count() > 110, "{learner:?}");
            assert_eq!(rule, learner.fit(&points, &labels, 1)?, "{learner:?}");
        }
        Ok(())
    }
}
