//! The real `mi-core` drives a pretend chair from a simulated rider on LSL.

mod faults;
mod jrk;
mod outputs;
#[path = "../pty/mod.rs"]
mod pty;
mod ride;
mod rider;

use std::{
    thread,
    time::{Duration, Instant},
};

const PATIENCE: Duration = Duration::from_secs(60);

fn wait_for<T>(what: &str, mut find: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = find() {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "still waiting for {what}");
        thread::sleep(Duration::from_millis(10));
    }
}
