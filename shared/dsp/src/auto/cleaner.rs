use core::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::{
    GROUPS, LANES, Lanes, MAX_CHANNELS,
    band_pass::{Section, SectionState},
};

const OFFSET_CORNER_HZ: f64 = 0.3;
/// Both are always removed, so that a model can travel.
const MAINS_HZ: [f64; 2] = [50.0, 60.0];
const NOTCH_WIDTH_HZ: f64 = 8.0;

/// One sample without offset or hum, in µV, with the channels side by side.
#[derive(Debug, Clone, Copy, Default)]
pub struct CleanSample(pub [Lanes; GROUPS]);

/// Removes each electrode's offset, in `f64`, and mains hum. What remains is small enough for `f32`.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Cleaner {
    offset_gain: f64,
    /// Empty until the first sample.
    offsets_uv: heapless::Vec<f64, MAX_CHANNELS>,
    hums: heapless::Vec<(Section, [SectionState; GROUPS]), 2>,
}

impl Cleaner {
    /// A cleaner that has seen no sample. A notch that reaches Nyquist is left out.
    pub fn new(rate_hz: f64) -> Self {
        let hum = |&hz: &f64| {
            // The filter's centre is the geometric mean of its warped edges.
            let warp = |hz: f64| libm::tan(TAU / 2.0 * hz / rate_hz);
            let low_hz = hz - NOTCH_WIDTH_HZ / 2.0;
            let high_hz = libm::atan(warp(hz) * warp(hz) / warp(low_hz)) * rate_hz / (TAU / 2.0);
            let section = Section::of(1, 0, [[low_hz, high_hz]; LANES], rate_hz).filter(|_| 2.0 * hz < rate_hz)?;
            Some((section, Default::default()))
        };
        Self {
            offset_gain: TAU * OFFSET_CORNER_HZ / rate_hz,
            offsets_uv: heapless::Vec::new(),
            hums: MAINS_HZ.iter().filter_map(hum).collect(),
        }
    }

    /// Cleans one sample of up to [`MAX_CHANNELS`] channels.
    #[inline(always)]
    pub fn process(&mut self, sample_uv: &[f64]) -> CleanSample {
        if self.offsets_uv.is_empty() {
            self.offsets_uv.extend(sample_uv.iter().copied().take(MAX_CHANNELS));
        }
        let mut clean = CleanSample::default();
        let groups = self.offsets_uv.chunks_mut(LANES).zip(sample_uv.chunks(LANES));
        for (index, (group, (offsets_uv, values_uv))) in clean.0.iter_mut().zip(groups).enumerate() {
            // A loop of fixed length keeps the lanes in registers.
            let mut centred = Lanes::ZERO;
            for lane in 0..LANES {
                if let (Some(offset_uv), Some(value_uv)) = (offsets_uv.get_mut(lane), values_uv.get(lane)) {
                    let centred_uv = value_uv - *offset_uv;
                    *offset_uv += self.offset_gain * centred_uv;
                    centred.0[lane] = centred_uv as f32;
                }
            }
            *group = self.hums.iter_mut().fold(centred, |x, (hum, states)| x - hum.process(&mut states[index], x));
        }
        clean
    }

    /// Forgets all samples.
    pub fn restart(&mut self) {
        self.offsets_uv.clear();
        self.hums.iter_mut().for_each(|(_, states)| *states = Default::default());
    }
}

impl CleanSample {
    /// One channel's value.
    #[inline(always)]
    pub fn channel(&self, channel: usize) -> f32 {
        self.0[channel / LANES].0[channel % LANES]
    }
}
