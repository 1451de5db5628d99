//! A Unix terminal's keys and stderr.

use std::{
    fs::File,
    io,
    os::fd::{AsFd, OwnedFd},
    time::Duration,
};

use rustix::{
    event::{PollFd, PollFlags, Timespec, poll},
    io::Errno,
    stdio::dup2_stderr,
};

/// Waits for keys, and gives their bytes. Fails if the terminal is closed, where crossterm's reader would spin for ever.
pub fn typed(timeout: Duration) -> io::Result<Vec<u8>> {
    let stdin = io::stdin();
    let timeout = Timespec::try_from(timeout).map_err(io::Error::other)?;
    match poll(&mut [PollFd::new(&stdin, PollFlags::IN)], Some(&timeout)) {
        Ok(0) | Err(Errno::INTR) => return Ok(Vec::new()),
        outcome => outcome?,
    };
    let mut typed = [0; 256];
    match rustix::io::read(&stdin, &mut typed)? {
        0 => Err(io::ErrorKind::UnexpectedEof.into()),
        count => Ok(typed[..count].to_vec()),
    }
}

/// Does nothing: a Unix terminal always obeys escape sequences.
pub(crate) fn enable_escapes() {}

/// Where stderr led before it was diverted.
pub struct Stderr(OwnedFd);

impl Stderr {
    /// Sends stderr to a file, which must stay open until [`Self::restore`].
    pub fn divert(file: &File) -> io::Result<Self> {
        let before = io::stderr().as_fd().try_clone_to_owned()?;
        dup2_stderr(file)?;
        Ok(Self(before))
    }

    /// Puts it back.
    pub fn restore(&self) -> io::Result<()> {
        Ok(dup2_stderr(&self.0)?)
    }
}
