//! Two Pololu Jrk G2 motor controllers, one for each wheel.

mod link;
mod motor;
mod port;
mod settings;

use std::path::Path;

use mi_eeg::{Error, ErrorKind, Result};
use motor::Motor;

use super::Output;
use crate::Guidance;
use crate::{Drive, DriveState, Reading};

/// Splits `LEFT,RIGHT`.
pub(super) fn ports(text: &str) -> Option<[String; 2]> {
    let ports: [&str; 2] = text.split(',').collect::<Vec<_>>().try_into().ok()?;
    let [left, right] = ports.map(|port| port.trim_start_matches('-'));
    (!left.is_empty() && !right.is_empty() && left != right).then(|| ports.map(Into::into))
}

pub(super) struct Motors {
    left: Motor,
    right: Motor,
    /// Whether both passed their last check.
    are_fit: bool,
    notice: Option<String>,
}

impl Motors {
    pub(super) fn open(ports: &[String; 2]) -> Result<Self> {
        let (left, right) = (Motor::open(&ports[0])?, Motor::open(&ports[1])?);
        if left.device == right.device {
            return Err(Error::of(ErrorKind::Invalid, "both ports lead to one device; give each motor its own"));
        }
        let renamed = ports.iter().map(|port| port.trim_start_matches('-')).zip([&left.path, &right.path]);
        let renamed = renamed.filter(|(given, lasting)| Path::new(given) != *lasting);
        let names: Vec<_> = renamed.map(|(given, lasting)| format!("{} for {given}", lasting.display())).collect();
        let notice = (!names.is_empty()).then(|| {
            let danger = "port numbers change with the order of plugging, and swapped ports drive the chair backwards";
            format!("warning: {danger}; give {}", names.join(" and "))
        });
        Ok(Self { left, right, are_fit: false, notice })
    }

    /// Tries both, whatever becomes of the first.
    fn both(&mut self, act: impl Fn(&mut Motor) -> Result<()>) -> Result<()> {
        act(&mut self.left).and(act(&mut self.right))
    }

    fn obey(&mut self, drive: &Drive) -> Result<()> {
        if self.are_fit && drive.state == DriveState::Moving {
            let [left, right] = wheel_speeds(drive);
            self.left.run(left)?;
            self.right.run(right)?;
        } else {
            self.both(Motor::stop)?;
        }
        if !self.are_fit {
            self.both(Motor::recover)?;
        }
        self.left.check()?;
        self.right.check()
    }
}

impl Output for Motors {
    fn send(&mut self, reading: &Reading, _: &Guidance) -> Result<()> {
        let outcome = self.obey(&reading.drive);
        self.are_fit = outcome.is_ok();
        // One wheel alone would spin the chair, so don't wait for the supervisor to hear of it.
        outcome.inspect_err(|_| drop(self.both(Motor::stop)))
    }

    fn take_notice(&mut self) -> Option<String> {
        self.notice.take()
    }
}

/// Left and right. Under way a turn slows the inner wheel, so neither exceeds the larger of `speed` and `turn`.
fn wheel_speeds(&Drive { speed, turn, .. }: &Drive) -> [f64; 2] {
    if speed > 0.0 {
        [speed + turn.min(0.0), speed - turn.max(0.0)]
    } else if speed < 0.0 {
        [speed + turn.max(0.0), speed - turn.min(0.0)]
    } else {
        [turn, -turn]
    }
}
