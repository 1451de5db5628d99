//! Reads any line among a table's rows, and says what is wrong with one that it cannot.

use std::mem;

use super::{
    column::Column,
    dialect,
    layout::Layout,
    lines::Line,
    scan::{Batch, Form, Role},
    table::Csv,
};
use crate::{Error, Result, file::queue::Queue};

/// What a line turned out to be.
pub(super) enum Parsed {
    /// Blank, a comment, or cut off.
    Nothing,
    Sample,
    /// The row of an event or of another sensor, which is no sample and no gap.
    NoEeg,
}

pub(super) struct Parser {
    table: Csv,
    /// What the next row looks like if it is plain.
    pub(super) form: Form,
    /// The marker code of each label in `form`.
    pub(super) codes: Vec<String>,
    pub(super) is_stamped_on_arrival: bool,
    /// For each column, whether it is usually empty in a sample's row.
    is_sparse: Vec<bool>,
    /// A row with fewer cells has lost some, and it is not known which.
    fewest_cells: usize,
    /// The last cell of the row before, to judge whether a last line is whole.
    last_cell: Vec<u8>,
    has_told_of_short_row: bool,
}

impl Parser {
    pub(super) fn new(table: Csv, layout: &Layout) -> Self {
        let holds_samples = |(role, column): (&Role, &Column)| role.is_channel() && !column.values.is_empty();
        let eeg_rows = layout.fullest_channel(&table).map_or(&[][..], |(_, column)| &column.filled);
        let is_sparse = |(role, column): (&Role, &Column)| {
            let beside_eeg = || column.filled.iter().zip(eeg_rows).filter(|(_, has_eeg)| **has_eeg);
            let filled = beside_eeg().filter(|(filled, _)| **filled).count();
            matches!(role, Role::Label(_) | Role::Ignored) && 2 * filled < beside_eeg().count().max(1)
        };
        let (roles, labels) = (layout.roles.clone(), vec![Vec::new(); layout.labels]);
        Self {
            is_sparse: layout.roles.iter().zip(&table.columns).map(is_sparse).collect(),
            form: Form { delimiter: table.dialect.delimiter, mark: table.dialect.plain_mark, roles, labels },
            codes: vec![String::new(); layout.labels],
            is_stamped_on_arrival: layout.is_stamped_on_arrival,
            fewest_cells: layout.roles.iter().zip(&table.columns).rposition(holds_samples).map_or(0, |at| at + 1),
            last_cell: Vec::new(),
            has_told_of_short_row: false,
            table,
        }
    }

    /// Reads a line into the first row of `batch`.
    pub(super) fn parse(&mut self, line: &Line, batch: &mut Batch, queue: &mut Queue) -> Result<Parsed> {
        if self.table.is_filler(line.text) {
            return Ok(Parsed::Nothing);
        }
        if !line.is_ended && !self.looks_whole(line) {
            queue.notice(format!("its last line, {}, is cut off, and left out", line.number));
            return Ok(Parsed::Nothing);
        }
        let (dialect, sample_uv) = (self.table.dialect, &mut batch.values_uv[..batch.channels]);
        let (mut cells, mut last_cell) = (0, &[][..]);
        (batch.stamps[0], batch.counts[0]) = (f64::NAN, f64::NAN);
        sample_uv.fill(f64::NAN);
        for cell in dialect.cells(line.text) {
            let no_number = || self.no_number(cell, line, cells);
            match self.form.roles.get(cells) {
                Some(&Role::Channel(place, scale)) => {
                    sample_uv[place] = scale * dialect.number(cell).ok_or_else(no_number)?;
                }
                Some(Role::Time) => batch.stamps[0] = dialect.stamp(cell).ok_or_else(no_number)?,
                Some(Role::Counter) => batch.counts[0] = dialect.number(cell).unwrap_or(f64::NAN),
                Some(&Role::Label(place)) => self.set_label(place, cell),
                None if !cell.is_empty() && !self.is_stamped_on_arrival => return Err(self.too_wide(line)),
                Some(Role::Ignored) | None => {}
            }
            (cells, last_cell) = (cells + 1, cell);
        }
        last_cell.clone_into(&mut self.last_cell);
        for missing in cells..self.form.roles.len() {
            if let Role::Label(place) = self.form.roles[missing] {
                self.set_label(place, b"");
            }
        }
        let is_filled = |cell: &[u8]| !dialect.stamp(cell).is_some_and(f64::is_nan);
        let has_other_data =
            || dialect.cells(line.text).zip(&self.is_sparse).any(|(cell, &is_sparse)| is_sparse && is_filled(cell));
        if sample_uv.iter().all(|value| value.is_nan()) && has_other_data() {
            return Ok(Parsed::NoEeg);
        }
        if cells < self.fewest_cells {
            sample_uv.fill(f64::NAN);
            if !mem::replace(&mut self.has_told_of_short_row, true) {
                queue.notice(format!("line {} has too few cells; such lines count as gaps", line.number));
            }
        }
        Ok(Parsed::Sample)
    }

    fn set_label(&mut self, place: usize, cell: &[u8]) {
        if self.form.labels[place] != cell {
            cell.clone_into(&mut self.form.labels[place]);
            self.codes[place] = dialect::code(cell).into();
        }
    }

    /// Whether a line with no line break has all its cells, and the last of them has the form of the one above it.
    fn looks_whole(&self, line: &Line) -> bool {
        let cells: Vec<&[u8]> = self.table.dialect.cells(line.text).collect();
        let (last, above) = (cells.last().copied().unwrap_or_default(), self.last_cell.as_slice());
        let has = |cell: &[u8], marks: &[u8]| cell.iter().any(|byte| marks.contains(byte));
        let has_fraction = has(last, b".,") && !has(above, b"eE") && last.last().is_some_and(u8::is_ascii_digit);
        cells.len() >= self.form.roles.len()
            && match self.form.roles.last() {
                Some(Role::Channel(..)) => has_fraction || last.len() >= above.len(),
                Some(Role::Ignored) => true,
                _ => last.len() >= above.len(),
            }
    }

    fn no_number(&self, cell: &[u8], line: &Line, at: usize) -> Error {
        let cell: String = dialect::text(cell).chars().take(40).collect();
        let name = &self.table.columns[at].name;
        let column = if name.is_empty() { &(at + 1).to_string() } else { name };
        let place = format!("line {}, column {column}", line.number);
        Error::format(format!("{place}: {cell:?} is not a number; correct it or empty it"))
    }

    fn too_wide(&self, line: &Line) -> Error {
        let (cells, columns) = (self.table.dialect.cells(line.text).count(), self.form.roles.len());
        let cure = "correct the line, and if commas are decimal marks, save with semicolons between the cells";
        Error::format(format!("line {} has {cells} cells, but there are {columns} columns; {cure}", line.number))
    }
}
