//! The Mentalab Explore's packets, as it sends them and as it stores them in `.BIN` files. No I/O happens here.

mod packet;
mod sequence;

use std::{
    collections::VecDeque,
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher},
    time::Duration,
};

pub(crate) use packet::TRAILER;
pub use packet::{Body, Packet, Settings};
use sequence::{Sequence, rate_from_ticks};

use super::{
    outbox::{Outbox, stream_info},
    protocol::{Parser, Protocol},
};
use crate::{Event, Marker, StreamInfo};

const DEFAULT_RATE_HZ: f64 = 250.0;
/// If this many EEG packets come without settings, the rate is read off their clock.
const PACKETS_TO_TIME: usize = 16;
/// How far back a repeated packet is recognised.
const REMEMBERED_PACKETS: usize = 64;
const LOW_BATTERY_PERCENT: f64 = 10.0;
/// These boards have 16 channels, and may send them in packets of 32.
const BOARDS_OF_16: [&str; 2] = ["PCB_305_801_", "PCB_304_891p2"];
/// The Explore Pro reports this mode in its memory byte.
const MEASURING_IMPEDANCE: u8 = 3;
/// Over Bluetooth an Explore streams unasked, and a packet lasts up to 0.13 s.
const LISTENING_TIME: Duration = Duration::from_millis(300);

pub(super) const START: [u8; 14] = command(0xE4);
pub(super) const STOP: [u8; 14] = command(0xE5);
pub(super) const TELL_NAME: [u8; 14] = command(0xC6);

const fn command(code: u8) -> [u8; 14] {
    let [a, b, c, d] = TRAILER;
    [code, code, code, code, code, code, code, code, code, code, a, b, c, d]
}

/// Turns an Explore's bytes, cut anywhere, into events on the device's own clock.
#[derive(Default)]
pub struct Decoder(Parser<Explore>);

impl Decoder {
    /// Takes the next bytes. Whatever is not a whole packet is passed over, and shows as a gap if it held samples.
    pub fn feed(&mut self, bytes: &[u8]) {
        self.0.feed(bytes);
    }

    /// Says that no more bytes will come, so that nothing is held back.
    pub fn finish(&mut self) {
        self.0.protocol.release(true, &mut self.0.outbox);
    }

    /// The next event, or [`Event::Idle`] if more bytes are needed. [`Event::Changed`] precedes the first samples.
    pub fn event(&mut self) -> Event<'_> {
        self.0.outbox.next()
    }

    /// The channels and rate since the latest [`Event::Changed`].
    pub fn info(&self) -> &StreamInfo {
        self.0.outbox.info()
    }
}

#[derive(Default)]
pub(crate) struct Explore {
    /// The hashes of the latest EEG packets.
    recent: VecDeque<u64>,
    /// Packets that wait for the rate to be known.
    held: Vec<Packet>,
    settings: Option<Settings>,
    has_16_channels: bool,
    /// The channels in a packet, the settings, and the columns that are on, as last described.
    described: Option<(usize, Settings, Vec<usize>)>,
    sequence: Sequence,
    was_started: bool,
    has_told_battery: bool,
}

impl Protocol for Explore {
    const NAME: &str = "Explore";
    const BAUDS: &[u32] = &[115_200];

    fn decode<'a>(&mut self, mut rest: &'a [u8], outbox: &mut Outbox) -> &'a [u8] {
        while let Some(header) = rest.first_chunk() {
            let size = Packet::size(header).unwrap_or(0);
            // A trailer ahead of time shows that the packet was cut short, or never was one.
            let end = rest[..size.min(rest.len())].windows(4).position(|four| four == TRAILER).map(|at| at + 4);
            if end.is_none() && size > rest.len() {
                break;
            }
            let Some(packet) = end.filter(|&end| end == size).and_then(|end| Packet::decode(&rest[..end])) else {
                rest = &rest[1..];
                continue;
            };
            if !(matches!(packet.body, Body::Eeg { .. }) && self.is_repeat(&rest[..size])) {
                self.hold(packet);
                self.release(false, outbox);
            }
            rest = &rest[size..];
        }
        rest
    }

    fn command(&mut self, since_opening: Duration) -> &'static [u8] {
        let must_start = !self.was_started && self.recent.is_empty() && since_opening > LISTENING_TIME;
        self.was_started |= must_start;
        if must_start { &START } else { &[] }
    }

    fn stop_command(&self) -> &'static [u8] {
        if self.was_started { &STOP } else { &[] }
    }
}

