//! A file whose columns have the montage's names, and which reports how far it has been read.

use std::{
    path::Path,
    time::{Duration, Instant},
};

use mi_eeg::{
    Event, Result, Source, StreamInfo,
    file::{FileSource, Hints},
    montage,
};

use crate::{Note, OnNote};

/// A read that is over sooner reports no progress.
const PROGRESS_DELAY: Duration = Duration::from_secs(1);

/// An open recording.
pub struct Input<'a> {
    file: FileSource,
    info: StreamInfo,
    /// What was assumed about the columns' names.
    pub montage_note: Option<String>,
    on_note: OnNote<'a>,
    progress_due: Option<Instant>,
    has_reported: bool,
}

impl<'a> Input<'a> {
    /// Opens a file. `names` names its unnamed columns.
    pub fn open(path: &Path, hints: &Hints, names: Option<&[String]>, on_note: OnNote<'a>) -> Result<Self> {
        let file = FileSource::open_with(path, hints)?;
        let (channels, montage_note) = montage::apply(file.info(), names)?;
        let info = StreamInfo { channels, ..file.info().clone() };
        Ok(Self { file, info, montage_note, on_note, progress_due: None, has_reported: false })
    }

    /// The format's name, such as `EDF+`.
    pub fn format(&self) -> &'static str {
        self.file.format()
    }
}

/// The column of each of these channels.
pub fn columns(info: &StreamInfo, names: &[String]) -> Result<Vec<usize>> {
    let cure = "pick among them, or name unnamed ones";
    montage::pick(&info.channels, names)
        .map_err(|why| error!(Mismatch[Channels, Montage], "{}: {why}; {cure}", info.name))
}

impl Source for Input<'_> {
    fn info(&self) -> &StreamInfo {
        &self.info
    }

    fn expected_length_s(&self) -> f64 {
        self.file.expected_length_s()
    }

    fn read(&mut self, timeout: Duration) -> Result<Event<'_>> {
        let report = |share| (self.on_note)(Note::Progress(format!("Reading {}", self.info.name), share));
        let now = Instant::now();
        if now >= *self.progress_due.get_or_insert(now + PROGRESS_DELAY) {
            (self.progress_due, self.has_reported) = (Some(now + PROGRESS_DELAY / 4), true);
            report(self.file.progress());
        }
        let event = self.file.read(timeout);
        if self.has_reported && matches!(event, Err(_) | Ok(Event::Ended)) {
            report(1.0);
        }
        event
    }
}
