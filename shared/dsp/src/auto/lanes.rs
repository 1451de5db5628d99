use core::{
    array,
    ops::{Add, Div, Mul, Range, Sub},
};

use serde::{Deserialize, Serialize};
use wide::f32x8;

/// How many signals are computed side by side.
pub const LANES: usize = 8;

/// One number per band, or per channel of a group. Each operation on it compiles to two 128-bit vector instructions.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[repr(align(16))]
pub struct Lanes(pub [f32; LANES]);

impl Lanes {
    /// Zero in every lane.
    pub const ZERO: Self = Self::splat(0.0);

    /// The same value in every lane.
    pub(crate) const fn splat(value: f32) -> Self {
        Self([value; LANES])
    }

    /// Applies a function to each lane.
    #[inline(always)]
    pub fn map(self, function: impl Fn(f32) -> f32) -> Self {
        Self(array::from_fn(|lane| function(self.0[lane])))
    }

    /// The total of the lanes.
    pub fn total(self) -> f32 {
        self.0.iter().sum()
    }

    /// The mean logarithm of some lanes, which hold powers.
    pub(crate) fn mean_log(self, lanes: Range<usize>) -> f32 {
        let powers = &self.0[lanes];
        let product: f64 = powers.iter().map(|&power| f64::from(power.max(1e-30))).product();
        libm::log(product) as f32 / powers.len() as f32
    }

    /// The geometric mean of the lanes, which hold powers.
    pub fn geometric_mean(self) -> f32 {
        libm::expf(self.mean_log(0..LANES))
    }
}

macro_rules! lane_by_lane {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(f32x8::from_array(self.0).$method(f32x8::from_array(other.0)).to_array())
            }
        }
    )*};
}
lane_by_lane!(Add add, Sub sub, Mul mul, Div div);
