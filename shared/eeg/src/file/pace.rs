//! Measures the rate that a run of stamps shows.

use super::units::DAY_S;
use crate::{
    GAP_S,
    stats::{differences, median},
};

const USUAL_RATES_HZ: [f64; 22] = [
    100.0, 125.0, 128.0, 160.0, 200.0, 250.0, 256.0, 300.0, 400.0, 500.0, 512.0, 600.0, 800.0, 1000.0, 1024.0, 1200.0,
    2000.0, 2048.0, 4000.0, 4096.0, 8000.0, 16_000.0,
];
/// Spreadsheets and MATLAB count dates in days.
const UNITS_S: [f64; 5] = [DAY_S, 1.0, 1e-3, 1e-6, 1e-9];
/// The share of its rows that a wireless link may lose and still be known by its rate.
const LARGEST_SHORTFALL: f64 = 0.16;

/// How the first stamps of a recording advance, in their own unit.
pub(super) struct Pace {
    /// The mean step, without pauses.
    step: f64,
    /// The mean step between rows with none lost between them, if the stamps are even enough to tell.
    even_step: Option<f64>,
    /// The usual size of a step that is not zero.
    resolution: f64,
}

impl Pace {
    /// `None` if the stamps don't advance.
    pub(super) fn of(stamps: &[f64]) -> Option<Self> {
        // Stamps that repeat are timed from one change to another, since the first and last runs are not whole.
        let changes = |pair: &[f64]| pair[0] != pair[1];
        let (first, last) = (stamps.windows(2).position(changes)?, stamps.windows(2).rposition(changes)?);
        let stamps = &stamps[if first == 0 { 0 } else { first + 1 }..=last + 1];
        let steps: Vec<f64> = differences(stamps).collect();
        let typical = median(steps.iter().copied())?;
        let advances = steps.iter().copied().filter(|&step| step > 0.0);
        let resolution = median(advances.clone())?;
        // Times that a spreadsheet cut to `1.55346E+12` stand still, but for a rare leap.
        if advances.count() < (steps.len() / 2).min(3) {
            return None;
        }
        if let Some(pace) = Self::of_bursts(&steps, typical) {
            return Some(pace);
        }
        let is_even = 20 * steps.iter().filter(|&&step| step < 0.45 * typical).count() < steps.len() && typical > 0.0;
        // The mean step over many rows is not upset by bursts. A pause is many times as long.
        let rows = (stamps.len() / 8).clamp(1, 256);
        let rough_step = median(stamps.windows(rows + 1).map(|w| (w[rows] - w[0]) / rows as f64))?;
        let pause = if is_even { 20.0 * typical } else { (200.0 * rough_step).max(2.0 * resolution) };
        let even_step = mean_step(&steps, 1.55 * typical).filter(|_| is_even);
        Some(Self { step: mean_step(&steps, pause)?, even_step, resolution })
    }

    /// Rows that are stamped as they are unpacked come a few microseconds apart, and then wait for the next packet.
    fn of_bursts(steps: &[f64], typical: f64) -> Option<Self> {
        let is_wait = |step: &f64| typical > 0.0 && *step > 20.0 * typical;
        let waits: Vec<f64> = steps.iter().copied().filter(is_wait).collect();
        let wait = median(waits.iter().copied()).filter(|_| waits.len() >= 3)?;
        // Trials with pauses between them are longer, and fill more of the time.
        let rows_in_burst = steps.len() / waits.len();
        let waiting_ratio = wait * waits.len() as f64 / (typical * steps.len() as f64);
        if waiting_ratio < if rows_in_burst <= 64 { 0.5 } else { 10.0 } {
            return None;
        }
        let whole_bursts = &steps[steps.iter().position(is_wait)? + 1..=steps.iter().rposition(is_wait)?];
        let pause = (200.0 * wait / rows_in_burst as f64).max(4.0 * wait);
        Some(Self { step: mean_step(whole_bursts, pause)?, even_step: None, resolution: wait })
    }

    /// The unit that gives the known rate, or else the largest that gives 5 Hz or more.
    pub(super) fn unit_s(&self, rate_hz: Option<f64>) -> f64 {
        let by_rate = UNITS_S.into_iter().find(|&unit_s| rate_hz.is_some_and(|rate_hz| self.fits(unit_s, rate_hz)));
        by_rate.or(UNITS_S.into_iter().find(|unit_s| self.step * unit_s <= 0.2)).unwrap_or(1.0)
    }

    pub(super) fn rate_hz(&self, unit_s: f64) -> f64 {
        1.0 / (self.step * unit_s)
    }

    /// Whether each row has a stamp of its own, and not that of a burst.
    pub(super) fn is_even(&self) -> bool {
        self.even_step.is_some()
    }

    /// Whether the rows can have been sampled at this rate.
    pub(super) fn fits(&self, unit_s: f64, rate_hz: f64) -> bool {
        let fits = |step: f64| (0.75..1.1).contains(&(1.0 / (step * unit_s * rate_hz)));
        fits(self.step) || self.even_step.is_some_and(fits)
    }

    /// Whether the stamps were rounded too far to place a sample, as to whole seconds.
    pub(super) fn is_coarse(&self, unit_s: f64) -> bool {
        self.even_step.is_none() && self.resolution * unit_s > GAP_S
    }

    /// Whether the column counts the rows.
    pub(super) fn is_count(&self) -> bool {
        self.even_step == Some(1.0)
    }

    /// The rate that the amplifier was set to.
    pub(super) fn nominal_rate_hz(&self, unit_s: f64) -> f64 {
        let usual = |rate_hz: f64| USUAL_RATES_HZ.into_iter().find(|usual| (rate_hz / usual - 1.0).abs() < 0.011);
        let measured_hz = self.rate_hz(unit_s);
        let allowing_losses = |usual: &f64| (1.0 - LARGEST_SHORTFALL..1.0).contains(&(measured_hz / usual));
        usual(measured_hz).unwrap_or_else(|| match self.even_step.map(|step| 1.0 / (step * unit_s)) {
            Some(even_hz) => usual(even_hz).unwrap_or(even_hz.round()),
            None => USUAL_RATES_HZ.into_iter().find(allowing_losses).unwrap_or(measured_hz.round()),
        })
    }
}

/// The mean of the steps up to this size, if it is positive.
fn mean_step(steps: &[f64], largest: f64) -> Option<f64> {
    let kept = steps.iter().filter(|step| step.abs() <= largest);
    Some(kept.clone().sum::<f64>() / kept.count() as f64).filter(|mean| mean.is_normal() && *mean > 0.0)
}
