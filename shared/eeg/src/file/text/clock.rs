//! Finds a table's rate and the unit of its time column, and gives each row its time.

use std::mem;

use crate::{Error, Result, Setting, file::units::median};

const USUAL_RATES_HZ: [f64; 22] = [
    100.0, 125.0, 128.0, 160.0, 200.0, 250.0, 256.0, 300.0, 400.0, 500.0, 512.0, 600.0, 800.0, 1000.0, 1024.0, 1200.0,
    2000.0, 2048.0, 4000.0, 4096.0, 8000.0, 16_000.0,
];
const UNITS_S: [f64; 4] = [1.0, 1e-3, 1e-6, 1e-9];
/// The share of its rows that a wireless link may lose and still be known by its rate.
const LARGEST_SHORTFALL: f64 = 0.16;
/// Stamps of arrival come in bursts up to a second apart, so among them only a longer pause is a gap.
const ARRIVAL_PAUSE_S: f64 = 2.0;
const DAY_S: f64 = 86_400.0;

/// Seconds per `unit`, if it is a unit of time.
pub(super) fn seconds_per(unit: &str) -> Option<f64> {
    match unit.trim().to_lowercase().as_str() {
        "s" | "sec" | "secs" | "seconds" => Some(1.0),
        "ms" | "msec" | "millis" | "milliseconds" => Some(1e-3),
        "us" | "µs" | "μs" | "microseconds" => Some(1e-6),
        "ns" | "nanoseconds" => Some(1e-9),
        _ => None,
    }
}

/// How the first stamps of a table advance, in their own unit.
pub(super) struct Pace {
    /// The mean step, without pauses.
    step: f64,
    /// The mean step between rows with none lost between them, if the stamps are even enough to tell.
    even_step: Option<f64>,
    /// The usual size of a step that is not zero.
    tick: f64,
}

impl Pace {
    /// `None` if the stamps don't advance.
    pub(super) fn of(stamps: &[f64]) -> Option<Self> {
        // Stamps that repeat are timed from one change to another, since the first and last runs are not whole.
        let changes = |pair: &[f64]| pair[0] != pair[1];
        let (first, last) = (stamps.windows(2).position(changes)?, stamps.windows(2).rposition(changes)?);
        let stamps = &stamps[if first == 0 { 0 } else { first + 1 }..=last + 1];
        let steps: Vec<f64> = stamps.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let mean = |keep: &dyn Fn(f64) -> bool| {
            let (sum, count) = steps.iter().filter(|&&s| keep(s)).fold((0.0, 0.0), |(sum, n), s| (sum + s, n + 1.0));
            Some(sum / count).filter(|mean| mean.is_normal() && *mean > 0.0)
        };
        let typical = median(steps.clone())?;
        let tick = median(steps.iter().copied().filter(|&step| step > 0.0).collect())?;
        // Times that a spreadsheet cut to `1.55346E+12` stand still, but for a rare leap.
        if steps.iter().filter(|&&step| step > 0.0).count() < (steps.len() / 2).min(3) {
            return None;
        }
        let is_even = 20 * steps.iter().filter(|&&step| step < 0.45 * typical).count() < steps.len() && typical > 0.0;
        // Stretches of rows show the pace through any bunching; a pause is many times as long.
        let stretch = (stamps.len() / 8).clamp(1, 256);
        let rough = median(stamps.windows(stretch + 1).map(|w| (w[stretch] - w[0]) / stretch as f64).collect())?;
        let pause = if is_even { 20.0 * typical } else { (200.0 * rough).max(2.0 * tick) };
        let even_step = mean(&|step| step.abs() <= 1.55 * typical).filter(|_| is_even);
        Some(Self { step: mean(&|step| step.abs() <= pause)?, even_step, tick })
    }

