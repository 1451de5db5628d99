//! What the rider sees, as a pure function of a [`Snapshot`].

use mi_eeg::quality::Quality;
use ratatui::{
    Frame,
    layout::{Constraint, Layout, Margin, Rect},
    style::{Color, Style, Stylize},
    text::Line,
    widgets::{Block, Paragraph, Wrap},
};

use crate::{capture::Signal, practice::panel::Panel, protocol::Phase};

// From the fixed part of the palette, so that no theme changes the cues.
const REST_BLUE: Color = Color::Indexed(19);
const GO_GREEN: Color = Color::Indexed(28);
const WHITE: Color = Color::Indexed(231);

const BAR_CELLS: u32 = 20;
const ELECTRODE_WIDTH: usize = 19;

#[derive(Debug, Clone)]
pub(crate) struct Snapshot {
    /// The source, and where it is recorded.
    pub(crate) title: String,
    pub(crate) phase: Phase,
    pub(crate) remaining_s: f64,
    pub(crate) blocks_done: u32,
    pub(crate) blocks: u32,
    pub(crate) can_pause: bool,
    pub(crate) is_paused: bool,
    pub(crate) signal: Signal,
    /// Empty unless the phase is [`Phase::Waiting`] and the signal is present.
    pub(crate) electrodes: Vec<(String, Quality)>,
    /// The latest notice, such as the source's.
    pub(crate) notice: String,
    /// What the rider reads before the start.
    pub(crate) briefing: Vec<String>,
    /// For rest and imagery, where they are not the usual ones.
    pub(crate) instructions: [Option<String>; 2],
    /// Feedback, which takes the place of the cue.
    pub(crate) panel: Option<Panel>,
}

impl Snapshot {
    pub(crate) fn progress(&self) -> String {
        match self.blocks {
            0 => String::new(),
            blocks => format!("Block {} of {blocks}", blocks.min(self.blocks_done + 1)),
        }
    }

    /// Puts the rider's own instructions in place of the usual ones.
    pub(crate) fn use_own_words(&mut self) {
        if self.instructions.iter().any(Option::is_some) {
            let [rest, imagery] = self.advice();
            let line = format!("GO: {imagery}   Rest: {rest}");
            self.panel.iter_mut().for_each(|panel| panel.instruction.clone_from(&line));
            let blocks = (self.blocks > 0).then(|| format!("{} blocks.", self.blocks));
            self.briefing = blocks.into_iter().chain([line]).collect();
        }
    }

    /// What rest and imagery ask for.
    fn advice(&self) -> [&str; 2] {
        let [rest, imagery] = self.instructions.each_ref().map(Option::as_deref);
        [rest.unwrap_or("Relax, with your eyes open."), imagery.unwrap_or("Imagine squeezing both hands. Do not move.")]
    }

    /// The cue, and what it asks for.
    pub(crate) fn cue(&self) -> (String, &str) {
        match self.phase {
            Phase::Countdown => (format!("{}", self.remaining_s.ceil().max(1.0)), "Get ready."),
            Phase::Rest => ("Rest".into(), self.advice()[0]),
            Phase::Imagery => ("GO".into(), self.advice()[1]),
            Phase::Waiting | Phase::Uncued | Phase::Closing | Phase::Over => ("Done".into(), "Thank you."),
        }
    }

    /// Why the session cannot go on, if it cannot.
    pub(crate) fn signal_problem(&self) -> Option<&'static str> {
        match self.signal {
            Signal::Present => None,
            Signal::Starting => Some("Listening to the electrodes."),
            Signal::Lost | Signal::Ended => Some("No signal. Check that the headset is on, charged and in range."),
            Signal::Unfit => Some("The stream came back with other channels or another rate. Set it as it was."),
        }
    }
}

pub(crate) fn draw(frame: &mut Frame, snapshot: &Snapshot) {
    match &snapshot.panel {
        Some(panel) => panel.draw(frame, panel.cue.map_or(Style::new(), cue_style)),
        None if snapshot.phase == Phase::Waiting => draw_check(frame, snapshot),
        None => draw_cue(frame, snapshot),
    }
}

fn cue_style(phase: Phase) -> Style {
    match phase {
        Phase::Rest => Style::new().fg(WHITE).bg(REST_BLUE),
        Phase::Imagery => Style::new().fg(WHITE).bg(GO_GREEN),
        _ => Style::new(),
    }
}

/// Nothing moves during a period: movement draws the eyes, and a timer would give the next cue away.
fn draw_cue(frame: &mut Frame, snapshot: &Snapshot) {
    frame.render_widget(Block::new().style(cue_style(snapshot.phase)), frame.area());
    let rows = [Constraint::Min(1), Constraint::Max(3), Constraint::Max(1), Constraint::Max(1)];
    let [middle, instruction, progress, keys] = frame.area().layout(&Layout::vertical(rows));
    let (word, advice) = snapshot.cue();
    mi_screen::huge_word(frame, middle, &word);
    frame.render_widget(Paragraph::new(advice).centered().wrap(Wrap { trim: true }), instruction);
    let done = (u64::from(BAR_CELLS) * u64::from(snapshot.blocks_done) / u64::from(snapshot.blocks.max(1))) as usize;
    let bar = format!("  {}{}", "█".repeat(done), "░".repeat(BAR_CELLS as usize - done));
    let bar = if snapshot.blocks == 0 || u32::from(progress.width) < 2 * BAR_CELLS { "" } else { &bar };
    frame.render_widget(Line::from(snapshot.progress() + bar).centered(), progress);
    frame.render_widget(Line::from("space: pause   +: more blocks   q: stop and keep").centered(), keys);
}

