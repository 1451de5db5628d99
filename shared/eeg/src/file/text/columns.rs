//! Finds the layout of a table from its header, and from its values where the header leaves that open.

use std::fs::File;

use super::{
    behaviour::Behaviour,
    layout::Layout,
    scan::Role,
    table::{Column, Table},
};
use crate::{Error, Result, Setting, counter::Counter, file::units, makers::Maker, montage};

const COUNTER: [&str; 9] =
    ["sampleindex", "index", "idx", "sample", "samples", "samplenumber", "sampleid", "counter", "n"];
/// A label column's name holds one of the first, or is one of the second.
const LABEL_WORDS: [&str; 7] = ["marker", "label", "event", "trigger", "annotation", "stim", "class"];
const LABEL: [&str; 12] =
    ["direction", "cue", "code", "condition", "task", "state", "target", "trig", "mark", "action", "y", "status"];
/// A column whose name also holds one of these only describes the markers of another.
const ABOUT_LABELS: [&str; 5] = ["date", "duration", "onset", "latency", "index"];
/// In microvolts, EEG moves by more than this from sample to sample. An accelerometer in g does not.
const SMALLEST_STEP_UV: f64 = 0.1;

/// What a column's name says.
#[derive(Clone, Copy, PartialEq)]
enum Name {
    Electrode,
    /// `ch1`, `Channel 1`.
    Numbered(usize),
    /// Another sensor, or a clock or counter.
    Other,
    Unknown,
}

/// `trusts_names` is for the files of programs that write only what they name, where no value overrules the header.
pub(super) fn layout(table: &mut Table, file: &File, chosen: &[usize], trusts_names: bool) -> Result<Layout> {
    let mut layout = Layout::blank(table);
    let maker = Maker::of(table.columns.iter().map(|column| column.name.as_str()));
    by_name(&mut layout, table, maker);
    let mut names: Vec<Name> = table.columns.iter().map(|column| name(column, table.has_names)).collect();
    chosen.iter().for_each(|&at| names[at] = Name::Electrode);
    let free = layout.columns(|role| role == Role::Ignored);
    let is_open = |at: &usize| matches!(names[*at], Name::Unknown | Name::Numbered(_));

    let eeg: Vec<usize> = if let Some(maker) = maker {
        layout.notes.push(format!("its layout is {}'s", maker.name));
        layout.usual_rates_hz = maker.rates_hz.into();
        let counter = free.iter().copied().find(|&at| table.columns[at].key().ends_with("counter"));
        layout.assign(counter, Role::Counter);
        free.into_iter()
            .filter(|&at| {
                maker.is_eeg(&table.columns[at].name)
                    && !table.columns[at].is_time()
                    && (names[at] != Name::Unknown || !table.columns[at].values.is_empty())
            })
            .collect()
    } else if trusts_names {
        let has_numbers = |at: usize| !table.columns[at].values.is_empty() && !table.columns[at].is_text();
        let is_signal = |&at: &usize| names[at] != Name::Other && (names[at] != Name::Unknown || has_numbers(at));
        let signals = free.iter().copied().filter(is_signal).collect();
        add_text_label(&mut layout, table, &free);
        signals
    } else {
        let open: Vec<usize> = free.iter().copied().filter(is_open).collect();
        let behaviours = survey(table, file, &open, layout.labels == 0)?;
        by_behaviour(&mut layout, table, &names, &behaviours)?
    };
    add_channels(&mut layout, table, &names, eeg);
    Ok(layout)
}

fn name(column: &Column, has_names: bool) -> Name {
    let is_other = montage::is_auxiliary(&column.name) || column.is_time() || (has_names && column.name.is_empty());
    match montage::placeholder_number(&column.name) {
        _ if montage::is_electrode(&column.name) => Name::Electrode,
        Some(number) => Name::Numbered(number),
        None if is_other || column.is_time_of_day => Name::Other,
        None => Name::Unknown,
    }
}

