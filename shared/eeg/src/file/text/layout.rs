//! What each column of a table is for.

use super::{column::Column, scan::Role, table::Csv};
use crate::{Channel, montage};

#[derive(Default)]
pub(super) struct Layout {
    pub(super) roles: Vec<Role>,
    pub(super) channels: Vec<Channel>,
    pub(super) labels: usize,
    /// Whether the first label column lists events with `:` between them, and the second their times.
    pub(super) lists_events: bool,
    /// The rates that this kind of file usually has.
    pub(super) usual_rates_hz: Vec<f64>,
    /// The OpenBCI GUI and BrainFlow stamp rows as they arrive, in bursts, and may begin with a row of zeros.
    pub(super) is_stamped_on_arrival: bool,
    /// The format's name, if it is not plain CSV.
    pub(super) format: Option<&'static str>,
    /// What was assumed.
    pub(super) notes: Vec<String>,
}

impl Layout {
    /// A layout that ignores every column.
    pub(super) fn blank(table: &Csv) -> Self {
        Self { roles: vec![Role::Ignored; table.columns.len()], ..Self::default() }
    }

    pub(super) fn column(&self, role: Role) -> Option<usize> {
        self.roles.iter().position(|&other| other == role)
    }

    /// The columns that have no role.
    pub(super) fn ignored(&self) -> Vec<usize> {
        (0..self.roles.len()).filter(|&at| self.roles[at] == Role::Ignored).collect()
    }

    /// The channel's column that has the most values.
    pub(super) fn fullest_channel<'a>(&self, table: &'a Csv) -> Option<(usize, &'a Column)> {
        let channels = table.columns.iter().enumerate().filter(|&(at, _)| self.roles[at].is_channel());
        channels.rev().max_by(|(_, one), (_, other)| one.filled_share().total_cmp(&other.filled_share()))
    }

    /// Gives a column a role that only one can have, unless another has it.
    pub(super) fn assign(&mut self, column: Option<usize>, role: Role) {
        if let (Some(at), None) = (column, self.column(role)) {
            self.roles[at] = role;
        }
    }

    pub(super) fn add_label(&mut self, at: usize) {
        self.roles[at] = Role::Label(self.labels);
        self.labels += 1;
    }

    pub(super) fn add_channel(&mut self, at: usize, channel: Channel, microvolts_per_unit: f64) {
        self.roles[at] = Role::Channel(self.channels.len(), microvolts_per_unit);
        self.channels.push(channel);
    }

    /// Makes these columns the only channels, whatever they were taken for.
    pub(super) fn replace_channels(&mut self, table: &Csv, eeg: &[usize]) {
        self.roles.iter_mut().filter(|role| role.is_channel()).for_each(|role| *role = Role::Ignored);
        self.channels.clear();
        for (index, &at) in eeg.iter().enumerate() {
            let column = &table.columns[at];
            self.add_channel(at, montage::channel(&column.name, index), column.microvolts_per_unit());
        }
    }

    pub(super) fn add_unnamed(&mut self, columns: impl Iterator<Item = usize>) {
        columns.for_each(|at| self.add_channel(at, montage::placeholder(self.channels.len() + 1), 1.0));
    }
}
