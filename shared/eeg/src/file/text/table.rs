//! Finds a table's header among whatever stands above the numbers.

use std::fs::File;

use super::{
    clock,
    dialect::{self, Dialect},
    lines::{Lines, decode},
};
use crate::{
    Error, Result,
    file::{limits, units},
    montage,
};

/// How much of a file is looked at to find its layout.
const HEAD_LINES: usize = 200;
const HEAD_BYTES: usize = 1 << 17;

pub(super) struct Table {
    pub(super) dialect: Dialect,
    /// The lines above the header, in lower case.
    pub(super) preamble: Vec<String>,
    pub(super) columns: Vec<Column>,
    /// The header as it stands in the file, if there is one.
    pub(super) header: Option<Vec<u8>>,
    /// The number of the last line before the rows.
    skipped_lines: usize,
    /// Estimated from the file's size.
    pub(super) rows: f64,
}

#[derive(Default)]
pub(super) struct Column {
    /// Empty if there is no header.
    pub(super) name: String,
    /// From the name's end or a row of units; may be empty.
    pub(super) unit: String,
    /// The numbers or times in the first rows.
    pub(super) values: Vec<f64>,
    /// How many of the first rows hold text here.
    texts: usize,
    pub(super) is_time_of_day: bool,
}

impl Column {
    pub(super) fn is_text(&self) -> bool {
        self.texts > self.values.len()
    }

    /// The name in lower case, with only its letters and digits.
    pub(super) fn key(&self) -> String {
        self.name.chars().filter(|character| character.is_alphanumeric()).flat_map(char::to_lowercase).collect()
    }
}

impl Table {
    pub(super) fn of(file: &File) -> Result<Self> {
        let mut lines = Lines::new(file)?;
        let head = read_head(&mut lines)?;
        let texts: Vec<&[u8]> = head.iter().map(|(_, text)| text.as_slice()).collect();
        let dialect = Dialect::of(&texts);

        // The later lines show which columns hold numbers. The rows begin where no such column holds text.
        let later = survey(dialect, &texts[texts.len() / 2..])?;
        let numeric: Vec<bool> = later.iter().map(|column| !column.values.is_empty() && !column.is_text()).collect();
        let is_row = |line: &&[u8]| {
            let cells = || dialect.cells(line).zip(&numeric).filter_map(|(cell, &numeric)| numeric.then_some(cell));
            cells().all(|cell| dialect.stamp(cell).is_some())
                && 2 * cells().filter(|cell| dialect.is_value(cell)).count() >= numeric.iter().filter(|&&n| n).count()
                && cells().any(|cell| dialect.is_value(cell))
        };
        let above = &texts[..texts.iter().position(is_row).unwrap_or(texts.len())];
        let header = find_header(dialect, above, numeric.iter().rposition(|&numeric| numeric).map_or(1, |at| at + 1));
        let unit_row = header.and_then(|at| above.get(at + 1)).filter(|line| is_unit_row(dialect, line));
        let first_row = header.map_or(above.len(), |at| at + 1 + usize::from(unit_row.is_some()));

        let mut columns = survey(dialect, &texts[first_row..])?;
        if let Some(at) = header {
            let names: Vec<_> = dialect.cells(uncommented(texts[at])).map(dialect::text).collect();
            columns.resize_with(names.len(), Column::default);
            for (column, name) in columns.iter_mut().zip(names) {
                (column.name, column.unit) = split_unit(&name);
            }
        }
        for (column, unit) in columns.iter_mut().zip(unit_row.iter().flat_map(|line| dialect.cells(line))) {
            column.unit = dialect::text(unit).trim_matches(['(', ')', '[', ']']).into();
        }

        let rows = &texts[first_row..];
        let row_bytes = rows.iter().map(|row| row.len() + 1).sum::<usize>() as f64 / rows.len() as f64;
        let characters = file.metadata().map_or(0, |metadata| metadata.len()) / lines.bytes_per_character;
        Ok(Self {
            dialect,
            preamble: texts[..header.unwrap_or(first_row)].iter().map(|line| decode(line).to_lowercase()).collect(),
            columns,
            header: header.map(|at| texts[at].to_vec()),
            skipped_lines: first_row.checked_sub(1).map_or(0, |at| head[at].0),
            rows: if rows.is_empty() { 0.0 } else { characters as f64 / row_bytes },
        })
    }

    /// The file's lines from the first row on.
    pub(super) fn rows(&self, file: &File) -> Result<Lines> {
        let mut lines = Lines::new(file)?;
        for _ in 0..self.skipped_lines {
            lines.next()?;
        }
        Ok(lines)
    }

    /// Whether a line among the rows is blank, a comment or the header again.
    #[inline]
    pub(super) fn is_filler(&self, line: &[u8]) -> bool {
        !line.first().is_some_and(u8::is_ascii_digit)
            && (self.dialect.is_blank(line) || is_comment(line) || self.header.as_deref() == Some(line))
    }

