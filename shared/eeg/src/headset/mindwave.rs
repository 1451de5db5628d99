//! The NeuroSky MindWave's ThinkGear protocol. A packet is `AA AA`, a length, rows of coded values, and a checksum.

use std::time::Duration;

use super::{
    outbox::{Outbox, stream_info},
    protocol::Protocol,
};
use crate::{Channel, StreamInfo};

const SYNC: u8 = 0xAA;
const RATE_HZ: f64 = 512.0;
/// A 12-bit converter over 1.8 V, behind a gain of 2000.
const UV_PER_COUNT: f64 = 1.8e6 / 4096.0 / 2000.0;

const POOR_SIGNAL: u8 = 0x02;
const EXTENDED: u8 = 0x55;
const RAW: u8 = 0x80;
/// From the radio dongle of the first MindWave, which waits to be told to connect.
const STANDBY: u8 = 0xD4;
const CONNECT: &[u8] = &[0xC2];
/// The dongle searches for up to 10 s, and the headset then takes a moment to send.
const SEARCH_TIME: Duration = Duration::from_secs(12);

#[derive(Default, Clone, Copy, PartialEq)]
enum Contact {
    #[default]
    Good,
    Poor,
    Off,
}

#[derive(Default)]
pub(crate) struct MindWave {
    /// The samples so far, with those known to be lost.
    samples: u64,
    contact: Contact,
    is_on_standby: bool,
    was_told_to_connect: bool,
}

impl Protocol for MindWave {
    const NAME: &str = "MindWave";
    /// Bluetooth or a bare module; the radio dongle.
    const BAUDS: &[u32] = &[57_600, 115_200];

    fn decode<'a>(&mut self, mut rest: &'a [u8], outbox: &mut Outbox) -> &'a [u8] {
        while let [first, second, length, after @ ..] = rest {
            if [*first, *second] == [SYNC; 2] && *length < SYNC {
                let Some((payload, [checksum, next @ ..])) = after.split_at_checked(usize::from(*length)) else {
                    break;
                };
                let is_intact = !payload.iter().fold(0, |sum: u8, byte| sum.wrapping_add(*byte)) == *checksum;
                // Stray sync bytes pass the checksum once in 256 times, and would swallow the packets behind them.
                if is_intact && !payload.windows(5).any(|five| five == [SYNC, SYNC, 4, RAW, 2]) {
                    self.take_rows(payload, outbox);
                    rest = next;
                    continue;
                }
                // There is no counter: a damaged sample is the only loss that the bytes can show.
                if matches!(payload, [RAW, _, _, _] | [_, 2, _, _]) && self.samples > 0 {
                    self.samples += 1;
                    outbox.gap();
                }
            }
            rest = &rest[1..];
        }
        rest
    }

    fn command(&mut self, _: Duration) -> &'static [u8] {
        let must_connect = self.is_on_standby && !std::mem::replace(&mut self.was_told_to_connect, true);
        if must_connect { CONNECT } else { &[] }
    }

    fn search_time(&self) -> Duration {
        if self.is_on_standby && self.samples == 0 { SEARCH_TIME } else { Duration::ZERO }
    }
}

impl MindWave {
    fn take_rows(&mut self, mut payload: &[u8], outbox: &mut Outbox) {
        while let Some((is_extended, code, value)) = next_row(&mut payload) {
            match (code, value) {
                _ if is_extended => {}
                (RAW, &[high, low]) => self.take_sample(i16::from_be_bytes([high, low]), outbox),
                (POOR_SIGNAL, &[poorness]) => self.take_quality(poorness, outbox),
                (STANDBY, _) if !std::mem::replace(&mut self.is_on_standby, true) => outbox.searching(SEARCH_TIME),
                _ => {}
            }
        }
    }

    fn take_sample(&mut self, counts: i16, outbox: &mut Outbox) {
        if self.samples == 0 {
            let channels = vec![Channel { name: "Fp1".into(), is_named: true }];
            outbox.describe(&StreamInfo { channels, ..stream_info(Self::NAME, 0..0, RATE_HZ) });
        }
        let value_uv = if self.contact == Contact::Off { f64::NAN } else { f64::from(counts) * UV_PER_COUNT };
        outbox.sample(self.samples as f64 / RATE_HZ, [value_uv]);
        self.samples += 1;
    }

    fn take_quality(&mut self, poorness: u8, outbox: &mut Outbox) {
        let (contact, words) = match poorness {
            0 => (Contact::Good, "has good contact again"),
            1..200 => (Contact::Poor, "has a poor signal; keep still, and clear hair from under its sensor"),
            200.. => (Contact::Off, "is off the head; put its sensor on the forehead and its clip on the ear"),
        };
        if std::mem::replace(&mut self.contact, contact) != contact {
            outbox.notice(format!("the MindWave {words} (noise level {poorness})"));
        }
    }
}

/// Takes one row off a payload: whether its code is from an extended set, the code, and the value.
fn next_row<'a>(payload: &mut &'a [u8]) -> Option<(bool, u8, &'a [u8])> {
    let extensions = payload.iter().take_while(|&&byte| byte == EXTENDED).count();
    let (code, length, after) = match &payload[extensions..] {
        [code @ ..RAW, after @ ..] => (*code, 1, after),
        [code, length, after @ ..] => (*code, *length, after),
        _ => return None,
    };
    let (value, rest) = after.split_at_checked(usize::from(length))?;
    *payload = rest;
    Some((extensions > 0, code, value))
}
