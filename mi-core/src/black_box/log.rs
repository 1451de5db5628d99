//! Writes the black box on its own thread, so that a slow disk never delays a decision.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::PathBuf,
    sync::{Arc, Mutex},
    thread::{self, JoinHandle},
    time::{Duration, Instant, SystemTime},
};

use crossbeam::channel::{self, Sender};
use mi_dsp::{
    Decoder,
    supervisor::{Event, Supervisor},
};

use super::{FORMAT_VERSION, MAGIC, Record, Samples, Start};
use crate::{Error, Model, Reading, Result, frame, handle::lock, switch::join_by};

/// The limit is shared among so many files.
const FILES: u64 = 8;
const EXTENSION: &str = "milog";
const QUEUED_RECORDS: usize = 512;
const RETRY_INTERVAL: Duration = Duration::from_secs(2);
const CLOSE_DEADLINE: Duration = Duration::from_secs(1);

/// Where and how large the black box is.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct LogOptions {
    /// The folder for its files.
    pub folder: PathBuf,
    /// The oldest files are deleted to stay within this.
    pub limit_bytes: u64,
}

impl LogOptions {
    /// The limit unless another is set: about three hours of four channels.
    pub const DEFAULT_LIMIT_BYTES: u64 = 128_000_000;

    /// A black box of the default size.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), limit_bytes: Self::DEFAULT_LIMIT_BYTES }
    }
}

enum Entry {
    NewFile(Vec<u8>),
    Record(Vec<u8>),
}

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
    pub(crate) fn open(options: &LogOptions, model: &Model, waits_for_disk: bool) -> Result<Self> {
        let options = options.clone();
        let (folder, file_limit_bytes) = (options.folder.clone(), options.limit_bytes / FILES);
        let health = Arc::new(Mutex::new(Ok(())));
        let shared_health = Arc::clone(&health);
        let (sender, entries) = channel::bounded(QUEUED_RECORDS);
        let write = move || {
            let mut file = None;
            for entry in entries {
                let outcome = match (entry, &mut file) {
                    (Entry::NewFile(start), _) => new_file(&options, &start).map(|new| file = Some(new)),
                    (Entry::Record(record), Some(file)) => file.write_all(&record),
                    (Entry::Record(_), None) => continue,
                };
                file = file.filter(|_| outcome.is_ok());
                *lock(&shared_health) = outcome.map_err(|error| Error::io(&options.folder, &error));
            }
        };
        let thread =
            fs::create_dir_all(&folder).and_then(|()| thread::Builder::new().name("mi-log".into()).spawn(write));
        Ok(Self {
            model: model.to_bytes(),
            file_limit_bytes,
            file_bytes: None,
            last_start: Instant::now(),
            waits_for_disk,
            health,
            was_failing: false,
            writer: Some((sender, thread.map_err(|error| Error::io(&folder, &error))?)),
        })
    }

    pub(crate) fn write(&mut self, samples: Option<&Samples>, event: Event, now_s: f64, reading: Reading) {
        // Only a step can begin a file, so a host that steers for hours without samples must not grow this one.
        let Some(so_far) = self.file_bytes.filter(|bytes| *bytes < 2 * self.file_limit_bytes || samples.is_some())
        else {
            self.file_bytes = None;
            return;
        };
        let record = frame::encode(&Record { samples: samples.cloned(), event, now_s, reading });
        self.file_bytes = Some(so_far + record.len() as u64);
        self.queue(Entry::Record(record));
    }

    pub(crate) fn begin_file_if_due(&mut self, decoder: &Decoder, supervisor: &Supervisor) {
        let is_due = match self.was_failing {
            true => self.last_start.elapsed() > RETRY_INTERVAL,
            false => self.file_bytes.is_none_or(|bytes| bytes >= self.file_limit_bytes),
        };
        if is_due {
            let unix_time_s = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
            let start =
                Start { unix_time_s, model: self.model.clone(), decoder: boxed_copy(decoder), supervisor: *supervisor };
            let start = [&MAGIC[..], &FORMAT_VERSION.to_le_bytes(), &frame::encode(&start)].concat();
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

/// Out of line, so that the stack for the copy is touched only when a file begins.
#[inline(never)]
fn boxed_copy(decoder: &Decoder) -> Box<Decoder> {
    Box::new(decoder.clone())
}

/// Deletes the oldest files until a full new one fits, and begins it.
fn new_file(options: &LogOptions, start: &[u8]) -> io::Result<File> {
    let mut files = Vec::new();
    for entry in fs::read_dir(&options.folder)? {
        let (path, bytes) = entry.and_then(|entry| Ok((entry.path(), entry.metadata()?.len())))?;
        let number = path.file_stem().and_then(|stem| stem.to_str()?.parse::<u32>().ok());
        let is_ours = path.extension().is_some_and(|extension| extension == EXTENSION);
        files.extend(number.filter(|_| is_ours).map(|number| (u64::from(number), bytes, path)));
    }
    files.sort_unstable_by_key(|(number, ..)| *number);
    let mut total_bytes = 2 * options.limit_bytes / FILES;
    for (age, (_, bytes, path)) in files.iter().rev().enumerate() {
        total_bytes += bytes;
        if total_bytes > options.limit_bytes && age > 0 {
            fs::remove_file(path)?;
        }
    }
    let number = files.last().map_or(1, |(number, ..)| number + 1);
    let path = options.folder.join(format!("{number:06}.{EXTENSION}"));
    let mut file = File::create_new(&path)?;
    file.write_all(start).inspect_err(|_| drop(fs::remove_file(&path)))?;
    Ok(file)
}
