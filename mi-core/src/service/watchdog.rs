//! Ends the process when a thread hangs, and tells systemd for as long as none does.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

const INTERVAL: Duration = Duration::from_millis(500);
/// Counted in checks, not by the clock, so that a suspended process is not taken for a hung one.
const CHECKS_TO_HANG: u32 = 6;

pub(super) struct Watchdog {
    checked: Instant,
    pulse: Vec<u64>,
    failed_checks: u32,
}

impl Watchdog {
    pub(super) fn new() -> Self {
        notify("READY=1");
        Self { checked: Instant::now(), pulse: Vec::new(), failed_checks: 0 }
    }

    pub(super) fn check(&mut self, pulse: Vec<u64>) -> Result<()> {
        if self.checked.elapsed() >= INTERVAL {
            let is_alive = pulse.iter().zip(&self.pulse).all(|(now, before)| now != before);
            if is_alive {
                notify("WATCHDOG=1");
            }
            *self = Self {
                checked: Instant::now(),
                pulse,
                failed_checks: if is_alive { 0 } else { self.failed_checks + 1 },
            };
        }
        ensure!(self.failed_checks < CHECKS_TO_HANG, "a thread hangs, so the switch has stopped; start it again");
        Ok(())
    }
}

/// Outside systemd this does nothing. Inside, a lost message ends in a restart, which is safe.
fn notify(_state: &str) {
    #[cfg(target_os = "linux")]
    let _ = sd_notify::notify(&[sd_notify::NotifyState::Custom(_state)]);
}