    /// The unit that gives the known rate, or else a rate from 5 Hz to 5 kHz.
    pub(super) fn unit_s(&self, rate_hz: Option<f64>) -> f64 {
        let by_rate = UNITS_S.into_iter().find(|&unit_s| rate_hz.is_some_and(|rate_hz| self.fits(unit_s, rate_hz)));
        by_rate.or(UNITS_S.into_iter().find(|unit_s| self.step * unit_s <= 0.2)).unwrap_or(1.0)
    }

    pub(super) fn rate_hz(&self, unit_s: f64) -> f64 {
        1.0 / (self.step * unit_s)
    }

    /// Whether the rows can have been sampled at this rate.
    pub(super) fn fits(&self, unit_s: f64, rate_hz: f64) -> bool {
        let fits = |step: f64| (0.75..1.1).contains(&(1.0 / (step * unit_s * rate_hz)));
        fits(self.step) || self.even_step.is_some_and(fits)
    }

    /// Whether the stamps were rounded too far to place a sample, as to whole seconds.
    pub(super) fn is_coarse(&self, unit_s: f64) -> bool {
        self.even_step.is_none() && self.tick * unit_s > crate::GAP_S
    }

    /// Whether the column counts the rows.
    pub(super) fn is_count(&self) -> bool {
        self.even_step == Some(1.0)
    }

    /// The rate that the amplifier was set to.
    pub(super) fn nominal_rate_hz(&self, unit_s: f64) -> f64 {
        let usual = |rate_hz: f64| USUAL_RATES_HZ.into_iter().find(|usual| (rate_hz / usual - 1.0).abs() < 0.011);
        let measured_hz = self.rate_hz(unit_s);
        let nominal_hz = usual(measured_hz).or_else(|| match self.even_step {
            Some(step) => usual(1.0 / (step * unit_s)).or(Some((1.0 / (step * unit_s)).round())),
            None => {
                USUAL_RATES_HZ.into_iter().find(|usual| (1.0 - LARGEST_SHORTFALL..1.0).contains(&(measured_hz / usual)))
            }
        });
        nominal_hz.unwrap_or(measured_hz.round())
    }
}

/// A column that numbers the samples, and so shows which were lost.
pub(super) struct Counter {
    /// 2 for a Daisy, which sends a sample in two packets.
    step: f64,
    /// Where it starts again, if that is known.
    period: Option<f64>,
    last: f64,
}

impl Counter {
    /// `None` unless the first counts mostly advance by one step. A Ganglion gives two samples one count.
    pub(super) fn of(counts: &[f64]) -> Option<Self> {
        let steps: Vec<f64> = counts.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step != 0.0).collect();
        let step = median(steps.clone()).filter(|step| [1.0, 2.0].contains(step))?;
        let top = counts.iter().copied().fold(0.0, f64::max);
        let period = (254.0..256.0).contains(&top).then_some(256.0);
        let is_regular = 10 * steps.iter().filter(|&&other| other == step).count() >= 8 * steps.len();
        is_regular.then_some(Self { step, period, last: f64::NAN })
    }

    fn lost_before(&mut self, count: f64) -> f64 {
        let advance = count - mem::replace(&mut self.last, count);
        let advance = self.period.map_or(advance, |period| advance.rem_euclid(period));
        (advance / self.step - 1.0).floor().max(0.0)
    }
}

/// Gives the rows their times.
#[derive(Default)]
pub(super) struct Clock {
    pub(super) rate_hz: f64,
    pub(super) unit_s: f64,
    /// False where rows are taken as evenly spaced, and the stamps only show the start and long pauses.
    pub(super) trusts_stamps: bool,
    pub(super) is_time_of_day: bool,
    pub(super) counter: Option<Counter>,
    /// Where the stamps are not trusted, a longer pause in them is still a gap.
    longest_wait_s: f64,
    state: State,
}

#[derive(Default)]
struct State {
    days_s: f64,
    last_stamp_s: Option<f64>,
    start_s: Option<f64>,
    samples: f64,
}

