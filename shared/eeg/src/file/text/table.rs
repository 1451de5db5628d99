//! A table's columns and where its rows begin, from its first lines.

use std::fs::File;

use super::{
    column::Column,
    dialect::{self, Dialect},
    header::{self, is_comment, is_damaged_row, is_numbering, is_unit_row, listed_names, split_unit, uncommented},
    lines::{Lines, decode},
    preamble::Preamble,
};
use crate::{Error, Result, Setting, file::limits, montage};

/// How much of a file is looked at to find its layout.
const HEAD_LINES: usize = 200;
const HEAD_BYTES: usize = 1 << 17;
/// How many rows show the rate, and what a column holds where the first ones do not.
pub(super) const SURVEYED_ROWS: usize = 4096;
/// For how many rows a constant column is watched, in case it is a trigger: nine minutes at 250 Hz.
const WATCHED_ROWS: usize = 1 << 17;

pub(super) struct Csv {
    pub(super) dialect: Dialect,
    pub(super) preamble: Preamble,
    pub(super) columns: Vec<Column>,
    /// The header as it stands in the file, if there is one.
    header: Option<Vec<u8>>,
    pub(super) has_names: bool,
    /// The number of the last line before the rows.
    skipped_lines: usize,
    /// Estimated from the file's size.
    pub(super) rows: f64,
}

