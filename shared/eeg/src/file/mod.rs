//! Recordings on disk. The format is found from the content, and every format streams in constant memory.

mod edf;
mod explore_bin;
mod labels;
pub mod limits;
mod queue;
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

pub use self::edf::write::EdfPlan;
use self::queue::{Item, Queue};
use crate::{Channel, Chunk, Error, Event, Origin, Result, Source, StreamInfo};

/// What a file may not say about itself.
#[derive(Debug, Clone, Default)]
pub struct Options {
    /// The sampling rate of a table. Without it, the rate is the one stated, or is found from the time column.
    pub rate_hz: Option<f64>,
    /// The name of the stream to read, in an XDF file that has several.
    pub stream: Option<String>,
}

/// Opens a recording of any known format as an unpaced source.
pub fn open(path: &Path, options: &Options) -> Result<Box<dyn Source>> {
    Ok(Box::new(FileSource::open(path, options)?))
}

/// One format's parser. Its errors leave out the file's name, which [`FileSource`] adds.
trait Reader: Send {
    /// Queues the next stretch of the file, of a bounded size. Returns false at the end.
    fn advance(&mut self, queue: &mut Queue) -> Result<bool>;
}

/// What a format's header tells.
struct Opened {
    format: &'static str,
    channels: Vec<Channel>,
    rate_hz: f64,
    is_explore: bool,
    /// From the header or the file's size, so only roughly.
    length_s: f64,
    reader: Box<dyn Reader>,
}

/// A recording that is being read.
pub struct FileSource {
    /// Shares its position with the reader's handle.
    file: File,
    info: StreamInfo,
    format: &'static str,
    length_s: f64,
    reader: Option<Box<dyn Reader>>,
    queue: Queue,
    /// Turns the file's values into microvolts, where their size belies their unit.
    scale: f64,
    current: Chunk,
}

impl FileSource {
    /// Reads the header and the first seconds.
    pub fn open(path: &Path, options: &Options) -> Result<Self> {
        let metadata = path.metadata().map_err(|error| Error::io(path, &error))?;
        if !metadata.is_file() {
            return Err(Error::in_file(path, "this is a folder, pipe or device; name a file"));
        }
        let file = File::open(path).map_err(|error| Error::io(path, &error))?;
        Self::start(path, file, options).map_err(|error| Error::in_file(path, error))
    }

    fn start(path: &Path, file: File, options: &Options) -> Result<Self> {
        let mut queue = Queue::default();
        let Opened { format, channels, rate_hz, is_explore, length_s, reader } =
            open_by_content(path, file.try_clone().map_err(unreadable)?, options, &mut queue)?;
        limits::check_channels(channels.len())?;
        limits::check_rate(rate_hz)?;
        limits::check_length(length_s)?;

        let (name, width) = (path.display().to_string(), channels.len());
        let info = StreamInfo { name, origin: Origin::Recording, channels, rate_hz, is_explore, clock_s: None };
        let (reader, current) = (Some(reader), Chunk::default());
        let mut source = Self { file, info, format, length_s, reader, queue, scale: 1.0, current };
        while source.queue.samples() < units::samples_to_judge(width) && source.advance()? {}
        if source.queue.samples() == 0 {
            return Err(Error::new("there are no samples in it; record again, or copy the whole file"));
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
        let size = self.file.metadata().map_or(1, |metadata| metadata.len().max(1));
        ((&self.file).stream_position().unwrap_or(0) as f64 / size as f64).min(1.0)
    }

    /// Has the reader queue some more. Returns false if it had come to the end.
    fn advance(&mut self) -> Result<bool> {
        let Some(mut reader) = self.reader.take() else { return Ok(false) };
        if reader.advance(&mut self.queue)? {
            self.reader = Some(reader);
        } else {
            self.queue.end_samples();
        }
        limits::check_markers(self.queue.held())?;
        self.queue.flush();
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
        Ok(match self.next_item().map_err(|error| Error::new(format!("{}: {error}", self.info.name)))? {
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

fn open_by_content(path: &Path, mut file: File, options: &Options, queue: &mut Queue) -> Result<Opened> {
    let mut start = Vec::new();
    (&file).take(1024).read_to_end(&mut start).map_err(unreadable)?;
    file.rewind().map_err(unreadable)?;
    match start.as_slice() {
        [] => Err(Error::new("the file is empty; record again, or copy the whole file")),
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            Err(Error::new("this is a workbook or a zip archive; save it as CSV, or unpack it"))
        }
        [0x1f, 0x8b, ..] => Err(Error::new("this is compressed with gzip; unpack it first")),
        start if edf::is_edf(start) => edf::open(file, queue),
        start if start.starts_with(xdf::MAGIC) => xdf::open(&file, options, queue),
        start if explore_bin::is_bin(start) => explore_bin::open(file, queue),
        _ => text::open(path, file, options, queue),
    }
}

fn unreadable(error: std::io::Error) -> Error {
    Error::new(format!("cannot be read: {error}"))
}
