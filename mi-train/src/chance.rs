//! A sign-flip permutation test of whether rest and imagery differ.
//!
//! Neighbouring windows are correlated, so the unit is the block. Each gives one vector: the mean feature of its
//! imagery less that of its rest. Under the null hypothesis each vector could as well point the other way, so the
//! p-value is the share of sign patterns in which the vectors agree at least as well as observed.

use ndarray::{Array1, Array2, ArrayView1, Axis};

/// The significance level: the strictest that five blocks can reach.
///
/// Blocks are not quite independent, so a model must also show a clear held-out accuracy to be above chance.
pub const SIGNIFICANCE: f64 = 1.0 / 30.0;
/// With fewer blocks, even perfect agreement is likelier than [`SIGNIFICANCE`].
pub const FEWEST_BLOCKS: usize = 5;
/// Up to 2 to this power of sign patterns are tried: all there are, or a random sample.
const PATTERN_BITS: usize = 12;
/// The expected direction weighs as much as so many blocks.
const PRIOR_BLOCKS: f64 = 1.5;

/// The outcome of the test.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Chance {
    /// The blocks with usable rest and imagery.
    pub blocks: usize,
    /// `None` with fewer than [`FEWEST_BLOCKS`].
    pub p_value: Option<f64>,
}

impl Chance {
    /// Tests one difference per block. Nothing that made them, nor `expected`, may have been fitted to the labels.
    ///
    /// `expected` is the way that imagery should move the features. Agreeing with it counts, but is not required.
    pub(crate) fn test(differences: &[Array1<f64>], expected: ArrayView1<f64>) -> Self {
        let blocks = differences.len();
        if blocks < FEWEST_BLOCKS {
            return Self { blocks, p_value: None };
        }
        let unit = |vector: ArrayView1<f64>| &vector / vector.dot(&vector).sqrt().max(f64::MIN_POSITIVE);
        let directions: Vec<_> = differences.iter().map(|difference| unit(difference.view())).collect();
        let expected = unit(expected) * PRIOR_BLOCKS;
        let between = Array2::from_shape_fn((blocks, blocks), |(one, other)| directions[one].dot(&directions[other]));
        let with_expected: Array1<f64> = directions.iter().map(|direction| 2.0 * direction.dot(&expected)).collect();
        // The squared length of the signed directions' sum with the expected one, less a constant.
        let agreement = |signs: Array1<f64>| signs.dot(&(between.dot(&signs) + &with_expected));

        let observed = agreement(Array1::ones(blocks));
        let mut rng = fastrand::Rng::with_seed(0);
        let patterns = 1usize << blocks.min(PATTERN_BITS);
        let as_good = (1..patterns).filter(|pattern| {
            let is_flipped = |block| if blocks <= PATTERN_BITS { pattern >> block & 1 == 1 } else { rng.bool() };
            let signs = (0..blocks).map(is_flipped).map(|is_flipped| if is_flipped { -1.0 } else { 1.0 });
            agreement(signs.collect()).partial_cmp(&(observed - 1e-9)).is_none_or(|order| order.is_ge())
        });
        Self { blocks, p_value: Some((1 + as_good.count()) as f64 / patterns as f64) }
    }

    /// Tests rows of features, in the order of their blocks. A label is true for imagery, which should move every
    /// feature the way of `expected`'s sign. A block that lacks a class is left out.
    pub(crate) fn of_rows(rows: &Array2<f64>, labels: &[bool], blocks: &[usize], expected: f64) -> Self {
        let difference = |block: &[usize]| {
            let mean = |class: bool| {
                let members: Vec<usize> = block.iter().copied().filter(|&row| labels[row] == class).collect();
                rows.view().select(Axis(0), &members).mean_axis(Axis(0))
            };
            Some(mean(true)? - mean(false)?)
        };
        let all = Vec::from_iter(0..blocks.len());
        let differences: Vec<_> =
            all.chunk_by(|&one, &next| blocks[one] == blocks[next]).filter_map(difference).collect();
        Self::test(&differences, Array1::from_elem(rows.ncols(), expected).view())
    }

    /// Whether the p-value is at most [`SIGNIFICANCE`].
    pub fn is_beaten(&self) -> bool {
        self.p_value.is_some_and(|p_value| p_value <= SIGNIFICANCE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn test_of(blocks: usize, effect: f64, rng: &mut fastrand::Rng) -> Chance {
        let difference = |_| Array1::from_shape_fn(6, |_| effect + rng.f64() - 0.5);
        Chance::test(&(0..blocks).map(difference).collect::<Vec<_>>(), Array1::ones(6).view())
    }

    #[test]
    fn noise_passes_at_most_one_time_in_twenty() {
        let mut rng = fastrand::Rng::with_seed(1);
        for blocks in [5, 8, 14] {
            assert!((0..400).filter(|_| test_of(blocks, 0.0, &mut rng).is_beaten()).count() <= 20, "{blocks}");
        }
    }

    #[test]
    fn five_clear_blocks_suffice_and_four_cannot_tell() {
        let mut rng = fastrand::Rng::with_seed(2);
        assert!(test_of(5, 1.0, &mut rng).is_beaten());
        assert_eq!(test_of(4, 1.0, &mut rng).p_value, None);
    }

    #[test]
    fn a_steady_effect_against_the_expectation_counts_too() {
        assert!(test_of(14, -1.0, &mut fastrand::Rng::with_seed(3)).is_beaten());
    }
}
