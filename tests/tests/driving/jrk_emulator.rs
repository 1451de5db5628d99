//! A Jrk G2 on a pseudo-terminal, after Pololu's jrk-g2-software and jrk-g2-arduino.
//!
//! | What | From |
//! |---|---|
//! | Commands, offsets, bits and units | `include/jrk_protocol.h` |
//! | Factory settings | `jrk_settings_fill_with_defaults` in `lib/jrk_settings.c` |
//! | Errors that are always enabled, latched or hard | The calls of `setup_error_row` in `gui/qt/main_window.cpp` |
//! | What settings and commands do | `ruby/settings.rb`, `JrkG2.h` |
//!
//! The firmware is not published, and those say only that "certain commands" renew the serial timeout. Here Set Target
//! alone does. The Pololu protocol, CRC, current limits and forced duty cycles are not emulated.

use std::{
    fs::File,
    io::{Read, Write},
    sync::{Arc, Mutex, MutexGuard},
    time::{Duration, Instant},
};

use rustix::{
    event::{PollFd, PollFlags, Timespec, poll},
    io::{FdFlags, fcntl_setfd},
    pty,
};

use crate::ride::Inbox;

pub(crate) const OPTIONS_BYTE1: usize = 0x01;
pub(crate) const INPUT_MODE: usize = 0x03;
pub(crate) const FEEDBACK_MODE: usize = 0x18;
pub(crate) const SERIAL_TIMEOUT: usize = 0x26;
pub(crate) const DEVICE_NUMBER: usize = 0x28;
pub(crate) const ERROR_ENABLE: usize = 0x2A;
const ERROR_LATCH: usize = 0x2C;
const ERROR_HARD: usize = 0x2E;
pub(crate) const OPTIONS_BYTE3: usize = 0x50;
pub(crate) const PID_PERIOD: usize = 0x5A;
const MAX_ACCELERATION_FORWARD: usize = 0x60;
pub(crate) const MAX_DECELERATION_FORWARD: usize = 0x64;
pub(crate) const MAX_DECELERATION_REVERSE: usize = 0x66;
const MAX_DUTY_CYCLE_FORWARD: usize = 0x68;

/// Every setting that is not 0 in a new Jrk G2 18v27, by offset. One-byte settings have a 0 after them here.
#[rustfmt::skip]
const FACTORY: [(usize, u16); 26] = [
    (0x06, 4095), (0x0A, 4095), (0x0C, 2048), (0x0E, 2048), (0x12, 2048), (0x14, 4095), (0x17, 7), (0x1B, 4095),
    (0x1F, 4095), (0x22, 7), (0x28, 11), (0x33, 7), (0x34, 1), (0x3A, 3 << 4), (0x3B, 100), (0x3D, 1), (0x5A, 10),
    (0x5C, 1000), (0x60, 600), (0x62, 600), (0x64, 600), (0x66, 600), (0x68, 600), (0x6A, 600), (0x6C, 87), (0x6E, 87),
];

const AWAITING_COMMAND: u16 = 1;
pub(crate) const NO_POWER: u16 = 1 << 1;
const PROTOCOL_ERROR: u16 = 1 << 11;
pub(crate) const TIMEOUT_ERROR: u16 = 1 << 12;
const ALWAYS_ENABLED: u16 = 0b1111;
const ALWAYS_LATCHED: u16 = 0b1_1111_1000_0001;
const ALWAYS_HARD: u16 = 0b110;
const NEEDS_CRC_OR_ADDRESS: u8 = 0b1010;

/// What the motor does at one moment.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Motor {
    /// From −600 to 600.
    pub(crate) duty_cycle: i32,
    /// As after Stop Motor.
    pub(crate) awaits_command: bool,
}

pub(crate) struct Controller {
    settings: [u8; 0x76],
    /// The errors whose cause is present.
    pub(crate) causes: u16,
    /// What it hears goes nowhere.
    pub(crate) is_unplugged: bool,
    /// It hears, but its answers are lost.
    pub(crate) is_mute: bool,
    latched: u16,
    target: i32,
    duty_cycle: i32,
    command: Vec<u8>,
    last_target: Instant,
    last_period: Instant,
}

pub(crate) struct Jrk {
    pub(crate) port: String,
    /// The motor after each command and each PID period.
    pub(crate) motor: Inbox<Motor>,
    controller: Arc<Mutex<Controller>>,
    /// Without an open end, reading the other one fails.
    _kept_open: File,
}

impl Jrk {
    /// A controller as it leaves the factory.
    pub(crate) fn new() -> Self {
        let master = pty::openpt(pty::OpenptFlags::RDWR | pty::OpenptFlags::NOCTTY).unwrap();
        fcntl_setfd(&master, FdFlags::CLOEXEC).unwrap();
        pty::grantpt(&master).and_then(|()| pty::unlockpt(&master)).unwrap();
        let port = pty::ptsname(&master, []).unwrap().into_string().unwrap();
        let controller = Arc::new(Mutex::new(Controller::new()));
        let (_kept_open, wire, shared) = (File::open(&port).unwrap(), File::from(master), Arc::clone(&controller));
        Self { port, motor: Inbox::collect(move || serve(&wire, &shared)), controller, _kept_open }
    }