/// Assigns the time, the counter and the labels that the header names.
fn by_name(layout: &mut Layout, table: &Table, maker: Option<&Maker>) {
    let columns = &table.columns;
    // Of several time columns, the best is one of numbers that rise, under the usual name.
    let rank = |column: &Column| {
        let stands_still = column.values.first() == column.values.last();
        (stands_still, !column.rises(), column.is_time_of_day, !column.key().starts_with("timestamp"))
    };
    layout.assign(
        (0..columns.len()).filter(|&at| columns[at].is_time()).min_by_key(|&at| rank(&columns[at])),
        Role::Time,
    );
    layout.assign(table.find(&COUNTER).filter(|&at| !columns[at].is_text()), Role::Counter);

    let is_label = |&at: &usize| {
        let (column, key) = (&columns[at], columns[at].key());
        let is_named = LABEL_WORDS.iter().any(|word| key.contains(word)) || LABEL.contains(&key.as_str());
        let has_codes = column.values.iter().all(|value| value.fract() == 0.0 || key.contains("marker"));
        match maker {
            Some(maker) if maker.is_markers(&column.name) => true,
            // A column that the user has added still counts.
            Some(_) if key.contains("marker") || key.contains("event") => false,
            _ => is_named && has_codes && !column.is_time() && !column.is_time_of_day,
        }
    };
    let mut labels: Vec<usize> = (0..columns.len()).filter(is_label).collect();
    let describes_another = |at: &usize| ABOUT_LABELS.iter().any(|word| columns[*at].key().contains(word));
    if !labels.iter().all(describes_another) {
        labels.retain(|at| !describes_another(at));
    }
    if let Some(maker) = maker.filter(|maker| maker.marker_times.is_some()) {
        labels = [maker.markers, maker.marker_times.as_slice()].iter().filter_map(|keys| table.find(keys)).collect();
        layout.lists_events = true;
    }
    labels.into_iter().for_each(|at| layout.add_label(at));
}

/// The behaviour of every column, after a longer look at those of the `open` ones that the first rows do not settle.
fn survey(table: &mut Table, file: &File, open: &[usize], wants_trigger: bool) -> Result<Vec<Behaviour>> {
    let first = Behaviour::of_all(&table.columns);
    let moves = |at: usize| first[at].step().is_some();
    let is_settled =
        |at: usize| moves(at) || first[at] == Behaviour::Text || (first[at] == Behaviour::Flat && !wants_trigger);
    let unsettled: Vec<usize> = open.iter().copied().filter(|&at| !is_settled(at)).collect();
    if unsettled.is_empty() {
        return Ok(first);
    }
    let is_among_signals = |at: usize| (0..at).any(moves) && (at..first.len()).any(moves);
    table.survey_further(file, &unsettled, |at| wants_trigger && !is_among_signals(at))?;
    Ok(Behaviour::of_all(&table.columns))
}

