//! Recordings on disk. The format is found from the content, and every format streams in constant memory.

mod brainvision;
mod edf;
mod explore_bin;
mod foreign;
mod gdf;
mod labels;
pub mod limits;
mod number;
mod pace;
mod queue;
mod reader;
mod records;
#[cfg(test)]
mod tests;
mod text;
pub(crate) mod units;
mod xdf;

use std::{
    fs::File,
    io::{Read, Seek},
    path::Path,
    time::Duration,
};

#[doc(hidden)]
pub use self::records::annotation_markers;
pub use self::{
    edf::write::EdfPlan,
    reader::{Hints, Options},
};
use self::{
    queue::{Item, Queue},
    reader::{Opened, Reader, unreadable},
};
use crate::{Chunk, Error, Event, Origin, Result, Setting, Source, StreamInfo};

/// Opens a recording of any known format as an unpaced source.
///
/// # Errors
/// If the file cannot be read, is damaged or of no known format, exceeds a limit, or needs one of the options.
pub fn open(path: &Path, options: &Options) -> Result<Box<dyn Source>> {
    open_with(path, &options.clone().into())
}

/// Like [`open`], with every hint that a file can be given.
pub fn open_with(path: &Path, hints: &Hints) -> Result<Box<dyn Source>> {
    Ok(Box::new(FileSource::open_with(path, hints)?))
}

/// A recording that is being read.
pub struct FileSource {
    info: StreamInfo,
    format: &'static str,
    length_s: f64,
    reader: Option<Box<dyn Reader>>,
    queue: Queue,
    /// Microvolts per value, where the values' size contradicts their stated unit.
    scale: f64,
    current: Chunk,
}

impl FileSource {
    /// Reads the header and the first seconds. Fails as [`open`] does.
    pub fn open(path: &Path, options: &Options) -> Result<Self> {
        Self::open_with(path, &options.clone().into())
    }

    /// Like [`Self::open`], with every hint that a file can be given.
    pub fn open_with(path: &Path, hints: &Hints) -> Result<Self> {
        let metadata = path.metadata().map_err(|error| Error::io(path, &error))?;
        if !metadata.is_file() {
            return Err(Error::invalid("this is a folder, pipe or device; name a file").about(path.display()));
        }
        let file = File::open(path).map_err(|error| Error::io(path, &error))?;
        Self::start(path, file, hints).map_err(|error| error.about(path.display()))
    }

    fn start(path: &Path, file: File, hints: &Hints) -> Result<Self> {
        let mut queue = Queue::default();
        let Opened { format, channels, rate_hz, is_explore, length_s, reader } =
            open_by_content(path, file, hints, &mut queue)?;
        limits::check_channels(channels.len())?;
        limits::check_rate(rate_hz)?;
        limits::check_length(length_s)?;

        let (name, width) = (path.display().to_string(), channels.len());
        let info = StreamInfo { name, origin: Origin::Recording, channels, rate_hz, is_explore, clock_s: None };
        let (reader, current) = (Some(reader), Chunk::default());
        let mut source = Self { info, format, length_s, reader, queue, scale: 1.0, current };
        let samples_to_judge = (32_768 / width).min(2048);
        while source.queue.sample_count < samples_to_judge && source.advance()? {}
        if source.queue.sample_count == 0 {
            return Err(Error::format("there are no samples in it; record again, or copy the whole file"));
        }
        let (scale, notice) = units::infer_scale(&source.queue.chunks(), width);
        notice.into_iter().for_each(|notice| source.queue.notice(notice));
        Ok(Self { scale, ..source })
    }

    /// The format's name, such as `EDF+`.
    pub fn format(&self) -> &'static str {
        self.format
    }

    /// The share of the file that has been read, from 0 to 1.
    pub fn progress(&self) -> f64 {
        (self.queue.sample_count as f64 / (self.length_s * self.info.rate_hz).max(1.0)).min(1.0)
    }

    /// Queues the next batch. Returns false after the end of the file.
    fn advance(&mut self) -> Result<bool> {
        let Some(mut reader) = self.reader.take() else { return Ok(false) };
        if reader.advance(&mut self.queue)? {
            self.reader = Some(reader);
        } else {
            self.queue.end_samples();
        }
        limits::check_markers(self.queue.held())?;
        self.queue.flush();
        if self.reader.is_none() {
            self.queue.check_marker_clock();
        }
        Ok(true)
    }
}

impl Source for FileSource {
    fn info(&self) -> &StreamInfo {
        &self.info
    }

    fn expected_length_s(&self) -> f64 {
        self.length_s
    }

    fn read(&mut self, _timeout: Duration) -> Result<Event<'_>> {
        while self.queue.ready.is_empty() && self.advance().map_err(|error| error.about(&self.info.name))? {}
        Ok(match self.queue.ready.pop_front() {
            None => Event::Ended,
            Some(Item::Gap) => Event::Gap,
            Some(Item::Marker(marker)) => Event::Marker(marker),
            Some(Item::Notice(notice)) => Event::Notice(format!("{}: {notice}", self.info.name)),
            Some(Item::Samples(mut chunk)) => {
                if self.scale != 1.0 {
                    chunk.values_uv.iter_mut().for_each(|value| *value *= self.scale);
                }
                self.queue.recycle(std::mem::replace(&mut self.current, chunk));
                Event::Samples(&self.current)
            }
        })
    }
}

fn open_by_content(path: &Path, mut file: File, hints: &Hints, queue: &mut Queue) -> Result<Opened> {
    let mut start = Vec::new();
    (&file).take(1024).read_to_end(&mut start).map_err(unreadable)?;
    file.rewind().map_err(unreadable)?;
    let opened = if let Some(version) = gdf::version(&start) {
        gdf::open(file, version, queue)
    } else if edf::is_edf(&start) {
        edf::open(file, queue)
    } else if start.starts_with(xdf::MAGIC) {
        xdf::open(&file, hints, queue)
    } else if brainvision::is_kind(&start, "Header File") {
        brainvision::open(path, &file, queue)
    } else if let Some(advice) = foreign::advice(path, &start) {
        Err(Error::format(advice))
    } else if explore_bin::is_bin(&start) {
        explore_bin::open(file, queue)
    } else {
        return text::open(path, file, hints, queue);
    };
    if !hints.eeg_columns.is_empty() {
        queue.notice(format!("it is no table, so {} is not used", Setting::EegColumns));
    }
    opened
}