impl Explore {
    fn is_repeat(&mut self, bytes: &[u8]) -> bool {
        let hash = BuildHasherDefault::<DefaultHasher>::new().hash_one(bytes);
        if self.recent.contains(&hash) {
            return true;
        }
        self.recent.truncate(REMEMBERED_PACKETS - 1);
        self.recent.push_front(hash);
        false
    }

    fn hold(&mut self, packet: Packet) {
        match &packet.body {
            Body::Device { settings, board, .. } => {
                self.settings = Some(*settings);
                if !self.has_16_channels && BOARDS_OF_16.iter().any(|known| board.starts_with(known)) {
                    self.has_16_channels = true;
                    // No packet has 0 channels, so the stream is described again.
                    self.described.iter_mut().for_each(|(channels, ..)| *channels = 0);
                }
            }
            Body::Eeg { settings, .. } => self.settings = self.settings.or(*settings),
            _ => {}
        }
        if self.held.len() < REMEMBERED_PACKETS || matches!(packet.body, Body::Eeg { .. }) {
            self.held.push(packet);
        }
    }

    /// Passes on the held packets once there are samples and their rate is known, or cannot be waited for.
    fn release(&mut self, is_at_end: bool, outbox: &mut Outbox) {
        if self.described.is_none() {
            let eeg = self.held.iter().filter_map(|packet| match &packet.body {
                Body::Eeg { channels, values_uv, .. } => Some((packet.ticks, values_uv.len() / channels)),
                _ => None,
            });
            let (ticks, samples): (Vec<_>, Vec<_>) = eeg.unzip();
            if ticks.is_empty() || self.settings.is_none() && ticks.len() < PACKETS_TO_TIME && !is_at_end {
                return;
            }
            self.settings.get_or_insert_with(|| {
                let rate_hz = rate_from_ticks(&ticks, samples[0]).unwrap_or(DEFAULT_RATE_HZ);
                outbox.notice(format!("the Explore did not state its rate; taking {rate_hz} Hz"));
                Settings { rate_hz, mask: u8::MAX }
            });
            // A marker can only be placed after the first samples.
            let markers: Vec<_> =
                self.held.extract_if(.., |packet| matches!(packet.body, Body::Marker { .. })).collect();
            self.held.extend(markers);
        }
        for packet in std::mem::take(&mut self.held) {
            match &packet.body {
                Body::Eeg { channels, values_uv, .. } => self.pass_samples(&packet, *channels, values_uv, outbox),
                Body::Marker { code, ticks, .. } => {
                    let time_s = self.sequence.time_s(ticks.unwrap_or(packet.ticks));
                    outbox.marker(Marker { time_s, code: code.clone() });
                }
                Body::Environment { battery_percent: ..LOW_BATTERY_PERCENT, .. } if !self.has_told_battery => {
                    self.has_told_battery = true;
                    outbox.notice("the Explore's battery is nearly empty; charge it".into());
                }
                Body::Device { memory: Some(MEASURING_IMPEDANCE), fastest_hz: Some(_), .. } => {
                    outbox.notice("the Explore is measuring impedance, which drowns the EEG; restart it".into());
                }
                Body::Disconnect => outbox.notice("the Explore has signed off".into()),
                _ => {}
            }
            if !matches!(packet.body, Body::Eeg { .. }) {
                self.sequence.count_other(matches!(packet.body, Body::Motion { .. } | Body::Environment { .. }));
            }
        }
    }

    fn pass_samples(&mut self, packet: &Packet, channels: usize, values_uv: &[f64], outbox: &mut Outbox) {
        let Some(settings) = self.settings else { return };
        self.described.take_if(|(before, settings_before, _)| (*before, *settings_before) != (channels, settings));
        let (.., columns) = self.described.get_or_insert_with(|| {
            // Channels that are off are still sent. Above eight, the mask's bits are not single channels.
            let is_on = |column: &usize| channels > 8 || settings.mask >> column & 1 == 1;
            let mut columns: Vec<_> =
                (0..channels).filter(is_on).take(if self.has_16_channels { 16 } else { channels }).collect();
            if columns.is_empty() {
                columns.extend(0..channels);
            }
            let info = stream_info(Self::NAME, columns.iter().copied(), settings.rate_hz);
            outbox.describe(&StreamInfo { is_explore: true, ..info });
            (channels, settings, columns)
        });
        let (start_s, is_gap) = self.sequence.place(packet, values_uv.len() / channels, settings.rate_hz);
        if is_gap {
            outbox.gap();
        }
        for (index, sample) in values_uv.chunks(channels).enumerate() {
            outbox.sample(start_s + index as f64 / settings.rate_hz, columns.iter().map(|&column| sample[column]));
        }
    }
}