fn draw_check(frame: &mut Frame, snapshot: &Snapshot) {
    let area = frame.area().inner(Margin::new(1, 0));
    let rows = [Constraint::Max(3), Constraint::Fill(1), Constraint::Length(1)];
    let [top, middle, keys] = area.layout(&Layout::vertical(rows));
    let heading = match snapshot.is_paused {
        true if snapshot.blocks == 0 => "Paused.".into(),
        true => format!("Paused. {} will start afresh.", snapshot.progress()),
        false => "Electrode check".into(),
    };
    frame.render_widget(Paragraph::new(vec![heading.bold().into(), snapshot.title.as_str().into()]), top);

    let mut lines = match snapshot.signal_problem() {
        Some(problem) => vec![problem.bold().into()],
        None => electrode_lines(&snapshot.electrodes, middle),
    };
    lines.push(Line::default());
    if !snapshot.notice.is_empty() {
        lines.extend([snapshot.notice.as_str().into(), Line::default()]);
    }
    lines.extend(snapshot.briefing.iter().map(|line| Line::from(&**line)));
    frame.render_widget(Paragraph::new(lines).wrap(Wrap { trim: true }), middle);

    let prompt = match snapshot.signal_problem() {
        Some(_) => "q: quit",
        None if snapshot.electrodes.iter().all(|(_, quality)| *quality == Quality::Good) => "any key: start   q: quit",
        None => "any key: start anyway   q: quit",
    };
    frame.render_widget(prompt.bold(), keys);
}

/// A grid of electrodes, then one piece of advice for each kind of fault. If not all fit, the faulty come first.
fn electrode_lines(electrodes: &[(String, Quality)], area: Rect) -> Vec<Line<'static>> {
    let faults = [Quality::Railed, Quality::Flat, Quality::Humming, Quality::Noisy].into_iter();
    let faults: Vec<_> = faults.filter(|fault| electrodes.iter().any(|(_, quality)| quality == fault)).collect();
    let per_row = (usize::from(area.width) / ELECTRODE_WIDTH).max(1);
    let rows = usize::from(area.height).saturating_sub(faults.len() + 2).max(1);
    let mut shown: Vec<_> = electrodes.iter().collect();
    if shown.len() > rows * per_row {
        shown.sort_by_key(|(_, quality)| *quality == Quality::Good);
        shown.truncate(rows * per_row);
    }
    let cell = |(name, quality): &&(String, Quality)| {
        let padding = " ".repeat(ELECTRODE_WIDTH - 8 - quality.label().len());
        [format!("{name:7.7} ").into(), mi_screen::quality_label(*quality), padding.into()]
    };
    let mut lines: Vec<Line> = shown.chunks(per_row).map(|row| row.iter().flat_map(cell).collect()).collect();
    lines.push(match electrodes.len() - shown.len() {
        0 => Line::default(),
        hidden => format!("and {hidden} more").into(),
    });
    let advice = |&fault| Line::from(vec![mi_screen::quality_label(fault), ": ".into(), fault.advice().into()]);
    lines.extend(faults.iter().map(advice));
    if faults.is_empty() {
        lines.push("All electrodes are good.".into());
    }
    lines
}

#[cfg(test)]
mod tests {
    use ratatui::{Terminal, backend::TestBackend};

    use super::*;

    fn render(phase: Phase, width: u16, height: u16) -> TestBackend {
        let quality = |index| if index == 63 { Quality::Railed } else { Quality::Good };
        let snapshot = Snapshot {
            title: "a headset".into(),
            phase,
            remaining_s: 2.5,
            blocks_done: 3,
            blocks: 10,
            can_pause: true,
            is_paused: false,
            signal: Signal::Present,
            electrodes: (0..64).map(|index| (format!("E{index}"), quality(index))).collect(),
            notice: String::new(),
            briefing: Vec::new(),
            instructions: Default::default(),
            panel: None,
        };
        let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
        terminal.draw(|frame| draw(frame, &snapshot)).unwrap();
        terminal.backend().clone()
    }

    #[test]
    fn cues_fill_the_screen_with_their_colour_and_say_it_in_words() {
        for (phase, colour, word) in [(Phase::Rest, REST_BLUE, "Rest"), (Phase::Imagery, GO_GREEN, "GO")] {
            assert!(render(phase, 80, 24).buffer().content().iter().all(|cell| cell.bg == colour));
            assert!(render(phase, 80, 24).to_string().contains("Block 4 of 10"));
            for (width, height) in [(4, 1), (10, 3), (14, 6)] {
                assert!(render(phase, width, height).to_string().contains(word), "{width}x{height}");
            }
        }
    }

    #[test]
    fn the_cue_grows_with_the_screen() {
        let rows =
            |height| render(Phase::Imagery, 200, height).to_string().lines().filter(|row| row.contains('█')).count();
        assert!(rows(24) >= 14 && rows(60) >= 40);
    }

    #[test]
    fn a_faulty_electrode_is_shown_even_where_not_all_fit() {
        for (width, height) in [(80, 24), (70, 10)] {
            let text = render(Phase::Waiting, width, height).to_string();
            assert!(text.contains("E63     railed") && text.contains(Quality::Railed.advice()), "{text}");
        }
    }

    #[test]
    fn any_size_can_be_drawn() {
        for phase in [Phase::Waiting, Phase::Countdown, Phase::Rest] {
            for (width, height) in [(0, 0), (1, 1), (2, 40), (200, 1), (33, 9), (300, 90)] {
                assert_eq!(render(phase, width, height).buffer().area.width, width);
            }
        }
    }
}
