//! Where readings go besides stdout: motor controllers, ROS 2, UDP and LSL.
//!
//! Parse an [`OutputSpec`], as in `"udp:127.0.0.1:9000".parse()`, and put it in [`Options::outputs`](crate::Options::outputs).
//!
//! A [`Drive`](crate::Drive) is in shares of full speed. A negative `speed` is reverse, and a positive `turn` swings
//! the chair's front to the right, on the spot if `speed` is 0. In any state but `Moving` the chair stands still.

mod jrk;
mod lsl;
#[doc(hidden)]
pub mod pyff;
#[cfg(feature = "ros2")]
mod ros2;
mod runner;
mod spec;
mod udp;

use mi_dsp::supervisor::{Guidance, Reading};
use mi_eeg::{Error, ErrorKind, Result};
pub(crate) use runner::Runner;
pub use spec::OutputSpec;
#[doc(hidden)]
pub use {lsl::LINGER as LSL_LINGER, runner::BusyTimer, spec::Kind, udp::Peer};

/// Something that takes readings. It runs on its own thread, and a failure stops the chair.
#[doc(hidden)]
pub trait Output: Send {
    /// Passes a reading on. After a failure it is called again, and should try to recover.
    fn send(&mut self, reading: &Reading, guidance: &Guidance) -> Result<()>;

    /// Something that the user should hear, once. Ask after each [`Self::send`].
    fn take_notice(&mut self) -> Option<String> {
        None
    }

    /// A record wants each step in turn. A chair wants only the present, and at once when that changes.
    fn wants_every_step(&self) -> bool {
        false
    }
}

fn device_error(message: impl ToString) -> Error {
    Error::of(ErrorKind::Device, message.to_string())
}
