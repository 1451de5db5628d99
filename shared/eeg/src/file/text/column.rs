//! One column of a table: its heading, and what its first rows hold.

use super::dialect::Dialect;
use crate::{file::units, makers, stats::differences};

const TIME: [&str; 12] =
    ["t", "ts", "s", "sec", "secs", "seconds", "ms", "millis", "milliseconds", "elapsed", "zeit", "clock"];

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
    pub(super) fn observe(&mut self, dialect: Dialect, cell: &[u8]) {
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

    pub(super) fn clear_rows(&mut self) {
        *self = Self { name: self.name.clone(), unit: self.unit.clone(), ..Self::default() };
    }

    pub(super) fn is_text(&self) -> bool {
        self.texts > self.values.len()
    }

    /// Whether it holds text that changes seldom enough for labels. A clock in an unknown form changes too often.
    pub(super) fn holds_words(&self) -> bool {
        self.is_text() && self.text_changes <= 8.max(self.filled.len() / 16)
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
        let steps = differences(&self.values);
        steps.clone().sum::<f64>() > 0.9 * steps.map(f64::abs).sum::<f64>()
    }

    pub(super) fn is_constant(&self) -> bool {
        !self.values.is_empty() && self.values.windows(2).all(|pair| pair[0] == pair[1])
    }

    /// Whether every row has an OSC address here, and not always the same: `/muse/eeg`, then `/muse/acc`.
    pub(super) fn holds_osc_addresses(&self) -> bool {
        self.texts == self.filled.len() && self.text_changes > 4 && self.last_text.starts_with(b"/")
    }

    pub(super) fn filled_share(&self) -> f64 {
        (self.values.len() + self.texts) as f64 / self.filled.len().max(1) as f64
    }

    pub(super) fn microvolts_per_unit(&self) -> f64 {
        units::microvolts_per(&self.unit).unwrap_or(1.0)
    }

    /// Its name without the number at the end.
    pub(super) fn stem(&self) -> &str {
        self.name.trim_end_matches(|character: char| character.is_ascii_digit())
    }

    pub(super) fn key(&self) -> String {
        makers::key(&self.name)
    }
}
