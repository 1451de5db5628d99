//! Says what each column of a table is for.

use super::{
    scan::Role,
    table::{Column, Table},
};
use crate::{Channel, Error, Result, file::units, montage};

const TIME: [&str; 12] =
    ["t", "ts", "s", "sec", "secs", "seconds", "ms", "millis", "milliseconds", "elapsed", "zeit", "clock"];
const COUNTER: [&str; 9] =
    ["sampleindex", "index", "idx", "sample", "samples", "samplenumber", "sampleid", "counter", "n"];
/// A label column's name holds one of the first, or is one of the second.
const LABEL_WORDS: [&str; 7] = ["marker", "label", "event", "trigger", "annotation", "stim", "class"];
const LABEL: [&str; 12] =
    ["direction", "cue", "code", "condition", "task", "state", "target", "trig", "mark", "action", "y", "status"];

pub(super) struct Layout {
    pub(super) roles: Vec<Role>,
    pub(super) channels: Vec<Channel>,
    pub(super) labels: usize,
    /// The rate, if the table or its kind says it.
    pub(super) rate_hz: Option<f64>,
    pub(super) is_openbci: bool,
}

impl Layout {
    pub(super) fn of(table: &Table) -> Result<Self> {
        let is_openbci =
            table.preamble.iter().any(|line| line.contains("openbci raw")) || table.find(&["exgchannel0"]).is_some();
        let mut layout = Self {
            roles: vec![Role::Ignored; table.columns.len()],
            channels: Vec::new(),
            labels: 0,
            rate_hz: table.stated(&["sample rate", "sampling rate", "sample_rate", "sampling_rate", "srate", "sfreq"]),
            is_openbci,
        };
        match (&table.header, brainflow_board(table)) {
            (Some(_), _) => layout.by_name(table),
            (None, Some((channels, rate_hz))) => layout.brainflow(table, channels, rate_hz),
            (None, None) if is_openbci => layout.old_openbci(table),
            (None, None) => layout.by_content(table),
        }
        if layout.channels.is_empty() {
            let cure = "a recording needs a column of numbers for each channel, and a row for each sample";
            return Err(Error::format(format!("no EEG was found in it; {cure}")));
        }
        Ok(layout)
    }

    pub(super) fn column(&self, role: Role) -> Option<usize> {
        self.roles.iter().position(|&other| other == role)
    }

    fn by_name(&mut self, table: &Table) {
        let columns = &table.columns;
        let times = (0..columns.len()).filter(|&at| is_time(&columns[at]));
        self.assign(times.min_by_key(|&at| time_rank(&columns[at])), Role::Time);
        self.assign(table.find(&COUNTER).filter(|&at| !columns[at].is_text()), Role::Counter);

        let mut labels: Vec<usize> = (0..columns.len()).filter(|&at| is_label(&columns[at])).collect();
        if labels.is_empty() && table.find(&["ch1"]).zip(table.find(&["timestamp"])).is_none() {
            labels.extend(columns.iter().rposition(|column| column.is_text() && !is_time(column)));
        }
        labels.iter().for_each(|&at| self.add_label(at));

        let is_signal = |&at: &usize| {
            let column = &columns[at];
            let is_eeg = montage::is_electrode(&column.name) || montage::placeholder_number(&column.name).is_some();
            let is_other = column.is_text() || column.values.is_empty() || column.is_time_of_day || is_time(column);
            let is_other = is_other || column.name.is_empty() || montage::is_auxiliary(&column.name);
            self.roles[at] == Role::Ignored && (is_eeg || !is_other)
        };
        let mut signals: Vec<usize> = (0..columns.len()).filter(is_signal).collect();
        // Numbered columns are known by their number alone, wherever they stand and whatever stands between them.
        let number = |at: usize| montage::placeholder_number(&columns[at].name);
        let has_electrodes = signals.iter().any(|&at| montage::is_electrode(&columns[at].name));
        if !has_electrodes && signals.iter().any(|&at| number(at).is_some()) {
            signals.retain(|&at| number(at).is_some());
            signals.sort_unstable_by_key(|&at| (number(at), at));
        }
        let from_zero = usize::from(signals.iter().any(|&at| number(at) == Some(0)));
        for at in signals {
            let channel = match number(at) {
                Some(number) => montage::placeholder(number + from_zero),
                None => montage::channel(&columns[at].name, self.channels.len()),
            };
            self.add_channel(at, channel, units::microvolts_per(&columns[at].unit).unwrap_or(1.0));
        }
    }

