use serde::{Deserialize, Serialize};

use super::{LANES, Lanes};
use crate::filter::{Band, butterworth};

/// A Butterworth band-pass of four poles in each lane. Each section is `g (1 − 1/z²) / (1 + a1/z + a2/z²)`.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct BandPass(Section, Section);

/// The memory of a [`BandPass`].
pub(super) type BandPassState = [SectionState; 2];

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Section {
    gain: Lanes,
    a1: Lanes,
    a2: Lanes,
}

pub(super) type SectionState = [Lanes; 2];

impl BandPass {
    /// `None` unless every band lies below Nyquist.
    pub(super) fn new(bands_hz: [[f64; 2]; LANES], rate_hz: f64) -> Option<Self> {
        Some(Self(Section::of(2, 0, bands_hz, rate_hz)?, Section::of(2, 1, bands_hz, rate_hz)?))
    }

    #[inline(always)]
    pub(super) fn process(&self, [first, second]: &mut BandPassState, x: Lanes) -> Lanes {
        self.1.process(second, self.0.process(first, x))
    }
}

impl Section {
    /// One section of the Butterworth band-pass of this order.
    pub(super) fn of(order: usize, index: usize, bands_hz: [[f64; 2]; LANES], rate_hz: f64) -> Option<Self> {
        let mut section = Self::default();
        for (lane, [low_hz, high_hz]) in bands_hz.into_iter().enumerate() {
            let biquad = butterworth(order, Band::Pass(low_hz, high_hz), rate_hz)?.0[index];
            section.gain.0[lane] = biquad.b[0] as f32;
            [section.a1.0[lane], section.a2.0[lane]] = biquad.a.map(|a| a as f32);
        }
        Some(section)
    }

    #[inline(always)]
    pub(super) fn process(&self, [near, far]: &mut SectionState, x: Lanes) -> Lanes {
        let scaled = self.gain * x;
        let y = scaled - *near;
        *near = *far + self.a1 * y;
        *far = scaled + self.a2 * y;
        y
    }
}
