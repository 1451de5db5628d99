//! Publishes each step as a sample of an LSL stream.

use std::{thread, time::Duration};

use anyhow::Result;
use mi_dsp::STEP_S;
use mi_eeg::lsl::Outlet;

use super::Output;
use crate::{Command, Reading, Status};

const CHANNELS: [&str; 6] = ["raw", "probability", "smoothed", "go", "ok", "speed"];
/// Closing an outlet discards what its listeners have not yet been sent.
pub const LINGER: Duration = Duration::from_millis(300);

pub(super) struct Predictions(Outlet);

impl Predictions {
    pub(super) fn open(name: &str) -> Result<Self> {
        Ok(Self(Outlet::floats(name, "Prediction", &CHANNELS, 1.0 / STEP_S)?))
    }
}

impl Output for Predictions {
    fn send(&mut self, &Reading { decision, drive, .. }: &Reading) -> Result<()> {
        let (is_go, is_ok) = (decision.command() == Command::Go, decision.status() == Status::Ok);
        let values =
            [decision.raw.into(), decision.probability, decision.smoothed, is_go.into(), is_ok.into(), drive.speed];
        self.0.push(self.0.now_s(), &values.map(|value| value as f32))?;
        if decision.status() == Status::Ended && self.0.has_consumers() {
            thread::sleep(LINGER);
        }
        Ok(())
    }

    fn wants_every_step(&self) -> bool {
        true
    }
}
