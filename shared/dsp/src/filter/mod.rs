//! Recursive filters: their design, and running them forwards or both ways.

#[cfg(all(feature = "std", target_arch = "x86_64"))]
mod avx;
mod biquad;
mod butterworth;
#[cfg(feature = "std")]
mod zero_phase;

use biquad::Biquad;
pub use biquad::{Cascade, CascadeState, MAX_SECTIONS};
pub use butterworth::{Band, butterworth};
#[cfg(feature = "std")]
pub use zero_phase::zero_phase;