impl Clock {
    /// Evenly spaced rows.
    pub(super) fn new(rate_hz: f64) -> Self {
        Self { rate_hz, unit_s: 1.0, longest_wait_s: ARRIVAL_PAUSE_S, ..Self::default() }
    }

    /// Settles the rate, and whether to trust the stamps. Also gives what to tell the user.
    pub(super) fn from_stamps(
        pace: Option<&Pace>,
        stated_unit_s: Option<f64>,
        known_hz: Option<f64>,
    ) -> Result<(Self, Option<String>)> {
        let unit_s = stated_unit_s.or(pace.map(|pace| pace.unit_s(known_hz))).unwrap_or(1.0);
        let stamped = |rate_hz| Self { unit_s, trusts_stamps: true, ..Self::new(rate_hz) };
        match (pace, known_hz) {
            (None, None) => {
                Err(Error::format("it has no time column that advances; give its rate").cured_by(Setting::Rate))
            }
            (None, Some(rate_hz)) => Ok((Self { longest_wait_s: f64::INFINITY, ..Self::new(rate_hz) }, None)),
            (Some(pace), _) if pace.is_coarse(unit_s) => {
                let rate_hz = known_hz.unwrap_or(pace.nominal_rate_hz(unit_s));
                let notice = format!("its times are coarsely rounded, so the rows are taken as even, at {rate_hz} Hz");
                Ok((Self { unit_s, ..Self::new(rate_hz) }, Some(notice)))
            }
            (Some(pace), None) => {
                let (rate_hz, measured_hz) = (pace.nominal_rate_hz(unit_s), pace.rate_hz(unit_s));
                let notice = format!(
                    "its rows come at {measured_hz:.1} a second, taken as {rate_hz} Hz ({} overrides it)",
                    Setting::Rate
                );
                Ok((stamped(rate_hz), Some(notice)))
            }
            (Some(pace), Some(rate_hz)) if pace.fits(unit_s, rate_hz) => Ok((stamped(rate_hz), None)),
            (Some(pace), Some(rate_hz)) if pace.is_count() && stated_unit_s.is_none() => {
                Ok((Self { unit_s: 1.0 / rate_hz, ..stamped(rate_hz) }, None))
            }
            (Some(pace), Some(rate_hz)) => Err(Error::mismatch(format!(
                "its rate is given as {rate_hz} Hz, but its rows come at {:.1} a second; correct the rate or the times",
                pace.rate_hz(unit_s)
            ))
            .cured_by(Setting::Rate)),
        }
    }

    /// Whether a row's time is its stamp in seconds, whatever the rows before it were.
    pub(super) fn is_plain(&self) -> bool {
        self.trusts_stamps && !self.is_time_of_day && self.counter.is_none()
    }

    /// A row's time, which is NaN if it is not known, and whether rows were lost before it.
    #[inline(always)]
    pub(super) fn tick(&mut self, stamp: f64, count: f64) -> (f64, bool) {
        let state = &mut self.state;
        let mut stamp_s = stamp * self.unit_s + state.days_s;
        if self.is_time_of_day && state.last_stamp_s.is_some_and(|last_s| last_s - stamp_s > DAY_S / 2.0) {
            state.days_s += DAY_S;
            stamp_s += DAY_S;
        }
        let pause_s = state.last_stamp_s.map_or(0.0, |last_s| stamp_s - last_s);
        state.last_stamp_s = Some(stamp_s).filter(|stamp_s| stamp_s.is_finite()).or(state.last_stamp_s);
        let mut lost = self.counter.as_mut().map_or(0.0, |counter| counter.lost_before(count));
        if self.trusts_stamps {
            return (stamp_s, lost > 0.0);
        }
        if pause_s > self.longest_wait_s {
            lost = (pause_s * self.rate_hz).round();
        }
        let start_s = *state.start_s.get_or_insert(state.last_stamp_s.unwrap_or(0.0));
        state.samples += lost + 1.0;
        (start_s + (state.samples - 1.0) / self.rate_hz, lost > 0.0)
    }
}
