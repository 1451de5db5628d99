//! One Jrk G2: checks that it is the same controller and fit to drive, and opens it again after a failure.

use std::{
    io,
    path::{Path, PathBuf},
};

use mi_eeg::{Error, ErrorKind, Result};

use super::{
    link::Link,
    port::{self, Device},
    settings::{BLOCKS, FULL_DUTY_CYCLE, Settings, UNIT_BLOCKS},
};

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

pub(super) struct Motor {
    pub(super) path: PathBuf,
    /// What the port led to at the start.
    pub(super) device: Device,
    /// The [`UNIT_BLOCKS`] of the first controller that answered.
    unit: Option<Vec<Vec<u8>>>,
    is_inverted: bool,
    /// `None` until the controller has answered, and after a failure.
    link: Option<Link>,
    settings: Settings,
    next_block: usize,
}

impl Motor {
    /// Stops the motor at `port`, which a leading `-` inverts.
    pub(super) fn open(port: &str) -> Result<Self> {
        let given = PathBuf::from(port.strip_prefix('-').unwrap_or(port));
        let path = port::lasting_name(&given).unwrap_or(given);
        let device = Link::open(&path).and_then(|_| Device::behind(&path));
        let device = device.map_err(|error| cannot_open(&path, &error))?;
        let is_inverted = port.starts_with('-');
        Ok(Self { path, device, unit: None, is_inverted, link: None, settings: Settings::UNREAD, next_block: 0 })
    }

    /// Runs at a share of full speed, from −1 to 1.
    pub(super) fn run(&mut self, speed: f64) -> Result<()> {
        let duty_cycle = (speed * f64::from(FULL_DUTY_CYCLE)).round() as i16;
        let duty_cycle = if self.is_inverted { -duty_cycle } else { duty_cycle };
        self.talk(|link| link.set_duty_cycle(duty_cycle))
    }

    /// Never opens the port, so that a lost controller cannot delay the stop of the other.
    pub(super) fn stop(&mut self) -> Result<()> {
        if self.link.is_none() {
            return Ok(());
        }
        // A still target leaves nothing to resume. With other settings, any target could start the motor.
        if self.settings.cures().is_empty() {
            self.run(0.0)?;
        }
        self.talk(Link::stop_motor)
    }

    /// Connects if need be, and clears the errors that are over. Call it only while the motor is stopped.
    pub(super) fn recover(&mut self) -> Result<()> {
        if self.link.is_none() {
            self.connect()?;
            self.stop()?;
        }
        self.talk(Link::clear_latched_errors)
    }

    /// Fails unless the controller is fit to drive. It reads one block of settings a time, to be quick at 9600 baud.
    pub(super) fn check(&mut self) -> Result<()> {
        self.read_next_block()?;
        let cures = self.settings.cures();
        if !cures.is_empty() {
            let cures = cures.join("; ");
            return Err(self.error(&format!("it might not stop in time. In the Jrk G2 configuration utility, {cures}")));
        }
        let flags = self.talk(Link::halting_errors)?;
        let has_errors = flags >> 1 != 0;
        if has_errors {
            let names = (1..).zip(ERRORS).filter(|(bit, _)| flags >> bit & 1 == 1).map(|(_, name)| name);
            let names = names.collect::<Vec<_>>().join(", ");
            return Err(self.error(&format!("it reports error flags {flags:#06x} ({names})")));
        }
        Ok(())
    }

    fn connect(&mut self) -> Result<()> {
        const REPLACED: &str = "this port has become another device; plug the cables as they were, or check which \
                                motor is which and start again";
        let device = Device::behind(&self.path).map_err(|error| cannot_open(&self.path, &error))?;
        if device != self.device {
            return Err(self.error(REPLACED));
        }
        self.link = Some(Link::open(&self.path).map_err(|error| cannot_open(&self.path, &error))?);
        let unit: Vec<_> = self.talk(|link| UNIT_BLOCKS.iter().map(|block| link.settings(block)).collect())?;
        if *self.unit.get_or_insert_with(|| unit.clone()) != unit {
            self.link = None;
            return Err(self.error(REPLACED));
        }
        BLOCKS.iter().try_for_each(|_| self.read_next_block())
    }

    fn read_next_block(&mut self) -> Result<()> {
        let block = &BLOCKS[self.next_block];
        let bytes = self.talk(|link| link.settings(block))?;
        self.settings.0[block.clone()].copy_from_slice(&bytes);
        self.next_block = (self.next_block + 1) % BLOCKS.len();
        Ok(())
    }

    /// Closes the link if the exchange fails.
    fn talk<T>(&mut self, exchange: impl FnOnce(&mut Link) -> io::Result<T>) -> Result<T> {
        let answer = self.link.as_mut().and_then(|link| exchange(link).ok());
        answer.ok_or_else(|| {
            self.link = None;
            self.error(
                "it does not answer; check its cable, that this is the Jrk's command port, and that CRC is off and \
                 the compact protocol on",
            )
        })
    }

    fn error(&self, message: &str) -> Error {
        Error::of(ErrorKind::Device, message).about(self.path.display())
    }
}

fn cannot_open(path: &Path, error: &io::Error) -> Error {
    Error::of(
        ErrorKind::Device,
        format!("cannot open {}: {error}; check its cable and your permissions", path.display()),
    )
}
