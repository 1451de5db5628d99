//! XDF's framing: each chunk has a length and a tag, and most then name their stream.

use std::{
    fs::File,
    io::{BufReader, Read, Seek, SeekFrom},
};

use crate::file::{limits, number::Number};

pub(in crate::file) const MAGIC: &[u8] = b"XDF:";
pub(super) const STREAM_HEADER: u16 = 2;
pub(super) const SAMPLES: u16 = 3;
pub(super) const CLOCK_OFFSET: u16 = 4;

/// Reads within one chunk at a time. Whatever would pass the end of the chunk or of the file is `None`.
pub(super) struct Chunks {
    file: BufReader<File>,
    size: u64,
    pub position: u64,
    chunk_end: u64,
}

impl Chunks {
    pub(super) fn new(file: &File) -> std::io::Result<Self> {
        let mut file = file.try_clone()?;
        let position = file.seek(SeekFrom::Start(MAGIC.len() as u64))?;
        Ok(Self { size: file.metadata()?.len(), file: BufReader::new(file), position, chunk_end: position })
    }

    /// Moves to the next chunk, and gives its tag and, if it has one, its stream.
    pub(super) fn next(&mut self) -> Option<(u16, u32)> {
        self.file.seek_relative((self.chunk_end.min(self.size) - self.position) as i64).ok()?;
        (self.position, self.chunk_end) = (self.chunk_end.min(self.size), u64::MAX);
        let length = self.count()?;
        self.chunk_end = self.position.checked_add(length)?;
        let tag = u16::from_le_bytes(self.array()?);
        let has_stream = [STREAM_HEADER, SAMPLES, CLOCK_OFFSET].contains(&tag);
        Some((tag, if has_stream { u32::from_le_bytes(self.array()?) } else { 0 }))
    }

    /// Whether this chunk is the last, and ends with the file.
    pub(super) fn is_at_clean_end(&self) -> bool {
        self.chunk_end == self.size
    }

    /// How many bytes of this chunk are left in the file.
    pub(super) fn left(&self) -> u64 {
        self.chunk_end.min(self.size) - self.position
    }

    fn fill(&mut self, bytes: &mut [u8]) -> Option<()> {
        if bytes.len() as u64 > self.left() || self.file.read_exact(bytes).is_err() {
            return None;
        }
        self.position += bytes.len() as u64;
        Some(())
    }

    pub(super) fn skip(&mut self, bytes: u64) -> Option<()> {
        if bytes > self.left() || self.file.seek_relative(bytes as i64).is_err() {
            return None;
        }
        self.position += bytes;
        Some(())
    }

    pub(super) fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        let mut bytes = [0; N];
        self.fill(&mut bytes).map(|()| bytes)
    }

    /// XDF's variable-length integer: a byte that gives its width, then the number.
    pub(super) fn count(&mut self) -> Option<u64> {
        let width = self.array().map(|[width]| usize::from(width)).filter(|width| [1, 4, 8].contains(width))?;
        let mut bytes = [0; 8];
        self.fill(&mut bytes[..width]).map(|()| u64::from_le_bytes(bytes))
    }

    #[inline]
    pub(super) fn number(&mut self, number: Number) -> Option<f64> {
        Some(match number.bytes() {
            1 => number.read(&self.array::<1>()?),
            2 => number.read(&self.array::<2>()?),
            4 => number.read(&self.array::<4>()?),
            _ => number.read(&self.array::<8>()?),
        })
    }

    pub(super) fn float(&mut self) -> Option<f64> {
        self.array().map(f64::from_le_bytes).filter(|value| value.is_finite())
    }

    pub(super) fn text(&mut self, length: u64) -> Option<String> {
        let mut bytes = (length <= self.left().min(limits::TEXT_BYTES as u64)).then(|| vec![0; length as usize])?;
        self.fill(&mut bytes).map(|()| String::from_utf8_lossy(&bytes).into())
    }
}