/// Assigns the time, the counter and the labels that the header does not name, and gives the columns of EEG.
fn by_behaviour(layout: &mut Layout, table: &Table, names: &[Name], behaviours: &[Behaviour]) -> Result<Vec<usize>> {
    let (columns, named) = (&table.columns, layout.roles.clone());
    let free = layout.columns(|role| role == Role::Ignored);
    // A column called a channel is one, unless other such columns show what this file's EEG is like.
    let has_moving_number =
        free.iter().any(|&at| matches!(names[at], Name::Numbered(_)) && behaviours[at].step().is_some());
    let may_be_any = |at: usize| match names[at] {
        Name::Numbered(_) => has_moving_number,
        name => name == Name::Unknown,
    };
    let with = |behaviour: Behaviour| free.iter().copied().filter(move |&at| behaviours[at] == behaviour);
    let counts_rows = |&at: &usize| Counter::of(&columns[at].values).is_some_and(|counter| counter.counts_samples());

    let clocks = with(Behaviour::Clock).filter(|&at| may_be_any(at) || columns[at].is_time_of_day);
    layout.assign(
        clocks
            .min_by_key(|&at| (!columns[at].rises(), columns[at].is_time_of_day, at > 0 && !columns[at].holds_dates())),
        Role::Time,
    );
    // A first column that goes 0, 2, 4 or 0, 0, 1, 1 and never wraps holds milliseconds or whole seconds.
    let first = &columns[0].values;
    let is_row_number = first.windows(2).filter(|pair| pair[1] - pair[0] == 1.0).count() > first.len() / 2;
    let is_time_first = !table.has_names && behaviours[0] == Behaviour::Counter && first.is_sorted() && !is_row_number;
    layout.assign(is_time_first.then_some(0), Role::Time);
    let mut counters = with(Behaviour::Counter).filter(|&at| may_be_any(at) && layout.roles[at] == Role::Ignored);
    let counter = counters.find(counts_rows);
    layout.assign(counter, Role::Counter);

    if layout.labels == 0 {
        add_text_label(layout, table, &free);
        let pulses: Vec<usize> = with(Behaviour::Pulses).filter(|&at| may_be_any(at)).collect();
        let held: Vec<usize> = with(Behaviour::Labels).filter(|&at| may_be_any(at)).collect();
        // Several columns of held codes are more likely contact qualities than labels.
        let held = held.iter().copied().filter(|_| held.len() == 1 && pulses.is_empty() && layout.labels == 0);
        let markers: Vec<usize> = held.chain(pulses.iter().copied()).collect();
        markers
            .into_iter()
            .chain(with(Behaviour::Empty).filter(|_| !table.has_names))
            .for_each(|at| layout.add_label(at));
    }
    for at in (0..columns.len()).filter(|&at| layout.roles[at] != named[at] && behaviours[at] != Behaviour::Empty) {
        let role = match layout.roles[at] {
            Role::Time => "the time",
            Role::Counter => "a sample counter",
            _ => "markers",
        };
        layout.notes.push(format!("{} is taken as {role}, by what it holds", table.title(at)));
    }

    let free = layout.columns(|role| role == Role::Ignored);
    let is_numbered_eeg = |at: usize| {
        matches!(names[at], Name::Numbered(_))
            && !(has_moving_number && (behaviours[at] == Behaviour::Counter || columns[at].holds_dates()))
    };
    let mut eeg: Vec<usize> =
        free.iter().copied().filter(|&at| names[at] == Name::Electrode || is_numbered_eeg(at)).collect();
    let unknown: Vec<usize> = free.into_iter().filter(|&at| names[at] == Name::Unknown).collect();
    if eeg.is_empty() {
        eeg = block_of_eeg(table, &unknown, behaviours)?;
        let mut titles: Vec<String> =
            [eeg.first(), eeg.last()].into_iter().flatten().map(|&at| table.title(at)).collect();
        titles.dedup();
        layout.notes.push(format!("the EEG is taken to be {}, by how it behaves", titles.join(" to ")));
    } else if let Some(usual) = units::median(eeg.iter().filter_map(|&at| behaviours[at].step()).collect()) {
        let is_alike =
            |at: &usize| behaviours[*at].step().is_some_and(|step| (1.0 / 30.0..1000.0).contains(&(step / usual)));
        eeg.extend(unknown.into_iter().filter(is_alike));
        eeg.sort_unstable();
    }
    Ok(eeg)
}

