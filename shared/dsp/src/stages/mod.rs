//! Stages that described pipelines use, beyond those of the recipes. A window is laid out sample after sample.

mod adaptation;
mod averaging;
mod hysteresis;
mod linear;
mod spatial;
mod window;

pub use adaptation::{ClassMeans, PooledMean};
pub use averaging::{Averaging, AveragingState};
pub use hysteresis::Hysteresis;
pub use linear::{Linear, dot};
pub use spatial::{map_channels, rereference};
pub use window::{interval_means, subtract_baseline, variances};
