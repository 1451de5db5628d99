//! A Windows console's keys and stderr.
#![allow(unsafe_code)]

use std::{
    fs::File,
    io,
    os::windows::io::{AsRawHandle, RawHandle},
    time::Duration,
};

use crossterm::event::{self, KeyCode, KeyEvent, KeyModifiers};
use windows_sys::Win32::System::Console::{STD_ERROR_HANDLE, SetStdHandle};

/// Waits for keys, and gives the bytes that a Unix terminal would send for them.
pub fn typed(mut timeout: Duration) -> io::Result<Vec<u8>> {
    let mut typed = String::new();
    while event::poll(std::mem::take(&mut timeout))? {
        typed.extend(event::read()?.as_key_press_event().map(as_text));
    }
    Ok(typed.into())
}

fn as_text(key: KeyEvent) -> String {
    match key.code {
        KeyCode::Char('c') if key.modifiers == KeyModifiers::CONTROL => "\x03",
        KeyCode::Char(letter) if key.modifiers != KeyModifiers::CONTROL => return letter.into(),
        KeyCode::Enter => "\r",
        KeyCode::Esc => "\x1b",
        KeyCode::Up => "\x1b[A",
        KeyCode::Down => "\x1b[B",
        KeyCode::Right => "\x1b[C",
        KeyCode::Left => "\x1b[D",
        _ => "\x1b[~",
    }
    .into()
}

/// Makes the console obey escape sequences, which the classic one would print.
pub(crate) fn enable_escapes() {
    crossterm::ansi_support::supports_ansi();
}

/// Where stderr led before it was diverted. A C library keeps writing there.
pub struct Stderr(usize);

impl Stderr {
    /// Sends stderr to a file, which must stay open until [`Self::restore`].
    pub fn divert(file: &File) -> io::Result<Self> {
        let before = Self(io::stderr().as_raw_handle() as usize);
        set_stderr(file.as_raw_handle()).map(|()| before)
    }

    /// Puts it back.
    pub fn restore(&self) -> io::Result<()> {
        set_stderr(self.0 as RawHandle)
    }
}

fn set_stderr(handle: RawHandle) -> io::Result<()> {
    // SAFETY: the call only stores the handle.
    if unsafe { SetStdHandle(STD_ERROR_HANDLE, handle) } == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}