/// The EEG among columns that no name explains. Makers write it in one block, in which dead electrodes keep their place.
fn block_of_eeg(table: &Table, unknown: &[usize], behaviours: &[Behaviour]) -> Result<Vec<usize>> {
    let step = |at: usize| behaviours[at].step();
    let moving = unknown.iter().copied().filter(|&at| step(at).is_some());
    let (large, small): (Vec<usize>, Vec<usize>) = moving.partition(|&at| step(at) >= Some(SMALLEST_STEP_UV));
    let typical = |columns: &[usize]| units::median(columns.iter().filter_map(|&at| step(at)).collect());
    let contrast = typical(&large).zip(typical(&small)).map_or(1.0, |(large, small)| large / small);
    let doubt = |one: &[usize], other: &[usize]| {
        let (one, other) = (table.title(one[0]), table.title(other[0]));
        let message = format!("it is not clear whether {one} or {other} is EEG; say which columns are");
        Err(Error::format(message).cured_by(Setting::EegColumns))
    };
    // Small steps are another sensor's beside microvolts, but EEG's in volts beside a gyroscope.
    let large_is_eeg =
        large.len() >= small.len() || (contrast < 1e4 && large.last() < small.first() && !large.is_empty());
    let mut signals = match (contrast > 30.0 && large_is_eeg, contrast > 1000.0) {
        (true, _) if contrast < 1e4 || large.first() < small.first() => large,
        (_, true) => return doubt(&small, &large),
        _ => [large, small].concat(),
    };
    signals.sort_unstable();

    // Motion sensors come in threes, and what follows them is another sensor too.
    let is_sensor =
        |at: usize| !signals.contains(&at) && matches!(behaviours[at], Behaviour::Moving(_) | Behaviour::Slow);
    let Some(&first) = signals.first() else { return Ok(Vec::new()) };
    let end = (first..behaviours.len().saturating_sub(2)).find(|&at| (at..at + 3).all(is_sensor));
    let (block, beyond) = signals.split_at(signals.partition_point(|&at| end.is_none_or(|end| at < end)));
    if beyond.len() >= block.len() {
        return doubt(block, beyond);
    }
    let stem = |at: usize| table.columns[at].name.trim_end_matches(|character: char| character.is_ascii_digit());
    let is_dead = |at: &usize| unknown.contains(at) && behaviours[*at] == Behaviour::Flat && stem(*at) == stem(first);
    let start = (0..first).rev().take_while(is_dead).last().unwrap_or(first);
    let last = block[block.len() - 1];
    let end = (last + 1..behaviours.len()).take_while(is_dead).last().unwrap_or(last);
    let keeps_place = |at: usize| match behaviours[at] {
        Behaviour::Flat | Behaviour::Moving(_) => true,
        // A loose electrode may drift steadily towards its rail.
        Behaviour::Clock => !table.columns[at].holds_dates(),
        Behaviour::Slow => table.columns[at].filled_share() > 0.9 && stem(at) == stem(first),
        _ => false,
    };
    Ok((start..=end).filter(|&at| unknown.contains(&at) && keeps_place(at)).collect())
}

/// Where no column is named for labels, the last one of text holds them; with no header, all of them do.
fn add_text_label(layout: &mut Layout, table: &Table, free: &[usize]) {
    let is_label = |at: &&usize| table.columns[**at].is_text() && !table.columns[**at].is_restless();
    if layout.labels == 0 && table.find(&["ch1"]).zip(table.find(&["timestamp"])).is_none() {
        let texts: Vec<usize> = free.iter().filter(is_label).copied().collect();
        let skipped = if table.has_names { texts.len().saturating_sub(1) } else { 0 };
        texts[skipped..].iter().for_each(|&at| layout.add_label(at));
    }
}

fn add_channels(layout: &mut Layout, table: &Table, names: &[Name], mut eeg: Vec<usize>) {
    // Numbered columns are known by their number alone, wherever they stand and whatever stands between them.
    let number = |at: usize| if let Name::Numbered(number) = names[at] { Some(number) } else { None };
    if eeg.iter().all(|&at| names[at] != Name::Electrode) && eeg.iter().any(|&at| number(at).is_some()) {
        eeg.retain(|&at| number(at).is_some());
        eeg.sort_by_key(|&at| number(at));
    }
    let from_zero = usize::from(eeg.iter().any(|&at| number(at) == Some(0)));
    for at in eeg {
        let column = &table.columns[at];
        let channel = match number(at) {
            Some(number) => montage::placeholder(number + from_zero),
            None => montage::channel(&column.name, layout.channels.len()),
        };
        layout.add_channel(at, channel, column.microvolts_per_unit());
    }
}
