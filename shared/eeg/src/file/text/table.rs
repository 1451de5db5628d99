//! Finds a table's header among whatever stands above the numbers.

use std::fs::File;

use super::{
    dialect::{self, Dialect},
    lines::{Lines, decode},
};
use crate::{
    Error, Result, Setting,
    file::{limits, units},
    makers, montage,
};

/// How much of a file is looked at to find its layout.
const HEAD_LINES: usize = 200;
const HEAD_BYTES: usize = 1 << 17;
/// How many rows show the rate, and what a column holds where the first ones do not.
pub(super) const SURVEYED_ROWS: usize = 4096;
/// For how many rows a column that stands still is watched, in case it is a trigger: nine minutes at 250 Hz.
const WATCHED_ROWS: usize = 1 << 17;
const TIME: [&str; 12] =
    ["t", "ts", "s", "sec", "secs", "seconds", "ms", "millis", "milliseconds", "elapsed", "zeit", "clock"];

pub(super) struct Table {
    pub(super) dialect: Dialect,
    /// The lines above the header, in lower case.
    preamble: Vec<String>,
    pub(super) columns: Vec<Column>,
    /// The header as it stands in the file, if there is one.
    header: Option<Vec<u8>>,
    pub(super) has_names: bool,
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
    /// For each of those rows, whether it has a value or text here.
    pub(super) filled: Vec<bool>,
    /// How many of them hold text, how often that changes, and the last of it.
    texts: usize,
    text_changes: usize,
    last_text: Vec<u8>,
    pub(super) is_time_of_day: bool,
}

impl Column {
    fn observe(&mut self, dialect: Dialect, cell: &[u8]) {
        let value = dialect.stamp(cell);
        self.filled.push(!value.is_some_and(f64::is_nan));
        match value {
            None => {
                self.texts += 1;
                self.text_changes += usize::from(self.last_text != cell);
                cell.clone_into(&mut self.last_text);
            }
            Some(value) if value.is_nan() => {}
            Some(value) => {
                self.is_time_of_day = cell.contains(&b':');
                self.values.push(value);
            }
        }
    }

    pub(super) fn is_text(&self) -> bool {
        self.texts > self.values.len()
    }

    /// Whether its text changes too often for labels, as a clock's in an unknown form does.
    pub(super) fn is_restless(&self) -> bool {
        self.text_changes > 8.max(self.filled.len() / 16)
    }

    /// Whether its name says that it holds times.
    pub(super) fn is_time(&self) -> bool {
        let key = self.key();
        !self.is_text() && (key.contains("time") || TIME.contains(&key.as_str()))
    }

    /// Whether it holds Unix times or times of day.
    pub(super) fn holds_dates(&self) -> bool {
        self.is_time_of_day || self.values.last().copied().is_some_and(units::is_unix_time)
    }

    /// Whether its values go up, but for some jitter.
    pub(super) fn rises(&self) -> bool {
        let (net, total) = self
            .values
            .windows(2)
            .map(|pair| pair[1] - pair[0])
            .fold((0.0, 0.0), |(net, total), step| (net + step, total + step.abs()));
        net > 0.9 * total
    }

    pub(super) fn filled_share(&self) -> f64 {
        (self.values.len() + self.texts) as f64 / self.filled.len().max(1) as f64
    }

    pub(super) fn microvolts_per_unit(&self) -> f64 {
        units::microvolts_per(&self.unit).unwrap_or(1.0)
    }

