//! Tells a table's header and its row of units from the titles above and the rows below.

use super::{
    dialect::{self, Dialect},
    lines::decode,
};
use crate::{file::units, montage};

/// Among the lines above the rows that are wide enough, the one with the most names; in a tie, one that names a time.
pub(super) fn find(dialect: Dialect, above: &[&[u8]], width: usize) -> Option<usize> {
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

/// Whether a line only numbers the columns, as pandas does for a bare array, maybe with names added: `,0,1,2,label`.
pub(super) fn is_numbering(dialect: Dialect, line: &[u8]) -> bool {
    let numbers: Vec<f64> =
        dialect.cells(line).filter_map(|cell| dialect.number(cell)).filter(|n| !n.is_nan()).collect();
    let counts_from = |first: u32| numbers.iter().zip(first..).all(|(number, count)| *number == f64::from(count));
    numbers.len() >= 3 && (counts_from(0) || counts_from(1))
}

/// Whether a line is a row but for one cell, which must not make it pass for the header or a title.
pub(super) fn is_damaged_row(dialect: Dialect, line: &[u8], numeric_columns: usize) -> bool {
    let numbers: Vec<f64> =
        dialect.cells(line).filter_map(|cell| dialect.stamp(cell)).filter(|number| number.is_finite()).collect();
    let may_name_channels = numbers.is_sorted() && numbers.iter().all(|number| number.fract() == 0.0);
    numbers.len() >= 3.max(numeric_columns.saturating_sub(1)) && !may_name_channels && !is_comment(line)
}

/// The names in a title line, as Emotiv's TestBench writes them: `labels:COUNTER INTERPOLATED AF3 F7, chan:4`.
pub(super) fn listed_names(line: &str, columns: usize) -> Option<Vec<String>> {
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
pub(super) fn is_unit_row(dialect: Dialect, line: &[u8]) -> bool {
    let cells = || dialect.cells(line).map(decode).filter(|cell| !cell.is_empty());
    let is_unit = |cell: &str| is_unit(cell) || cell == "-" || cell.starts_with(['(', '[']);
    let has_names =
        cells().any(|cell| cell.contains(|character: char| character.is_ascii_digit()) || montage::is_electrode(&cell));
    !has_names && 2 * cells().filter(|cell| is_unit(cell)).count() >= cells().count()
}

/// Parts `C3 (mV)`, `time_ms` and the like into name and unit.
pub(super) fn split_unit(heading: &str) -> (String, String) {
    let parts = heading.trim_end_matches([')', ']']).rsplit_once(['(', '[', '_', ' ', '/']);
    let (name, unit) = parts.filter(|(name, unit)| !name.is_empty() && is_unit(unit)).unwrap_or((heading, ""));
    (name.trim().into(), unit.into())
}

pub(super) fn is_comment(line: &[u8]) -> bool {
    matches!(line, [b'%' | b'#', ..] | [b'"', b'%' | b'#', ..]) && !dialect::starts_with_error(line)
}

pub(super) fn uncommented(line: &[u8]) -> &[u8] {
    if let [b'%' | b'#', rest @ ..] = line { rest } else { line }
}
