//! Fits a brain switch to a rider's calibration, and scores it on data that the fit has not seen.

mod calibration;
pub mod chance;
pub mod classic;
pub mod lda;

pub use calibration::{Calibration, Run};
