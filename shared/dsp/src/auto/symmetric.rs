use serde::{Deserialize, Serialize};

use super::{Lanes, MAX_CHANNELS};

const MAX_ENTRIES: usize = Symmetric::entries(MAX_CHANNELS);

/// One symmetric matrix per band, of which the lower triangle is kept, row after row.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Symmetric(pub heapless::Vec<Lanes, MAX_ENTRIES>);

impl Symmetric {
    /// The number of entries kept for so many channels.
    pub const fn entries(channels: usize) -> usize {
        channels * (channels + 1) / 2
    }

    /// The place of an entry.
    pub const fn index(row: usize, column: usize) -> usize {
        if column <= row { Self::entries(row) + column } else { Self::entries(column) + row }
    }

    /// The row and column of each entry, in order.
    pub fn places(channels: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
        (0..channels).flat_map(|row| (0..=row).map(move |column| (row, column)))
    }

    /// Zero matrices for up to [`MAX_CHANNELS`] channels.
    pub fn zeros(channels: usize) -> Self {
        Self((0..Self::entries(channels.min(MAX_CHANNELS))).map(|_| Lanes::ZERO).collect())
    }

    /// Whether these are matrices of numbers for so many channels.
    pub fn fits(&self, channels: usize) -> bool {
        self.0.len() == Self::entries(channels) && self.0.iter().all(|entry| entry.total().is_finite())
    }

    /// The number of rows.
    pub fn channels(&self) -> usize {
        (2 * self.0.len()).isqrt()
    }

    /// The sum of the diagonal.
    pub fn trace(&self) -> Lanes {
        (0..self.channels()).fold(Lanes::ZERO, |sum, channel| sum + self.0[Self::index(channel, channel)])
    }

    /// Multiplies every entry.
    pub fn scale(&mut self, factor: f32) {
        self.0.iter_mut().for_each(|entry| *entry = *entry * Lanes::splat(factor));
    }

    /// The sum over bands and kept entries of the products with `other`.
    pub fn dot(&self, other: &Self) -> f32 {
        self.0.iter().zip(&other.0).fold(Lanes::ZERO, |sum, (&a, &b)| sum + a * b).total()
    }

    /// Adds a multiple of the identity.
    #[doc(hidden)]
    pub fn add_to_diagonal(&mut self, amount: Lanes) {
        for at in (0..self.channels()).map(|channel| Self::index(channel, channel)) {
            self.0[at] = self.0[at] + amount;
        }
    }

    /// Moves by this share towards `scale · other`.
    pub(crate) fn blend(&mut self, other: &Self, scale: Lanes, share: f32) {
        let (keep, weight) = (Lanes::splat(1.0 - share), Lanes::splat(share) * scale);
        self.0.iter_mut().zip(&other.0).for_each(|(entry, &new)| *entry = keep * *entry + weight * new);
    }

    /// `L⁻¹ · self · L⁻ᵀ`, for the Cholesky factor `L` of a positive definite `reference`.
    ///
    /// The row and column operations that reduce the reference to the identity are applied to both, pivot by pivot.
    #[doc(hidden)]
    pub fn whitened_by(&self, reference: &Self) -> Self {
        let mut result = Self::default();
        self.whiten_into(&mut result, reference);
        result
    }

    /// The same, into an empty matrix. Returning one copies its whole capacity.
    pub(crate) fn whiten_into(&self, result: &mut Self, reference: &Self) {
        let (channels, mut rest) = (self.channels(), Self::default());
        result.0.extend(self.0.iter().copied());
        rest.0.extend(reference.0.iter().copied());
        let mut factors = [Lanes::ZERO; MAX_CHANNELS];
        for pivot in 0..channels {
            let (at, size) = (Self::index(pivot, pivot), rest.0[Self::index(pivot, pivot)]);
            let scale = Lanes::splat(1.0) / size.map(libm::sqrtf);
            for row in pivot + 1..channels {
                let (start, before) = (Self::entries(row), result.0[Self::index(row, pivot)]);
                let factor = rest.0[start + pivot] * scale * scale;
                factors[row] = factor;
                for column in 0..=pivot {
                    result.0[start + column] = result.0[start + column] - factor * result.0[at - pivot + column];
                }
                for (column, &other) in factors.iter().enumerate().take(row + 1).skip(pivot + 1) {
                    let (entry, above) = (start + column, Self::entries(column) + pivot);
                    rest.0[entry] = rest.0[entry] - factor * rest.0[above];
                    result.0[entry] = result.0[entry] - factor * result.0[above] - other * before;
                }
            }
            for other in 0..channels {
                let entry = &mut result.0[Self::index(other, pivot)];
                *entry = *entry * if other == pivot { scale * scale } else { scale };
            }
        }
    }

