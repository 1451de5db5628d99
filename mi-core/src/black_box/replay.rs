//! Reads one black box file, and decides again from its samples where that is promised.

use std::{
    fs::File,
    io::{self, BufReader, Read},
    path::{Path, PathBuf},
};

use mi_dsp::{
    Decision, Decoder, Model, Status,
    supervisor::{Drive, DriveState, Guidance, Reading, Reason, Supervisor},
};
use mi_eeg::{Error, Result};

use super::{
    FORMAT_VERSION, MAGIC,
    records::{LoggedEvent, LoggedGuidance, LoggedReading, Record, Resume, Samples, Start},
    state_tag,
};
use crate::frame;

const FFT_TOLERANCE: f64 = 1e-9;
const STOPPED: Drive = Drive { state: DriveState::Stopped, reason: Reason::Ended, speed: 0.0, turn: 0.0 };

/// An iterator over the reading of each logged step, and last one that says ended. A log of any release gives the same
/// readings for ever, and one that was cut short gives those up to the cut.
///
/// If this build has the decoder and rules that wrote the log, it also decides again from the samples. A reading that
/// differs in any bit is then an error, which comes after the logged readings.
pub struct Replay {
    path: PathBuf,
    file: BufReader<File>,
    version: u16,
    start: Start,
    has_fft: bool,
    /// The run's own clock at the start, from version 2 on.
    began_s: Option<f64>,
    state: Option<(Box<Decoder>, Supervisor)>,
    /// The latest record's time and reading.
    latest: (f64, Reading),
    guidance: Option<Guidance>,
    /// Whether the latest record is one that closes a file.
    is_closed: bool,
    is_cut_short: bool,
    mismatch: Option<Error>,
    has_ended: bool,
}

impl Replay {
    /// Opens a black box file. `None` if the file is anything else.
    ///
    /// # Errors
    /// The file is from a later version, or its start is damaged.
    pub fn open(path: &Path) -> Result<Option<Self>> {
        let Some(mut file) = path.is_file().then(|| File::open(path).ok().map(BufReader::new)).flatten() else {
            return Ok(None);
        };
        let mut header = [0; MAGIC.len() + 2];
        if file.read_exact(&mut header).is_err() || !header.starts_with(MAGIC) {
            return Ok(None);
        }
        let version = u16::from_le_bytes([header[MAGIC.len()], header[MAGIC.len() + 1]]);
        if version > FORMAT_VERSION {
            return Err(Error::in_file(path, "this log is from a later version; update the program"));
        }
        let first = match version {
            1 => frame::read(&mut file).map(|start| (start, None)),
            _ => frame::read(&mut file).map(|(start, resume): (Start, Resume)| (start, Some(resume))),
        };
        let (start, resume) = first
            .map_err(|_| Error::in_file(path, "the log's start is damaged or cut short; try the file before it"))?;
        let began_s = resume.as_ref().map(|resume| resume.now_s);
        let resume = resume.filter(|resume| resume.tag == state_tag());
        Ok(Some(Self {
            path: path.into(),
            file,
            version,
            has_fft: Model::from_bytes(&start.model).is_ok_and(|model| model.recipe_name() != "auto"),
            start,
            began_s,
            state: resume.and_then(|resume| postcard::from_bytes(&resume.state).ok()),
            latest: (0.0, Reading { decision: Decision::WARMING_UP, age_s: 0.0, drive: STOPPED }),
            guidance: None,
            is_closed: false,
            is_cut_short: false,
            mismatch: None,
            has_ended: false,
        }))
    }

    /// The model that made the decisions, if it was one.
    pub fn model(&self) -> Option<Model> {
        Model::from_bytes(&self.start.model).ok()
    }

    /// When the file begins, in seconds since 1970.
    pub fn unix_time_s(&self) -> f64 {
        self.start.unix_time_s
    }

    /// Whether the readings are decided again from the samples. Otherwise they are read as logged.
    pub fn decides_again(&self) -> bool {
        self.state.is_some()
    }

    /// What the rider was shown with the latest reading. A log of version 1 does not tell.
    pub fn guidance(&self) -> Option<Guidance> {
        self.guidance
    }

    /// Once all is read: how far into the run the file breaks off, if it does, as after a crash or a power cut.
    pub fn cut_short_at_s(&self) -> Option<f64> {
        self.is_cut_short.then_some(self.latest.0)
    }

