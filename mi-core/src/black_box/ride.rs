//! A black box file as a person reads it: what happened when, and the EEG behind it.

use std::{path::Path, time::Duration};

use mi_dsp::{
    Model, Status,
    supervisor::{DriveState, Motion, Reading, STALE_S},
};
use mi_eeg::{Channel, Chunk, Error, Event, Origin, Result, Source, StreamInfo, recording::Recording};

use super::{
    Replay,
    records::{LoggedEvent, Samples},
};

/// All that one black box file holds, as it was logged.
#[derive(Debug, Clone)]
#[doc(hidden)]
pub struct Ride {
    /// The model that decided, if it was one.
    pub model: Option<Model>,
    /// In the order of time.
    pub events: Vec<RideEvent>,
    /// How things stood after each step.
    pub steps: Vec<Reading>,
    /// The samples as the decoder took them.
    pub recording: Recording,
}

/// Something that happened.
#[derive(Debug, Clone)]
#[doc(hidden)]
pub struct RideEvent {
    /// The wall clock, in seconds since 1970.
    pub unix_time_s: f64,
    /// The newest sample's time on the source's clock.
    pub time_s: f64,
    /// Whether the chair began to move.
    pub is_start: bool,
    /// What it was.
    pub text: String,
}

impl Ride {
    /// Reads a black box file as far as it is sound. `None` if the file is anything else.
    pub fn read(path: &Path) -> Result<Option<Self>> {
        let Some(mut replay) = Replay::open(path)? else { return Ok(None) };
        let mut recording = Recording { name: path.display().to_string(), ..Recording::default() };
        let model = replay.model();
        if let Some(Model { montage, .. }) = &model {
            recording.channels = montage.channels.iter().map(|electrode| electrode.name.to_string()).collect();
            recording.rate_hz = montage.rate_hz;
        }
        let mut ride = Self { model, events: Vec::new(), steps: Vec::new(), recording };
        // Version 1 does not store the run's clock at its start, which is within a step of its first record.
        let mut began_s = replay.began_s();
        let (mut last, mut unix_time_s): (Option<Reading>, _) = (None, replay.unix_time_s());
        let ending = loop {
            let (record, reading) = match replay.next_record() {
                Ok(Some(next)) => next,
                Ok(None) => {
                    break replay.cut_short_at_s().map(|_| "the log breaks off, or is still being written".into());
                }
                Err(error) => break Some(error.to_string()),
            };
            let last_unix_time_s = unix_time_s;
            unix_time_s = replay.unix_time_s() + record.now_s - *began_s.get_or_insert(record.now_s);
            // Silence stops the chair between two records.
            if let Some(last) = last.as_mut().filter(|last| is_moving(last)) {
                let stale_unix_time_s = last_unix_time_s + STALE_S - last.age_s;
                if stale_unix_time_s < unix_time_s {
                    ride.add(stale_unix_time_s, false, "STOP: stale".into());
                    last.drive.state = DriveState::Stopped;
                }
            }
            if let Some(samples) = &record.samples {
                ride.add_samples(samples);
                ride.steps.push(reading);
            }
            let motion = replay.guidance().map_or(Motion::Forward, |guidance| guidance.motion);
            let is_start = is_moving(&reading) && !last.as_ref().is_some_and(is_moving);
            cause(record.event).into_iter().for_each(|text| ride.add(unix_time_s, false, text));
            change(last.replace(reading), reading, motion)
                .into_iter()
                .for_each(|text| ride.add(unix_time_s, is_start, text));
        };
        ending.into_iter().for_each(|text| ride.add(unix_time_s, false, text));
        Ok(Some(ride))
    }

