//! What goes over the control socket.

use std::{
    fmt,
    io::{self, BufRead, Read},
    time::Duration,
};

use mi_eeg::Result;

use crate::handle::Handle;

pub(super) const SOCKET: &str = "control/socket";
pub(super) const TIMEOUT: Duration = Duration::from_secs(2);
const LONGEST_LINE_BYTES: u64 = 4096;
/// Carries the version of the frames that follow it.
pub(super) const WATCH: &str = "watch 2";
/// Lines of sensor readings follow.
pub(super) const ASSIST: &str = "assist";

/// What a person can ask of a running switch.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Request {
    /// See [`Handle::rearm`].
    Arm,
    /// See [`Handle::disarm`].
    Disarm,
    /// See [`Handle::emergency_stop`].
    Stop,
    /// See [`Handle::park`].
    Park,
}

impl Request {
    pub(super) fn word(self) -> &'static str {
        match self {
            Self::Arm => "arm",
            Self::Disarm => "disarm",
            Self::Stop => "stop",
            Self::Park => "park",
        }
    }

    /// What to tell the person once it is done.
    pub fn confirmation(self) -> &'static str {
        match self {
            Self::Arm => {
                "Armed. The chair moves after rest and then a fresh intent, or, if it is parked, once the rider has woken it."
            }
            Self::Disarm => "Disarmed.",
            Self::Park => "Parked, until the rider wakes the chair.",
            Self::Stop => "Emergency stop. It holds until a person arms again.",
        }
    }

    /// Does it to a switch in this process.
    ///
    /// # Errors
    /// Those of the [`Handle`]'s method.
    pub fn apply(self, handle: &Handle) -> Result<()> {
        match self {
            Self::Arm => handle.rearm()?,
            Self::Park => handle.park(),
            Self::Disarm => handle.disarm(),
            Self::Stop => handle.emergency_stop()?,
        }
        Ok(())
    }
}

/// The word for it on the command line.
impl fmt::Display for Request {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.word())
    }
}

pub(super) fn read_line(stream: &mut impl BufRead) -> io::Result<String> {
    let mut line = String::new();
    stream.take(LONGEST_LINE_BYTES).read_line(&mut line)?;
    Ok(line.trim().into())
}
