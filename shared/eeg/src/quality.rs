//! Whether an electrode gives usable EEG, and what to do if not.
//!
//! An offset, however large, and the rhythms from 7 to 20 Hz, however strong, never count against an electrode.

use std::ops::Range;

use mi_dsp::{Welch, detrended};

/// How much signal [`assess`] is meant for.
pub const WINDOW_S: f64 = 2.0;

/// Below this RMS there is only the amplifier's own noise.
const FLAT_UV: f64 = 0.3;
/// A value that stays put beyond this is an amplifier's limit, not a switched-off input.
const RAIL_UV: f64 = 100_000.0;
/// A signal that spends this share of its time at its very extremes is clipped.
const CLIPPED_SHARE: f64 = 0.2;
const MAINS_HZ: [Range<f64>; 2] = [48.0..52.0, 58.0..62.0];
const MAINS_UV: f64 = 50.0;
/// Muscles and poor contact. Healthy recordings stay under 20 µV RMS here.
const MUSCLE_HZ: Range<f64> = 20.0..40.0;
const MUSCLE_UV: f64 = 25.0;
/// A moving electrode or cable. Blinks on the forehead reach 150 µV RMS here.
const MOVEMENT_HZ: Range<f64> = 1.0..7.0;
const MOVEMENT_UV: f64 = 200.0;

/// The state of one electrode.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quality {
    /// It looks like EEG.
    Good,
    /// Muscles, movement or poor contact drown the EEG.
    Noisy,
    /// There is no signal, or some of it is missing.
    Flat,
    /// The amplifier is at its limit.
    Railed,
    /// Mains hum drowns the EEG.
    Humming,
}

impl Quality {
    /// The state in one word.
    pub fn label(self) -> &'static str {
        match self {
            Self::Good => "good",
            Self::Noisy => "noisy",
            Self::Flat => "flat",
            Self::Railed => "railed",
            Self::Humming => "humming",
        }
    }

    /// What to do about it; empty if nothing.
    pub fn advice(self) -> &'static str {
        match self {
            Self::Good => "",
            Self::Noisy => "Relax jaw and neck, sit still, and secure the cable.",
            Self::Flat => "Plug the lead in, and switch its channel on.",
            Self::Railed => "No contact: part the hair, add gel, check the reference.",
            Self::Humming => "Add gel, check the ground, move away from mains cables.",
        }
    }
}

/// Judges about [`WINDOW_S`] of one unfiltered channel.
pub fn assess(samples_uv: &[f64], rate_hz: f64) -> Quality {
    if samples_uv.len() < 2 || samples_uv.iter().any(|uv| !uv.is_finite()) {
        return Quality::Flat;
    }
    let lowest_uv = samples_uv.iter().copied().fold(f64::INFINITY, f64::min);
    let highest_uv = samples_uv.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let mut spectrum = Spectrum::new(samples_uv, rate_hz);
    if spectrum.total_rms_uv() < FLAT_UV {
        return if highest_uv.abs() > RAIL_UV { Quality::Railed } else { Quality::Flat };
    }
    let at_extremes = samples_uv.iter().filter(|&&uv| uv == lowest_uv || uv == highest_uv).count();
    if at_extremes as f64 > CLIPPED_SHARE * samples_uv.len() as f64 {
        return Quality::Railed;
    }
    let muscle_uv = spectrum.rms_uv(MUSCLE_HZ);
    // Broadband noise fills the mains bands too; hum is a peak above it.
    if MAINS_HZ.into_iter().any(|band_hz| spectrum.rms_uv(band_hz) > MAINS_UV.max(muscle_uv)) {
        Quality::Humming
    } else if muscle_uv > MUSCLE_UV || spectrum.rms_uv(MOVEMENT_HZ) > MOVEMENT_UV {
        Quality::Noisy
    } else {
        Quality::Good
    }
}

/// The power of a stretch of signal by band, less its offset and drift.
pub(crate) struct Spectrum {
    detrended_uv: Vec<f64>,
    welch: Welch,
}

impl Spectrum {
    pub(crate) fn new(samples_uv: &[f64], rate_hz: f64) -> Self {
        Self { detrended_uv: detrended(samples_uv), welch: Welch::new(samples_uv.len(), rate_hz) }
    }

    fn total_rms_uv(&self) -> f64 {
        (self.detrended_uv.iter().map(|uv| uv * uv).sum::<f64>() / self.detrended_uv.len() as f64).sqrt()
    }

    /// The RMS within a band, of which any part above Nyquist is left out.
    pub(crate) fn rms_uv(&mut self, band_hz: Range<f64>) -> f64 {
        let (bins, resolution_hz) = (self.welch.bins([band_hz.start, band_hz.end]), self.welch.resolution_hz());
        (self.welch.band_density(&self.detrended_uv, bins).iter().sum::<f64>() * resolution_hz).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    /// A sine on a drifting 60 mV offset, with a little noise.
    fn sine(amplitude_uv: f64, frequency_hz: f64, rate_hz: f64) -> Vec<f64> {
        let mut rng = fastrand::Rng::with_seed(1);
        let times_s = (0..(WINDOW_S * rate_hz) as usize).map(|index| index as f64 / rate_hz);
        times_s.map(|t| 60e3 + 400.0 * t + amplitude_uv * (TAU * frequency_hz * t).sin() + 5.0 * rng.f64()).collect()
    }

    #[test]
    fn a_band_holds_the_rms_of_its_sine() {
        let mut spectrum = Spectrum::new(&sine(100.0, 30.3, 250.0), 250.0);
        assert!((spectrum.rms_uv(MUSCLE_HZ) - 70.7).abs() < 0.5);
        assert!((spectrum.total_rms_uv() - 70.7).abs() < 0.5);
        assert!(spectrum.rms_uv(MOVEMENT_HZ) < 1.0);
    }

    #[test]
    fn each_fault_is_named_at_any_rate() {
        for rate_hz in [125.0, 250.0, 512.0, 2000.0] {
            let verdict = |amplitude_uv, frequency_hz| assess(&sine(amplitude_uv, frequency_hz, rate_hz), rate_hz);
            assert_eq!(verdict(150.0, 10.0), Quality::Good);
            assert_eq!(verdict(200.0, 50.0), Quality::Humming);
            assert_eq!(verdict(200.0, 60.0), Quality::Humming);
            assert_eq!(verdict(60.0, 33.0), Quality::Noisy);
            assert_eq!(verdict(900.0, 2.0), Quality::Noisy);
            let clipped: Vec<_> = sine(2e5, 3.0, rate_hz).iter().map(|uv| uv.min(187_500.0)).collect();
            assert_eq!(assess(&clipped, rate_hz), Quality::Railed);
        }
        assert_eq!(assess(&[-187_500.02; 500], 250.0), Quality::Railed);
        for nothing in [&[0.0; 500][..], &[35e3; 500], &[f64::NAN; 500], &[]] {
            assert_eq!(assess(nothing, 250.0), Quality::Flat);
        }
    }
}