    pub(super) fn began_s(&self) -> Option<f64> {
        self.began_s
    }

    /// The next record with its logged reading, or `None` at the file's end.
    pub(super) fn next_record(&mut self) -> Result<Option<(Record, Reading)>> {
        let is_at_end = io::BufRead::fill_buf(&mut self.file).is_ok_and(<[u8]>::is_empty);
        let read = match self.version {
            1 => frame::read(&mut self.file).map(|record: Record| (record, None)),
            _ => frame::read(&mut self.file)
                .map(|(record, shown): (Record, LoggedGuidance)| (record, Some(shown.restore()))),
        };
        let (record, guidance) = match read {
            Ok(frame) => frame,
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                self.is_cut_short = !is_at_end || !(self.is_closed || self.is_continued());
                return Ok(None);
            }
            Err(_) => return Err(self.error("the log is damaged")),
        };
        let logged = record.reading.restore().ok_or_else(|| self.error("the log is damaged"))?;
        (self.latest, self.guidance) = ((record.now_s, logged), guidance);
        self.is_closed |= matches!(record.event, LoggedEvent::End | LoggedEvent::Continued);
        Ok(Some((record, logged)))
    }

    fn next_step(&mut self) -> Result<Reading> {
        loop {
            let Some((record, logged)) = self.next_record()? else { return Ok(self.end()) };
            let reading = self.decide_again(&record).unwrap_or(logged);
            if record.samples.is_some() {
                return Ok(reading);
            }
        }
    }

    fn decide_again(&mut self, record: &Record) -> Option<Reading> {
        let (decoder, supervisor) = self.state.as_mut()?;
        let decision = record.samples.as_ref().and_then(|samples| decide(decoder, samples));
        let mut reading =
            supervisor.step(record.event.restore(decision.unwrap_or(Decision::WARMING_UP))?, record.now_s);
        // An FFT rounds otherwise on another processor. Only the windowed recipes have one, and only this shows it.
        let logged = self.latest.1.decision.probability;
        if self.has_fft && (reading.decision.probability - logged).abs() < FFT_TOLERANCE {
            reading.decision.probability = logged;
        }
        if frame::encode(&LoggedReading::from(reading)) != frame::encode(&record.reading) {
            self.mismatch = Some(self.error("this program decides otherwise than the one that wrote the log"));
            self.state = None;
            return None;
        }
        Some(reading)
    }

    /// Version 1 does not mark a file that is continued, so the next file is the only sign.
    fn is_continued(&self) -> bool {
        let next_number = self.path.file_stem().and_then(|stem| stem.to_str()?.parse::<u64>().ok()?.checked_add(1));
        let has_next = next_number.is_some_and(|next| self.path.with_file_name(format!("{next:06}.milog")).exists());
        self.version == 1 && has_next
    }

    /// The last reading.
    fn end(&mut self) -> Reading {
        self.guidance = (self.version > 1).then(Guidance::default);
        let Reading { decision, age_s, drive } = self.latest.1;
        let is_armed = !matches!(drive.state, DriveState::Disarmed | DriveState::EmergencyStop);
        Reading { decision: decision.stopped(Status::Ended), age_s, drive: if is_armed { STOPPED } else { drive } }
    }

    fn error(&self, what: &str) -> Error {
        let now_s = self.latest.0;
        Error::in_file(&self.path, format_args!("{what}, {now_s:.1} s into the run; the steps before are sound"))
    }
}

fn decide(decoder: &mut Decoder, samples: &Samples) -> Option<Decision> {
    let channels = samples.values_uv.len().checked_div(samples.times_s.len())?.max(1);
    let mut decision = None;
    for (index, (&time_s, sample_uv)) in samples.times_s.iter().zip(samples.values_uv.chunks(channels)).enumerate() {
        if samples.after_gaps.contains(&index) {
            decoder.note_gap();
        }
        decision = decoder.push(time_s, sample_uv);
    }
    decision
}

impl Iterator for Replay {
    type Item = Result<Reading>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.has_ended {
            return self.mismatch.take().map(Err);
        }
        let step = self.next_step();
        self.has_ended = step.as_ref().map_or(true, |reading| reading.decision.status() == Status::Ended);
        Some(step)
    }
}
