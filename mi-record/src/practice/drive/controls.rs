//! The terminal of driving practice: its keys, and when it is drawn.

use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use mi_cli::{Key, KeyParser};
use mi_core::Motion;
use mi_eeg::simulator::Intent;
use mi_screen::{SpaceBar, Terminal};

use super::{ride::Ride, screen::Screen};

pub(crate) const FRAME: Duration = Duration::from_millis(40);

pub(crate) struct Controls {
    terminal: Terminal,
    screen: Screen,
    parser: KeyParser,
    space_bar: Option<SpaceBar>,
    opened: Instant,
    drawn: Instant,
}

impl Controls {
    pub(crate) fn new(terminal: Terminal, intent: Option<Intent>) -> Self {
        let (screen, parser, now) = (Screen::default(), KeyParser::default(), Instant::now());
        Self { terminal, screen, parser, space_bar: intent.map(SpaceBar::new), opened: now, drawn: now }
    }

    /// Takes the keys and draws a frame if one is due. Says whether the rider quits.
    pub(crate) fn update(&mut self, ride: &mut Ride, notice: Option<String>, is_stale: bool) -> Result<bool> {
        if let Some(notice) = notice {
            (self.screen.notice, ride.was_cut_short) = (mi_cli::with_flags(&notice), false);
        }
        if self.drawn.elapsed() < FRAME {
            return Ok(false);
        }
        let typed = self.terminal.typed(Duration::ZERO).context("the terminal is gone")?;
        let now_s = self.opened.elapsed().as_secs_f64();
        for key in typed.iter().filter_map(|byte| self.parser.push(*byte)) {
            match key {
                Key::Char('\r' | '\n') if ride.time_s.is_none() => ride.start()?,
                Key::Char('c') if self.space_bar.is_some() && ride.time_s.is_some() => ride.clench(),
                Key::Left => ride.press(Motion::Left),
                Key::Right => ride.press(Motion::Right),
                Key::Down => ride.press(Motion::Back),
                _ => {}
            }
        }
        self.screen.is_imagining = self.space_bar.as_mut().map(|bar| bar.update(typed.contains(&b' '), now_s));
        self.screen.is_stale = is_stale;
        self.terminal.draw(|frame| self.screen.draw(frame, ride, now_s)).context("the terminal is gone")?;
        self.drawn = Instant::now();
        Ok(mi_screen::Key::among(&typed) == Some(mi_screen::Key::Quit))
    }
}
