//! The layouts of files that name no columns but are known by their shape: BrainFlow's, and the older OpenBCI GUI's.

use std::fs::File;

use super::{behaviour::Behaviour, column::Column, layout::Layout, scan::Role, table::Csv, timing::Timing};
use crate::{
    Error, Result, Setting,
    brainflow::boards::{self, Board},
};

/// Up to version 4 the GUI names no columns: an index, the EEG, maybe motion, and maybe the time.
pub(super) fn old_openbci(table: &Csv) -> Layout {
    let (columns, mut layout) = (&table.columns, Layout::blank(table));
    let numbers = columns.iter().skip(1).take_while(|c| !c.is_time_of_day && !c.values.is_empty()).count();
    let board = [16, 8, 4].into_iter().find(|&channels| channels <= numbers).unwrap_or(numbers);
    let channels = table.preamble.stated("number of channels").map_or(board, |stated| (stated as usize).min(numbers));
    layout.assign(Some(0).filter(|_| numbers > 0), Role::Counter);
    layout.add_unnamed(1..channels + 1);
    layout.assign(columns.iter().rposition(holds_unix_time).filter(|&at| at > channels), Role::Time);
    layout.assign(columns.iter().position(|column| column.is_time_of_day), Role::Time);
    layout
}

/// The layout of BrainFlow's array, as its package or pandas saves it. The file does not name the board, so its width
/// narrows the choice, and its rate, which is `known_hz` or else the stamps', settles it.
pub(super) fn brainflow(table: &Csv, file: &File, known_hz: Option<f64>) -> Result<Option<Layout>> {
    let behaviours = Behaviour::of_all(&table.columns);
    let has_numbers = |behaviour: &Behaviour| !matches!(behaviour, Behaviour::Empty | Behaviour::Text);
    let width = behaviours.iter().rposition(has_numbers).map_or(0, |at| at + 1);
    let has_shape = |board: &Board, skipped: usize| {
        let column = |at: usize| &table.columns[skipped + at];
        board.width + skipped == width
            && behaviours[..skipped].iter().all(|&behaviour| behaviour == Behaviour::Counter)
            && holds_unix_time(column(board.time))
            // BrainFlow stamps in seconds, and the OpenBCI GUI sometimes in milliseconds.
            && (column(board.time).values.last() < Some(&1e11) || board.is_in_openbci_gui())
            && column(board.counter).values.iter().all(|count| count.fract() == 0.0)
            && !matches!(behaviours[skipped + board.marker], Behaviour::Clock | Behaviour::Text | Behaviour::Moving(_))
            && (board.eeg.is_empty() || behaviours[skipped + board.eeg.start] != Behaviour::Counter)
    };
    // pandas writes its own index in front, each time that it saves.
    let of_shape = |skipped| (skipped, boards::all().filter(|board| has_shape(board, skipped)).collect::<Vec<_>>());
    let Some((skipped, mut boards)) = [0, 1, 2].map(of_shape).into_iter().find(|(_, boards)| !boards.is_empty()) else {
        return Ok(None);
    };
    let mut layout = Layout::blank(table);
    layout.assign(Some(skipped + boards[0].counter), Role::Counter);
    layout.assign(Some(skipped + boards[0].time), Role::Time);
    layout.add_label(skipped + boards[0].marker);
    (width..behaviours.len()).filter(|&at| table.columns[at].holds_words()).for_each(|at| layout.add_label(at));

    let timing = Timing::read(table, &layout, file)?;
    let rates_hz: Vec<f64> = boards.iter().map(|board| board.rate_hz).collect();
    let rate_hz = match known_hz {
        Some(known_hz) => rates_hz.iter().copied().find(|&rate_hz| rate_hz == known_hz),
        None => timing.nearest_rate_hz(&rates_hz),
    };
    boards.retain(|board| rate_hz.map_or(!board.eeg.is_empty(), |rate_hz| board.rate_hz == rate_hz));
    // A board may be set to another rate, but a narrow table at another rate may as well be anyone's.
    if boards.is_empty() || (rate_hz.is_none() && timing.pace.is_some() && width < 14) {
        return Ok(None);
    }
    if rate_hz.or(known_hz).is_none() && timing.pace.is_none() {
        let message =
            format!("it is BrainFlow's, from {}, but its stamps do not tell the rate; give it", names(&boards));
        return Err(Error::format(message).cured_by(Setting::Rate));
    }
    let moving = |board: &Board| board.eeg.clone().filter(|at| behaviours[skipped + at].step().is_some()).count();
    let best = boards.iter().max_by_key(|board| (moving(board), usize::MAX - board.eeg.len()));
    let eeg = best.map_or(0..0, |board| board.eeg.clone());
    boards.retain(|board| board.eeg == eeg);
    if eeg.is_empty() {
        let cure = "choose the file of the default preset, or say which columns are EEG";
        let message = format!("it looks like BrainFlow's {}, which has no EEG; {cure}", names(&boards));
        return Err(Error::format(message).cured_by(Setting::EegColumns));
    }
    layout.add_unnamed(eeg.map(|at| skipped + at));
    layout.notes.push(format!("by its width and rate it is taken as BrainFlow's {}", names(&boards)));
    layout.usual_rates_hz.extend(rate_hz);
    layout.is_stamped_on_arrival = true;
    layout.format = Some(if boards.iter().any(Board::is_in_openbci_gui) { "OpenBCI text" } else { "BrainFlow" });
    Ok(Some(layout))
}

fn names(boards: &[Board]) -> String {
    boards.iter().map(|board| board.name).collect::<Vec<_>>().join(" or ")
}

fn holds_unix_time(column: &Column) -> bool {
    !column.is_time_of_day && column.holds_dates()
}
