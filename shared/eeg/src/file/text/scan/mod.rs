//! The fast path for plain rows, which nearly all are. It finds the cells of a batch of rows and then parses column by
//! column, which keeps each loop short. It stops at any other row.

mod cells;
mod decimal;

use cells::Cells;
pub(super) use cells::{Form, Role};
use decimal::{Decimals, Target};

/// The numbers of some rows. Those that no column gives stay NaN.
pub(super) struct Batch {
    pub stamps: Vec<f64>,
    pub counts: Vec<f64>,
    /// Row after row.
    pub values_uv: Vec<f64>,
    pub channels: usize,
    cells: Cells,
    decimals: Decimals,
    /// Shrinks where numbers fail, or each odd row would cost a whole batch's work.
    rows_to_try: usize,
}

impl Batch {
    /// Room for so many rows of this form.
    pub(super) fn new(form: &Form, rows: usize) -> Self {
        let channels = form.roles.iter().filter(|role| role.is_channel()).count();
        let [stamps, counts, values_uv] = [rows, rows, rows * channels].map(|count| vec![f64::NAN; count]);
        let (cells, decimals) = (Cells::new(form, rows), Decimals::new(rows));
        Self { stamps, counts, values_uv, channels, cells, decimals, rows_to_try: rows }
    }

    /// Reads up to `most` plain rows from `text[start..]`, in place of those held. Gives their count, and where the
    /// next row starts. Rows near the end of `text`, which must be under 4 GiB, are not taken.
    #[inline(never)]
    pub(super) fn scan(&mut self, form: &Form, text: &[u8], start: usize, most: usize) -> (usize, usize) {
        let (found, end) = self.cells.find(form, text, start, most.min(self.rows_to_try));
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
        self.rows_to_try = if rows < found { 1 } else { self.stamps.len().min(2 * self.rows_to_try) };
        (rows, if rows < found { self.cells.row_start(rows) } else { end })
    }
}
