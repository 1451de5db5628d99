//! What the full-screen programs share, on top of ratatui.
//!
//! A [`Terminal`] takes over the screen and restores it when dropped. [`RiderView`] draws what the chair asks and does,
//! [`big_word`] a cue, and [`SpaceBar`] turns key presses into the simulator's imagery.
//!
//! ```
//! use ratatui::{Terminal, backend::TestBackend};
//!
//! let mut terminal = Terminal::new(TestBackend::new(16, 8))?;
//! let frame = terminal.draw(|frame| mi_screen::big_word(frame, frame.area(), "GO"))?;
//! let top_row: String = frame.buffer.content[..16].iter().map(|cell| cell.symbol()).collect();
//! assert_eq!(top_row, "  ████    ███   ");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod letters;
mod rider;
mod sign;
mod space_bar;
mod terminal;

pub use letters::{big_word, huge_word};
use mi_eeg::quality::Quality;
use ratatui::{
    style::{Color, Stylize},
    text::Span,
};
pub use rider::RiderView;
pub use space_bar::SpaceBar;
pub use terminal::{Key, Terminal};

/// An electrode's state, as a word that its colour only underlines.
pub fn quality_label(quality: Quality) -> Span<'static> {
    quality.label().fg(match quality {
        Quality::Good => Color::Green,
        Quality::Noisy | Quality::Humming => Color::Yellow,
        Quality::Flat | Quality::Railed => Color::Red,
    })
}
