//! Finds where the cells of plain rows lie.

use wide::u8x16;

const BLOCK_BYTES: usize = u64::BITS as usize;

/// What a column is for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Time,
    Counter,
    /// The channel's place in a sample, and the microvolts per unit.
    Channel(usize, f64),
    /// The place among the label columns.
    Label(usize),
    Ignored,
}

impl Role {
    pub(crate) fn is_channel(self) -> bool {
        matches!(self, Self::Channel(..))
    }
}

/// What a plain row looks like. It has one cell for each role, a finite number wherever one is due, and the labels of
/// the row before. It has no quotes, is no comment, and ends in LF or CRLF.
pub(crate) struct Form {
    pub delimiter: u8,
    /// The decimal mark.
    pub mark: u8,
    /// One for each column.
    pub roles: Vec<Role>,
    /// The cell of each label column, without the spaces around it.
    pub labels: Vec<Vec<u8>>,
}

/// Where a cell starts and ends in the text.
#[derive(Clone, Copy, Default)]
pub(crate) struct Cell {
    pub(crate) start: u32,
    pub(crate) end: u32,
}

impl Cell {
    /// Its bytes, without the spaces around them.
    #[inline(always)]
    pub(crate) fn of(self, text: &[u8]) -> &[u8] {
        let mut bytes = &text[self.start as usize..self.end as usize];
        while let [b' ', rest @ ..] | [rest @ .., b' '] = bytes {
            bytes = rest;
        }
        bytes
    }
}

/// The cells of a batch of rows.
pub(crate) struct Cells {
    columns: Vec<Box<[Cell]>>,
    /// The columns that hold no numbers.
    texts: Vec<usize>,
}

impl Cells {
    pub(crate) fn new(form: &Form, rows: usize) -> Self {
        let is_text = |column: &usize| matches!(form.roles[*column], Role::Label(_) | Role::Ignored);
        let columns = vec![vec![Cell::default(); rows].into(); form.roles.len()];
        Self { texts: (0..columns.len()).filter(is_text).collect(), columns }
    }

    /// Finds up to `most` plain rows, without checking their numbers. Gives their count, and where they end.
    #[inline(never)]
    pub(crate) fn find(&mut self, form: &Form, text: &[u8], mut start: usize, most: usize) -> (usize, usize) {
        let mut separators = Separators { text, delimiter: form.delimiter, block_end: start, found: 0 };
        for row in 0..most {
            match self.split(row, start, &mut separators) {
                Some(next) if self.texts.iter().all(|&column| self.is_plain(form, text, column, row)) => start = next,
                _ => return (row, start),
            }
        }
        (most, start)
    }

    /// The first so many cells of a column. Where a space follows the delimiter, they start after it.
    pub(crate) fn column(&mut self, text: &[u8], column: usize, rows: usize) -> &[Cell] {
        let cells = &mut self.columns[column][..rows];
        let is_spaced = |cell: &Cell| cell.start < cell.end && text[cell.start as usize] == b' ';
        if column > 0 && cells.first().is_some_and(is_spaced) {
            cells.iter_mut().for_each(|cell| cell.start += u32::from(is_spaced(cell)));
        }
        cells
    }

    pub(crate) fn row_start(&self, row: usize) -> usize {
        self.columns[0][row].start as usize
    }

    /// Notes the cells of a line that has one for each column, and gives the start of the next line.
    #[inline(always)]
    fn split(&mut self, row: usize, mut start: usize, separators: &mut Separators) -> Option<usize> {
        let (last, others) = self.columns.split_last_mut()?;
        for column in others {
            let end = separators.next(separators.delimiter)?;
            column[row] = Cell { start: start as u32, end: end as u32 };
            start = end + 1;
        }
        let end = separators.next(b'\n')?;
        last[row] = Cell { start: start as u32, end: end as u32 - u32::from(separators.text[..end].ends_with(b"\r")) };
        Some(end + 1)
    }

    #[inline(always)]
    fn is_plain(&self, form: &Form, text: &[u8], column: usize, row: usize) -> bool {
        let cell = self.columns[column][row].of(text);
        let is_ordinary = |byte: &u8| !matches!(byte, b'"' | b'\r');
        match (cell, form.roles[column]) {
            // Several spaces are one delimiter, so no cell lies between them.
            ([], _) if form.delimiter == b' ' => false,
            ([b'%' | b'#', ..], _) if column == 0 => false,
            (_, Role::Label(place)) => {
                let label = &form.labels[place];
                cell.len() == label.len() && cell.iter().zip(label).all(|(byte, own)| byte == own && is_ordinary(byte))
            }
            _ => cell.iter().all(is_ordinary),
        }
    }
}

/// Finds each delimiter and LF, a block at a time, as far as whole blocks reach.
struct Separators<'a> {
    text: &'a [u8],
    delimiter: u8,
    block_end: usize,
    /// One bit for each separator that is left in the block.
    found: u64,
}

impl Separators<'_> {
    /// The place of the next one, if it is this byte.
    #[inline(always)]
    fn next(&mut self, expected: u8) -> Option<usize> {
        while self.found == 0 {
            let block: &[u8; BLOCK_BYTES] = self.text.get(self.block_end..)?.first_chunk()?;
            for (index, &bytes) in block.as_chunks().0.iter().enumerate() {
                let is = |byte| u8x16::from_array(bytes).simd_eq(u8x16::splat(byte));
                self.found |= u64::from((is(self.delimiter) | is(b'\n')).to_bitmask()) << (bytes.len() * index);
            }
            self.block_end += BLOCK_BYTES;
        }
        let place = self.block_end - BLOCK_BYTES + self.found.trailing_zeros() as usize;
        self.found &= self.found - 1;
        (self.text.get(place) == Some(&expected)).then_some(place)
    }
}
