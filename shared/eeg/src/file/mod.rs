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
    /// Reads the header and the first seconds.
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
        while source.queue.samples() < units::samples_to_judge(width) && source.advance()? {}
        if source.queue.samples() == 0 {
            return Err(Error::format("there are no samples in it; record again, or copy the whole file"));
        }
        let (scale, doubt) = units::judge(source.queue.chunks(), width);
        doubt.into_iter().for_each(|doubt| source.queue.notice(doubt));
        Ok(Self { scale, ..source })
    }

    /// The format's name, such as `EDF+`.
    pub fn format(&self) -> &'static str {
        self.format
    }

    /// The share of the file that has been read, from 0 to 1.
    pub fn progress(&self) -> f64 {
        (self.queue.samples() as f64 / (self.length_s * self.info.rate_hz).max(1.0)).min(1.0)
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

    fn next_item(&mut self) -> Result<Option<Item>> {
        loop {
            let item = self.queue.pop();
            if item.is_some() || !self.advance()? {
                return Ok(item);
            }
        }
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
        Ok(match self.next_item().map_err(|error| error.about(&self.info.name))? {
            None => Event::Ended,
            Some(Item::Gap) => Event::Gap,
            Some(Item::Marker(marker)) => Event::Marker(marker),
            Some(Item::Notice(notice)) => Event::Notice(format!("{}: {notice}", self.info.name)),
            Some(Item::Samples(chunk)) => {
                self.queue.recycle(std::mem::replace(&mut self.current, units::scaled(chunk, self.scale)));
                Event::Samples(&self.current)
            }
        })
    }
}

fn open_by_content(path: &Path, mut file: File, hints: &Hints, queue: &mut Queue) -> Result<Opened> {
    let mut start = Vec::new();
    (&file).take(1024).read_to_end(&mut start).map_err(unreadable)?;
    file.rewind().map_err(unreadable)?;
    let opened = match (start.as_slice(), gdf::version(&start)) {
        (_, Some(version)) => gdf::open(file, version, queue),
        (start, _) if edf::is_edf(start) => edf::open(file, queue),
        (start, _) if start.starts_with(xdf::MAGIC) => xdf::open(&file, hints, queue),
        (start, _) if brainvision::is_kind(start, "Header File") => brainvision::open(path, &file, queue),
        (start, _) => match foreign::advice(path, start) {
            Some(advice) => Err(Error::format(advice)),
            None if explore_bin::is_bin(start) => explore_bin::open(file, queue),
            None => return text::open(path, file, hints, queue),
        },
    };
    if !hints.eeg_columns.is_empty() {
        queue.notice(format!("it is no table, so {} is not used", Setting::EegColumns));
    }
    opened
}
