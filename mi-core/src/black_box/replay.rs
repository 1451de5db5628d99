//! Decides again from one black box file, and checks the outcome against what was logged.

use std::{
    fs::File,
    io::{self, BufReader, Read},
    path::{Path, PathBuf},
};

use mi_dsp::{Decision, supervisor::Event};

use super::{FORMAT_VERSION, MAGIC, Record, Samples, Start};
use crate::{Error, Model, Reading, Result, frame};

/// An iterator over the reading of each logged step, and last one that says ended. A file that was cut off by a crash
/// replays up to the cut. A reading that differs from the logged one in any bit is an error.
pub struct Replay {
    path: PathBuf,
    file: BufReader<File>,
    start: Start,
    now_s: f64,
    has_ended: bool,
}

impl Replay {
    /// Opens a black box file. `None` if the file is anything else.
    pub fn open(path: &Path) -> Result<Option<Self>> {
        let Some(mut file) = path.is_file().then(|| File::open(path).ok().map(BufReader::new)).flatten() else {
            return Ok(None);
        };
        let mut header = [0; MAGIC.len() + 2];
        if file.read_exact(&mut header).is_err() || !header.starts_with(MAGIC) {
            return Ok(None);
        }
        let [.., low, high] = header;
        if u16::from_le_bytes([low, high]) > FORMAT_VERSION {
            return Err(Error::in_file(path, "this log is from a later version; update the program"));
        }
        let start = frame::read(&mut file)
            .map_err(|_| Error::in_file(path, "the log's start is damaged; try the file before it"))?;
        Ok(Some(Self { path: path.into(), file, start, now_s: 0.0, has_ended: false }))
    }

    /// The model that made the decisions, if it was one.
    pub fn model(&self) -> Option<Model> {
        Model::from_bytes(&self.start.model).ok()
    }

    /// When the file begins, in seconds since 1970.
    pub fn unix_time_s(&self) -> f64 {
        self.start.unix_time_s
    }

    fn next_step(&mut self) -> Result<Reading> {
        loop {
            let Record { samples, mut event, now_s, reading } = match frame::read(&mut self.file) {
                Ok(record) => record,
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                    return Ok(self.start.supervisor.step(Event::End, self.now_s));
                }
                Err(_) => return Err(self.error("the log is damaged")),
            };
            self.now_s = now_s;
            if let (Event::Decision { decision, .. }, Some(samples)) = (&mut event, &samples) {
                *decision = self.decide(samples).ok_or_else(|| self.error("the samples give no decision"))?;
            }
            let replayed = self.start.supervisor.step(event, now_s);
            if frame::encode(&replayed) != frame::encode(&reading) {
                return Err(self.error("this program decides otherwise than the one that wrote the log"));
            }
            if samples.is_some() {
                return Ok(replayed);
            }
        }
    }

    fn decide(&mut self, samples: &Samples) -> Option<Decision> {
        let channels = samples.values_uv.len().checked_div(samples.times_s.len())?.max(1);
        let mut decision = None;
        for (index, (&time_s, sample_uv)) in samples.times_s.iter().zip(samples.values_uv.chunks(channels)).enumerate()
        {
            if samples.after_gaps.contains(&index) {
                self.start.decoder.note_gap();
            }
            decision = self.start.decoder.push(time_s, sample_uv);
        }
        decision
    }

    fn error(&self, what: &str) -> Error {
        Error::in_file(&self.path, format_args!("{what}, {:.1} s into the run; the steps before are sound", self.now_s))
    }
}

impl Iterator for Replay {
    type Item = Result<Reading>;

    fn next(&mut self) -> Option<Self::Item> {
        let step = (!self.has_ended).then(|| self.next_step())?;
        self.has_ended = step.as_ref().map_or(true, |reading| reading.decision.status() == crate::Status::Ended);
        Some(step)
    }
}
