//! An open command port of a Jrk G2, and the commands of its compact serial protocol without CRC.

use std::{io, ops::Range, path::Path, time::Duration};

use serialport::{ClearBuffer, SerialPort};

const SET_TARGET: u8 = 0xC0;
const STOP_MOTOR: u8 = 0xFF;
const GET_RAM_SETTINGS: u8 = 0xEA;
/// Reads the variable with the errors that are stopping the motor, and leaves them as they are.
const GET_HALTING_ERRORS: [u8; 3] = [0xE5, 0x12, 2];
/// Reads the same, and clears the latched ones.
const CLEAR_HALTING_ERRORS: [u8; 1] = [0xB3];

/// Without feedback, the duty cycle is the target less this.
const STILL_TARGET: u16 = 2048;
const BAUD_RATE: u32 = 9600;
const REPLY_TIMEOUT: Duration = Duration::from_millis(100);

/// It sends Stop Motor when it opens and when it closes.
pub(super) struct Link(Box<dyn SerialPort>);

impl Link {
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        let mut link = Self(serialport::new(path.to_string_lossy(), BAUD_RATE).timeout(REPLY_TIMEOUT).open()?);
        link.stop_motor()?;
        Ok(link)
    }

    /// Sets the target, which also ends a Stop Motor. Full speed is ±600.
    pub(super) fn set_duty_cycle(&mut self, duty_cycle: i16) -> io::Result<()> {
        let target = STILL_TARGET.saturating_add_signed(duty_cycle);
        self.0.write_all(&[SET_TARGET | (target & 0x1F) as u8, (target >> 5) as u8])
    }

    /// Turns the motor off until the next target, whatever the input and feedback modes.
    pub(super) fn stop_motor(&mut self) -> io::Result<()> {
        self.0.write_all(&[STOP_MOTOR])
    }

    pub(super) fn settings(&mut self, block: &Range<usize>) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; block.len()];
        self.ask(&[GET_RAM_SETTINGS, block.start as u8, block.len() as u8], &mut bytes)?;
        Ok(bytes)
    }

    pub(super) fn halting_errors(&mut self) -> io::Result<u16> {
        let mut flags = [0; 2];
        self.ask(&GET_HALTING_ERRORS, &mut flags)?;
        Ok(u16::from_le_bytes(flags))
    }

    /// Stop the motor first, or it resumes its last target.
    pub(super) fn clear_latched_errors(&mut self) -> io::Result<()> {
        self.ask(&CLEAR_HALTING_ERRORS, &mut [0; 2])
    }

    fn ask(&mut self, command: &[u8], reply: &mut [u8]) -> io::Result<()> {
        // A late answer to an earlier command must not pass for this one's.
        self.0.clear(ClearBuffer::Input)?;
        self.0.write_all(command)?;
        self.0.read_exact(reply)
    }
}

impl Drop for Link {
    /// A controller whose answers are lost may still hear us.
    fn drop(&mut self) {
        let _ = self.stop_motor();
    }
}
