//! Fits one linear discriminant per hemisphere, shrunk towards what imagery is known to do: lower the power over
//! the hand areas.

use anyhow::{Context, Result, ensure};
use mi_dsp::{
    adaptive::Scorer,
    auto::{Detector, Detectors, LANES, Lanes, Symmetric},
};

use super::{
    examples::Examples,
    priors::Priors,
    rows::{Row, add_scaled, dot, mean_and_spread, scaled, solve, weighted_mean},
    steps::Measured,
};

/// The size of the expected change, relative to the measured one.
const PRIOR_SHARE: f32 = 0.1;
/// How far the covariance of the features is shrunk towards a multiple of the identity.
const SHRINKAGE: f32 = 0.85;
/// The variance that is added along each nuisance, in mean variances. It makes the detectors all but blind to it.
const NUISANCE_VARIANCE: f32 = 15.0;
/// The slope of the logistic weight that assigns a period to the hemisphere that lost more power.
const SIDE_SHARPNESS: f64 = 3.0;
/// See [`Scorer::novelty_weight`].
const NOVELTY_WEIGHT: f64 = 0.5;
/// A class needs this many examples: two seconds.
const FEWEST_EXAMPLES: usize = 10;

/// An example, and how much it counts.
pub(super) type Weighted<'a> = (f32, &'a Measured, &'a [Lanes]);

/// Fits to the examples that have a weight. Their rest has evidence of mean 0 and standard deviation 1.
pub(super) fn fit(examples: &Examples, priors: &Priors, weight: impl Fn(&Measured) -> f32) -> Result<Scorer> {
    let classes = [false, true].map(|is_imagery| {
        let members = examples.iter().filter(|(step, _)| step.is_imagery == is_imagery && step.is_cued());
        members.map(|(step, row)| (weight(step), step, row)).filter(|member| member.0 > 0.0).collect::<Vec<_>>()
    });
    let [rest, imagery] = &classes;
    ensure!(rest.len().min(imagery.len()) >= FEWEST_EXAMPLES, "too little clean rest or imagery is left");
    let covariance = Covariance::of(&classes);
    let in_rest = |score: &dyn Fn(&[Lanes]) -> f64| {
        let moments = mean_and_spread(rest.iter().map(|&(.., row)| score(row)));
        moments.filter(|(_, spread)| *spread > 0.0).context("the signal does not vary")
    };

    let mut classifier = Detectors { detectors: Default::default() };
    for (shares, expected) in sides(imagery, &priors.expected).iter().zip(&priors.expected) {
        let shared = imagery.iter().zip(shares).map(|(&(weight, _, row), share)| (weight * share, row));
        let mut change = weighted_mean(shared).context("the signal does not vary")?;
        add_scaled(&mut change, -1.0, &covariance.means[0]);
        let prior_size = PRIOR_SHARE * (dot(&change, &change) / LANES as f32).sqrt();
        add_scaled(&mut change, prior_size, expected);
        let weights = solve(|direction| covariance.times(direction, &priors.nuisances), change);
        let (zero, unit) = in_rest(&|row| dot(&weights, row).into())?;
        let weights = Symmetric(scaled(1.0 / unit as f32, &weights).into_iter().collect());
        classifier.detectors.extend([Detector { weights, bias: (-zero / unit) as f32 }]);
    }
    let scorer = Scorer { classifier, novelty_weight: NOVELTY_WEIGHT, zero: 0.0, unit: 1.0 };
    let (zero, unit) = in_rest(&|row| scorer.evidence(row))?;
    Ok(Scorer { zero, unit, ..scorer })
}

/// How much each example of imagery belongs to each detector, judged period by period.
fn sides(imagery: &[Weighted], expected: &[Row]) -> Vec<Vec<f32>> {
    let [left, right] = expected else { return vec![vec![1.0; imagery.len()]] };
    let mut leanings = Vec::new();
    for period in imagery.chunk_by(|one, other| one.1.period == other.1.period) {
        let total: f32 = period.iter().map(|&(.., row)| dot(row, left) - dot(row, right)).sum();
        leanings.resize(leanings.len() + period.len(), f64::from(total) / period.len() as f64);
    }
    let (centre, spread) = mean_and_spread(leanings.iter().copied()).unwrap_or_default();
    let share = |leaning: f64| 1.0 / (1.0 + (SIDE_SHARPNESS * (centre - leaning) / spread.max(1e-6)).exp());
    let left: Vec<f32> = leanings.into_iter().map(|leaning| share(leaning) as f32).collect();
    let right = left.iter().map(|share| 1.0 - share).collect();
    vec![left, right]
}

/// The shrunk mean of the two classes' covariances. Only its product with a vector is computed, which is far
/// quicker than forming it.
pub(super) struct Covariance<'a> {
    classes: &'a [Vec<Weighted<'a>>; 2],
    pub(super) means: [Row; 2],
    total_weights: [f32; 2],
    mean_variance: f32,
}

impl<'a> Covariance<'a> {
    pub(super) fn of(classes: &'a [Vec<Weighted<'a>>; 2]) -> Self {
        let rows = |class: usize| classes[class].iter().map(|&(weight, _, row)| (weight, row));
        let means = [0, 1].map(|class| weighted_mean(rows(class)).unwrap_or_default());
        let total_weights = [0, 1].map(|class| rows(class).map(|(weight, _)| weight).sum::<f32>());
        let variance = |class: usize| {
            let squares: f32 = rows(class).map(|(weight, row)| weight * dot(row, row)).sum();
            squares / total_weights[class] - dot(&means[class], &means[class])
        };
        let mean_variance = (variance(0) + variance(1)) / (2 * LANES * means[0].len()) as f32;
        Self { classes, means, total_weights, mean_variance }
    }

    pub(super) fn times(&self, direction: &[Lanes], nuisances: &[Row]) -> Row {
        let mut image = scaled(SHRINKAGE * self.mean_variance, direction);
        for ((class, mean), total_weight) in self.classes.iter().zip(&self.means).zip(self.total_weights) {
            let (centre, share) = (dot(mean, direction), (1.0 - SHRINKAGE) / (2.0 * total_weight));
            for &(weight, _, row) in class {
                add_scaled(&mut image, share * weight * (dot(row, direction) - centre), row);
            }
        }
        for nuisance in nuisances {
            add_scaled(&mut image, NUISANCE_VARIANCE * self.mean_variance * dot(nuisance, direction), nuisance);
        }
        image
    }
}
