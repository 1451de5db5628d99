//! Tables of text: makers' exports and any other CSV, also after a spreadsheet has had them.
//!
//! `table` finds the header and surveys each `column`. `boards` or `columns` gives each its role in a `layout`, by its
//! name or its `behaviour`; `block` finds EEG that has no names. `timing` settles the rate, and `rows` reads samples.

mod behaviour;
mod block;
mod boards;
mod clock;
mod column;
mod columns;
mod dialect;
mod explore;
mod header;
mod layout;
mod lines;
mod parser;
mod preamble;
mod rows;
mod scan;
mod table;
mod texture;
mod timing;

use std::{fs::File, path::Path};

pub(super) use self::lines::{Lines, decode, field};
use self::{column::Column, explore::Companions, layout::Layout, rows::Rows, scan::Role, table::Csv, timing::Timing};
use super::{
    limits,
    queue::Queue,
    reader::{Hints, Opened},
};
use crate::{Error, Result, Setting};

pub(super) fn open(path: &Path, file: File, hints: &Hints, queue: &mut Queue) -> Result<Opened> {
    Companions::refuse(path)?;
    let mut table = Csv::of(&file)?;
    check_shape(&table)?;
    let companions = Companions::of(path);
    let meta = companions.as_ref().map(Companions::meta).transpose()?.unwrap_or_default();
    let stated_hz = meta.rate_hz.or(table.preamble.stated_rate_hz());
    let known_hz = hints.rate_hz.or(stated_hz);
    known_hz.map(limits::check_rate).transpose()?;

    let chosen = table.places(&hints.eeg_columns)?;
    let mut layout = find_layout(&mut table, &file, &chosen, known_hz, companions.is_some())?;
    limits::check_channels(layout.channels.len())?;
    for (role, column) in layout.roles.iter_mut().zip(&table.columns) {
        if let (Role::Channel(_, scale), "") = (role, column.unit.as_str()) {
            *scale = meta.microvolts_per_unit.unwrap_or(1.0);
        }
    }
    let clock = Timing::read(&table, &layout, &file)?.clock(&layout, hints.rate_hz, stated_hz, queue)?;
    let markers = companions.as_ref().map(|companions| companions.markers(clock.unit_s)).transpose()?.flatten();
    layout.notes.iter().for_each(|note| queue.notice(note));
    if layout.format.is_none() {
        let is_worth_telling =
            |column: &Column| !column.name.is_empty() || (!table.has_names && column.filled_share() > 0.0);
        let ignored = layout.ignored().into_iter().filter(|&at| is_worth_telling(&table.columns[at]));
        queue.list("left out, as no EEG", ignored.map(|at| table.title(at)));
    }

    let is_explore_csv = companions.is_some() || (table.has_explore_header() && layout.labels == 0);
    Ok(Opened {
        format: layout.format.unwrap_or(if is_explore_csv { "Explore CSV" } else { "CSV" }),
        channels: layout.channels.clone(),
        rate_hz: clock.rate_hz,
        // Other amplifiers' recordings are stored in this format too, and the Meta file tells them apart.
        is_explore: is_explore_csv && meta.device.is_none_or(|device| device.to_lowercase().contains("explore")),
        length_s: table.rows / clock.rate_hz,
        reader: Box::new(Rows::new(table.rows(&file)?, table, &layout, clock, markers)),
    })
}

/// Refuses a table whose rows are not the samples of one stream.
fn check_shape(table: &Csv) -> Result<()> {
    const WIDE: usize = 256;
    let width = table.columns.len();
    let fault = if table.rows == 0.0 {
        "it has no rows of numbers; record again, or copy the whole file"
    } else if !table.has_names && width > WIDE && table.rows < width as f64 / 2.0 {
        "it seems to have a row for each channel; save it transposed, with a row for each sample"
    } else if table.columns.iter().any(Column::holds_osc_addresses) {
        "its rows belong to several OSC streams; keep only those of the EEG, such as /muse/eeg"
    } else {
        return Ok(());
    };
    Err(Error::format(fault))
}

/// `chosen` are the columns that the caller says are EEG, if any.
fn find_layout(
    table: &mut Csv,
    file: &File,
    chosen: &[usize],
    known_hz: Option<f64>,
    is_explore: bool,
) -> Result<Layout> {
    let is_openbci = table.preamble.has("openbci raw") || table.find(&["exgchannel0"]).is_some();
    let board = if table.has_only_numbered_names() && !is_explore {
        boards::brainflow(table, file, known_hz)
    } else {
        Ok(None)
    };
    let mut layout = match board {
        Ok(Some(layout)) => layout,
        Err(error) if chosen.is_empty() => return Err(error),
        _ if is_openbci && !table.has_names => boards::old_openbci(table),
        _ => columns::layout(table, file, chosen, is_openbci || (is_explore && table.has_names))?,
    };
    if !chosen.is_empty() {
        layout.replace_channels(table, chosen);
    }
    if layout.channels.is_empty() {
        let cure = "a recording has a row for each sample and a column for each channel; say which those are";
        let message = format!("none of its columns is named or behaves like EEG; {cure}");
        return Err(Error::format(message).cured_by(Setting::EegColumns));
    }
    if is_openbci {
        (layout.is_stamped_on_arrival, layout.format) = (true, Some("OpenBCI text"));
    }
    if layout.usual_rates_hz.is_empty() {
        let names = table.columns.iter().filter(|column| column.is_time()).map(|column| column.name.to_lowercase());
        layout.usual_rates_hz = table.preamble.mentioned_rates_hz(names);
    }
    Ok(layout)
}
