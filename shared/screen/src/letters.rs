//! Words in large letters, from an 8 × 8 pixel font.

use font8x8::{BASIC_FONTS, GREEK_FONTS, HIRAGANA_FONTS, LATIN_FONTS, UnicodeFonts};
use ratatui::{
    Frame,
    layout::{Constraint, Rect},
    style::Stylize,
    symbols::pixel::QUADRANTS,
    text::Line,
};

/// Draws a word in the middle of `area`, as large as fits, in the colours that are already there.
pub fn big_word(frame: &mut Frame, area: Rect, word: &str) {
    let fits = |&(width, height): &(u16, u16)| {
        word.chars().count() * usize::from(width) <= area.width.into() && height <= area.height
    };
    match [(8, 8), (8, 4), (4, 4)].into_iter().find(fits) {
        Some(letter_size) => draw(frame, area, word, letter_size),
        None => {
            frame.render_widget(Line::from(word).bold().centered(), area.centered_vertically(Constraint::Length(1)));
        }
    }
}

/// The same, and magnified to fill `area`.
pub fn huge_word(frame: &mut Frame, area: Rect, word: &str) {
    let widest = (usize::from(area.width) / (8 * word.chars().count().max(1))) as u16;
    match widest.min(area.height / 8) {
        0 => big_word(frame, area, word),
        // A cell is about twice as high as wide.
        scale => draw(frame, area, word, (8 * widest.min(2 * scale), 8 * scale)),
    }
}

/// Each letter takes `width` by `height` cells, which must fit, and each cell shows 2 × 2 dots.
fn draw(frame: &mut Frame, area: Rect, word: &str, (width, height): (u16, u16)) {
    let fonts: [&dyn UnicodeFonts; 4] = [&BASIC_FONTS, &LATIN_FONTS, &GREEK_FONTS, &HIRAGANA_FONTS];
    let glyphs: Vec<[u8; 8]> =
        word.chars().map(|letter| fonts.iter().find_map(|font| font.get(letter)).unwrap_or_default()).collect();
    let area = area.centered(Constraint::Length(glyphs.len() as u16 * width), Constraint::Length(height));
    let dot = |x: usize, y: usize| {
        let (column, row) = (4 * x / usize::from(width), 4 * y / usize::from(height));
        usize::from(glyphs[column / 8][row] >> (column % 8) & 1)
    };
    for at in area.positions() {
        let (x, y) = (2 * usize::from(at.x - area.x), 2 * usize::from(at.y - area.y));
        let quadrants = dot(x, y) | dot(x + 1, y) << 1 | dot(x, y + 1) << 2 | dot(x + 1, y + 1) << 3;
        frame.buffer_mut()[at].set_char(QUADRANTS[quadrants]);
    }
}
