//! Finds the layout of a table from its header, and from its values where the header leaves that open.

use std::fs::File;

use super::{behaviour::Behaviour, block, column::Column, layout::Layout, scan::Role, table::Csv, texture::Texture};
use crate::{
    Result, Setting,
    counter::Counter,
    makers::Maker,
    montage,
    stats::{differences, median},
};

const COUNTER: [&str; 9] =
    ["sampleindex", "index", "idx", "sample", "samples", "samplenumber", "sampleid", "counter", "n"];
/// A label column's name holds one of the first, or is one of the second.
const LABEL_WORDS: [&str; 7] = ["marker", "label", "event", "trigger", "annotation", "stim", "class"];
const LABEL: [&str; 12] =
    ["direction", "cue", "code", "condition", "task", "state", "target", "trig", "mark", "action", "y", "status"];
/// A column whose name also holds one of these only describes the markers of another.
const ABOUT_LABELS: [&str; 5] = ["date", "duration", "onset", "latency", "index"];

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
pub(super) fn layout(table: &mut Csv, file: &File, chosen: &[usize], trusts_names: bool) -> Result<Layout> {
    let mut layout = Layout::blank(table);
    let maker = Maker::of(table.columns.iter().map(|column| column.name.as_str()));
    // Of whole seconds and their milliseconds, the first rows do not show which is the clock.
    let times: Vec<usize> = (0..table.columns.len()).filter(|&at| table.columns[at].is_time()).collect();
    if times.len() > 1 && times.iter().any(|&at| table.columns[at].is_constant()) {
        table.survey_further(file, &times, |_| false)?;
    }
    by_name(&mut layout, table, maker);
    let mut names: Vec<Name> = table.columns.iter().map(|column| name(column, table.has_names)).collect();
    chosen.iter().for_each(|&at| names[at] = Name::Electrode);
    let free = layout.ignored();

    let eeg: Vec<usize> = if let Some(maker) = maker {
        layout.notes.push(format!("its layout is {}'s", maker.name));
        layout.usual_rates_hz = maker.rates_hz.into();
        let is_counter = |&at: &usize| ["counter", "cnt"].iter().any(|end| table.columns[at].key().ends_with(end));
        layout.assign(free.iter().copied().find(is_counter), Role::Counter);
        let is_eeg = |&at: &usize| {
            let column = &table.columns[at];
            maker.is_eeg(&column.name) && !column.is_time() && (names[at] != Name::Unknown || !column.values.is_empty())
        };
        free.into_iter().filter(is_eeg).collect()
    } else if trusts_names {
        let has_numbers = |at: usize| !table.columns[at].values.is_empty() && !table.columns[at].is_text();
        let is_signal = |&at: &usize| names[at] != Name::Other && (names[at] != Name::Unknown || has_numbers(at));
        let signals = free.iter().copied().filter(is_signal).collect();
        add_text_label(&mut layout, table, &free);
        signals
    } else {
        let behaviours = survey(table, file, &names, &free, layout.labels == 0)?;
        by_behaviour(&mut layout, table, &names, &behaviours);
        find_eeg(&mut layout, table, &names, &behaviours)?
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
fn by_name(layout: &mut Layout, table: &Csv, maker: Option<&Maker>) {
    let columns = &table.columns;
    // Of several time columns, the best is one of numbers that rise, under the usual name.
    let rank = |&at: &usize| {
        let column = &columns[at];
        let is_constant = column.values.first() == column.values.last();
        (is_constant, !column.rises(), column.is_time_of_day, !column.key().starts_with("timestamp"))
    };
    layout.assign((0..columns.len()).filter(|&at| columns[at].is_time()).min_by_key(rank), Role::Time);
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

/// The behaviour of every column, after a longer look at the `free` ones that their names and first rows leave open.
fn survey(table: &mut Csv, file: &File, names: &[Name], free: &[usize], wants_trigger: bool) -> Result<Vec<Behaviour>> {
    let first = Behaviour::of_all(&table.columns);
    let moves = |at: usize| first[at].step().is_some();
    let compares_textures = free.iter().any(|&at| names[at] == Name::Unknown && moves(at));
    let is_settled = |at: usize| match (names[at], first[at]) {
        (Name::Other, _) | (_, Behaviour::Text) => true,
        (_, Behaviour::Moving(_)) => !compares_textures,
        (name, behaviour) => name == Name::Electrode || (behaviour == Behaviour::Flat && !wants_trigger),
    };
    let unsettled: Vec<usize> = free.iter().copied().filter(|&at| !is_settled(at)).collect();
    if unsettled.is_empty() {
        return Ok(first);
    }
    let is_among_signals = |at: usize| (0..at).any(moves) && (at..first.len()).any(moves);
    table.survey_further(file, &unsettled, |at| wants_trigger && !is_among_signals(at))?;
    Ok(Behaviour::of_all(&table.columns))
}

/// Assigns the time, the counter and the labels that the header does not name.
fn by_behaviour(layout: &mut Layout, table: &Csv, names: &[Name], behaviours: &[Behaviour]) {
    let (columns, named) = (&table.columns, layout.roles.clone());
    let free = layout.ignored();
    let has_numbered_eeg = has_numbered_eeg(names, behaviours);
    let may_be_any = |at: usize| match names[at] {
        Name::Numbered(_) => has_numbered_eeg,
        name => name == Name::Unknown,
    };
    let with = |behaviour: Behaviour| free.iter().copied().filter(move |&at| behaviours[at] == behaviour);
    let counts_rows = |&at: &usize| Counter::of(&columns[at].values).is_some_and(|counter| counter.counts_samples());

    let clocks = with(Behaviour::Clock).filter(|&at| may_be_any(at) || columns[at].is_time_of_day);
    let rank = |&at: &usize| (!columns[at].rises(), columns[at].is_time_of_day, at > 0 && !columns[at].holds_dates());
    layout.assign(clocks.min_by_key(rank), Role::Time);
    // A first column that goes 0, 2, 4 or 0, 0, 1, 1 and never wraps holds milliseconds or whole seconds.
    let first = &columns[0].values;
    let is_row_number = differences(first).filter(|&step| step == 1.0).count() > first.len() / 2;
    let is_time_first = !table.has_names && behaviours[0] == Behaviour::Counter && first.is_sorted() && !is_row_number;
    layout.assign(is_time_first.then_some(0), Role::Time);
    let mut counters = with(Behaviour::Counter).filter(|&at| may_be_any(at) && layout.roles[at] == Role::Ignored);
    let counter = counters.find(counts_rows);
    layout.assign(counter, Role::Counter);

    if layout.labels == 0 {
        add_text_label(layout, table, &free);
        let mut markers: Vec<usize> = with(Behaviour::Pulses).filter(|&at| may_be_any(at)).collect();
        let held: Vec<usize> = with(Behaviour::Labels).filter(|&at| may_be_any(at)).collect();
        // Several columns of held codes are more likely contact qualities than labels.
        if held.len() == 1 && markers.is_empty() && layout.labels == 0 {
            markers = held;
        }
        markers.extend(with(Behaviour::Empty).filter(|_| !table.has_names));
        markers.into_iter().for_each(|at| layout.add_label(at));
    }
    for at in (0..columns.len()).filter(|&at| layout.roles[at] != named[at] && behaviours[at] != Behaviour::Empty) {
        let role = match layout.roles[at] {
            Role::Time => "the time",
            Role::Counter => "a sample counter",
            _ => "markers",
        };
        layout.notes.push(format!("{} is taken as {role}, by what it holds", table.title(at)));
    }
}

/// Whether a column such as `ch1` moves as EEG does. If so, numbered columns that do not may be a counter or markers.
fn has_numbered_eeg(names: &[Name], behaviours: &[Behaviour]) -> bool {
    names.iter().zip(behaviours).any(|pair| matches!(pair, (Name::Numbered(_), Behaviour::Moving(_))))
}

/// The columns that are named as EEG with those that behave like them, or else the block that behaves like EEG.
fn find_eeg(layout: &mut Layout, table: &Csv, names: &[Name], behaviours: &[Behaviour]) -> Result<Vec<usize>> {
    let (free, has_numbered_eeg) = (layout.ignored(), has_numbered_eeg(names, behaviours));
    let counts = |at: usize| behaviours[at] == Behaviour::Counter || table.columns[at].holds_dates();
    let is_named_eeg = |&at: &usize| match names[at] {
        Name::Numbered(_) => !(has_numbered_eeg && counts(at)),
        name => name == Name::Electrode,
    };
    let (mut eeg, mut unknown): (Vec<usize>, Vec<usize>) = free.into_iter().partition(is_named_eeg);
    unknown.retain(|&at| names[at] == Name::Unknown);
    if eeg.is_empty() {
        eeg = block::find(table, &unknown, behaviours)?;
        let (span, flag) = (table.span(&eeg), Setting::EegColumns);
        layout.notes.push(format!("the EEG is taken to be {span}, by how it behaves ({flag} overrides it)"));
    } else if let Some(usual) = median(eeg.iter().filter_map(|&at| behaviours[at].step())) {
        let texture = |at: usize| Texture::of(&table.columns[at].values);
        unknown.retain(|&at| behaviours[at].step().is_some_and(|step| (1.0 / 30.0..1000.0).contains(&(step / usual))));
        let is_like = |named: usize, at| behaviours[named].step().is_some() && !texture(named).is_unlike(&texture(at));
        unknown.retain(|&at| eeg.iter().any(|&named| is_like(named, at)));
        eeg.extend(unknown);
        eeg.sort_unstable();
    }
    Ok(eeg)
}

/// Where no column is named for labels, the last one of text holds them; with no header, all of them do.
fn add_text_label(layout: &mut Layout, table: &Csv, free: &[usize]) {
    if layout.labels == 0 && !table.has_explore_header() {
        let texts: Vec<usize> = free.iter().copied().filter(|&at| table.columns[at].holds_words()).collect();
        let skipped = if table.has_names { texts.len().saturating_sub(1) } else { 0 };
        texts[skipped..].iter().for_each(|&at| layout.add_label(at));
    }
}

fn add_channels(layout: &mut Layout, table: &Csv, names: &[Name], mut eeg: Vec<usize>) {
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
