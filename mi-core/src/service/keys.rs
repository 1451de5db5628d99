//! Single keys from stdin, without waiting for Enter.

use std::{io::stdin, thread, time::Duration};

use mi_core::control::Request;
use rustix::{
    event::{PollFd, PollFlags, poll},
    process::getpgrp,
    termios::{self, LocalModes, OptionalActions, Termios},
};

pub(super) enum Key {
    Print,
    Quit,
    Request(Request),
}

pub(super) struct Keys {
    /// The terminal's settings, to put back.
    saved: Option<Termios>,
    is_open: bool,
}

impl Keys {
    pub(super) fn new() -> Self {
        let saved = termios::tcgetattr(stdin()).ok().filter(|_| !is_in_background());
        if let Some(mut settings) = saved.clone() {
            settings.local_modes.remove(LocalModes::ICANON | LocalModes::ECHO);
            let _ = termios::tcsetattr(stdin(), OptionalActions::Now, &settings);
        }
        Self { saved, is_open: true }
    }

    /// The next key, if one that means something comes in time.
    pub(super) fn wait(&mut self, timeout: Duration) -> Option<Key> {
        if !self.is_open || is_in_background() {
            thread::sleep(timeout);
            return None;
        }
        let input = stdin();
        poll(&mut [PollFd::new(&input, PollFlags::IN)], timeout.try_into().ok().as_ref())
            .ok()
            .filter(|ready| *ready > 0)?;
        let mut byte = [0];
        self.is_open = rustix::io::read(&input, &mut byte) == Ok(1);
        match byte[0].to_ascii_lowercase() {
            b'p' => Some(Key::Print),
            b'k' => Some(Key::Quit),
            // Stray text in a pipe must not arm a chair.
            _ if self.saved.is_none() => None,
            b'a' => Some(Key::Request(Request::Arm)),
            b'd' => Some(Key::Request(Request::Disarm)),
            b's' | b' ' => Some(Key::Request(Request::Stop)),
            _ => None,
        }
    }
}

impl Drop for Keys {
    fn drop(&mut self) {
        if let Some(saved) = self.saved.as_ref().filter(|_| !is_in_background()) {
            let _ = termios::tcsetattr(stdin(), OptionalActions::Now, saved);
        }
    }
}

/// A background job that touches its terminal is suspended.
fn is_in_background() -> bool {
    termios::tcgetpgrp(stdin()).is_ok_and(|foreground| foreground != getpgrp())
}
