//! Relative alpha, second by second, and its level against a rider's baseline.
//!
//! A second is a whole number of samples, so bin `k` of its spectrum is taken as `k` Hz.

use std::{collections::VecDeque, ops::RangeInclusive};

use crate::{Welch, detrended};

/// Below this rate the spectrum does not reach far enough.
pub const LOWEST_RATE_HZ: f64 = 64.0;
/// A baseline needs so many clean seconds.
pub const FEWEST_BASELINE_S: usize = 10;

const TOTAL_HZ: RangeInclusive<usize> = 5..=25;
const PEAK_HZ: RangeInclusive<usize> = 7..=13;
const USUAL_PEAK_HZ: usize = 10;
const BINS: usize = *TOTAL_HZ.end() + 1;

/// A band is disturbed above this multiple of its median RMS over the recent seconds.
const DISTURBED_FACTOR: f64 = 3.0;
const RECENT_S: RangeInclusive<usize> = 5..=60;
/// Eyes and movement show below the alpha band and muscles above it, so that strong alpha is never an artefact.
const GUARDS: [Guard; 3] = [
    Guard { band_hz: 1..=4, limit_uv: 15.0..=100.0 },
    Guard { band_hz: 26..=45, limit_uv: 8.0..=25.0 },
    Guard { band_hz: TOTAL_HZ, limit_uv: 300.0..=300.0 },
];
/// A channel that holds one value for this share of a second has dropped out.
const STUCK_SHARE: f64 = 0.125;

struct Guard {
    band_hz: RangeInclusive<usize>,
    /// Where the limit on the band's RMS may lie.
    limit_uv: RangeInclusive<f64>,
}

/// One clean second: each hertz's share of the power from 5 to 25 Hz, as the mean over the channels.
#[derive(Debug, Clone, PartialEq)]
pub struct Shares([f64; BINS]);

impl Shares {
    /// The power within 1 Hz of the peak over the power from 5 to 25 Hz.
    pub fn relative_alpha(&self, peak_hz: f64) -> f64 {
        (0..).zip(self.0).filter(|&(hz, _)| (f64::from(hz) - peak_hz).abs() <= 1.0).map(|(_, share)| share).sum()
    }
}

/// Measures seconds of EEG, and remembers enough of them to tell an artefact.
pub struct Meter {
    welch: Welch,
    /// For each channel and guard, the RMS of the last seconds.
    recent_uv: Vec<[VecDeque<f64>; GUARDS.len()]>,
}

impl Meter {
    /// A meter for so many channels, at [`LOWEST_RATE_HZ`] or more.
    pub fn new(channels: usize, rate_hz: f64) -> Self {
        Self { welch: Welch::new(rate_hz.round() as usize, rate_hz), recent_uv: vec![Default::default(); channels] }
    }

    /// Takes the next second of each channel, unfiltered. Gives `None` if any has an artefact.
    pub fn measure(&mut self, channels_uv: &[Vec<f64>]) -> Option<Shares> {
        let (mut shares, mut is_clean) = ([0.0; BINS], true);
        for (signal_uv, recent_uv) in channels_uv.iter().zip(&mut self.recent_uv) {
            let density = self.welch.density(&detrended(signal_uv));
            let power = |hz: &RangeInclusive<usize>| density.iter().take(hz.end() + 1).skip(*hz.start()).sum::<f64>();
            for (guard, recent_uv) in GUARDS.iter().zip(recent_uv) {
                is_clean &= guard.admits(power(&guard.band_hz).sqrt(), recent_uv);
            }
            is_clean &= !is_stuck(signal_uv);
            let total = power(&TOTAL_HZ) * channels_uv.len() as f64;
            TOTAL_HZ.for_each(|hz| shares[hz] += power(&(hz..=hz)) / total);
        }
        (is_clean && shares.iter().all(|share| share.is_finite())).then_some(Shares(shares))
    }
}

impl Guard {
    fn admits(&self, rms_uv: f64, recent_uv: &mut VecDeque<f64>) -> bool {
        let mut sorted_uv: Vec<_> = recent_uv.iter().copied().collect();
        sorted_uv.sort_by(f64::total_cmp);
        let usual_uv = if sorted_uv.len() < *RECENT_S.start() { f64::INFINITY } else { sorted_uv[sorted_uv.len() / 2] };
        recent_uv.extend(Some(rms_uv).filter(|uv| uv.is_finite()));
        recent_uv.drain(..recent_uv.len().saturating_sub(*RECENT_S.end()));
        rms_uv <= (DISTURBED_FACTOR * usual_uv).clamp(*self.limit_uv.start(), *self.limit_uv.end())
    }
}

fn is_stuck(signal_uv: &[f64]) -> bool {
    signal_uv.chunk_by(|one, next| one == next).any(|run| run.len() as f64 >= STUCK_SHARE * signal_uv.len() as f64)
}

