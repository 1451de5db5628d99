//! An LSL stream and its markers as a [`Source`].

use std::{
    sync::{Arc, Mutex, mpsc},
    time::{Duration, Instant},
};

use super::{
    binding::{self, Lost},
    choice::Wanted,
    connector::{Connection, Connector, Found},
    markers::Markers,
};
use crate::{
    Error, Event, GAP_S, Result, Source, StreamInfo,
    headset::{delivery::Delivery, outbox::Outbox},
    threads::spawn_for_device,
};

/// The most samples that one read takes from a backlog.
const MOST_SAMPLES: usize = 1024;
/// A marker that lies this far from the latest sample is on another clock.
const OTHER_CLOCK_S: f64 = 600.0;
/// So many jumps in a row, each hundreds of times as long as the samples before it, show stamps in a smaller unit.
const JUMPS_FOR_UNIT: u32 = 4;

/// Samples are pulled on the caller's thread, which wakes as soon as one arrives.
pub(crate) struct Stream {
    connection: Option<Connection>,
    /// Whether the connection has replaced another, and is yet to give a sample.
    is_resuming: bool,
    markers: Vec<Markers>,
    found: mpsc::Receiver<Found>,
    /// When the latest sample came. The connector ends when this is dropped.
    sampled: Arc<Mutex<Instant>>,
    timeline: Timeline,
    delivery: Delivery,
    outbox: Outbox,
}

impl Stream {
    pub(crate) fn open(wanted: Wanted) -> Result<Self> {
        let (sender, found) = mpsc::channel();
        let (connector, connection) = Connector::start(wanted, sender)?;
        let sampled = Arc::new(Mutex::new(Instant::now()));
        let watched = Arc::downgrade(&sampled);
        spawn_for_device("lsl-connector", move || connector.watch(&watched))?;

        let mut outbox = Outbox::new(connection.info.clone());
        connection.eeg.notices.iter().for_each(|notice| outbox.notice(notice.clone()));
        let (markers, is_resuming, timeline, delivery) = Default::default();
        Ok(Self { connection: Some(connection), is_resuming, markers, found, sampled, timeline, delivery, outbox })
    }

    fn adopt(&mut self, found: Found) {
        match found {
            Found::Eeg(connection) => (self.connection, self.is_resuming) = (Some(connection), true),
            Found::Markers(markers) => {
                self.outbox.notice(format!("taking markers from the LSL stream {}", markers.name));
                self.markers.push(markers);
            }
            Found::Notice(notice) => self.outbox.notice(notice),
        }
    }

    fn pull_markers(&mut self) {
        self.markers.retain_mut(|markers| {
            // Bounded, so that a flood of markers cannot hold up the samples.
            for _ in 0..MOST_SAMPLES {
                match markers.poll() {
                    Ok(Some(marker)) => {
                        let off_s = self.timeline.latest.map_or(0.0, |(latest_s, _)| marker.time_s - latest_s);
                        if off_s.abs() > OTHER_CLOCK_S && !std::mem::replace(&mut markers.has_told_clock, true) {
                            let cure = "stamp them with LSL's local_clock(), or they cue nothing";
                            let fault = format!("are on another clock than the EEG, {off_s:+.0} s off");
                            self.outbox.notice(format!("the markers of {} {fault}; {cure}", markers.name));
                        }
                        self.outbox.marker(marker);
                    }
                    Ok(None) => break,
                    Err(Lost) => return false,
                }
            }
            true
        });
    }

