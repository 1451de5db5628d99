//! What the rider sees during practice, as a pure function of a [`Panel`].

use ratatui::{
    Frame,
    layout::{Constraint, Layout, Rect},
    style::{Color, Style, Stylize},
    text::Line,
    widgets::{
        Block, Paragraph, Wrap,
        canvas::{Canvas, Circle},
    },
};

use super::feedback::Feedback;
use crate::protocol::Phase;

/// From the fixed part of the palette, by way of yellow.
const RED_TO_GREEN: [u8; 11] = [196, 202, 208, 214, 220, 226, 190, 154, 118, 82, 46];
const GREY: Color = Color::Indexed(244);
const BLACK: Color = Color::Indexed(16);
const CIRCLE_BLUE: Color = Color::Indexed(39);
const CIRCLES: u8 = 4;
/// The circles' radius at level 0, as a share of that at level 100.
const SMALLEST_RADIUS: f64 = 0.08;

#[derive(Debug, Clone)]
pub(crate) struct Panel {
    /// Rest or imagery.
    pub(crate) cue: Option<Phase>,
    pub(crate) instruction: String,
    pub(super) feedback: Option<Feedback>,
    /// From 0 to 100.
    pub(super) level: Option<f64>,
    pub(super) practised_s: u32,
    pub(super) can_pause: bool,
    pub(super) progress: String,
    pub(super) status: String,
    pub(super) warning: Option<String>,
}

impl Panel {
    /// Without a screen, a line is printed whenever this changes.
    pub(crate) fn line_key(&self) -> String {
        format!("{} {:?}", self.practised_s, self.cue)
    }

    pub(crate) fn line(&self) -> String {
        let level = self.level.map(|level| format!("level {level:.0}"));
        let parts = [Some(&*self.progress), self.word(), level.as_deref(), Some(&self.status), self.warning.as_deref()];
        parts.into_iter().flatten().collect::<Vec<_>>().join("  ")
    }

    fn word(&self) -> Option<&'static str> {
        self.cue.map(|cue| if cue == Phase::Imagery { "GO" } else { "STOP" })
    }

    pub(crate) fn draw(&self, frame: &mut Frame, cue_style: Style) {
        let cue_rows = if self.cue.is_some() { (frame.area().height / 4).clamp(1, 8) } else { 0 };
        let warning_rows = if frame.area().height >= 12 { 2 } else { u16::from(self.warning.is_some()) };
        let [cue_rows, one, warning_rows] = [cue_rows, 1, warning_rows].map(Constraint::Length);
        let rows = [cue_rows, one, Constraint::Fill(1), warning_rows, one, one];
        let [cue, instruction, middle, warning, status, keys] = frame.area().layout(&Layout::vertical(rows));
        if let Some(word) = self.word() {
            frame.render_widget(Block::new().style(cue_style), cue);
            mi_screen::big_word(frame, cue, word);
        }
        frame.render_widget(Line::from(&*self.instruction).centered(), instruction);

        let number = self.level.map_or("-".into(), |level| format!("{level:.0}"));
        match self.feedback {
            Some(Feedback::Box) => {
                let area = middle.centered(Constraint::Percentage(60), Constraint::Percentage(85));
                frame.render_widget(Block::new().style(Style::new().fg(BLACK).bg(colour(self.level))), area);
                mi_screen::big_word(frame, area, &number);
            }
            Some(Feedback::Circles) => draw_circles(frame, middle, self.level),
            // Sound, vibration and a baseline show only a fixation cross.
            _ => frame.render_widget(Line::from("+").bold().centered(), middle.centered_vertically(one)),
        }
        let text = Paragraph::new(self.warning.as_deref().unwrap_or_default());
        frame.render_widget(text.yellow().bold().centered().wrap(Wrap { trim: true }), warning);
        let level = self.feedback.map(|_| format!("level {number:3}   ")).unwrap_or_default();
        frame.render_widget(Line::from(format!(" {}   {level}{}", self.progress, self.status)), status);
        let pause = if self.can_pause { "   space: pause" } else { "" };
        frame.render_widget(Line::from(format!(" q: stop and keep{pause}")), keys);
    }
}

fn colour(level: Option<f64>) -> Color {
    let last = RED_TO_GREEN.len() - 1;
    level.map_or(GREY, |level| Color::Indexed(RED_TO_GREEN[last.min((level / 100.0 * last as f64).round() as usize)]))
}

fn draw_circles(frame: &mut Frame, area: Rect, level: Option<f64>) {
    // A cell is twice as high as it is wide.
    let (reach_x, reach_y) = (f64::from(area.width), 2.0 * f64::from(area.height));
    let share = SMALLEST_RADIUS + (1.0 - SMALLEST_RADIUS) * level.unwrap_or(0.0) / 100.0;
    let radius = 0.98 * share * reach_x.min(reach_y);
    let color = if level.is_some() { CIRCLE_BLUE } else { GREY };
    let canvas = Canvas::default().x_bounds([-reach_x, reach_x]).y_bounds([-reach_y, reach_y]).paint(|context| {
        for ring in 1..=CIRCLES {
            context.draw(&Circle { x: 0.0, y: 0.0, radius: radius * f64::from(ring) / f64::from(CIRCLES), color });
        }
    });
    frame.render_widget(canvas, area);
}

#[cfg(test)]
mod tests {
    use ratatui::{Terminal, backend::TestBackend, buffer::Buffer};

    use super::*;

    fn render(feedback: Feedback, level: Option<f64>, width: u16, height: u16) -> Buffer {
        let (instruction, progress, status) = Default::default();
        let (cue, feedback, warning) = (Some(Phase::Imagery), Some(feedback), Some("off".into()));
        let panel =
            Panel { cue, instruction, feedback, level, practised_s: 0, can_pause: true, progress, status, warning };
        let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
        terminal.draw(|frame| panel.draw(frame, Style::new())).unwrap().buffer.clone()
    }

    #[test]
    fn the_box_goes_from_red_to_green_and_is_grey_without_a_level() {
        let colours =
            [Some(0.0), Some(50.0), Some(100.0), None].map(|level| render(Feedback::Box, level, 80, 24)[(20, 13)].bg);
        assert_eq!(colours, [196, 226, 46, 244].map(Color::Indexed));
    }

    #[test]
    fn the_circles_grow() {
        let widths = [0.0, 30.0, 60.0, 100.0].map(|level| {
            let buffer = render(Feedback::Circles, Some(level), 80, 24);
            (0..80).filter(|&x| (0..24).any(|y| buffer[(x, y)].fg == CIRCLE_BLUE)).count()
        });
        assert!(widths[0] > 0 && widths.is_sorted_by(|one, next| one < next), "{widths:?}");
    }

    #[test]
    fn any_size_can_be_drawn() {
        for feedback in [Feedback::Box, Feedback::Circles, Feedback::Tone] {
            for (width, height) in [(0, 0), (1, 1), (2, 40), (200, 1), (33, 9), (300, 90)] {
                assert_eq!(render(feedback, Some(100.0), width, height).area.width, width);
            }
        }
    }
}
