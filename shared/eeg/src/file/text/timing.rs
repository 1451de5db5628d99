//! Settles a table's rate from what it states and what its first stamps and counts show.

use std::fs::File;

use super::{
    clock::Clock,
    layout::Layout,
    scan::Role,
    table::{Csv, SURVEYED_ROWS},
};
use crate::{
    Error, GAP_S, Result, Setting,
    counter::Counter,
    file::{
        pace::Pace,
        queue::Queue,
        units::{self, DAY_S},
    },
};

/// The first stamps and counts of a table.
pub(super) struct Timing {
    /// `None` if there are no stamps that advance.
    pub(super) pace: Option<Pace>,
    /// The seconds in a unit of the stamps, if the header or their size tells.
    unit_s: Option<f64>,
    /// From the first stamp to the last, in their unit.
    span: f64,
    counts: Vec<f64>,
    is_time_of_day: bool,
}

impl Timing {
    pub(super) fn read(table: &Csv, layout: &Layout, file: &File) -> Result<Self> {
        let (time, counter) = (layout.column(Role::Time), layout.column(Role::Counter));
        // Events and other sensors may have rows of their own, which are no samples.
        let eeg = layout.fullest_channel(table).filter(|(_, column)| column.filled_share() < 1.0).map(|(at, _)| at);
        let (mut stamps, mut counts) = (Vec::new(), Vec::new());
        let mut rows = table.rows(file)?;
        for _ in 0..SURVEYED_ROWS {
            let Some(row) = rows.next()?.filter(|row| row.is_ended) else { break };
            let value = |at: Option<usize>| {
                table.dialect.stamp(table.dialect.cells(row.text).nth(at?)?).filter(|value| value.is_finite())
            };
            if eeg.is_none() || value(eeg).is_some() {
                stamps.extend(value(time));
                counts.extend(value(counter));
            }
        }
        let time = time.map(|at| &table.columns[at]);
        let is_time_of_day = time.is_some_and(|column| column.is_time_of_day);
        if is_time_of_day {
            let first_s = stamps.first().copied().unwrap_or(0.0);
            stamps.iter_mut().filter(|stamp_s| first_s - **stamp_s > DAY_S / 2.0).for_each(|stamp_s| *stamp_s += DAY_S);
        }
        let last = stamps.last().copied().unwrap_or(0.0);
        let named_s = time.and_then(|column| units::seconds_per(&column.unit).or(units::seconds_per(&column.name)));
        let unix_s = units::unix_unit_s(last).filter(|_| layout.is_stamped_on_arrival || !table.has_names);
        let unit_s = if is_time_of_day { Some(1.0) } else { named_s.or(units::windows_tick_s(last)).or(unix_s) };
        // The OpenBCI GUI may begin with a row of zeros.
        let first = stamps.iter().copied().find(|&stamp| stamp != 0.0).unwrap_or(0.0);
        Ok(Self { pace: Pace::of(&stamps), unit_s, span: last - first, counts, is_time_of_day })
    }

    /// The samples a second by the stamps, with those that the counter shows as lost.
    fn measured_hz(&self) -> Option<f64> {
        let pace = self.pace.as_ref()?;
        let lost_share = Counter::of(&self.counts).map_or(0.0, |mut counter| {
            let losses = self.counts.iter().map(|&count| counter.skipped_before(count));
            // A long loss is a pause, which the pace leaves out already.
            losses.filter(|lost| (0.0..20.0).contains(lost)).sum::<f64>() / self.counts.len() as f64
        });
        Some(pace.rate_hz(self.unit_s.unwrap_or(pace.unit_s(None))) * (1.0 + lost_share))
    }

    /// The one of these rates that fits the stamps best. With no stamps, the only one.
    pub(super) fn nearest_rate_hz(&self, rates_hz: &[f64]) -> Option<f64> {
        let Some(measured_hz) = self.measured_hz() else {
            return rates_hz.first().copied().filter(|first| rates_hz.iter().all(|rate_hz| rate_hz == first));
        };
        let error = |rate_hz: &f64| (measured_hz / rate_hz).ln().abs();
        let fitting = rates_hz.iter().copied().filter(|rate_hz| (0.84..1.1).contains(&(measured_hz / rate_hz)));
        fitting.min_by(|one, other| error(one).total_cmp(&error(other)))
    }