    /// The first column with one of these keys.
    pub(super) fn find(&self, keys: &[&str]) -> Option<usize> {
        self.columns.iter().position(|column| keys.contains(&column.key().as_str()))
    }

    /// The number that follows one of these phrases above the header, as in `%Sample Rate = 250 Hz`.
    pub(super) fn stated(&self, phrases: &[&str]) -> Option<f64> {
        let after = self.preamble.iter().find_map(|line| phrases.iter().find_map(|phrase| line.split_once(phrase)))?.1;
        let mut numbers = after.split(|character: char| !character.is_ascii_digit() && character != '.');
        numbers.find_map(|number| number.parse().ok())
    }
}

/// The first lines that hold anything, with their numbers.
fn read_head(lines: &mut Lines) -> Result<Vec<(usize, Vec<u8>)>> {
    const FEWEST_LINES: usize = 8;
    let (mut head, mut bytes) = (Vec::new(), 0);
    while head.len() < HEAD_LINES && (bytes < HEAD_BYTES || head.len() < FEWEST_LINES) {
        let Some(line) = lines.next()? else { break };
        if head.len() < FEWEST_LINES && line.text.iter().filter(|&&byte| byte < b'\t').count() > 2 {
            return Err(Error::format("the format is not known; use CSV, OpenBCI text, EDF, BDF, XDF or Explore BIN"));
        }
        if !line.text.iter().all(|byte| b" \t,;|\"".contains(byte)) {
            bytes += line.text.len();
            head.push((line.number, line.text.to_vec()));
        }
    }
    Ok(head)
}

fn survey(dialect: Dialect, rows: &[&[u8]]) -> Result<Vec<Column>> {
    /// Room for columns of time, labels and motion beside the most channels.
    const WIDEST: usize = limits::CHANNELS + 64;
    let rows = || rows.iter().filter(|row| !is_comment(row));
    let width = rows().map(|row| dialect.cells(row).count()).max().unwrap_or(0);
    if width > WIDEST {
        let limit = limits::CHANNELS;
        let cure = "export fewer, with one column a channel and one row a sample";
        return Err(Error::too_large(format!("it has {width} columns, and the limit is {limit} channels; {cure}")));
    }
    let mut columns: Vec<Column> = std::iter::repeat_with(Column::default).take(width).collect();
    for row in rows() {
        for (column, cell) in columns.iter_mut().zip(dialect.cells(row)) {
            match dialect.stamp(cell) {
                None => column.texts += 1,
                Some(value) if value.is_nan() => {}
                Some(value) => {
                    column.is_time_of_day = cell.contains(&b':');
                    column.values.push(value);
                }
            }
        }
    }
    Ok(columns)
}

/// Among the lines above the rows that are wide enough, the one with the most names; in a tie, one that names a time.
fn find_header(dialect: Dialect, above: &[&[u8]], width: usize) -> Option<usize> {
    let names = |line: &[u8]| dialect.cells(line).filter(|cell| dialect.stamp(cell).is_none()).count();
    let is_wide = |line: &[u8]| {
        let filled = dialect.cells(line).filter(|cell| !cell.is_empty()).count();
        if is_comment(line) { filled >= width.max(2) } else { 2 * filled >= width }
    };
    let names_time = |line: &[u8]| decode(line).to_lowercase().contains("time");
    let candidates = (0..above.len()).filter(|&at| is_wide(above[at]) && !is_unit_row(dialect, above[at]));
    candidates.filter(|&at| names(above[at]) > 0).max_by_key(|&at| (names(above[at]).min(width), names_time(above[at])))
}

fn is_unit(text: &str) -> bool {
    units::microvolts_per(text).is_some() || clock::seconds_per(text).is_some()
}

/// Whether a line has units and no numbers, where a header would have names.
fn is_unit_row(dialect: Dialect, line: &[u8]) -> bool {
    let cells = || dialect.cells(line).map(decode).filter(|cell| !cell.is_empty());
    let is_unit = |cell: &str| is_unit(cell) || cell == "-" || cell.starts_with(['(', '[']);
    let has_names =
        cells().any(|cell| cell.contains(|character: char| character.is_ascii_digit()) || montage::is_electrode(&cell));
    !has_names && 2 * cells().filter(|cell| is_unit(cell)).count() >= cells().count()
}

/// Parts `C3 (mV)`, `time_ms` and the like into name and unit.
fn split_unit(heading: &str) -> (String, String) {
    let parts = heading.trim_end_matches([')', ']']).rsplit_once(['(', '[', '_', ' ', '/']);
    let (name, unit) = parts.filter(|(name, unit)| !name.is_empty() && is_unit(unit)).unwrap_or((heading, ""));
    (name.trim().into(), unit.into())
}

fn is_comment(line: &[u8]) -> bool {
    matches!(line, [b'%' | b'#', ..] | [b'"', b'%' | b'#', ..]) && !dialect::starts_with_error(line)
}

fn uncommented(line: &[u8]) -> &[u8] {
    if let [b'%' | b'#', rest @ ..] = line { rest } else { line }
}
