//! The files that a session goes to.

use std::{
    fs::{File, TryLockError},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail, ensure};
use mi_eeg::{
    Marker, montage,
    writer::{ExploreWriter, Header},
};
use mi_train::provenance;

use crate::{disk::Disk, protocol, review, timeline::Timeline};

/// Nothing is written until [`Destination::open`], so a session that never starts leaves no files.
pub(crate) struct Destination {
    pub(crate) path: PathBuf,
    header: Header,
    is_appending: bool,
}

/// Whether any file of this recording exists.
pub(crate) fn is_taken(path: &Path) -> bool {
    ExploreWriter::paths(path).iter().any(|path| path.symlink_metadata().is_ok())
}

/// The first of `path(1)`, `path(2)` and so on that is not taken.
pub(crate) fn first_free(path: impl Fn(u64) -> PathBuf) -> PathBuf {
    (1..).map(path).find(|path| !is_taken(path)).expect("an endless range")
}

impl Destination {
    pub(crate) fn new(path: PathBuf, header: Header) -> Self {
        Self { path, header, is_appending: false }
    }

    /// A recording to add to, which must have the same columns and rate.
    pub(crate) fn existing(path: PathBuf, header: Header) -> Result<Self> {
        let earlier = mi_eeg::file::open(&path, &Default::default())?;
        let names: Vec<_> = earlier.info().channels.iter().map(|channel| channel.name.clone()).collect();
        let rate_hz = earlier.info().rate_hz;
        let has_same_columns = names.len() == header.channels.len()
            && names.iter().zip(&header.channels).all(|(old, new)| montage::same_electrode(old, new));
        ensure!(
            has_same_columns && rate_hz == header.rate_hz,
            "{}: it has {} at {rate_hz} Hz, but this source has {} at {} Hz; use the same headset and --montage, or a \
             new name",
            path.display(),
            names.join(", "),
            header.channels.join(", "),
            header.rate_hz
        );
        Ok(Self { path, header, is_appending: true })
    }

    /// Starts writing. Only a source that `can_wait` is ever held up by the disk.
    pub(crate) fn open(&self, can_wait: bool) -> Result<(Disk, Timeline)> {
        let (writer, lock, earlier_end_s) = if self.is_appending {
            let lock = self.lock()?;
            let (writer, end_s) = self.reopen()?;
            (writer, lock, Some(end_s))
        } else {
            (ExploreWriter::create(&self.path, &self.header)?, self.lock()?, None)
        };
        let (disk, sender) = Disk::start(writer, &self.path, lock, can_wait);
        Ok((disk, Timeline::new(sender, earlier_end_s)))
    }

    /// Also gives the last time in the recording.
    fn reopen(&self) -> Result<(ExploreWriter, f64)> {
        let earlier = review::read(&self.path)?;
        let end_s = earlier.markers.iter().map(|marker| marker.time_s).fold(earlier.end_s(), f64::max);
        let mut writer = ExploreWriter::append(&self.path)?;
        // A session that was killed left its last period open.
        if earlier.markers.last().is_some_and(|marker| marker.code != protocol::EXPERIMENT_END) {
            writer.write_marker(&Marker { time_s: end_s, code: protocol::EXPERIMENT_END.into() });
        }
        if self.header.device == provenance::SIMULATOR && !provenance::is_simulated(&earlier) {
            writer.write_marker(&Marker { time_s: end_s, code: provenance::SIMULATED_CODE.into() });
        }
        Ok((writer, end_s))
    }

    /// Keeps a second mi-record out for as long as the file stays open.
    fn lock(&self) -> Result<File> {
        let file = File::open(&self.path).with_context(|| self.path.display().to_string())?;
        match mi_system::files::try_lock(&file) {
            Err(TryLockError::WouldBlock) => {
                bail!("{}: another mi-record is writing it; wait for that one to finish", self.path.display())
            }
            // Some file systems have no locks.
            _ => Ok(file),
        }
    }
}