    /// Adds `left · rightᵀ`, which must be symmetric.
    #[inline(always)]
    pub(crate) fn add_outer(&mut self, left: &[Lanes], right: &[Lanes]) {
        let mut rest = &mut self.0[..];
        for (row, &factor) in left.iter().enumerate() {
            let Some((entries, later)) = rest.split_at_mut_checked(row + 1) else { return };
            entries.iter_mut().zip(right).for_each(|(entry, &value)| *entry = *entry + factor * value);
            rest = later;
        }
    }

    /// Inverts positive definite matrices in place, by sweeping each pivot in turn: `n³/2` multiply-adds, no branch.
    #[doc(hidden)]
    pub fn invert(&mut self) {
        let channels = self.channels();
        let (mut column, mut scaled) = ([Lanes::ZERO; MAX_CHANNELS], [Lanes::ZERO; MAX_CHANNELS]);
        for pivot in 0..channels {
            let factor = Lanes::splat(-1.0) / self.0[Self::index(pivot, pivot)];
            for row in 0..channels {
                column[row] = self.0[Self::index(row, pivot)];
                scaled[row] = column[row] * factor;
            }
            self.add_outer(&scaled[..channels], &column);
            for (row, &value) in scaled[..channels].iter().enumerate() {
                self.0[Self::index(row, pivot)] = Lanes::ZERO - value;
            }
            self.0[Self::index(pivot, pivot)] = factor;
        }
        self.scale(-1.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whitening_undoes_a_triangular_mixing_at_every_size() {
        let mut rng = fastrand::Rng::with_seed(2);
        let mut random = || Lanes([(); 8].map(|()| rng.f32() - 0.5));
        for channels in 1..=MAX_CHANNELS {
            let [mut reference, mut plain, mut mixed] = [(); 3].map(|()| Symmetric::zeros(channels));
            let (source, mut sample) = ([(); MAX_CHANNELS].map(|()| random()), vec![Lanes::ZERO; channels]);
            for column in 0..channels {
                let mut pattern = vec![Lanes::ZERO; channels];
                pattern[column..].fill_with(&mut random);
                pattern[column] = pattern[column] + Lanes::splat(2.0);
                reference.add_outer(&pattern, &pattern);
                sample.iter_mut().zip(pattern).for_each(|(sum, weight)| *sum = *sum + weight * source[column]);
            }
            plain.add_outer(&source[..channels], &source);
            mixed.add_outer(&sample, &sample);
            let errors = mixed.whitened_by(&reference).0.into_iter().zip(plain.0).flat_map(|(a, b)| (a - b).0);
            assert!(errors.map(f32::abs).all(|error| error < 1e-4), "{channels}");
        }
    }

    #[test]
    fn a_matrix_times_its_inverse_is_the_identity_at_every_size() {
        let mut rng = fastrand::Rng::with_seed(1);
        for channels in 1..=MAX_CHANNELS {
            let mut matrix = Symmetric::zeros(channels);
            for _ in 0..3 * channels {
                let sample: Vec<_> = (0..channels).map(|_| Lanes([(); 8].map(|()| rng.f32() - 0.5))).collect();
                matrix.add_outer(&sample, &sample);
            }
            let mut inverse = matrix.clone();
            inverse.invert();
            for (row, column) in Symmetric::places(channels) {
                let term = |k| matrix.0[Symmetric::index(row, k)] * inverse.0[Symmetric::index(k, column)];
                let product = (0..channels).fold(Lanes::ZERO, |sum, k| sum + term(k));
                assert!(product.0.iter().all(|value| (value - f32::from(row == column)).abs() < 1e-4), "{channels}");
            }
        }
    }
}
