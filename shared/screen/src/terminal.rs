use std::{
    fs::File,
    io::{self, BufWriter, IsTerminal, Seek, Stdout, Write},
    mem::ManuallyDrop,
    time::Duration,
};

use mi_cli::terminal::{Stderr, typed};
use ratatui::{
    Frame,
    backend::CrosstermBackend,
    crossterm::{cursor, execute, style, terminal},
};

/// Room for a whole frame, so that it appears at once.
const FRAME_BYTES: usize = 1 << 18;
const CTRL_C: u8 = 0x03;
const ESCAPE: u8 = 0x1b;

/// A key press.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Key {
    /// `q`, Escape or Ctrl-C.
    Quit,
    /// Any other ASCII key, in lower case.
    Char(char),
    /// An arrow, a function key or the like.
    Other,
}

/// The whole terminal, in raw mode. Dropping it, by a panic too, gives it back and then prints the messages it held.
///
/// # Errors
/// Each method fails if the terminal has been closed.
pub struct Terminal {
    // Its own `drop` panics once the terminal is closed.
    screen: ManuallyDrop<ratatui::Terminal<CrosstermBackend<BufWriter<Stdout>>>>,
    _messages: Option<HeldMessages>,
}

impl Terminal {
    /// Whether there is a terminal that can show a screen and take keys.
    pub fn is_available() -> bool {
        let is_dumb = std::env::var_os("TERM").is_some_and(|name| name == "dumb");
        // Some consoles and containers report a size of zero.
        let has_size = || terminal::size().is_ok_and(|(columns, rows)| columns > 0 && rows > 0);
        !is_dumb && io::stdin().is_terminal() && io::stdout().is_terminal() && has_size()
    }

    /// Takes over the terminal, if one [is available](Self::is_available).
    pub fn open() -> io::Result<Option<Self>> {
        if !Self::is_available() {
            return Ok(None);
        }
        let backend = CrosstermBackend::new(BufWriter::with_capacity(FRAME_BYTES, io::stdout()));
        let screen = ManuallyDrop::new(ratatui::Terminal::new(backend)?);
        let mut this = Self { screen, _messages: HeldMessages::start() };
        terminal::enable_raw_mode()?;
        execute!(this.screen.backend_mut(), terminal::EnterAlternateScreen, terminal::Clear(terminal::ClearType::All))?;
        Ok(Some(this))
    }

    /// Draws a frame at the terminal's present size, and returns when the terminal has taken it.
    pub fn draw(&mut self, render: impl FnOnce(&mut Frame)) -> io::Result<()> {
        self.screen.draw(render).map(drop)
    }

    /// Rings the terminal's bell.
    pub fn ring(&mut self) -> io::Result<()> {
        let backend = self.screen.backend_mut();
        backend.write_all(b"\x07").and_then(|()| backend.flush())
    }

    /// Waits for a key. Fails if the terminal is closed.
    pub fn key(&mut self, timeout: Duration) -> io::Result<Option<Key>> {
        Ok(Key::among(&self.typed(timeout)?))
    }

    /// Like [`Self::key`], but gives all the bytes that came, for a screen that must miss no key.
    pub fn typed(&mut self, timeout: Duration) -> io::Result<Vec<u8>> {
        typed(timeout)
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        // If these fail, the terminal is gone.
        let _ = terminal::disable_raw_mode();
        let _ = execute!(io::stdout(), style::ResetColor, terminal::LeaveAlternateScreen, cursor::Show);
    }
}

/// Holds back what is written to stderr until it is dropped, be it ours, a panic's or a C library's.
struct HeldMessages {
    file: File,
    stderr: Stderr,
}

impl HeldMessages {
    /// `None` if stderr cannot spoil the screen, or cannot be held.
    fn start() -> Option<Self> {
        let file = io::stderr().is_terminal().then(tempfile::tempfile)?.ok()?;
        Stderr::divert(&file).ok().map(|stderr| Self { file, stderr })
    }
}

impl Drop for HeldMessages {
    fn drop(&mut self) {
        if self.stderr.restore().is_ok() && self.file.rewind().is_ok() {
            let _ = io::copy(&mut self.file, &mut io::stderr());
        }
    }
}

impl Key {
    /// The key among bytes that came together: the last, unless one of them quits.
    pub fn among(typed: &[u8]) -> Option<Self> {
        Some(match typed {
            [] => return None,
            [ESCAPE] => Self::Quit,
            _ if typed.contains(&CTRL_C) => Self::Quit,
            _ if typed.contains(&ESCAPE) || !typed.is_ascii() => Self::Other,
            _ if typed.iter().any(|byte| byte.eq_ignore_ascii_case(&b'q')) => Self::Quit,
            [.., last] => Self::Char(last.to_ascii_lowercase().into()),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_quit_keys_quit() {
        for typed in [&b"q"[..], b"Q", b"\x1b", b"\x03", b" q "] {
            assert_eq!(Key::among(typed), Some(Key::Quit));
        }
        assert_eq!(Key::among(b"\x1bOQ"), Some(Key::Other), "F2");
        assert_eq!(Key::among(b"P"), Some(Key::Char('p')));
        assert_eq!(Key::among(b""), None);
    }
}
