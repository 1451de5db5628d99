//! Reads the plain rows of a table, which nearly all are, and stops at any other for `mi-eeg` to look at. It finds the
//! cells of a batch of rows and then reads column after column, which keeps each loop short.
//!
//! It is a crate of its own so that a release can build it for speed, and the rest of `mi-eeg` for size. It is no part
//! of the libraries' promise.

mod cells;
mod decimal;

use cells::Cells;
use decimal::{Decimals, Target};

/// What a column is for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    /// The row's stamp.
    Time,
    /// The row's number.
    Counter,
    /// The channel's place in a sample, and the microvolts per unit.
    Channel(usize, f64),
    /// The place among the label columns.
    Label(usize),
    /// Nothing.
    Ignored,
}

/// What a plain row looks like. It has one cell for each role, a finite number wherever one is due, and the labels of
/// the row before. It has no quotes, is no comment, and ends in LF or CRLF.
pub struct Form {
    /// The byte between two cells.
    pub delimiter: u8,
    /// The decimal mark.
    pub mark: u8,
    /// One for each column.
    pub roles: Vec<Role>,
    /// The cell of each label column, without the spaces around it.
    pub labels: Vec<Vec<u8>>,
}

/// The numbers of some rows. Those that no column gives stay NaN.
pub struct Batch {
    /// One for each row.
    pub stamps: Vec<f64>,
    /// One for each row.
    pub counts: Vec<f64>,
    /// Row after row.
    pub values_uv: Vec<f64>,
    /// The number of values in a row.
    pub channels: usize,
    cells: Cells,
    decimals: Decimals,
    /// How many rows to try. It shrinks where numbers fail, or each odd row would cost a whole batch's work.
    reach: usize,
}

impl Batch {
    /// Room for so many rows of this form.
    pub fn new(form: &Form, rows: usize) -> Self {
        let channels = form.roles.iter().filter(|role| matches!(role, Role::Channel(..))).count();
        let [stamps, counts, values_uv] = [rows, rows, rows * channels].map(|count| vec![f64::NAN; count]);
        Self {
            stamps,
            counts,
            values_uv,
            channels,
            cells: Cells::new(form, rows),
            decimals: Decimals::new(rows),
            reach: rows,
        }
    }

    /// Reads up to `most` plain rows from `text[start..]`, in place of those held. Gives their count, and where the
    /// next row starts. Rows near the end of `text`, which must be under 4 GiB, are not taken.
    #[inline(never)]
    pub fn scan(&mut self, form: &Form, text: &[u8], start: usize, most: usize) -> (usize, usize) {
        let (found, end) = self.cells.find(form, text, start, most.min(self.reach));
        let mut rows = found;
        for (column, role) in form.roles.iter().enumerate() {
            let (places, stride, scale) = match *role {
                Role::Time => (&mut self.stamps[..], 1, 1.0),
                Role::Counter => (&mut self.counts[..], 1, 1.0),
                Role::Channel(place, scale) => (&mut self.values_uv[place..], self.channels, scale),
                Role::Label(_) | Role::Ignored => continue,
            };
            let cells = self.cells.column(text, column, rows);
            rows = self.decimals.read(text, cells, form.mark, Target { places, stride, scale });
        }
        self.reach = if rows < found { 1 } else { self.stamps.len().min(2 * self.reach) };
        (rows, if rows < found { self.cells.row_start(rows) } else { end })
    }
}

/// A number in any form that Rust reads, rounded to the nearest float.
#[inline(never)]
pub fn number(cell: &[u8]) -> Option<f64> {
    fast_float2::parse(cell).ok()
}
