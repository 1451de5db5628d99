//! Coordinates in which the rider's usual covariance is the identity, so that shrinking favours no electrode.

use std::f64::consts::SQRT_2;

use anyhow::Result;
use linfa_linalg::cholesky::Cholesky;
use mi_dsp::auto::{LANES, Lanes, Symmetric};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};

/// With the reference `R = L Lᵀ`, a feature `P` becomes `Lᵀ P L`, packed band after band into one row.
pub(super) struct Whitening {
    pub(super) channels: usize,
    /// `L` for each band.
    roots: Vec<Array2<f64>>,
    /// The same change as a linear map from the kept entries of `P` to a band's part of the row.
    maps: Vec<Array2<f32>>,
}

impl Whitening {
    pub(super) fn new(reference: &Symmetric) -> Result<Self> {
        let channels = reference.channels();
        let entry = |band: usize, (row, column)| f64::from(reference.0[Symmetric::index(row, column)].0[band]);
        let root = |band| Array2::from_shape_fn((channels, channels), |place| entry(band, place)).cholesky();
        let roots = (0..LANES).map(root).collect::<Result<Vec<_>, _>>()?;
        let places: Vec<_> = Symmetric::places(channels).collect();
        let map = |root: &Array2<f64>| {
            Array2::from_shape_fn((places.len(), places.len()), |(from, to)| {
                let ((i, j), (row, column)) = (places[from], places[to]);
                let mirrored = if i == j { 0.0 } else { root[[j, row]] * root[[i, column]] };
                (weight_of(places[to]) * (root[[i, row]] * root[[j, column]] + mirrored)) as f32
            })
        };
        Ok(Self { channels, maps: roots.iter().map(map).collect(), roots })
    }

    /// One row for each feature, whose entries come one feature after another.
    pub(super) fn rows(&self, features: &[Lanes]) -> Array2<f32> {
        let entries = Symmetric::entries(self.channels);
        let mut rows = Array2::zeros((features.len() / entries, LANES * entries));
        for (band, mut part) in rows.axis_chunks_iter_mut(Axis(1), entries).enumerate() {
            let plain = Array2::from_shape_fn(part.dim(), |(row, entry)| features[row * entries + entry].0[band]);
            part.assign(&plain.dot(&self.maps[band]));
        }
        rows
    }

    /// The weights that do to a feature what these do to its row.
    pub(super) fn weights(&self, on_rows: ArrayView1<f32>) -> Symmetric {
        let mut weights = Symmetric::zeros(self.channels);
        for (band, part) in on_rows.exact_chunks(weights.0.len()).into_iter().enumerate() {
            weights.0.iter_mut().zip(self.maps[band].dot(&part)).for_each(|(entry, weight)| entry.0[band] = weight);
        }
        weights
    }

    /// The way that a row moves when this sum of the channels loses power. Each band's part has length one.
    pub(super) fn quieting(&self, derivation: &Array1<f64>) -> Array1<f32> {
        let part = |root: &Array2<f64>| {
            let direction = root.t().dot(derivation).insert_axis(Axis(1));
            pack((direction.dot(&direction.t()) / direction.pow2().sum()).view())
        };
        self.roots.iter().flat_map(part).collect()
    }

    /// The same when everything loses power.
    pub(super) fn quieting_all(&self) -> Array1<f32> {
        pack((Array2::eye(self.channels) / (self.channels as f64).sqrt()).view()).repeat(LANES).into()
    }

    /// One band of a row, as a matrix.
    pub(super) fn unpack(&self, row: ArrayView1<f32>, band: usize) -> Array2<f64> {
        let part = row.slice_move(s![band * Symmetric::entries(self.channels)..]);
        let entry = |(row, column)| f64::from(part[Symmetric::index(row, column)]) / weight_of((row, column));
        Array2::from_shape_fn((self.channels, self.channels), entry)
    }
}

/// A symmetric matrix as a vector of the same length.
pub(super) fn pack(matrix: ArrayView2<f64>) -> Vec<f32> {
    Symmetric::places(matrix.nrows()).map(|place| (weight_of(place) * matrix[place]) as f32).collect()
}

fn weight_of((row, column): (usize, usize)) -> f64 {
    if row == column { 1.0 } else { SQRT_2 }
}
