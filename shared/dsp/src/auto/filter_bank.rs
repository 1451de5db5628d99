use serde::{Deserialize, Serialize};

use super::{
    CleanSample, LANES, Lanes, MAX_CHANNELS, Symmetric,
    band_pass::{BandPass, BandPassState},
};
use crate::{model::ModelError, step_samples};

/// The bands in which the channels' covariance is measured.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct FilterBank {
    /// The −3 dB edges of each four-pole Butterworth band-pass, from the lowest band up.
    pub bands_hz: [[f64; 2]; LANES],
}

impl Default for FilterBank {
    /// Mu and beta in overlapping bands of equal relative width, so that some band fits each rider's own peaks.
    fn default() -> Self {
        let bands_hz = [
            [7.6, 10.0],
            [9.1, 12.0],
            [10.9, 14.3],
            [13.1, 17.2],
            [15.7, 20.6],
            [18.8, 24.7],
            [22.5, 29.6],
            [27.0, 35.4],
        ];
        Self { bands_hz }
    }
}

/// A [`FilterBank`] at work: it filters each sample once, and sums the products of the channels over a step.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct FilterBankState {
    filter: BandPass,
    states: heapless::Vec<BandPassState, MAX_CHANNELS>,
    covariance: Symmetric,
    /// Turns a step's sum into its mean, when applied to both factors.
    scale: f32,
}

impl FilterBankState {
    /// A bank that has seen no sample. Fails without 1 to 16 channels, or if a band does not fit the rate.
    pub fn new(bank: &FilterBank, channels: usize, rate_hz: f64) -> Result<Self, ModelError> {
        ModelError::require((1..=MAX_CHANNELS).contains(&channels), "number of channels")?;
        Ok(Self {
            filter: BandPass::new(bank.bands_hz, rate_hz).ok_or(ModelError::Invalid("bands"))?,
            states: (0..channels).map(|_| Default::default()).collect(),
            covariance: Symmetric::zeros(channels),
            scale: 1.0 / libm::sqrtf(step_samples(rate_hz) as f32),
        })
    }

    /// Takes one sample.
    #[inline]
    pub fn push(&mut self, sample: &CleanSample) {
        let mut filtered = heapless::Vec::<Lanes, MAX_CHANNELS>::new();
        for (channel, state) in self.states.iter_mut().enumerate() {
            _ = filtered.push(self.filter.process(state, Lanes::splat(self.scale * sample.channel(channel))));
        }
        self.covariance.add_outer(&filtered, &filtered);
    }

    /// Calls `read` with the step's covariance in µV², then resets it.
    pub fn finish_step<T>(&mut self, read: impl FnOnce(&mut Symmetric) -> T) -> T {
        let result = read(&mut self.covariance);
        self.covariance.0.fill(Lanes::ZERO);
        result
    }

    /// Forgets all samples.
    pub fn restart(&mut self) {
        self.states.fill(Default::default());
        self.covariance.0.fill(Lanes::ZERO);
    }
}
