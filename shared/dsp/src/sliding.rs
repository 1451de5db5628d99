use serde::{Deserialize, Serialize};

/// The newest values of a stream, in one piece.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SlidingWindow {
    length: usize,
    /// Grows past `length` by one step's samples at most.
    values: Vec<f64>,
}

impl SlidingWindow {
    pub(crate) fn new(length: usize) -> Self {
        Self { length, values: Vec::new() }
    }

    pub(crate) fn push(&mut self, sample: &[f64]) {
        self.values.extend_from_slice(sample);
    }

    pub(crate) fn clear(&mut self) {
        self.values.clear();
    }

    /// Drops what is too old, and gives the rest if the window is full.
    pub(crate) fn slide(&mut self) -> Option<&[f64]> {
        self.values.drain(..self.values.len().checked_sub(self.length)?);
        Some(&self.values)
    }
}
