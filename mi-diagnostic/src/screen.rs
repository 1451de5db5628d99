//! The screen, as a pure function of a [`Snapshot`].

use mi_screen::RiderView;
use ratatui::{
    Frame,
    layout::{Constraint, Layout, Rect},
    style::{Color, Style, Stylize},
    text::Line,
    widgets::{Block, BorderType, Paragraph},
};

use crate::{plots, snapshot::Snapshot};

/// Below this size there is only the command, and figures.
const PLOTS_NEED: (u16, u16) = (60, 16);
/// Room for STOP in big letters.
const COMMAND_WIDTH: u16 = 34;

pub(crate) fn draw(frame: &mut Frame, snapshot: &Snapshot) {
    let area = frame.area();
    if area.width < PLOTS_NEED.0 || area.height < PLOTS_NEED.1 {
        let lines = vec![snapshot.prediction().into(), snapshot.health().into(), warning(snapshot), keys(snapshot)];
        let [top, bottom] = area.layout(&Layout::vertical([Constraint::Min(3), Constraint::Max(4)]));
        command(frame, top, snapshot);
        return frame.render_widget(Paragraph::new(lines), bottom);
    }
    let rows = [Constraint::Length(1), Constraint::Fill(4), Constraint::Fill(5), Constraint::Length(3)];
    let [top, upper, lower, bottom] = area.layout(&Layout::vertical(rows));
    let [left, right] = upper.layout(&Layout::horizontal([Constraint::Fill(1), Constraint::Length(COMMAND_WIDTH)]));
    frame.render_widget(title(snapshot), top);
    plots::prediction(frame, left, snapshot);
    command(frame, right, snapshot);
    let [left, right] = lower.layout(&Layout::horizontal([Constraint::Fill(2), Constraint::Fill(1)]));
    plots::traces(frame, left, snapshot);
    plots::spectrum(frame, right, snapshot);
    frame.render_widget(Paragraph::new(vec![snapshot.health().into(), warning(snapshot), keys(snapshot)]), bottom);
}

/// The rider's view, above the advice and the keys if there is room for them.
pub(crate) fn draw_for_rider(frame: &mut Frame, snapshot: &Snapshot, view: &mut RiderView, now_s: f64) {
    let (area, history) = (frame.area(), &snapshot.history);
    let rows = [Constraint::Fill(1), Constraint::Length((area.height / 6).min(2))];
    let [top, bottom] = area.layout(&Layout::vertical(rows));
    view.draw(frame, top, (history.drive, snapshot.status, &history.guidance), now_s);
    let source = if history.about.is_simulated { "SIMULATOR, not a brain" } else { "" };
    let keys = Line::from(vec!["q: quit   space: STOP   v: signal   ".bold(), source.reversed()]);
    frame.render_widget(Paragraph::new(vec![keys, warning(snapshot)]), bottom);
}

fn title(snapshot: &Snapshot) -> Line<'_> {
    let about = &snapshot.history.about;
    let source = if about.is_simulated { "SIMULATOR, not a brain".reversed() } else { about.source.as_str().into() };
    let model = format!("  {} model, {}  ", about.recipe, about.classes.join(" or "));
    let role = if snapshot.history.is_attached { "read-only but for STOP" } else { "mi-diagnostic" };
    Line::from(vec![role.bold(), model.into(), source])
}

fn command(frame: &mut Frame, area: Rect, snapshot: &Snapshot) {
    let (colour, border) = match snapshot.shows_go() {
        true => (Color::Indexed(28), BorderType::Double),
        false => (Color::Indexed(88), BorderType::Plain),
    };
    let block = Block::bordered()
        .border_type(border)
        .title(format!(" {}: {} ", snapshot.word(), snapshot.cause()))
        .style(Style::new().fg(Color::Indexed(231)).bg(colour));
    let inner = if area.height < 3 { area } else { block.inner(area) };
    frame.render_widget(block, area);
    mi_screen::big_word(frame, inner, snapshot.word());
}

/// The bad electrodes with advice on the first, or else the latest notice.
fn warning(snapshot: &Snapshot) -> Line<'_> {
    let Some((_, fault)) = snapshot.faults().next() else { return snapshot.history.notice.as_str().into() };
    let names: Vec<_> = snapshot.faults().filter(|&(_, other)| other == fault).map(|(name, _)| name).collect();
    let advice = format!(". {}", fault.advice());
    Line::from(vec![names.join(", ").into(), " ".into(), mi_screen::quality_label(fault), advice.into()])
}

fn keys(snapshot: &Snapshot) -> Line<'_> {
    let extra = match snapshot.is_imagining {
        Some(true) => "space: rest   The simulated rider IMAGINES.".into(),
        Some(false) => "space: imagine moving   The simulated rider rests.".into(),
        None if snapshot.history.is_attached => {
            format!("space: STOP   v: rider   {}", snapshot.chair().unwrap_or_default())
        }
        None => String::new(),
    };
    format!("q: quit   {extra}").bold().into()
}

#[cfg(test)]
mod tests {
    use mi_core::{Command, DriveState};
    use ratatui::{Terminal, backend::TestBackend};

    use super::*;
    use crate::{monitor::History, snapshot::tests::GOING};

    fn render(snapshot: &Snapshot, width: u16, height: u16) -> String {
        let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
        terminal.draw(|frame| draw(frame, snapshot)).unwrap();
        terminal.backend().to_string()
    }

    #[test]
    fn at_80_by_24_everything_is_there_in_words() {
        let text = render(&Snapshot::new(GOING.clone(), 0.0), 80, 24);
        for part in
            ["SIMULATOR", "STOP: disarmed", "raw 1", "threshold 0.", "C4   good", "Spectrum", "dropped 0", "chair"]
        {
            assert!(text.contains(part), "{part} in\n{text}");
        }
    }

    #[test]
    fn the_big_word_is_what_the_chair_does_whatever_the_rider_asks() {
        let mut history = GOING.clone();
        for (state, title) in [(DriveState::EmergencyStop, "STOP: emergency-stop"), (DriveState::Moving, "GO: moving")]
        {
            history.drive.as_mut().unwrap().state = state;
            let snapshot = Snapshot::new(history.clone(), 0.0);
            assert!(snapshot.command == Command::Go && render(&snapshot, 80, 24).contains(title));
        }
    }

    #[test]
    fn every_size_says_the_command_with_samples_or_without() {
        let empty = History::new(GOING.about.clone(), false);
        for snapshot in [Snapshot::new(GOING.clone(), 0.0), Snapshot::new(empty, 0.0)] {
            for (width, height) in [(1, 0), (1, 1), (3, 60), (12, 1), (12, 4), (59, 30), (60, 16), (400, 120)] {
                let text = render(&snapshot, width, height);
                assert!(width < 12 || text.contains(snapshot.word()), "{text}");
            }
        }
    }

    #[test]
    fn many_channels_come_in_pages_and_a_bad_one_is_named_on_each() {
        let mut history = GOING.clone();
        history.about.channels = (1..=16).map(|number| format!("E{number}")).collect();
        history.samples_uv.resize(16, GOING.samples_uv[0].clone());
        history.samples_uv[15].iter_mut().for_each(|uv| *uv = 187_500.0);
        let mut snapshot = Snapshot::new(history, 0.0);
        assert!(render(&snapshot, 80, 24).contains("E16 railed. No contact"));
        snapshot.page = 1;
        assert!(render(&snapshot, 80, 24).contains("E16  railed"));
    }
}
