//! Lines of text in UTF-8, UTF-16 or Latin-1, ended by LF, CRLF or CR.

use std::{
    borrow::Cow,
    fs::File,
    io::{Read, Seek, SeekFrom},
};

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::scan::{Batch, Form};
use crate::{
    Error, Result,
    file::{limits, reader::unreadable},
};

const BUFFER_BYTES: usize = 1 << 16;
/// A quote that stays open for longer than this is a stray one, and hides no line break.
const LONGEST_QUOTE_BYTES: usize = 1024;
/// Room for some blank lines after the last row.
const NEAR_END_BYTES: usize = 256;

pub(in crate::file) struct Line<'a> {
    pub(in crate::file) text: &'a [u8],
    /// Counted from 1.
    pub(super) number: usize,
    /// False for a last line with no line break, which may have been cut off.
    pub(super) is_ended: bool,
}

pub(in crate::file) struct Lines {
    input: Box<dyn Read + Send>,
    buffer: Vec<u8>,
    start: usize,
    is_drained: bool,
    /// Where the buffer's last line break is.
    last_break: usize,
    number: usize,
    pub(super) bytes_per_character: u64,
}

impl Lines {
    /// Reads `file` from its beginning.
    pub(in crate::file) fn new(file: &File) -> Result<Self> {
        let (mut file, mut start) = (file.try_clone().map_err(unreadable)?, Vec::new());
        file.rewind().and_then(|()| (&file).take(4).read_to_end(&mut start)).map_err(unreadable)?;
        let utf16 = match start[..] {
            [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0] => Some(UTF_16LE),
            [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255] => Some(UTF_16BE),
            _ => None,
        };
        file.seek(SeekFrom::Start(if start.starts_with("\u{feff}".as_bytes()) { 3 } else { 0 })).map_err(unreadable)?;
        let (input, bytes_per_character): (Box<dyn Read + Send>, _) = match utf16 {
            Some(_) => (Box::new(DecodeReaderBytesBuilder::new().encoding(utf16).build(file)), 2),
            None => (Box::new(file), 1),
        };
        let (buffer, start, is_drained, last_break, number) = Default::default();
        Ok(Self { input, buffer, start, is_drained, last_break, number, bytes_per_character })
    }

    #[inline]
    pub(in crate::file) fn next(&mut self) -> Result<Option<Line<'_>>> {
        let (length, ending) = loop {
            let rest = &self.buffer[self.start..];
            match line_break(rest) {
                // Near the buffer's end, the LF of a CRLF or a closing quote may not have come yet.
                Some(at) if self.is_drained || at + LONGEST_QUOTE_BYTES < rest.len() => {
                    break (at, if rest[at..].starts_with(b"\r\n") { 2 } else { 1 });
                }
                None if self.is_drained && rest.is_empty() => return Ok(None),
                None if self.is_drained => break (rest.len(), 0),
                _ => self.refill()?,
            }
        };
        let text = &self.buffer[self.start..][..length];
        self.start += length + ending;
        self.number += 1;
        Ok(Some(Line { text, number: self.number, is_ended: ending > 0 }))
    }

    /// Reads up to `most` lines for as long as they are plain rows, and counts them. The file's last rows are always
    /// left for [`Self::next`].
    pub(super) fn scan(&mut self, form: &Form, batch: &mut Batch, most: usize) -> usize {
        let text = &self.buffer[..self.last_break.saturating_sub(NEAR_END_BYTES)];
        let rows;
        (rows, self.start) = batch.scan(form, text, self.start, most);
        self.number += rows;
        rows
    }

    fn refill(&mut self) -> Result<()> {
        self.buffer.drain(..self.start);
        self.start = 0;
        if self.buffer.len() > limits::TEXT_BYTES {
            let (line, cure) = (self.number + 1, "write one sample a line");
            return Err(Error::format(format!("line {line} is longer than the limit of 1 MiB; {cure}")));
        }
        let read = self.input.by_ref().take(BUFFER_BYTES as u64).read_to_end(&mut self.buffer).map_err(unreadable)?;
        self.is_drained = read == 0;
        self.last_break = memchr::memrchr2(b'\n', b'\r', &self.buffer).unwrap_or(0);
        Ok(())
    }
}

/// Where the first line break outside a quoted cell is.
fn line_break(text: &[u8]) -> Option<usize> {
    let mut from = 0;
    loop {
        let at = from + memchr::memchr3(b'\n', b'\r', b'"', &text[from..])?;
        if text[at] != b'"' {
            return Some(at);
        }
        let opens_cell = at == 0 || b",;\t|\"".contains(&text[at - 1]);
        let inside = &text[at + 1..text.len().min(at + LONGEST_QUOTE_BYTES)];
        from = at + 1 + memchr::memchr(b'"', inside).filter(|_| opens_cell).map_or(0, |length| length + 1);
    }
}

/// UTF-8 where it is valid, and otherwise Latin-1, as older Windows programs write.
pub(in crate::file) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(|_| bytes.iter().map(|&byte| char::from(byte)).collect(), Cow::Borrowed)
}

/// A text field of a binary header, without its padding.
pub(in crate::file) fn field(bytes: &[u8]) -> String {
    decode(bytes).trim_start_matches([' ', '\0']).split('\0').next().unwrap_or_default().trim_end().into()
}
