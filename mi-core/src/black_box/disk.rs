//! Writes the black box's files, on a thread of its own so that a slow disk never delays a decision.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::PathBuf,
    sync::Mutex,
    time::{Duration, Instant},
};

use crossbeam::channel::{Receiver, RecvTimeoutError};
use mi_eeg::{Error, Result};

use crate::threads::lock;

/// The limit is shared among so many files.
pub(super) const FILES: u64 = 8;
const EXTENSION: &str = "milog";
/// A power cut loses about this much.
const SYNC_INTERVAL: Duration = Duration::from_millis(500);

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

pub(super) enum Entry {
    NewFile(Vec<u8>),
    Record(Vec<u8>),
}

/// Writes entries until their sender is dropped, and keeps `health` up to date.
pub(super) fn write(options: &LogOptions, entries: &Receiver<Entry>, health: &Mutex<Result<()>>) {
    let (mut file, mut sync_due): (Option<File>, Option<Instant>) = (None, None);
    loop {
        let entry = match sync_due {
            Some(due) if due <= Instant::now() => Err(RecvTimeoutError::Timeout),
            Some(due) => entries.recv_deadline(due),
            None => entries.recv().map_err(Into::into),
        };
        sync_due = entry.is_ok().then(|| sync_due.unwrap_or(Instant::now() + SYNC_INTERVAL));
        let outcome = match (&entry, &mut file) {
            (Ok(Entry::NewFile(start)), old) => {
                let synced = old.take().map_or(Ok(()), |old| old.sync_data());
                synced.and(new_file(options, start)).map(|new| file = Some(new))
            }
            (Ok(Entry::Record(record)), Some(file)) => file.write_all(record),
            (Err(_), Some(file)) => file.sync_data(),
            (_, None) => Ok(()),
        };
        // After a failure the log stays unhealthy until a new file has begun.
        match outcome {
            Err(error) => (file, *lock(health)) = (None, Err(Error::io(&options.folder, &error))),
            Ok(()) if file.is_some() => *lock(health) = Ok(()),
            Ok(()) => {}
        }
        if matches!(entry, Err(RecvTimeoutError::Disconnected)) {
            return;
        }
    }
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
    mi_system::files::sync_folder(&options.folder)?;
    Ok(file)
}
