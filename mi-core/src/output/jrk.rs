//! Two Pololu Jrk G2 motor controllers, by their compact serial protocol without CRC.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use serialport::{ClearBuffer, SerialPort};

use super::Output;
use crate::{Drive, Reading};

const SET_TARGET: u8 = 0xC0;
/// Reads the errors that are stopping the motor, and clears those that are over.
const GET_HALTING_ERRORS: [u8; 1] = [0xB3];
/// Reads two bytes of the settings in RAM, at the serial timeout.
const GET_SERIAL_TIMEOUT: [u8; 3] = [0xEA, 0x26, 2];
const TIMEOUT_UNIT_MS: u32 = 10;
const LONGEST_TIMEOUT_MS: u32 = 1000;

const STILL: f64 = 2048.0;
/// Without feedback, the duty cycle is full at this distance from `STILL`.
const FULL_SPEED: f64 = 600.0;
const BAUD_RATE: u32 = 9600;
const REPLY_TIMEOUT: Duration = Duration::from_millis(100);

/// The error bits from bit 1 on. Bit 0 only says that the controller awaits a command.
const ERRORS: [&str; 13] = [
    "no power",
    "motor driver error",
    "invalid input",
    "input disconnected",
    "feedback disconnected",
    "soft overcurrent",
    "serial signal error",
    "serial overrun",
    "serial buffer full",
    "serial CRC error",
    "serial protocol error",
    "serial timeout",
    "hard overcurrent",
];

/// Splits `LEFT,RIGHT`.
pub(super) fn ports(text: &str) -> Option<[String; 2]> {
    let ports: [&str; 2] = text.split(',').collect::<Vec<_>>().try_into().ok()?;
    let [left, right] = ports.map(|port| port.trim_start_matches('-'));
    (!left.is_empty() && !right.is_empty() && left != right).then(|| ports.map(Into::into))
}

pub(super) struct Motors {
    pair: [Motor; 2],
    is_healthy: bool,
}

struct Motor {
    path: String,
    direction: f64,
    /// `None` after a failure, until it opens again.
    port: Option<Box<dyn SerialPort>>,
}

impl Motors {
    pub(super) fn open(ports: &[String; 2]) -> Result<Self> {
        let mut pair = ports.each_ref().map(|port| match port.strip_prefix('-') {
            Some(path) => Motor { path: path.into(), direction: -1.0, port: None },
            None => Motor { path: port.clone(), direction: 1.0, port: None },
        });
        pair.iter_mut().try_for_each(|motor| motor.port().map(drop))?;
        Ok(Self { pair, is_healthy: false })
    }

    /// Tries both, whatever becomes of the first.
    fn set_speeds(&mut self, [left, right]: [f64; 2]) -> Result<()> {
        self.pair[0].set_speed(left).and(self.pair[1].set_speed(right))
    }
}

impl Output for Motors {
    fn send(&mut self, reading: &Reading) -> Result<()> {
        let speeds = if self.is_healthy { wheel_speeds(&reading.drive) } else { [0.0; 2] };
        let outcome = self.set_speeds(speeds).and_then(|()| self.pair.iter_mut().try_for_each(Motor::check));
        self.is_healthy = outcome.is_ok();
        // One wheel alone would spin the chair, so don't wait for the supervisor to hear of it.
        outcome.inspect_err(|_| drop(self.set_speeds([0.0; 2])))
    }
}

/// A turn slows the inner wheel, so that neither exceeds the speed limit.
fn wheel_speeds(drive: &Drive) -> [f64; 2] {
    [drive.speed + drive.turn.min(0.0), drive.speed - drive.turn.max(0.0)]
}

impl Motor {
    fn set_speed(&mut self, speed: f64) -> Result<()> {
        let target = (STILL + self.direction * speed * FULL_SPEED).round() as u16;
        self.exchange(&[SET_TARGET | (target & 0x1F) as u8, (target >> 5) as u8], &mut [])
    }

    fn check(&mut self) -> Result<()> {
        let (timeout_ms, flags) =
            (u32::from(self.ask(&GET_SERIAL_TIMEOUT)?) * TIMEOUT_UNIT_MS, self.ask(&GET_HALTING_ERRORS)?);
        ensure!(
            (1..=LONGEST_TIMEOUT_MS).contains(&timeout_ms),
            "{} has its serial timeout off or above {LONGEST_TIMEOUT_MS} ms, so it would not stop if we died; \
             set it to 300 ms in the Jrk G2 configuration utility",
            self.path
        );
        let errors: Vec<&str> =
            (1..).zip(ERRORS).filter(|(bit, _)| flags >> bit & 1 == 1).map(|(_, name)| name).collect();
        ensure!(flags >> 1 == 0, "{} reports error flags {flags:#06x} ({})", self.path, errors.join(", "));
        Ok(())
    }

    fn ask(&mut self, command: &[u8]) -> Result<u16> {
        let mut reply = [0; 2];
        self.exchange(command, &mut reply)?;
        Ok(u16::from_le_bytes(reply))
    }

    fn exchange(&mut self, command: &[u8], reply: &mut [u8]) -> Result<()> {
        let port = self.port()?;
        // A late answer to an earlier command must not pass for this one's.
        let cleared = port.clear(ClearBuffer::Input).map_err(Into::into);
        let outcome = cleared.and_then(|()| port.write_all(command)).and_then(|()| port.read_exact(reply));
        self.port.take_if(|_| outcome.is_err());
        outcome.with_context(|| {
            format!("{} does not answer; check its cable, and that it is the Jrk's command port", self.path)
        })
    }

    fn port(&mut self) -> Result<&mut Box<dyn SerialPort>> {
        let open = || serialport::new(&self.path, BAUD_RATE).timeout(REPLY_TIMEOUT).open();
        let port = self.port.take().map_or_else(open, Ok);
        Ok(self
            .port
            .insert(port.with_context(|| format!("cannot open {}; check its cable and your permissions", self.path))?))
    }
}