    /// Waits for one sample, and takes those that came with it.
    fn pull_samples(&mut self, mut timeout: Duration) -> std::result::Result<(), Lost> {
        let Some(Connection { inlet, info, eeg, .. }) = &mut self.connection else { return Ok(()) };
        let correction_s = inlet.correction_s(Duration::ZERO)?.unwrap_or(0.0);
        for _ in 0..MOST_SAMPLES {
            let Some((stamp_s, values)) = inlet.pull_numbers(std::mem::take(&mut timeout))? else { break };
            if std::mem::take(&mut self.is_resuming) {
                self.outbox.notice(format!("{} is back", info.name));
                eeg.notices.drain(..).for_each(|notice| self.outbox.notice(notice));
                self.outbox.describe(info);
                self.outbox.gap();
                self.delivery = Delivery::default();
            }
            if !stamp_s.is_finite() {
                self.outbox.gap();
                continue;
            }
            let now_s = binding::clock_s();
            let (time_s, jump_s) = self.timeline.place(stamp_s + correction_s, now_s);
            if let Some(jump_s) = jump_s {
                self.timeline.judge_jump(jump_s * info.rate_hz);
                self.outbox.notice(format!("the stamps of {} jumped by {jump_s:+.1} s", info.name));
                self.outbox.gap();
            }
            self.outbox.sample(time_s, eeg.sample_uv(values));
            if let Some(notice) = self.delivery.observe(info, time_s, now_s) {
                self.outbox.notice(notice);
            }
            if let Ok(mut sampled) = self.sampled.lock() {
                *sampled = Instant::now();
            }
        }
        Ok(())
    }
}

impl Source for Stream {
    fn info(&self) -> &StreamInfo {
        self.outbox.info()
    }

    fn read(&mut self, timeout: Duration) -> Result<Event<'_>> {
        if self.outbox.is_empty() {
            let none = Duration::ZERO;
            let (for_connector, for_sample) = if self.connection.is_some() { (none, timeout) } else { (timeout, none) };
            if let Ok(found) = self.found.recv_timeout(for_connector) {
                self.adopt(found);
            }
            if self.pull_samples(for_sample).is_err() {
                self.connection = None;
                self.outbox.notice(format!("lost {}; waiting for it to come back", self.info().name));
            }
            self.pull_markers();
        }
        if self.timeline.unit_jumps >= JUMPS_FOR_UNIT {
            let stamps = format!("the stamps of the LSL stream {}", self.info().name);
            let cure = "have its program send seconds, from LSL's local_clock()";
            return Err(Error::device(format!("{stamps} are in milliseconds or a smaller unit; {cure}")));
        }
        Ok(self.outbox.next())
    }
}

/// Keeps time running forwards when a sender's clock is set back, so that no moment is recorded twice.
#[derive(Default)]
struct Timeline {
    /// Added to the stamps, until the sender's clock is set forward again.
    shift_s: f64,
    /// The latest sample's time, and when it came.
    latest: Option<(f64, f64)>,
    samples_since_jump: f64,
    /// How many jumps in a row were far too long for the samples before them.
    unit_jumps: u32,
}

impl Timeline {
    /// A stamp's time, and the size of the jump if it is neither jitter nor a pause that really passed.
    fn place(&mut self, stamp_s: f64, now_s: f64) -> (f64, Option<f64>) {
        self.samples_since_jump += 1.0;
        let mut jump_s = None;
        if let Some((latest_s, arrival_s)) = self.latest {
            let step_s = stamp_s + self.shift_s - latest_s;
            let excess_s = step_s - (now_s - arrival_s);
            if step_s < -GAP_S || excess_s > GAP_S {
                self.shift_s = (self.shift_s - excess_s).max(0.0);
                jump_s = Some(excess_s);
            }
        }
        self.latest = Some((stamp_s + self.shift_s, now_s));
        (stamp_s + self.shift_s, jump_s)
    }

    fn judge_jump(&mut self, jump_samples: f64) {
        let is_far_too_long = jump_samples > 100.0 * std::mem::take(&mut self.samples_since_jump);
        self.unit_jumps = if is_far_too_long { self.unit_jumps + 1 } else { 0 };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn time_runs_on_while_a_clock_is_set_back_and_put_right() {
        let mut timeline = Timeline::default();
        assert_eq!(timeline.place(100.0, 0.0), (100.0, None));
        assert_eq!(timeline.place(99.875, 0.25), (99.875, None), "jitter");
        assert_eq!(timeline.place(105.25, 5.5), (105.25, None), "a pause");
        assert_eq!(timeline.place(55.5, 5.75), (105.5, Some(-50.0)));
        assert_eq!(timeline.place(55.75, 6.0), (105.75, None));
        assert_eq!(timeline.place(106.0, 6.25), (106.0, Some(50.0)));
        assert_eq!(timeline.place(206.25, 6.5), (206.25, Some(100.0)));
    }
}
