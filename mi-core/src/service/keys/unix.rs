//! Single keys from stdin, without waiting for Enter.

use std::{io::stdin, thread, time::Duration};

use mi_cli::{Key, KeyParser};
use rustix::{
    event::{PollFd, PollFlags, poll},
    process::getpgrp,
    termios::{self, LocalModes, OptionalActions, SpecialCodeIndex, Termios},
};

pub(super) struct Keys {
    /// The terminal's settings, to put back.
    saved: Option<Termios>,
    is_open: bool,
    parser: KeyParser,
}

impl Keys {
    pub(super) fn new() -> Self {
        let mut keys = Self { saved: None, is_open: true, parser: KeyParser::default() };
        keys.take_terminal();
        keys
    }

    /// Turns off line editing. A shell turns it on again whenever it has had the terminal, as before `fg`.
    fn take_terminal(&mut self) {
        let Some(mut settings) = termios::tcgetattr(stdin()).ok().filter(|_| !is_in_background()) else { return };
        if self.saved.is_none() || settings.local_modes.contains(LocalModes::ICANON) {
            self.saved.get_or_insert_with(|| settings.clone());
            settings.local_modes.remove(LocalModes::ICANON | LocalModes::ECHO);
            // Ctrl-Z would freeze the run, and leave a chair without a timeout moving.
            settings.special_codes[SpecialCodeIndex::VSUSP] = libc::_POSIX_VDISABLE;
            let _ = termios::tcsetattr(stdin(), OptionalActions::Now, &settings);
        }
    }

    /// The keys that come in time.
    pub(super) fn wait(&mut self, timeout: Duration) -> Vec<Key> {
        if !self.is_open || is_in_background() {
            thread::sleep(timeout);
            return Vec::new();
        }
        self.take_terminal();
        let (input, mut bytes) = (stdin(), [0; 4096]);
        if poll(&mut [PollFd::new(&input, PollFlags::IN)], timeout.try_into().ok().as_ref()) != Ok(1) {
            return Vec::new();
        }
        let count = rustix::io::read(&input, &mut bytes).unwrap_or(0);
        self.is_open = count > 0;
        // Stray text in a pipe must not arm or steer a chair.
        let is_allowed = |key: &Key| self.saved.is_some() || matches!(key, Key::Char('p' | 'k'));
        bytes[..count].iter().filter_map(|byte| self.parser.push(*byte)).filter(is_allowed).collect()
    }
}

impl Drop for Keys {
    fn drop(&mut self) {
        if let Some(saved) = self.saved.as_ref().filter(|_| !is_in_background()) {
            let _ = termios::tcsetattr(stdin(), OptionalActions::Now, saved);
        }
    }
}

/// Whether keys can arm, steer and stop at this moment.
pub(super) fn are_heard() -> bool {
    termios::isatty(stdin()) && !is_in_background()
}

/// A background job that touches its terminal is suspended.
fn is_in_background() -> bool {
    termios::tcgetpgrp(stdin()).is_ok_and(|foreground| foreground != getpgrp())
}
