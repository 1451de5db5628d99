//! The settings that a Jrk G2 must have so that it stops at once when told, and by itself when we die.
//!
//! Offsets and units are those of `jrk_protocol.h` in Pololu's jrk-g2-software.

use std::ops::{Range, RangeInclusive};

const INPUT_MODE: usize = 0x03;
const FEEDBACK_MODE: usize = 0x18;
const SERIAL_TIMEOUT: usize = 0x26;
const ERROR_ENABLE: usize = 0x2A;
const OPTIONS_BYTE3: usize = 0x50;
const PID_PERIOD: usize = 0x5A;
const MAX_DECELERATIONS: [usize; 2] = [0x64, 0x66];
const SIZE: usize = 0x68;

/// The blocks that hold those settings. One read gives at most 15 bytes.
pub(super) const BLOCKS: [Range<usize>; 5] = [0x03..0x04, 0x18..0x19, 0x26..0x2C, 0x50..0x51, 0x5A..SIZE];
/// The device number and the calibrations of voltage and current, which differ from unit to unit.
pub(super) const UNIT_BLOCKS: [Range<usize>; 3] = [0x28..0x2A, 0x30..0x32, 0x35..0x39];

const SERIAL_INPUT: u8 = 0;
const NO_FEEDBACK: u8 = 0;
const SERIAL_TIMEOUT_ERROR: u16 = 1 << 12;
const COAST_WHEN_OFF: u8 = 1 << 1;
const TIMEOUT_UNIT_MS: u32 = 10;
/// A shorter timeout would expire between two of our commands.
const TIMEOUTS_MS: RangeInclusive<u32> = 200..=500;
const LONGEST_RAMP_DOWN_MS: u32 = 50;
pub(super) const FULL_DUTY_CYCLE: u16 = 600;

/// A copy of a controller's settings in RAM. Only the [`BLOCKS`] are filled in.
pub(super) struct Settings(pub(super) [u8; SIZE]);

impl Settings {
    pub(super) const UNREAD: Self = Self([0; SIZE]);

    /// What must be changed, in the words of the configuration utility. Empty if the controller is fit to drive.
    pub(super) fn cures(&self) -> Vec<&'static str> {
        let timeout_ms = u32::from(self.word(SERIAL_TIMEOUT)) * TIMEOUT_UNIT_MS;
        let ignores_timeout = self.word(ERROR_ENABLE) & SERIAL_TIMEOUT_ERROR == 0;
        let coasts = self.0[OPTIONS_BYTE3] & COAST_WHEN_OFF != 0;
        let mut cures = Vec::new();
        if self.0[INPUT_MODE] != SERIAL_INPUT {
            cures.push("set the input mode to serial");
        }
        if self.0[FEEDBACK_MODE] != NO_FEEDBACK {
            cures.push("set the feedback mode to none");
        }
        if !TIMEOUTS_MS.contains(&timeout_ms) {
            cures.push("set the serial timeout to 0.3 s");
        }
        if ignores_timeout {
            cures.push("enable the serial timeout error");
        }
        if self.ramp_down_ms() > LONGEST_RAMP_DOWN_MS {
            cures.push("set the max. deceleration to 600 both ways and the PID period to 10 ms");
        }
        if coasts {
            cures.push("make the motor brake when it is off, not coast");
        }
        cures
    }

    /// The time from full duty cycle to none. It falls by at most the deceleration limit in each PID period.
    fn ramp_down_ms(&self) -> u32 {
        let [forward, reverse] = MAX_DECELERATIONS.map(|offset| self.word(offset));
        let periods = FULL_DUTY_CYCLE.div_ceil(forward.min(reverse).max(1));
        u32::from(periods) * u32::from(self.word(PID_PERIOD))
    }

    fn word(&self, offset: usize) -> u16 {
        u16::from_le_bytes([self.0[offset], self.0[offset + 1]])
    }
}
