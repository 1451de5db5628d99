//! Reads a table's rows into samples and markers.

use std::mem;

use super::{
    clock::Clock,
    dialect,
    explore::MarkerFile,
    layout::{Layout, Role},
    lines::{Line, Lines},
    table::{Column, Table},
};
use crate::{
    Error, Result,
    file::{
        Reader,
        labels::Labels,
        queue::{self, Queue},
    },
};

pub(super) struct Rows {
    lines: Lines,
    parser: Parser,
    markers: Option<MarkerFile>,
    /// A bad line is an error once a good one follows. At the end of the file it is a footer, or was cut off.
    bad_line: Option<Error>,
    bad_lines: usize,
}

struct Parser {
    table: Table,
    layout: Layout,
    clock: Clock,
    /// A row with fewer cells has lost some, and it is not known which.
    fewest_cells: usize,
    sample_uv: Vec<f64>,
    labels: Vec<LabelColumn>,
    /// The last cell of the row before, to judge whether a last line is whole.
    last_cell: Vec<u8>,
    has_told_of_short_row: bool,
}

#[derive(Default)]
struct LabelColumn {
    cell: Vec<u8>,
    code: String,
    labels: Labels,
}

impl Rows {
    pub(super) fn new(lines: Lines, table: Table, layout: Layout, clock: Clock, markers: Option<MarkerFile>) -> Self {
        let holds_samples =
            |(role, column): (&Role, &Column)| matches!(role, Role::Channel(..)) && !column.values.is_empty();
        let parser = Parser {
            fewest_cells: layout.roles.iter().zip(&table.columns).rposition(holds_samples).map_or(0, |at| at + 1),
            sample_uv: vec![f64::NAN; layout.channels.len()],
            labels: std::iter::repeat_with(LabelColumn::default).take(layout.labels).collect(),
            last_cell: Vec::new(),
            has_told_of_short_row: false,
            table,
            layout,
            clock,
        };
        Self { lines, parser, markers, bad_line: None, bad_lines: 0 }
    }
}

impl Reader for Rows {
    fn advance(&mut self, queue: &mut Queue) -> Result<bool> {
        let has_markers = self.markers.as_mut().map_or(Ok(false), |markers| markers.read_ahead(queue))?;
        let has_rows = self.read_batch(queue)?;
        if !has_rows {
            queue.end_samples();
        }
        Ok(has_rows || has_markers)
    }
}

impl Rows {
    fn read_batch(&mut self, queue: &mut Queue) -> Result<bool> {
        const LONGEST_FOOTER: usize = 5;
        for _ in 0..queue::batch(self.parser.sample_uv.len()) {
            let Some(line) = self.lines.next()? else {
                if let Some(error) = self.bad_line.take() {
                    if queue.samples() == 0 {
                        return Err(error);
                    }
                    queue.notice(format!("its end is left out: {error}"));
                }
                self.parser.labels.iter_mut().for_each(|column| column.labels.finish(queue));
                return Ok(false);
            };
            if self.parser.table.is_filler(line.text) {
                continue;
            }
            if !line.is_ended && !self.parser.looks_whole(&line) {
                queue.notice(format!("its last line, {}, is cut off, and left out", line.number));
                continue;
            }
            match self.parser.parse(&line, queue) {
                Ok(()) => self.bad_line.take().map_or(Ok(()), Err)?,
                Err(error) => {
                    let first = self.bad_line.get_or_insert(error);
                    self.bad_lines += 1;
                    if self.bad_lines > LONGEST_FOOTER {
                        return Err(first.clone());
                    }
                }
            }
        }
        Ok(true)
    }
}

impl Parser {
    fn parse(&mut self, line: &Line, queue: &mut Queue) -> Result<()> {
        let dialect = self.table.dialect;
        let (mut stamp, mut count, mut cells) = (f64::NAN, f64::NAN, 0);
        let (text, mut at, mut last_at) = (dialect.trim(line.text), 0, 0);
        let onward = if text.len() == line.text.len() { line.onward } else { text };
        while at <= text.len() {
            last_at = at;
            match self.layout.roles.get(cells) {
                Some(&role) if role.is_number() => {
                    let value;
                    (value, at) = match dialect.plain_cell(onward, text.len(), at) {
                        Some(plain) => plain,
                        None => self.odd_number(line, cells, at)?,
                    };
                    match role {
                        Role::Channel(place, scale) => self.sample_uv[place] = scale * value,
                        Role::Time => stamp = value,
                        _ => count = value,
                    }
                }
                _ => at = self.text_cell(line, cells, at)?,
            }
            cells += 1;
        }
        if line.is_near_end {
            dialect.cell(text, last_at).0.clone_into(&mut self.last_cell);
        }
        for role in self.layout.roles.iter().skip(cells) {
            match *role {
                Role::Label(place) => self.labels[place].set(b""),
                Role::Channel(place, _) => self.sample_uv[place] = f64::NAN,
                _ => {}
            }
        }
        if cells < self.fewest_cells {
            self.sample_uv.fill(f64::NAN);
            if !mem::replace(&mut self.has_told_of_short_row, true) {
                queue.notice(format!("line {} has too few cells; such lines count as gaps", line.number));
            }
        }
        self.queue_row(stamp, count, queue);
        Ok(())
    }