    /// With no header, a first column that only rises is the time, and a column of text holds labels.
    fn by_content(&mut self, table: &Table) {
        for (at, column) in table.columns.iter().enumerate() {
            let rises = column.values.is_sorted() && column.values.first() < column.values.last();
            if column.is_text() {
                self.add_label(at);
            } else if column.is_time_of_day || (at == 0 && rises) {
                self.assign(Some(at).filter(|_| self.column(Role::Time).is_none()), Role::Time);
            } else if !column.values.is_empty() {
                self.add_unnamed(at..at + 1);
            }
        }
    }

    /// Up to version 4 the GUI names no columns: an index, the EEG, maybe motion, and maybe the time.
    fn old_openbci(&mut self, table: &Table) {
        let clock = table.columns.iter().position(|column| column.is_time_of_day);
        let numbers = table.columns.iter().skip(1).take_while(|c| !c.is_time_of_day && !c.values.is_empty()).count();
        let board = [16, 8, 4].into_iter().find(|&channels| channels <= numbers).unwrap_or(numbers);
        let channels = table.stated(&["number of channels"]).map_or(board, |stated| (stated as usize).min(numbers));
        self.assign(Some(0).filter(|_| numbers > 0), Role::Counter);
        self.add_unnamed(1..channels + 1);
        let unix_time = table.columns.iter().rposition(is_unix_time).filter(|&at| at > channels);
        self.assign(unix_time.or(clock), Role::Time);
    }

    fn brainflow(&mut self, table: &Table, channels: usize, rate_hz: f64) {
        let width = table.columns.len();
        (self.is_openbci, self.rate_hz) = (true, Some(rate_hz));
        self.assign(Some(0), Role::Counter);
        self.add_unnamed(1..channels + 1);
        self.assign(Some(width - 2), Role::Time);
        self.add_label(width - 1);
    }

    fn assign(&mut self, column: Option<usize>, role: Role) {
        column.into_iter().for_each(|at| self.roles[at] = role);
    }

    fn add_label(&mut self, at: usize) {
        self.roles[at] = Role::Label(self.labels);
        self.labels += 1;
    }

    fn add_channel(&mut self, at: usize, channel: Channel, microvolts_per_unit: f64) {
        self.roles[at] = Role::Channel(self.channels.len(), microvolts_per_unit);
        self.channels.push(channel);
    }

    fn add_unnamed(&mut self, columns: std::ops::Range<usize>) {
        columns.for_each(|at| self.add_channel(at, montage::placeholder(self.channels.len() + 1), 1.0));
    }
}

pub(super) fn is_time(column: &Column) -> bool {
    let key = column.key();
    !column.is_text() && (key.contains("time") || TIME.contains(&key.as_str()))
}

/// Of several time columns, the best is one of numbers that move, under the usual name.
fn time_rank(column: &Column) -> (bool, bool, bool) {
    let stands_still = column.values.first() == column.values.last();
    (stands_still, column.is_time_of_day, !column.key().starts_with("timestamp"))
}

fn is_label(column: &Column) -> bool {
    let key = column.key();
    let is_named = LABEL_WORDS.iter().any(|word| key.contains(word)) || LABEL.contains(&key.as_str());
    is_named && !is_time(column) && column.values.iter().all(|value| value.fract() == 0.0 || key.contains("marker"))
}

fn is_unix_time(column: &Column) -> bool {
    column.values.last().is_some_and(|&value| value > 1e9)
}

/// The channels and rate of a `BrainFlow-RAW` file, which the GUI writes from version 5 on. Its width tells the board.
fn brainflow_board(table: &Table) -> Option<(usize, f64)> {
    let (channels, rate_hz) = match table.columns.len() {
        15 => (4, 200.0),
        24 => (8, 250.0),
        32 => (16, 125.0),
        _ => return None,
    };
    is_unix_time(&table.columns[table.columns.len() - 2]).then_some((channels, rate_hz))
}