    /// The EEG, to be read like a recording.
    pub fn into_source(self) -> Result<Box<dyn Source>> {
        let Recording { name, channels, rate_hz, samples, gaps, .. } = self.recording;
        if samples.is_empty() {
            return Err(Error::in_file(Path::new(&name), "this log holds no EEG of a model; try the file before it"));
        }
        let channels = channels.into_iter().map(|name| Channel { name, is_named: true }).collect();
        let info = StreamInfo { name, origin: Origin::Recording, channels, rate_hz, is_explore: false, clock_s: None };
        Ok(Box::new(LoggedEeg { info, samples, gaps: gaps.into(), next: 0, chunk: Chunk::default() }))
    }

    fn add(&mut self, unix_time_s: f64, is_start: bool, text: String) {
        let time_s = self.steps.last().map_or(0.0, |step| step.decision.time_s);
        self.events.push(RideEvent { unix_time_s, time_s, is_start, text: text.replace(char::is_control, " ") });
    }

    fn add_samples(&mut self, samples: &Samples) {
        let Recording { channels, samples: all, gaps, .. } = &mut self.recording;
        if !channels.is_empty() && samples.values_uv.len() == channels.len() * samples.times_s.len() {
            gaps.extend(samples.after_gaps.iter().map(|index| all.len().saturating_add(*index)));
            for (&time_s, sample_uv) in samples.times_s.iter().zip(samples.values_uv.chunks(channels.len())) {
                all.push(time_s, sample_uv.iter().copied());
            }
        }
    }
}

fn is_moving(reading: &Reading) -> bool {
    reading.drive.state == DriveState::Moving
}

/// What came from outside. Steps and sensors come too often to be listed.
fn cause(event: LoggedEvent) -> Option<String> {
    let text = match event {
        LoggedEvent::Note(note) => return Some(note),
        LoggedEvent::Arm => "armed",
        LoggedEvent::Disarm => "disarmed",
        LoggedEvent::EmergencyStop => "EMERGENCY STOP",
        LoggedEvent::Release => "emergency stop released",
        LoggedEvent::Park => "parked on request",
        LoggedEvent::OutputFault(true) => "FAULT: an output is failing",
        LoggedEvent::OutputFault(false) => "the outputs work",
        LoggedEvent::LogFault(true) => "FAULT: the log is failing",
        LoggedEvent::LogFault(false) => "the log works",
        LoggedEvent::End => "the run ends",
        LoggedEvent::Continued => "the run goes on in the next file",
        _ => return None,
    };
    Some(text.into())
}

/// What the chair did about it.
fn change(before: Option<Reading>, now: Reading, motion: Motion) -> Option<String> {
    let (state, reason, status) = (now.drive.state, now.drive.reason, now.decision.status());
    let is_new_fault = matches!(status, Status::BadSignal | Status::Stale)
        && before.is_none_or(|before| before.decision.status() != status);
    match (before.as_ref().is_some_and(is_moving), is_moving(&now)) {
        (false, true) => Some(format!("START {motion}: {reason}, with the evidence at {:.2}", now.decision.smoothed)),
        (true, false) => Some(format!("STOP: {reason}")),
        _ if is_new_fault => Some(format!("FAULT: {}", status.as_str())),
        _ if before.is_some_and(|before| (before.drive.state, before.drive.reason) == (state, reason)) => None,
        _ => Some(format!("state {state}: {reason}")),
    }
}

struct LoggedEeg {
    info: StreamInfo,
    samples: Chunk,
    gaps: std::collections::VecDeque<usize>,
    next: usize,
    chunk: Chunk,
}

impl Source for LoggedEeg {
    fn info(&self) -> &StreamInfo {
        &self.info
    }

    fn read(&mut self, _timeout: Duration) -> Result<Event<'_>> {
        let Some(&time_s) = self.samples.times_s().get(self.next) else { return Ok(Event::Ended) };
        if self.gaps.front().is_some_and(|gap| *gap <= self.next) {
            self.gaps.pop_front();
            return Ok(Event::Gap);
        }
        let width = self.info.channels.len();
        self.chunk.clear();
        self.chunk.push(time_s, self.samples.values_uv()[self.next * width..][..width].iter().copied());
        self.next += 1;
        Ok(Event::Samples(&self.chunk))
    }
}
