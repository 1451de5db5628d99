//! Tables of text: Explore CSV, OpenBCI GUI files and any other CSV, also after a spreadsheet has had them.

mod clock;
mod dialect;
mod explore;
mod layout;
mod lines;
mod parser;
mod rows;
mod scan;
mod table;

use std::{fs::File, path::Path};

pub(super) use self::lines::decode;
use self::{
    clock::{Clock, Counter, Pace},
    explore::Companions,
    layout::Layout,
    rows::Rows,
    scan::Role,
    table::Table,
};
use super::{
    limits,
    queue::Queue,
    reader::{Opened, Options},
};
use crate::{Error, Result};

/// The rate is found from this many rows.
const ROWS_FOR_RATE: usize = 4096;

pub(super) fn open(path: &Path, file: File, options: &Options, queue: &mut Queue) -> Result<Opened> {
    Companions::refuse(path)?;
    let table = Table::of(&file)?;
    if table.rows == 0.0 {
        return Err(Error::format("it has no rows of numbers; record again, or copy the whole file"));
    }
    let mut layout = Layout::of(&table)?;
    limits::check_channels(layout.channels.len())?;

    let companions = Companions::of(path);
    let meta = companions.as_ref().map(Companions::meta).transpose()?.unwrap_or_default();
    for (role, column) in layout.roles.iter_mut().zip(&table.columns) {
        if let (Role::Channel(_, scale), "") = (role, column.unit.as_str()) {
            *scale = meta.microvolts_per_unit.unwrap_or(1.0);
        }
    }
    let known_hz = options.rate_hz.or(meta.rate_hz).or(layout.rate_hz);
    known_hz.map(limits::check_rate).transpose()?;
    let clock = find_clock(&table, &layout, &file, known_hz, queue)?;
    let markers = companions.as_ref().map(|companions| companions.markers(clock.unit_s)).transpose()?.flatten();
    let ignored = table.columns.iter().zip(&layout.roles).filter(|(_, role)| **role == Role::Ignored);
    let ignored: Vec<&str> = ignored.map(|(column, _)| column.name.as_str()).filter(|name| !name.is_empty()).collect();
    if !ignored.is_empty() && !layout.is_openbci {
        queue.notice(format!("left out, as no EEG: {}", ignored.join(", ")));
    }

    let has_explore_header = table.find(&["timestamp"]).zip(table.find(&["ch1"])).is_some() && layout.labels == 0;
    let is_explore_csv = companions.is_some() || has_explore_header;
    Ok(Opened {
        format: match (layout.is_openbci, is_explore_csv) {
            (true, _) => "OpenBCI text",
            (false, true) => "Explore CSV",
            (false, false) => "CSV",
        },
        channels: layout.channels.clone(),
        rate_hz: clock.rate_hz,
        // Other amplifiers' recordings are stored in this format too, and the Meta file tells them apart.
        is_explore: is_explore_csv && meta.device.is_none_or(|device| device.to_lowercase().contains("explore")),
        length_s: table.rows / clock.rate_hz,
        reader: Box::new(Rows::new(table.rows(&file)?, table, &layout, clock, markers)),
    })
}

fn find_clock(table: &Table, layout: &Layout, file: &File, known_hz: Option<f64>, queue: &mut Queue) -> Result<Clock> {
    let (time, counter) = (layout.column(Role::Time), layout.column(Role::Counter));
    let (mut stamps, mut counts) = (Vec::new(), Vec::new());
    let mut rows = table.rows(file)?;
    for _ in 0..ROWS_FOR_RATE {
        let Some(row) = rows.next()?.filter(|row| row.is_ended) else { break };
        let value = |at: Option<usize>| table.dialect.stamp(table.dialect.cells(row.text).nth(at?)?);
        stamps.extend(value(time).filter(|stamp| stamp.is_finite()));
        counts.extend(value(counter).filter(|count| count.is_finite()));
    }

    let column = time.map(|at| &table.columns[at]);
    let is_time_of_day = column.is_some_and(|column| column.is_time_of_day);
    let named_unit_s = column.and_then(|c| clock::seconds_per(&c.unit).or(clock::seconds_per(&c.name)));
    let stated_unit_s = if is_time_of_day { Some(1.0) } else { named_unit_s };
    let pace = Pace::of(&stamps);
    let mut clock = match known_hz.filter(|_| layout.is_openbci) {
        Some(rate_hz) => Clock::new(rate_hz),
        None => {
            let (clock, notice) = Clock::from_stamps(pace.as_ref(), stated_unit_s, known_hz)?;
            notice.into_iter().for_each(|notice| queue.notice(notice));
            clock
        }
    };
    if layout.is_openbci {
        // The GUI stamps rows as they arrive, in bursts, with the Unix time in seconds or milliseconds.
        clock.trusts_stamps = false;
        clock.unit_s = if stamps.last().is_some_and(|&stamp| stamp > 1e11) { 1e-3 } else { 1.0 };
    }
    clock.is_time_of_day = is_time_of_day;
    clock.counter = Counter::of(&counts);
    Ok(clock)
}
