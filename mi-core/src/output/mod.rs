//! Where readings go besides stdout: motor controllers, ROS 2, UDP and LSL.
//!
//! An [`OutputSpec`] names an output and opens it. Send it a [`Reading`] at least every 0.15 s, from a thread of its
//! own, and treat any error as a fault that stops the chair.
//!
//! A [`Drive`](crate::Drive) is in shares of full speed. A negative `speed` is reverse, and a positive `turn` swings
//! the chair's front to the right, on the spot if `speed` is 0. In any state but `Moving` the chair stands still.

mod jrk;
mod lsl;
pub mod pyff;
#[cfg(feature = "ros2")]
mod ros2;
mod spec;
mod udp;

pub use lsl::LINGER as LSL_LINGER;
use mi_eeg::{Error, ErrorKind, Result};
pub use spec::{Kind, OutputSpec};
pub use udp::Peer;

use crate::Reading;

/// Something that takes readings. It runs on its own thread, and a failure stops the chair.
pub trait Output: Send {
    /// Passes a reading on. After a failure it is called again, and should try to recover.
    fn send(&mut self, reading: &Reading) -> Result<()>;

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