    /// The clock for the rows. `given_hz` is the caller's rate, and `stated_hz` the file's.
    pub(super) fn clock(
        &self,
        layout: &Layout,
        given_hz: Option<f64>,
        stated_hz: Option<f64>,
        queue: &mut Queue,
    ) -> Result<Clock> {
        let known_hz = given_hz.or(stated_hz);
        let usual_hz = self.nearest_rate_hz(&layout.usual_rates_hz);
        let mut clock = match known_hz.or(usual_hz) {
            Some(rate_hz) if layout.is_stamped_on_arrival => self.evenly_spaced(rate_hz, given_hz.is_some(), queue)?,
            rate_hz => self.by_stamps(rate_hz, queue)?,
        };
        let (rate_hz, overrides) = (clock.rate_hz, format!("({} overrides it)", Setting::Rate));
        match (&self.pace, known_hz) {
            (Some(pace), None) => {
                let measured_hz = pace.rate_hz(clock.unit_s);
                queue.notice(format!("its rows come at {measured_hz:.1} a second, taken as {rate_hz} Hz {overrides}"));
            }
            (None, _) if given_hz.is_none() && (known_hz.is_none() || !layout.is_stamped_on_arrival) => {
                queue.notice(format!("it has no times to check the rate of {rate_hz} Hz against {overrides}"));
            }
            _ => {}
        }
        clock.is_time_of_day = self.is_time_of_day;
        clock.trusts_stamps &= !layout.is_stamped_on_arrival;
        clock.has_steady_stamps = self.pace.as_ref().is_some_and(Pace::is_even);
        clock.counter = Counter::of(&self.counts);
        let span_s = self.span * clock.unit_s;
        let is_scrambled = |counter: &mut Counter| {
            self.pace.is_some() && span_s > 0.0 && counter.is_scrambled(&self.counts, span_s, rate_hz)
        };
        if clock.counter.take_if(is_scrambled).is_some() {
            queue.notice("its sample counter skips where its times do not, so it is not used to find gaps");
        }
        if clock.has_steady_stamps && clock.counter.is_none() {
            clock.longest_wait_s = GAP_S.max(2.0 / rate_hz);
        }
        Ok(clock)
    }

    /// A clock for rows whose stamps come in bursts, and so only show a rate that is far off.
    fn evenly_spaced(&self, rate_hz: f64, is_given: bool, queue: &mut Queue) -> Result<Clock> {
        const SHORTEST_CHECK_S: f64 = 2.0;
        let unit_s = self.unit_s.unwrap_or(1.0);
        if let Some(measured_hz) = self.measured_hz().filter(|_| self.span * unit_s > SHORTEST_CHECK_S) {
            if !is_given && !(0.6..1.5).contains(&(measured_hz / rate_hz)) {
                return Err(contradiction(rate_hz, measured_hz));
            } else if !(0.9..1.1).contains(&(measured_hz / rate_hz)) {
                queue.notice(format!("it is read at {rate_hz} Hz, though its rows come at {measured_hz:.1} a second"));
            }
        }
        Ok(Clock::new(rate_hz, unit_s))
    }

    fn by_stamps(&self, known_hz: Option<f64>, queue: &mut Queue) -> Result<Clock> {
        let Some(pace) = &self.pace else {
            let untimed = Error::format("it has no time column that advances; give its rate").cured_by(Setting::Rate);
            let mut clock = Clock::new(known_hz.ok_or(untimed)?, 1.0);
            clock.longest_wait_s = f64::INFINITY;
            return Ok(clock);
        };
        let unit_s = self.unit_s.unwrap_or(pace.unit_s(known_hz));
        let rate_hz = known_hz.unwrap_or(pace.nominal_rate_hz(unit_s));
        let mut clock = Clock::new(rate_hz, unit_s);
        if pace.is_coarse(unit_s) {
            queue.notice(format!("its times are coarsely rounded, so the rows are taken as even, at {rate_hz} Hz"));
            return Ok(clock);
        }
        if known_hz.is_some() && !pace.fits(unit_s, rate_hz) {
            if !pace.is_count() || self.unit_s.is_some() {
                return Err(contradiction(rate_hz, pace.rate_hz(unit_s)));
            }
            clock.unit_s = 1.0 / rate_hz;
        }
        clock.trusts_stamps = true;
        Ok(clock)
    }
}

fn contradiction(rate_hz: f64, measured_hz: f64) -> Error {
    let rates = format!("its rate is given as {rate_hz} Hz, but its rows come at {measured_hz:.1} a second");
    Error::mismatch(format!("{rates}; correct the rate or the times")).cured_by(Setting::Rate)
}