    pub(super) fn key(&self) -> String {
        makers::key(&self.name)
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
        let header = find_header(dialect, above, numeric.iter().rposition(|&numeric| numeric).map_or(1, |at| at + 1));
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
            preamble: texts[..header.unwrap_or(first_row)]
                .iter()
                .map(|line| decode(line).to_lowercase().replace('\u{a0}', " "))
                .collect(),
            columns,
            has_names: names.is_some(),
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

    /// The columns that these words mean, in the file's order: names, places counted from 1, or ranges such as `2-9`.
    pub(super) fn places(&self, words: &[String]) -> Result<Vec<usize>> {
        let (count, mut places) = (self.columns.len(), Vec::new());
        let place = |number: &str| number.trim().parse::<usize>().ok()?.checked_sub(1).filter(|&at| at < count);
        for word in words {
            let (first, last) = word.split_once('-').unwrap_or((word, word));
            let named =
                self.columns.iter().position(|column| montage::same_electrode(&column.name, &split_unit(word).0));
            let range = place(first).zip(place(last)).filter(|(first, last)| first <= last);
            let Some((first, last)) = range.or(named.zip(named)) else {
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
        Some(self.columns[at].name.clone()).filter(|name| !name.is_empty()).unwrap_or(format!("column {}", at + 1))
    }

    /// Whether the names, if any, only count the columns, as `V1`, `V2` or `Column1`, `Column2` do.
    pub(super) fn names_only_count(&self) -> bool {
        let mut stems =
            self.columns.iter().skip(1).map(|column| column.name.trim_end_matches(|c: char| c.is_ascii_digit()));
        stems.next().is_none_or(|first| stems.all(|stem| stem == first))
    }

    /// Surveys these columns anew over more rows. Those that stand still are watched for longer if `is_watched`.
    pub(super) fn survey_further(
        &mut self,
        file: &File,
        columns: &[usize],
        is_watched: impl Fn(usize) -> bool,
    ) -> Result<()> {
        let (mut open, mut rows, mut count) = (columns.to_vec(), self.rows(file)?, 0);
        for &at in columns {
            let Column { name, unit, .. } = std::mem::take(&mut self.columns[at]);
            self.columns[at] = Column { name, unit, ..Column::default() };
        }
        while let Some(row) = rows.next()?.filter(|row| row.is_ended && !open.is_empty() && count < WATCHED_ROWS) {
            if self.is_filler(row.text) {
                continue;
            }
            let (mut cells, mut passed) = (self.dialect.cells(row.text), 0);
            for &at in &open {
                let (column, cell) = (&mut self.columns[at], cells.nth(at - passed).unwrap_or_default());
                let has_stirred = || {
                    self.dialect
                        .number(cell)
                        .is_some_and(|value| value.is_finite() && Some(&value) != column.values.last())
                };
                if column.filled.len() != SURVEYED_ROWS || has_stirred() {
                    column.observe(self.dialect, cell);
                }
                passed = at + 1;
            }
            count += 1;
            if count == SURVEYED_ROWS {
                let stands_still = |column: &Column| {
                    !column.values.is_empty() && column.values.windows(2).all(|pair| pair[0] == pair[1])
                };
                open.retain(|&at| stands_still(&self.columns[at]) && is_watched(at));
            }
            open.retain(|&at| self.columns[at].filled.len() < SURVEYED_ROWS + HEAD_LINES);
        }
        Ok(())
    }

    /// Whether a line above the header holds this phrase, which is in lower case.
    pub(super) fn title_has(&self, phrase: &str) -> bool {
        self.preamble.iter().any(|line| line.contains(phrase))
    }

    /// The number that follows this phrase above the header, as in `%Sample Rate = 250 Hz`.
    pub(super) fn stated(&self, phrase: &str) -> Option<f64> {
        let after = self.preamble.iter().find_map(|line| line.split_once(phrase))?.1;
        // EmotivPRO states a rate for each sensor: `eeg_128;mot_32`.
        let after = after.split(',').next().and_then(|rates| rates.split_once("eeg_")).map_or(after, |(_, rest)| rest);
        let number =
            after.split(|c: char| !c.is_ascii_digit() && c != '.').find(|number| number.parse::<f64>().is_ok())?;
        let is_in_thousands = after.split_once(number)?.1.trim_start().starts_with("khz");
        Some(number.parse::<f64>().ok()? * if is_in_thousands { 1e3 } else { 1.0 })
    }

    pub(super) fn stated_rate_hz(&self) -> Option<f64> {
        const PHRASES: [&str; 12] = [
            "sample rate",
            "sampling rate",
            "sample_rate",
            "sampling_rate",
            "samplerate",
            "samplingrate",
            "srate",
            "sfreq",
            "sampling freq",
            "sample freq",
            "sampling:",
            "abtastrate",
        ];
        PHRASES.iter().find_map(|phrase| self.stated(phrase))
    }

    /// What may be the rate, as in `EEG at 250 Hz`, `fs=250` or the name `Time:256Hz`. A filter's edge is none.
    pub(super) fn mentioned_rates_hz(&self) -> Vec<f64> {
        let names = self.columns.iter().filter(|column| column.is_time()).map(|column| column.name.to_lowercase());
        let lines: Vec<String> =
            self.preamble.iter().cloned().chain(names).map(|line| line.replace("hz", " hz")).collect();
        let is_on_filters =
            |part: &&str| ["filter", "pass", "notch", "band", "cut"].iter().any(|word| part.contains(word));
        let mut rates_hz = Vec::new();
        for part in lines.iter().flat_map(|line| line.split(", ")).filter(|part| !is_on_filters(part)) {
            let words: Vec<&str> =
                part.split(|c: char| !c.is_alphanumeric() && c != '.').filter(|word| !word.is_empty()).collect();
            for pair in words.windows(2) {
                if let [number, "hz" | "sps"] | ["fs" | "sr" | "rate" | "sampling", number] = pair {
                    rates_hz.extend(number.parse().ok().filter(|rate_hz: &f64| (100.0..=32_768.0).contains(rate_hz)));
                }
            }
        }
        rates_hz
    }
}

/// The first lines that hold anything, with their numbers.
fn read_head(lines: &mut Lines) -> Result<Vec<(usize, Vec<u8>)>> {
    const FEWEST_LINES: usize = 8;
    let (mut head, mut bytes) = (Vec::new(), 0);
    while head.len() < HEAD_LINES && (bytes < HEAD_BYTES || head.len() < FEWEST_LINES) {
        let Some(line) = lines.next()? else { break };
        if head.len() < FEWEST_LINES && line.text.iter().filter(|&&byte| byte < b'\t').count() > 2 {
            return Err(Error::format(
                "the format is not known; use CSV, EDF, BDF, GDF, BrainVision, XDF or Explore BIN",
            ));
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

/// Among the lines above the rows that are wide enough, the one with the most names; in a tie, one that names a time.
fn find_header(dialect: Dialect, above: &[&[u8]], width: usize) -> Option<usize> {
    let names = |line: &[u8]| dialect.cells(line).filter(|cell| dialect.stamp(cell).is_none()).count();
    let is_wide = |line: &[u8]| {
        let filled = dialect.cells(line).filter(|cell| !cell.is_empty()).count();
        if is_comment(line) {
            filled >= width.max(2)
        } else {
            2 * filled >= width && dialect.cells(line).count() >= width
        }
    };
    let names_time = |line: &[u8]| decode(line).to_lowercase().contains("time");
    let candidates = (0..above.len()).filter(|&at| is_wide(above[at]) && !is_unit_row(dialect, above[at]));
    candidates.filter(|&at| names(above[at]) > 0).max_by_key(|&at| (names(above[at]).min(width), names_time(above[at])))
}

/// Whether a line only numbers the columns, as pandas does for a bare array: `,0,1,2`.
fn is_numbering(dialect: Dialect, line: &[u8]) -> bool {
    let cells = dialect.cells(line).map(|cell| dialect.number(cell)).filter(|number| !number.is_some_and(f64::is_nan));
    let numbers: Option<Vec<f64>> = cells.collect();
    let counts_from =
        |first: u32| numbers.iter().flatten().zip(first..).all(|(number, count)| *number == f64::from(count));
    numbers.as_ref().is_some_and(|numbers| numbers.len() >= 3) && (counts_from(0) || counts_from(1))
}

/// Whether a line is a row but for one cell, which must not make it pass for the header or a title.
fn is_damaged_row(dialect: Dialect, line: &[u8], numeric_columns: usize) -> bool {
    let numbers: Vec<f64> =
        dialect.cells(line).filter_map(|cell| dialect.stamp(cell)).filter(|number| number.is_finite()).collect();
    let may_name_channels = numbers.is_sorted() && numbers.iter().all(|number| number.fract() == 0.0);
    numbers.len() >= 3.max(numeric_columns.saturating_sub(1)) && !may_name_channels && !is_comment(line)
}

/// The names in a title line, as Emotiv's TestBench writes them: `labels:COUNTER INTERPOLATED AF3 F7, chan:4`.
fn listed_names(line: &str, columns: usize) -> Option<Vec<String>> {
    let listed = line.split_once("labels:")?.1.split([',', ';', '\t', '"']).next()?;
    let mut names: Vec<String> = listed.split_whitespace().map(Into::into).collect();
    // A row may end in a delimiter.
    names.extend((names.len() + 1 == columns).then(String::new));
    (names.len() == columns).then_some(names)
}

fn is_unit(text: &str) -> bool {
    units::microvolts_per(text).is_some() || units::seconds_per(text).is_some()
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
