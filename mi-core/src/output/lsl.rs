//! Publishes each step as a sample of two LSL streams: the prediction, and the whole drive.

use std::{thread, time::Duration};

use mi_dsp::STEP_S;
use mi_eeg::{Result, lsl::Outlet};

use super::Output;
use crate::Guidance;
use crate::{Command, Reading, Status};

const CHANNELS: [&str; 6] = ["raw", "probability", "smoothed", "go", "ok", "speed"];
/// Closing an outlet discards what its listeners have not yet been sent.
pub const LINGER: Duration = Duration::from_millis(300);

pub(super) struct Predictions {
    predictions: Outlet,
    /// A stream of its own, since receivers of the other count on its six channels.
    drive: Outlet,
}

impl Predictions {
    pub(super) fn open(name: &str) -> Result<Self> {
        Ok(Self {
            predictions: Outlet::floats(name, "Prediction", &CHANNELS, 1.0 / STEP_S)?,
            drive: Outlet::floats(&format!("drive-{name}"), "Drive", &["speed", "turn"], 1.0 / STEP_S)?,
        })
    }
}

impl Output for Predictions {
    fn send(&mut self, &Reading { decision, drive, .. }: &Reading, _: &Guidance) -> Result<()> {
        let (is_go, is_ok) = (decision.command() == Command::Go, decision.status() == Status::Ok);
        let values =
            [decision.raw.into(), decision.probability, decision.smoothed, is_go.into(), is_ok.into(), drive.speed];
        let now_s = self.predictions.now_s();
        self.predictions.push(now_s, &values.map(|value| value as f32))?;
        self.drive.push(now_s, &[drive.speed as f32, drive.turn as f32])?;
        if decision.status() == Status::Ended && (self.predictions.has_consumers() || self.drive.has_consumers()) {
            thread::sleep(LINGER);
        }
        Ok(())
    }

    fn wants_every_step(&self) -> bool {
        true
    }
}
