//! What the full-screen programs share: a terminal that is always given back, the rider's view, and a few widgets.

mod rider;
mod sign;
mod space_bar;
mod terminal;

use mi_eeg::quality::Quality;
use ratatui::{
    Frame,
    layout::{Constraint, Rect},
    style::{Color, Stylize},
    text::{Line, Span},
};
pub use rider::RiderView;
pub use space_bar::SpaceBar;
pub use terminal::{Key, Terminal};
use tui_big_text::{BigText, PixelSize};

/// Draws a word in the middle of `area`, as large as fits, in the colours that are already there.
pub fn big_word(frame: &mut Frame, area: Rect, word: &str) {
    let letters = word.chars().count() as u16;
    let sizes = [(PixelSize::Full, 8, 8), (PixelSize::HalfHeight, 8, 4), (PixelSize::Quadrant, 4, 4)];
    match sizes.into_iter().find(|&(_, width, height)| letters * width <= area.width && height <= area.height) {
        Some((size, _, height)) => {
            let text = BigText::builder().pixel_size(size).centered().lines([word.into()]).build();
            frame.render_widget(text, area.centered_vertically(Constraint::Length(height)));
        }
        None => {
            frame.render_widget(Line::from(word).bold().centered(), area.centered_vertically(Constraint::Length(1)));
        }
    }
}

/// The same, and magnified to fill `area`.
pub fn huge_word(frame: &mut Frame, area: Rect, word: &str) {
    let mut small = ratatui::buffer::Buffer::empty(Rect::new(0, 0, 8 * word.chars().count().clamp(1, 64) as u16, 8));
    // A cell is about twice as high as wide.
    let high = (area.height / 8).min(area.width / small.area.width);
    let wide = (area.width / small.area.width).min(2 * high);
    if high == 0 {
        return big_word(frame, area, word);
    }
    ratatui::widgets::Widget::render(BigText::builder().lines([word.into()]).build(), small.area, &mut small);
    let area = area.centered(Constraint::Length(wide * small.area.width), Constraint::Length(high * 8));
    for at in area.positions() {
        frame.buffer_mut()[at].set_symbol(small[((at.x - area.x) / wide, (at.y - area.y) / high)].symbol());
    }
}

/// An electrode's state, as a word that its colour only underlines.
pub fn quality_label(quality: Quality) -> Span<'static> {
    quality.label().fg(match quality {
        Quality::Good => Color::Green,
        Quality::Noisy | Quality::Humming => Color::Yellow,
        Quality::Flat | Quality::Railed => Color::Red,
    })
}
