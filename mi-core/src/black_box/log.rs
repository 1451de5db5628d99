//! Turns a run's events into the black box's files, and knows when the next is due.

use std::{
    fs,
    sync::{Arc, Mutex},
    thread::JoinHandle,
    time::{Duration, Instant, SystemTime},
};

use crossbeam::channel::{self, Sender};
use mi_dsp::{
    Decoder,
    supervisor::{Event, Guidance, Reading, Supervisor},
};
use mi_eeg::{Error, Result};

use super::{
    FORMAT_VERSION, MAGIC,
    disk::{self, Entry, FILES, LogOptions},
    records::{LoggedEvent, LoggedGuidance, Record, Resume, Samples, Start},
    state_tag,
};
use crate::{
    frame,
    threads::{join_by, lock, spawn},
};

const QUEUED_RECORDS: usize = 512;
const RETRY_INTERVAL: Duration = Duration::from_secs(2);
const CLOSE_DEADLINE: Duration = Duration::from_secs(1);

pub(crate) struct Log {
    model: Vec<u8>,
    file_limit_bytes: u64,
    /// The bytes queued for the present file. `None` once it has missed a record, as it could not replay past that.
    file_bytes: Option<u64>,
    last_start: Instant,
    waits_for_disk: bool,
    health: Arc<Mutex<Result<()>>>,
    was_failing: bool,
    writer: Option<(Sender<Entry>, JoinHandle<()>)>,
}

impl Log {
    /// `model` is a model's file, or a pipeline's description.
    pub(crate) fn open(options: &LogOptions, model: Vec<u8>, waits_for_disk: bool) -> Result<Self> {
        fs::create_dir_all(&options.folder).map_err(|error| Error::io(&options.folder, &error))?;
        let (options, file_limit_bytes) = (options.clone(), options.limit_bytes / FILES);
        let health = Arc::new(Mutex::new(Ok(())));
        let shared_health = Arc::clone(&health);
        let (sender, entries) = channel::bounded(QUEUED_RECORDS);
        let thread = spawn("mi-log", move || disk::write(&options, &entries, &shared_health))?;
        Ok(Self {
            model,
            file_limit_bytes,
            file_bytes: None,
            last_start: Instant::now(),
            waits_for_disk,
            health,
            was_failing: false,
            writer: Some((sender, thread)),
        })
    }

    pub(crate) fn write(&mut self, samples: Option<&Samples>, event: Event, now_s: f64, outlook: (Reading, Guidance)) {
        self.write_record(samples, event.into(), now_s, outlook);
    }

    pub(crate) fn write_note(&mut self, note: &str, now_s: f64, outlook: (Reading, Guidance)) {
        self.write_record(None, LoggedEvent::Note(note.into()), now_s, outlook);
    }

    fn write_record(
        &mut self,
        samples: Option<&Samples>,
        event: LoggedEvent,
        now_s: f64,
        outlook: (Reading, Guidance),
    ) {
        // Only a step can begin a file, so a host that steers for hours without samples must not grow this one.
        let is_overfull = self.file_bytes >= Some(2 * self.file_limit_bytes);
        if is_overfull && samples.is_none() {
            self.file_bytes = None;
        }
        let Some(so_far) = self.file_bytes else { return };
        let record = Record { samples: samples.cloned(), event, now_s, reading: outlook.0.into() };
        let record = frame::encode(&(record, LoggedGuidance::from(outlook.1)));
        self.file_bytes = Some(so_far + record.len() as u64);
        self.queue(Entry::Record(record));
    }

    pub(crate) fn begin_file_if_due(&mut self, decoder: Option<&Decoder>, supervisor: &Supervisor, now_s: f64) {
        let is_due = match self.was_failing {
            true => self.last_start.elapsed() > RETRY_INTERVAL,
            false => self.file_bytes.is_none_or(|bytes| bytes >= self.file_limit_bytes),
        };
        if is_due {
            let unix_time_s = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
            self.write_record(None, LoggedEvent::Continued, now_s, supervisor.outlook(now_s));
            let state = decoder.and_then(|decoder| postcard::to_stdvec(&(decoder, supervisor)).ok());
            let resume = Resume { now_s, tag: state_tag(), state: state.unwrap_or_default() };
            let first = frame::encode(&(Start { unix_time_s, model: self.model.clone() }, resume));
            let start = [&MAGIC[..], &FORMAT_VERSION.to_le_bytes(), &first].concat();
            (self.file_bytes, self.last_start) = (Some(start.len() as u64), Instant::now());
            self.queue(Entry::NewFile(start));
        }
    }

    /// The log's health, if it has begun or ceased to fail since the last call.
    pub(crate) fn health_change(&mut self) -> Option<Result<()>> {
        let keeps_up = self.file_bytes.map(drop).ok_or_else(|| Error::new("the log's disk is too slow"));
        let health = lock(&self.health).clone().and(keeps_up);
        (std::mem::replace(&mut self.was_failing, health.is_err()) != health.is_err()).then_some(health)
    }

    fn queue(&mut self, entry: Entry) {
        let Some((sender, _)) = &self.writer else { return };
        let is_queued = if self.waits_for_disk { sender.send(entry).is_ok() } else { sender.try_send(entry).is_ok() };
        self.file_bytes = self.file_bytes.filter(|_| is_queued);
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.writer.take() {
            drop(sender);
            join_by(thread, Instant::now() + CLOSE_DEADLINE);
        }
    }
}
