//! What each format's module provides.

use std::{fs::File, io::Read};

use super::queue::Queue;
use crate::{Channel, Error, ErrorKind, Result};

/// What a file may not say about itself.
#[derive(Debug, Clone, Default)]
pub struct Options {
    /// The sampling rate of a table, or of an XDF stream that states none or a wrong one. Without it, the rate is the
    /// one stated, or is found from the time column.
    pub rate_hz: Option<f64>,
    /// The name of the stream to read, in an XDF file that has several. `NAME#2` is the second of that name.
    pub stream: Option<String>,
}

/// All that a caller can say about a file: [`Options`], and what has no place in that fixed struct.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Hints {
    /// See [`Options::rate_hz`].
    pub rate_hz: Option<f64>,
    /// See [`Options::stream`].
    pub stream: Option<String>,
    /// A table's columns of EEG, each a name, a place counted from 1, or a range such as `2-9`. With none, they are
    /// found from the header and the values.
    pub eeg_columns: Vec<String>,
}

impl From<Options> for Hints {
    fn from(Options { rate_hz, stream }: Options) -> Self {
        Self { rate_hz, stream, eeg_columns: Vec::new() }
    }
}

/// One format's parser. Its errors leave out the file's name, which the caller adds.
pub(super) trait Reader: Send {
    /// Queues the next stretch of the file, of a bounded size. Returns false at the end.
    fn advance(&mut self, queue: &mut Queue) -> Result<bool>;
}

/// What a format's header tells.
pub(super) struct Opened {
    pub format: &'static str,
    pub channels: Vec<Channel>,
    pub rate_hz: f64,
    pub is_explore: bool,
    /// From the header or the file's size, so only roughly.
    pub length_s: f64,
    pub reader: Box<dyn Reader>,
}

pub(super) fn unreadable(error: std::io::Error) -> Error {
    Error::of(ErrorKind::Io(error.kind()), format!("cannot be read: {error}"))
}

/// The next so many bytes of a binary header.
pub(super) fn read_header(file: &mut File, length: usize) -> Result<Vec<u8>> {
    let mut bytes = vec![0; length];
    file.read_exact(&mut bytes).map_err(|_| Error::format("it ends inside its header; copy the whole file"))?;
    Ok(bytes)
}
