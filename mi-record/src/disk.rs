//! Writes on threads of its own, so that a slow disk delays nothing else.

use std::{
    fs::File,
    path::Path,
    thread::{self, JoinHandle},
    time::Duration,
};

use anyhow::{Result, anyhow};
use crossbeam::channel::{self, Receiver, RecvTimeoutError, Sender};
use mi_eeg::{Chunk, Marker, writer::ExploreWriter};

const SYNC_EVERY: Duration = Duration::from_millis(500);
/// How far a source that can wait may run ahead of the disk, in entries.
const UNPACED_BACKLOG: usize = 1024;

/// A piece of a recording.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Entry {
    Samples(Chunk),
    Marker(Marker),
}

pub(crate) struct Disk {
    thread: JoinHandle<mi_eeg::Result<()>>,
    _lock: File,
}

impl Disk {
    /// Writes what is sent until the sender is dropped. Sending never waits, unless the source `can_wait`.
    pub(crate) fn start(writer: ExploreWriter, path: &Path, lock: File, can_wait: bool) -> (Self, Sender<Entry>) {
        let (sender, entries) = if can_wait { channel::bounded(UNPACED_BACKLOG) } else { channel::unbounded() };
        // Windows syncs only what is open for writing.
        let files: Vec<_> =
            ExploreWriter::paths(path).iter().flat_map(|path| File::options().write(true).open(path)).collect();
        let thread = thread::spawn(move || {
            thread::scope(|scope| {
                // A sync can take seconds, and rows that waited for it would be lost to a kill.
                let (_writing, done) = channel::bounded::<()>(0);
                scope.spawn(move || {
                    while done.recv_timeout(SYNC_EVERY) == Err(RecvTimeoutError::Timeout) {
                        files.iter().for_each(|file| drop(file.sync_data()));
                    }
                });
                write(writer, entries)
            })
        });
        (Self { thread, _lock: lock }, sender)
    }

    /// Whether writing has stopped early. [`Disk::finish`] says why.
    pub(crate) fn has_failed(&self) -> bool {
        self.thread.is_finished()
    }

    /// Waits until all is on disk. The sender must be dropped first.
    pub(crate) fn finish(self) -> Result<()> {
        Ok(self.thread.join().map_err(|_| anyhow!("the thread that writes the recording crashed"))??)
    }
}

fn write(mut writer: ExploreWriter, entries: Receiver<Entry>) -> mi_eeg::Result<()> {
    for entry in &entries {
        match entry {
            Entry::Samples(chunk) => writer.write_samples(&chunk)?,
            Entry::Marker(marker) => writer.write_marker(&marker),
        }
        if entries.is_empty() {
            writer.flush()?;
        }
    }
    writer.sync()
}
