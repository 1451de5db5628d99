//! Small stages that the recipes and described pipelines share. A window is laid out sample after sample.

mod adaptation;
mod averaging;
mod hysteresis;
mod linear;
mod spatial;
mod vote;
mod window;

pub use adaptation::{ClassMeans, PooledMean};
pub use averaging::{Averaging, AveragingState};
pub use hysteresis::Hysteresis;
pub use linear::{Linear, dot};
pub use spatial::{map_channels, rereference};
pub use vote::{Vote, logistic, smooth_towards};
pub use window::{interval_means, subtract_baseline, variances};