    /// Reads the cell at byte `at`, which is in a column of numbers but is no short plain decimal.
    #[inline(never)]
    fn odd_number(&self, line: &Line, column: usize, at: usize) -> Result<(f64, usize)> {
        let dialect = self.table.dialect;
        let (cell, next) = dialect.cell(dialect.trim(line.text), at);
        let value = match self.layout.roles[column] {
            Role::Time => dialect.stamp(cell),
            Role::Counter => dialect.number(cell).or(Some(f64::NAN)),
            _ => dialect.number(cell),
        };
        Ok((value.ok_or_else(|| self.no_number(cell, line, column))?, next))
    }

    /// Takes the label at byte `at`, or passes over a cell that is not used.
    #[inline(never)]
    fn text_cell(&mut self, line: &Line, column: usize, at: usize) -> Result<usize> {
        let (cell, next) = self.table.dialect.cell(self.table.dialect.trim(line.text), at);
        match self.layout.roles.get(column) {
            Some(&Role::Label(place)) => self.labels[place].set(cell),
            None if !cell.is_empty() && !self.layout.is_openbci => return Err(self.too_wide(line)),
            _ => {}
        }
        Ok(next)
    }

    fn queue_row(&mut self, stamp: f64, count: f64, queue: &mut Queue) {
        // The OpenBCI GUI writes a row of zeros before the first packet comes.
        if self.layout.is_openbci && queue.samples() == 0 && self.sample_uv.iter().all(|&value| value == 0.0) {
            return;
        }
        let (time_s, has_lost_rows) = self.clock.tick(stamp, count);
        let is_known = time_s.is_finite() && self.sample_uv.iter().any(|value| !value.is_nan());
        if has_lost_rows || !is_known {
            queue.gap();
        }
        if time_s.is_finite() {
            self.labels.iter_mut().for_each(|column| column.labels.see(time_s, &column.code, queue));
        }
        if is_known {
            queue.sample(time_s, self.sample_uv.iter().copied());
        }
    }

    /// Whether a line with no line break has all its cells, and the last of them has the form of the one above it.
    fn looks_whole(&self, line: &Line) -> bool {
        let cells: Vec<&[u8]> = self.table.dialect.cells(line.text).collect();
        let (last, above) = (cells.last().copied().unwrap_or_default(), self.last_cell.as_slice());
        let has = |cell: &[u8], marks: &[u8]| cell.iter().any(|byte| marks.contains(byte));
        let has_fraction = has(last, b".,") && !has(above, b"eE") && last.last().is_some_and(u8::is_ascii_digit);
        cells.len() >= self.layout.roles.len()
            && match self.layout.roles.last() {
                Some(Role::Channel(..)) => has_fraction || last.len() >= above.len(),
                Some(Role::Ignored) => true,
                _ => last.len() >= above.len(),
            }
    }

    #[cold]
    fn no_number(&self, cell: &[u8], line: &Line, at: usize) -> Error {
        let cell: String = dialect::text(cell).chars().take(40).collect();
        let column = Some(self.table.columns[at].name.clone()).filter(|name| !name.is_empty());
        let column = column.unwrap_or_else(|| (at + 1).to_string());
        Error::new(format!("line {}, column {column}: {cell:?} is not a number; correct it or empty it", line.number))
    }

    #[cold]
    fn too_wide(&self, line: &Line) -> Error {
        let (cells, columns) = (self.table.dialect.cells(line.text).count(), self.layout.roles.len());
        let cure = "correct the line, and if commas are decimal marks, save with semicolons between the cells";
        Error::new(format!("line {} has {cells} cells, but there are {columns} columns; {cure}", line.number))
    }
}

impl LabelColumn {
    #[inline]
    fn set(&mut self, cell: &[u8]) {
        if self.cell != cell {
            cell.clone_into(&mut self.cell);
            self.code = super::code(cell).into();
        }
    }
}