impl Csv {
    pub(super) fn of(file: &File) -> Result<Self> {
        let mut lines = Lines::new(file)?;
        let head = read_head(&mut lines)?;
        let texts: Vec<&[u8]> = head.iter().map(|(_, text)| text.as_slice()).collect();
        let dialect = Dialect::of(&texts);

        // The later lines show which columns hold numbers. The rows begin where no such column holds text.
        let later = survey(dialect, &texts[texts.len() / 2..])?;
        let numeric: Vec<bool> = later.iter().map(|column| column.filled_share() > 0.3 && !column.is_text()).collect();
        let numeric_columns = numeric.iter().filter(|&&numeric| numeric).count();
        let is_row = |line: &&[u8]| {
            let cells = || dialect.cells(line).zip(&numeric).filter_map(|(cell, &numeric)| numeric.then_some(cell));
            cells().all(|cell| dialect.stamp(cell).is_some())
                && 2 * cells().filter(|cell| dialect.is_value(cell)).count() >= numeric_columns
                && cells().any(|cell| dialect.is_value(cell))
        };
        let is_row = |line: &&[u8]| is_row(line) || is_damaged_row(dialect, line, numeric_columns);
        let above = &texts[..texts.iter().position(is_row).unwrap_or(texts.len())];
        let header = header::find(dialect, above, numeric.iter().rposition(|&numeric| numeric).map_or(1, |at| at + 1));
        let unit_row = header.and_then(|at| above.get(at + 1)).filter(|line| is_unit_row(dialect, line));
        let is_numbered = texts.get(above.len()).is_some_and(|line| is_numbering(dialect, line));
        let first_row =
            header.map_or(above.len() + usize::from(is_numbered), |at| at + 1 + usize::from(unit_row.is_some()));

        let mut columns = survey(dialect, &texts[first_row..])?;
        let names: Option<Vec<String>> = match header {
            Some(at) => Some(dialect.cells(uncommented(texts[at])).map(|cell| dialect::text(cell).into()).collect()),
            None => above.iter().find_map(|line| listed_names(&decode(line), columns.len())),
        };
        if let Some(names) = &names {
            columns.resize_with(names.len(), Column::default);
            for (column, name) in columns.iter_mut().zip(names) {
                (column.name, column.unit) = split_unit(name);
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
            preamble: Preamble::new(&texts[..header.unwrap_or(first_row)]),
            columns,
            has_names: names.is_some(),
            header: header.or(is_numbered.then_some(above.len())).map(|at| texts[at].to_vec()),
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
        self.dialect.is_blank(line) || is_comment(line) || self.header.as_deref() == Some(line)
    }

    /// The first column with one of these keys.
    pub(super) fn find(&self, keys: &[&str]) -> Option<usize> {
        self.columns.iter().position(|column| keys.contains(&column.key().as_str()))
    }

    /// Whether it has the columns of an Explore's `_ExG.csv`.
    pub(super) fn has_explore_header(&self) -> bool {
        self.find(&["timestamp"]).is_some() && self.find(&["ch1"]).is_some()
    }

    /// The columns that these words mean, in the file's order: names, places counted from 1, or ranges such as `2-9`.
    pub(super) fn places(&self, words: &[String]) -> Result<Vec<usize>> {
        let (count, mut places) = (self.columns.len(), Vec::new());
        let place = |number: &str| number.trim().parse::<usize>().ok()?.checked_sub(1).filter(|&at| at < count);
        for word in words {
            let (first, last) = word.split_once('-').unwrap_or((word, word));
            let named =
                self.columns.iter().position(|column| montage::same_electrode(&column.name, &split_unit(word).0));
            let range = place(first).zip(place(last)).filter(|(first, last)| first <= last);
            let Some((first, last)) = range.or(named.zip(named).filter(|_| !word.trim().is_empty())) else {
                let message =
                    format!("it has no column {word:?}; give names from its header, or places within 1-{count}");
                return Err(Error::mismatch(message).cured_by(Setting::EegColumns));
            };
            places.extend(first..=last);
        }
        places.sort_unstable();
        places.dedup();
        Ok(places)
    }

    /// A column as a message names it.
    pub(super) fn title(&self, at: usize) -> String {
        let name = &self.columns[at].name;
        if name.is_empty() { format!("column {}", at + 1) } else { name.clone() }
    }

    /// Neighbouring columns as a message names them, with the places that [`Self::places`] takes.
    pub(super) fn span(&self, columns: &[usize]) -> String {
        match *columns {
            [first, .., last] if self.has_names => {
                format!("columns {}-{} ({} to {})", first + 1, last + 1, self.title(first), self.title(last))
            }
            [first, .., last] => format!("columns {}-{}", first + 1, last + 1),
            _ => columns.iter().map(|&at| self.title(at)).collect(),
        }
    }

    /// Whether the names, if any, only count the columns, as `V1`, `V2` or `Column1`, `Column2` do.
    pub(super) fn has_only_numbered_names(&self) -> bool {
        // pandas calls an index that it has read back `Unnamed: 0`.
        let mut stems = self.columns.iter().skip(1).map(Column::stem).filter(|stem| !stem.starts_with("Unnamed"));
        stems.next().is_none_or(|first| stems.all(|stem| stem == first))
    }

    /// Surveys these columns anew over more rows. Constant ones are watched for longer if `is_watched`.
    pub(super) fn survey_further(
        &mut self,
        file: &File,
        columns: &[usize],
        is_watched: impl Fn(usize) -> bool,
    ) -> Result<()> {
        let (mut open, mut rows, mut count) = (columns.to_vec(), self.rows(file)?, 0);
        columns.iter().for_each(|&at| self.columns[at].clear_rows());
        while let Some(row) = rows.next()?.filter(|row| row.is_ended && !open.is_empty() && count < WATCHED_ROWS) {
            if self.is_filler(row.text) {
                continue;
            }
            let (mut cells, mut passed) = (self.dialect.cells(row.text), 0);
            for &at in &open {
                let (column, cell) = (&mut self.columns[at], cells.nth(at - passed).unwrap_or_default());
                let is_new = |value: f64| value.is_finite() && Some(&value) != column.values.last();
                // A watched column takes no more rows until its value changes.
                if column.filled.len() != SURVEYED_ROWS || self.dialect.number(cell).is_some_and(is_new) {
                    column.observe(self.dialect, cell);
                }
                passed = at + 1;
            }
            count += 1;
            if count == SURVEYED_ROWS {
                open.retain(|&at| self.columns[at].is_constant() && is_watched(at));
            }
            open.retain(|&at| self.columns[at].filled.len() < SURVEYED_ROWS + HEAD_LINES);
        }
        Ok(())
    }
}

/// The first lines that hold anything, with their numbers.
fn read_head(lines: &mut Lines) -> Result<Vec<(usize, Vec<u8>)>> {
    const FEWEST_LINES: usize = 8;
    let (mut head, mut bytes) = (Vec::new(), 0);
    while head.len() < HEAD_LINES && (bytes < HEAD_BYTES || head.len() < FEWEST_LINES) {
        let Some(line) = lines.next()? else { break };
        if head.len() < FEWEST_LINES && line.text.iter().filter(|&&byte| byte < b'\t').count() > 2 {
            let cure = "use CSV, EDF, BDF, GDF, BrainVision, XDF or Explore BIN";
            return Err(Error::format(format!("the format is not known; {cure}")));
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
        let mut cells = dialect.cells(row);
        columns.iter_mut().for_each(|column| column.observe(dialect, cells.next().unwrap_or_default()));
    }
    Ok(columns)
}
