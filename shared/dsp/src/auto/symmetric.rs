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
    pub(crate) fn invert(&mut self) {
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