/// The highest peak of the mean spectrum from 7 to 13 Hz. A spectrum that only falls or rises there has none.
pub fn peak_hz(seconds: &[Shares]) -> Option<usize> {
    let sum = |hz: usize| seconds.iter().map(|shares| shares.0[hz]).sum::<f64>();
    let peaks_hz = PEAK_HZ.filter(|&hz| sum(hz) > sum(hz - 1) && sum(hz) >= sum(hz + 1));
    peaks_hz.max_by(|&one, &other| sum(one).total_cmp(&sum(other)))
}

/// A rider's alpha at rest.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Baseline {
    /// Their [peak](peak_hz), or 10 Hz if they show none.
    pub peak_hz: f64,
    /// The relative alpha of level 0.
    pub lowest: f64,
    /// The relative alpha of level 100.
    pub highest: f64,
}

impl Baseline {
    /// Spans the mean of these seconds, plus and minus so many standard deviations. Where that reaches below zero, it
    /// starts at the lowest value seen.
    ///
    /// `None` if they are fewer than [`FEWEST_BASELINE_S`].
    pub fn of(seconds: &[Shares], deviations: f64) -> Option<Self> {
        let peak_hz = peak_hz(seconds).unwrap_or(USUAL_PEAK_HZ) as f64;
        let values = seconds.iter().map(|shares| shares.relative_alpha(peak_hz));
        let mean = values.clone().sum::<f64>() / seconds.len() as f64;
        let variance = values.clone().map(|value| (value - mean).powi(2)).sum::<f64>() / seconds.len() as f64;
        let reach = deviations * variance.sqrt();
        let lowest = if mean < reach { values.fold(mean, f64::min) } else { mean - reach };
        (seconds.len() >= FEWEST_BASELINE_S).then_some(Self { peak_hz, lowest, highest: mean + reach })
    }

    /// From 0 to 100.
    pub fn level(&self, relative_alpha: f64) -> f64 {
        (100.0 * (relative_alpha - self.lowest) / (self.highest - self.lowest).max(f64::EPSILON)).clamp(0.0, 100.0)
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    /// Sines of these frequencies and amplitudes, on a drifting offset.
    fn second(sines: &[(f64, f64)]) -> Vec<f64> {
        let sum = |t: f64| sines.iter().map(|(hz, uv)| uv * (TAU * hz * t).cos()).sum::<f64>();
        (0..250).map(|index| f64::from(index) / 250.0).map(|t| 60e3 + 900.0 * t + sum(t)).collect()
    }

    fn shares(sines: &[(f64, f64)]) -> Option<Shares> {
        Meter::new(1, 250.0).measure(&[second(sines)])
    }

    #[test]
    fn channels_count_equally_whatever_their_strength() {
        let channels_uv = [second(&[(9.0, 150.0)]), second(&[(9.0, 2.0), (20.0, 2.0)])];
        let shares = Meter::new(2, 250.0).measure(&channels_uv).unwrap();
        assert!((shares.relative_alpha(9.0) - 0.75).abs() < 1e-3);
        assert_eq!(peak_hz(&[shares]), Some(9));
    }

    #[test]
    fn artefacts_are_told_from_strong_alpha_and_hum() {
        assert!(shares(&[(10.0, 200.0), (50.0, 300.0)]).is_some());
        for artefact in [(2.0, 200.0), (35.0, 50.0), (10.0, 2000.0), (10.0, f64::NAN)] {
            assert_eq!(shares(&[(10.0, 20.0), artefact]), None, "{artefact:?}");
        }
        assert_eq!(Meter::new(1, 250.0).measure(&[vec![7.0; 250]]), None);
    }

    #[test]
    fn a_small_blink_stands_out_of_quiet_eeg_only() {
        for (usual_uv, is_clean) in [(8.0, false), (35.0, true)] {
            let mut meter = Meter::new(1, 250.0);
            let mut measure = |slow_uv| meter.measure(&[second(&[(10.0, 20.0), (3.0, slow_uv)])]).is_some();
            assert!((0..10).all(|_| measure(usual_uv)));
            assert_eq!(measure(70.0), is_clean);
        }
    }

    #[test]
    fn a_range_that_reaches_below_zero_starts_at_the_lowest_value() {
        let seconds = [1.0, 3.0].map(|alpha_uv| shares(&[(11.0, alpha_uv), (20.0, 3.0)]).unwrap());
        let seconds: Vec<_> = seconds.iter().cycle().take(10).cloned().collect();
        // Relative alpha is 0.1 and 0.5 in turn.
        for (deviations, lowest, highest) in [(0.5, 0.2, 0.4), (2.0, 0.1, 0.7)] {
            let baseline = Baseline::of(&seconds, deviations).unwrap();
            assert!((baseline.lowest - lowest).abs() < 1e-3 && (baseline.highest - highest).abs() < 1e-3);
            assert_eq!([0.0, (lowest + highest) / 2.0, 1.0].map(|x| baseline.level(x).round()), [0.0, 50.0, 100.0]);
        }
        assert_eq!(Baseline::of(&seconds[1..], 2.0), None);
    }
}