    pub(crate) fn controller(&self) -> MutexGuard<'_, Controller> {
        self.controller.lock().unwrap()
    }
}

/// Takes a byte, if one comes within 5 ms, and runs the PID periods that are due.
fn serve(mut wire: &File, controller: &Mutex<Controller>) -> Option<Motor> {
    let mut byte = [0];
    let wait = Timespec { tv_sec: 0, tv_nsec: 5_000_000 };
    let has_byte = poll(&mut [PollFd::new(&wire, PollFlags::IN)], Some(&wait)).is_ok_and(|ready| ready > 0);
    let mut controller = controller.lock().unwrap();
    controller.catch_up();
    if has_byte {
        wire.read_exact(&mut byte).ok()?;
        let answer = controller.hear(byte[0]);
        wire.write_all(if controller.is_mute { &[] } else { &answer }).ok()?;
    }
    Some(Motor { duty_cycle: controller.duty_cycle, awaits_command: controller.latched & AWAITING_COMMAND != 0 })
}

impl Controller {
    fn new() -> Self {
        let mut controller = Self {
            settings: [0; 0x76],
            causes: 0,
            is_unplugged: false,
            is_mute: false,
            latched: AWAITING_COMMAND,
            target: 2048,
            duty_cycle: 0,
            command: Vec::new(),
            last_target: Instant::now(),
            last_period: Instant::now(),
        };
        FACTORY.into_iter().for_each(|(offset, value)| controller.set(offset, value));
        controller
    }

    /// Writes two bytes of the settings.
    pub(crate) fn set(&mut self, offset: usize, value: u16) {
        self.settings[offset..offset + 2].copy_from_slice(&value.to_le_bytes());
    }

    fn setting(&self, offset: usize) -> u16 {
        u16::from_le_bytes([self.settings[offset], self.settings[offset + 1]])
    }

    fn halting_errors(&self) -> u16 {
        (self.causes | self.latched) & (self.setting(ERROR_ENABLE) | ALWAYS_ENABLED)
    }

    /// Gives the answer, if this byte completes a command that has one.
    fn hear(&mut self, byte: u8) -> Vec<u8> {
        if self.is_unplugged || self.settings[OPTIONS_BYTE1] & NEEDS_CRC_OR_ADDRESS != 0 {
            return Vec::new();
        }
        let is_command_byte = byte >= 0x80;
        if is_command_byte && !self.command.is_empty() {
            self.latched |= PROTOCOL_ERROR;
            self.command.clear();
        }
        self.command.push(byte);
        let (errors, mut answer) = (self.halting_errors().to_le_bytes(), Vec::new());
        match self.command[..] {
            [0xC0..=0xDF] | [0xE3 | 0xE5 | 0xEA] | [0xE3 | 0xE5 | 0xEA, _] => return answer,
            [low @ 0xC0..=0xDF, high] => {
                self.target = i32::from(low & 0x1F) | i32::from(high) << 5;
                self.latched &= !AWAITING_COMMAND;
                self.last_target = Instant::now();
            }
            [0xFF] => self.latched |= AWAITING_COMMAND,
            [0xB3] => {
                answer.extend(errors);
                self.latched &= AWAITING_COMMAND;
            }
            [0xE5, 0x12, 2] => answer.extend(errors),
            [0xE3 | 0xEA, offset, length @ 1..=15] => answer.extend(&self.settings[offset.into()..][..length.into()]),
            _ => self.latched |= PROTOCOL_ERROR,
        }
        self.command.clear();
        answer
    }

    fn catch_up(&mut self) {
        let period = Duration::from_millis(self.setting(PID_PERIOD).into());
        let timeout = Duration::from_millis(10 * u64::from(self.setting(SERIAL_TIMEOUT)));
        while self.last_period.elapsed() >= period {
            self.last_period += period;
            if !timeout.is_zero() && self.last_period > self.last_target + timeout {
                self.latched |= TIMEOUT_ERROR;
            }
            self.latched |= self.causes & (self.setting(ERROR_LATCH) | ALWAYS_LATCHED);
            self.duty_cycle = self.next_duty_cycle();
        }
    }

    fn next_duty_cycle(&self) -> i32 {
        let errors = self.halting_errors();
        if errors & (self.setting(ERROR_HARD) | ALWAYS_HARD) != 0 {
            return 0;
        }
        // Another input or feedback mode follows a pin, which floats here.
        let follows_a_pin = self.settings[INPUT_MODE] != 0 || self.settings[FEEDBACK_MODE] != 0;
        let wanted = match (errors, follows_a_pin) {
            (0, false) => self.target - 2048,
            (0, true) => 600,
            _ => 0,
        };
        // Each limit for reverse lies after that for forward.
        let sign = if self.duty_cycle == 0 { wanted.signum() } else { self.duty_cycle.signum() };
        let limit = |forward| i32::from(self.setting(if sign < 0 { forward + 2 } else { forward }));
        let size = self.duty_cycle.abs();
        let next =
            (sign * wanted).clamp(size - limit(MAX_DECELERATION_FORWARD), size + limit(MAX_ACCELERATION_FORWARD));
        sign * next.clamp(0, limit(MAX_DUTY_CYCLE_FORWARD))
    }
}
