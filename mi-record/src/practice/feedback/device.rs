//! What sound and vibration have in common.

use anyhow::Result;

/// Gives feedback until it is dropped.
pub(crate) trait Device {
    /// Shows a level from 0 to 100, or falls still, from `time_s` into the recording. Call it every step.
    fn show(&mut self, level: Option<f64>, time_s: f64) -> Result<()>;
}
