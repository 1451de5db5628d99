//! Starting threads, and joining that a hung thread cannot defeat.

use std::{
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use crate::{Error, Result};

/// Starts a named thread.
pub fn spawn<T: Send + 'static>(name: &str, work: impl FnOnce() -> T + Send + 'static) -> Result<JoinHandle<T>> {
    let thread = thread::Builder::new().name(name.into()).spawn(work);
    thread.map_err(|error| Error::new(format!("cannot start a thread: {error}")))
}

/// The same for a thread that a device needs, whose failure is the device's.
pub(crate) fn spawn_for_device(name: &str, work: impl FnOnce() + Send + 'static) -> Result<JoinHandle<()>> {
    spawn(name, work).map_err(|error| Error::device(error.to_string()))
}

/// Joins a thread, or leaves it behind at the deadline.
pub fn join_by<T>(thread: JoinHandle<T>, deadline: Instant) -> Option<thread::Result<T>> {
    while !thread.is_finished() && Instant::now() < deadline {
        thread::sleep(Duration::from_millis(1));
    }
    thread.is_finished().then(|| thread.join())
}
