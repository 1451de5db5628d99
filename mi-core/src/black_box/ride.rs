//! A black box file as a person reads it: what happened when, and the EEG behind it.

use std::{path::Path, time::Duration};

use mi_dsp::{
    Model, Status,
    supervisor::{DriveState, Motion, Prompt, Reading, Reason, STALE_S},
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
    /// How things stood after each step, and what the rider was asked.
    pub steps: Vec<(Reading, Prompt)>,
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
    /// The move, if the rider chose it by answering prompts.
    pub chosen: Option<Motion>,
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
        // The last reading outside a pause. A blink of a standing rider is no event.
        let mut settled: Option<Reading> = None;
        let ending = loop {
            let (record, reading) = match replay.next_record() {
                Ok(Some(next)) => next,
                Ok(None) => {
                    break replay.cut_short_at_s().map(|_| "the log breaks off, or is still being written".to_owned());
                }
                Err(error) => break Some(error.to_string()),
            };
            let last_unix_time_s = unix_time_s;
            unix_time_s = replay.unix_time_s() + record.now_s - *began_s.get_or_insert(record.now_s);
            // Silence stops the chair between two records.
            if let Some(last) = last.as_mut().filter(|last| is_moving(last)) {
                let stale_unix_time_s = last_unix_time_s + STALE_S - last.age_s;
                if stale_unix_time_s < unix_time_s {
                    ride.add(stale_unix_time_s, "STOP: stale");
                    (last.drive.state, last.drive.reason) = (DriveState::Stopped, Reason::Stale);
                    settled = Some(*last);
                }
            }
            let guidance = replay.guidance();
            if let Some(samples) = &record.samples {
                ride.add_samples(samples);
                ride.steps.push((reading, guidance.map_or(Prompt::None, |guidance| guidance.prompt)));
            }
            if let Some(text) = cause(record.event, last) {
                ride.add(unix_time_s, &text);
            }
            if is_moving(&reading) && !last.as_ref().is_some_and(is_moving) {
                let motion = guidance.map_or(Motion::Forward, |guidance| guidance.motion);
                ride.add_start(unix_time_s, motion, settled, reading);
            } else if let Some(text) = change(last, settled, reading) {
                ride.add(unix_time_s, &text);
            }
            last = Some(reading);
            if reading.drive.state != DriveState::Paused {
                settled = last;
            }
        };
        if let Some(text) = ending {
            ride.add(unix_time_s, &text);
        }
        Ok(Some(ride))
    }

    /// The EEG, to be read like a recording.
    pub fn into_source(self) -> Result<Box<dyn Source>> {
        let Recording { name, channels, rate_hz, samples, gaps, .. } = self.recording;
        if samples.is_empty() {
            return Err(Error::in_file(Path::new(&name), "this log holds no EEG of a model; try the file before it"));
        }
        let channels = channels.into_iter().map(|name| Channel { name, is_named: true }).collect();
        let info = StreamInfo::new(name, Origin::Recording, channels, rate_hz);
        Ok(Box::new(LoggedEeg { info, samples, gaps: gaps.into(), next: 0, chunk: Chunk::default() }))
    }

    fn add(&mut self, unix_time_s: f64, text: &str) {
        let time_s = self.steps.last().map_or(0.0, |(step, _)| step.decision.time_s);
        let text = text.replace(char::is_control, " ");
        self.events.push(RideEvent { unix_time_s, time_s, is_start: false, chosen: None, text });
    }

    fn add_start(&mut self, unix_time_s: f64, motion: Motion, settled: Option<Reading>, now: Reading) {
        let is_intent = now.drive.reason == Reason::Intent;
        let was_chosen = is_intent && settled.is_some_and(|before| before.drive.reason == Reason::Choosing);
        let why = if !is_intent {
            now.drive.reason.to_string()
        } else if was_chosen {
            "chosen by the rider's answers to the prompts".into()
        } else if settled.as_ref().is_some_and(is_moving) {
            "the move goes on after the pause".into()
        } else {
            format!("intent, with the evidence at {:.2}", now.decision.smoothed)
        };
        self.add(unix_time_s, &format!("START {motion}: {why}"));
        if let Some(event) = self.events.last_mut() {
            (event.is_start, event.chosen) = (true, was_chosen.then_some(motion));
        }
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
fn cause(event: LoggedEvent, before: Option<Reading>) -> Option<String> {
    let was_latched = before.is_some_and(|before| before.drive.state == DriveState::EmergencyStop);
    let text = match event {
        LoggedEvent::Note(note) => return Some(note),
        LoggedEvent::Arm => "armed",
        LoggedEvent::Disarm => "disarmed",
        LoggedEvent::EmergencyStop => "EMERGENCY STOP",
        LoggedEvent::Release if was_latched => "emergency stop released",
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

/// What the chair did about it, other than start.
fn change(before: Option<Reading>, settled: Option<Reading>, now: Reading) -> Option<String> {
    let (state, reason, status) = (now.drive.state, now.drive.reason, now.decision.status());
    let has_stopped = before.as_ref().is_some_and(is_moving) && !is_moving(&now);
    let is_new_fault = matches!(status, Status::BadSignal | Status::Stale)
        && before.is_none_or(|before| before.decision.status() != status);
    let is_new_state = settled.is_none_or(|settled| (settled.drive.state, settled.drive.reason) != (state, reason));
    // An operator's act and the end are listed as causes.
    let is_worth_telling = state != DriveState::Paused && !matches!(reason, Reason::Operator | Reason::Ended);
    if before.is_none() {
        Some(format!("the file begins, {state}"))
    } else if has_stopped && reason == Reason::Choosing {
        Some("STOP: the move is over".into())
    } else if has_stopped {
        Some(format!("STOP: {reason}"))
    } else if is_new_fault {
        Some(format!("FAULT: {}", status.as_str()))
    } else {
        (is_new_state && is_worth_telling).then(|| format!("{state}: {reason}"))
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
