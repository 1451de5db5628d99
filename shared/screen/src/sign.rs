//! The large arrows, and the square that stands for rest.

use mi_dsp::supervisor::Motion;
use ratatui::{
    Frame,
    layout::{Constraint, Rect},
    style::{Color, Stylize},
    text::Line,
};

/// A sign is so many dots wide and high. A cell holds two dots, one above the other.
const DOTS: u16 = 7;

/// Every sign has 25 dots, so none is brighter than another.
#[derive(Clone, Copy)]
pub(crate) enum Sign {
    Arrow(Motion),
    Square,
}

impl Sign {
    /// `x` and `y` count from the middle, to the right and down.
    fn has_dot(self, x: i32, y: i32) -> bool {
        let (along, across) = match self {
            Self::Square => return x.abs() <= 2 && y.abs() <= 2,
            Self::Arrow(Motion::Back) => (y, x),
            Self::Arrow(Motion::Left) => (-x, y),
            Self::Arrow(Motion::Right) => (x, y),
            Self::Arrow(_) => (-y, x),
        };
        along.abs() <= 3 && across.abs() <= if along >= 0 { 3 - along } else { 1 }
    }

    pub(crate) fn letter(self) -> &'static str {
        match self {
            Self::Square => "■",
            Self::Arrow(Motion::Back) => "▼",
            Self::Arrow(Motion::Left) => "◀",
            Self::Arrow(Motion::Right) => "▶",
            Self::Arrow(_) => "▲",
        }
    }

    /// Draws it in the middle of `area`, as large as fits.
    pub(crate) fn draw(self, frame: &mut Frame, area: Rect, colour: Color) {
        let scale = area.width.min(area.height.saturating_mul(2)) / DOTS;
        if scale == 0 {
            let letter = Line::from(self.letter()).fg(colour).centered();
            return frame.render_widget(letter, area.centered_vertically(Constraint::Length(1)));
        }
        let area = area.centered(Constraint::Length(DOTS * scale), Constraint::Length((DOTS * scale).div_ceil(2)));
        let dot = |place: u16| i32::from(place / scale) - i32::from(DOTS / 2);
        for cell in area.positions() {
            let is_lit = |half: u16| self.has_dot(dot(cell.x - area.x), dot(2 * (cell.y - area.y) + half));
            let symbol = [" ", "▀", "▄", "█"][usize::from(is_lit(0)) + 2 * usize::from(is_lit(1))];
            frame.buffer_mut()[cell].set_symbol(symbol).set_fg(colour);
        }
    }
}
