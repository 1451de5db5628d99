//! Fits a brain switch to a rider's calibration, and scores it on data that the fit has not seen.

pub mod auto;
mod calibration;
pub mod chance;
pub mod classic;
#[cfg(feature = "compare")]
pub mod compare;
pub mod described;
pub mod estimate;
pub mod held_out;
mod lda;
pub mod performance;
pub mod provenance;
pub mod report;
mod trained;
pub mod wording;

pub use calibration::{Calibration, Run};
pub use trained::{Confusion, Rejected, Replay, Trained};

/// Fits and scores the default recipe with its default settings. It prints nothing.
pub fn train(calibration: &Calibration) -> anyhow::Result<Trained> {
    auto::train(calibration, auto::DEFAULT_FALSE_STARTS_PER_MIN)
}
