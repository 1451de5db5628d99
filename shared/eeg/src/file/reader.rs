//! What each format's module provides.

use super::queue::Queue;
use crate::{Channel, Error, ErrorKind, Result};

/// What a file may not say about itself.
#[derive(Debug, Clone, Default)]
pub struct Options {
    /// The sampling rate of a table. Without it, the rate is the one stated, or is found from the time column.
    pub rate_hz: Option<f64>,
    /// The name of the stream to read, in an XDF file that has several.
    pub stream: Option<String>,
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
