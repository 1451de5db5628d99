//! One Explore packet: id, counter, length, the device's clock, a body and a fixed trailer. Numbers are little-endian.

/// Ends every packet. Mentalab calls it a checksum, but it is a constant.
pub(crate) const TRAILER: [u8; 4] = [0xAF, 0xBE, 0xAD, 0xDE];
/// The amplifier's full scale in counts, times its gain.
const COUNTS_PER_REFERENCE: f64 = 8_388_607.0 * 6.0;
const EMPTY_BATTERY_V: f64 = 3.45;
const FULL_BATTERY_V: f64 = 4.1;

/// A decoded packet.
#[derive(Debug, Clone, PartialEq)]
pub struct Packet {
    /// The type.
    pub id: u8,
    /// Older models count packets of all types here; the Explore Pro may leave it at zero.
    pub count: u8,
    /// The device's clock, at 10 kHz in older models and 100 kHz in the Explore Pro.
    pub ticks: u32,
    /// The content.
    pub body: Body,
}

/// What a packet holds.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs, reason = "the fields' names say all")]
pub enum Body {
    /// `values_uv` goes sample after sample. Older models repeat their settings in each packet.
    Eeg { channels: usize, values_uv: Vec<f64>, settings: Option<Settings> },
    /// Sent on connecting, and after a change of settings. `fastest_hz` is for streaming, then for storing.
    Device { board: String, firmware: u16, memory: Option<u8>, fastest_hz: Option<[f64; 2]>, settings: Settings },
    /// The button (`pb_0`), or a trigger line (`in_1`, `out_1`), which adds its exact time and its sender's address.
    Marker { code: String, ticks: Option<u32>, address: Option<u16> },
    /// The motion sensors.
    Motion { acceleration_mg: [f64; 3], rotation_mdps: [f64; 3], field_mgauss: [f64; 3] },
    /// The slow sensors.
    Environment { temperature_c: u8, light_lux: f64, battery_v: f64, battery_percent: f64 },
    /// The device is signing off.
    Disconnect,
    /// An answer to a command, or the like.
    Other,
}

/// How the amplifier is set.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Settings {
    /// The nominal sampling rate.
    pub rate_hz: f64,
    /// Which of the first eight channels are on, the first in the lowest bit.
    pub mask: u8,
}

impl Settings {
    fn new(rate_code: u8, mask: u8) -> Option<Self> {
        (rate_code <= 7).then(|| Self { rate_hz: rate_hz(rate_code), mask })
    }
}

pub(super) fn rate_hz(code: u8) -> f64 {
    16_000.0 / 2f64.powi(code.into())
}

/// The channels and samples in an EEG packet. Where there are several samples, each starts with a status word.
fn eeg_shape(id: u8) -> Option<(usize, usize)> {
    match id {
        144 | 208 => Some((4, 33)),
        62 | 146 | 150 | 210 => Some((8, 16)),
        148 => Some((32, 4)),
        151 => Some((8, 1)),
        152 => Some((32, 1)),
        153 => Some((16, 1)),
        _ => None,
    }
}

/// Where the body starts in a packet of this type and size, if there is such a packet.
fn body_start(id: u8, size: usize) -> Option<usize> {
    let body_size = match (id, eeg_shape(id)) {
        (_, Some((channels, 1))) => 3 * channels,
        (_, Some((channels, samples))) => 3 * (channels + 1) * samples,
        (13, _) => 18,
        (14, _) => 34,
        (19, _) => 5,
        (96 | 99, _) if size <= 20 => 4,
        (97, _) => 21,
        (98, _) => 22,
        (99, _) => return (38..=64).contains(&size).then_some(12),
        (111, _) => 0,
        (177 | 178, _) => 8,
        (194, _) => 2,
        (192 | 193 | 195 | 197 | 199, _) => return (12..=64).contains(&size).then_some(8),
        _ => return None,
    };
    // The newest firmware has a clock of 64 bits, whose lower half is enough.
    size.checked_sub(body_size + TRAILER.len()).filter(|start| [8, 12].contains(start))
}

impl Packet {
    /// Decodes exactly one packet, from its id to its trailer.
    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let content = bytes.strip_suffix(&TRAILER)?;
        let &[id, count, _, _, ref clock @ ..] = content.first_chunk::<8>()?;
        let body = match content.len() {
            8 => Body::Disconnect,
            _ => Body::decode(id, &content[body_start(id, bytes.len())?..])?,
        };
        Some(Self { id, count, ticks: u32::from_le_bytes(*clock), body })
    }

    /// The size of the packet that these bytes could be the start of.
    pub(super) fn size(&[id, _, low, high]: &[u8; 4]) -> Option<usize> {
        let size = 4 + usize::from(u16::from_le_bytes([low, high]));
        body_start(id, size).map(|_| size)
    }
}

impl Body {
    /// `bytes` is as long as `body_start` demands.
    fn decode(id: u8, bytes: &[u8]) -> Option<Self> {
        let word = |at: usize| u16::from_le_bytes([bytes[at], bytes[at + 1]]);
        let axes = |at: usize, scale: f64| [0, 2, 4].map(|axis| f64::from(word(at + axis) as i16) * scale);
        Some(match id {
            13 | 14 => {
                let (mg, mdps) = if id == 13 { (0.061, 8.75) } else { (0.122, 70.0) };
                let [x, y, z] = axes(12, 1.52);
                Self::Motion { acceleration_mg: axes(0, mg), rotation_mdps: axes(6, mdps), field_mgauss: [-x, y, z] }
            }
            19 => {
                let battery_v = f64::from(word(3)) * (1.8 / 2457.0) * (16.8 / 6.8);
                let charge = (battery_v - EMPTY_BATTERY_V) / (FULL_BATTERY_V - EMPTY_BATTERY_V);
                Self::Environment {
                    temperature_c: bytes[0],
                    light_lux: f64::from(word(1)) * 1000.0 / 4095.0,
                    battery_v,
                    battery_percent: 100.0 * charge.clamp(0.0, 1.0),
                }
            }
            96..=99 => {
                let at = if bytes.len() > 4 { 16 } else { 0 };
                Self::Device {
                    board: String::from_utf8_lossy(&bytes[..at]).replace(char::is_control, ""),
                    firmware: word(at),
                    memory: bytes.get(at + 4).copied(),
                    fastest_hz: bytes.get(at + 5).map(|codes| [codes & 0xF, codes >> 4].map(rate_hz)),
                    settings: Settings::new(bytes[at + 2], bytes[at + 3])?,
                }
            }
            177 | 178 => Self::Marker {
                code: format!("{}_{}", if id == 177 { "out" } else { "in" }, word(4)),
                ticks: Some(u32::from_le_bytes(*bytes.first_chunk()?)),
                address: Some(word(6)),
            },
            194 => Self::Marker { code: format!("pb_{}", word(0)), ticks: None, address: None },
            111 => Self::Disconnect,
            _ => eeg_shape(id).map_or(Self::Other, |(channels, samples)| Self::eeg(id, channels, samples, bytes)),
        })
    }

    fn eeg(id: u8, channels: usize, samples: usize, bytes: &[u8]) -> Self {
        let uv_per_count = if id == 62 { 4.5e6 } else { 2.4e6 } / COUNTS_PER_REFERENCE;
        let microvolts = |big_endian| f64::from(crate::headset::protocol::signed_24(big_endian)) * uv_per_count;
        let (words, _) = bytes.as_chunks::<3>();
        if samples == 1 {
            // The Explore Pro is big-endian here, and sends each converter's eight channels last to first.
            let values_uv = words.chunks(8).flat_map(|eight| eight.iter().rev().copied()).map(microvolts).collect();
            return Self::Eeg { channels, values_uv, settings: None };
        }
        let values = words.chunks(channels + 1).flat_map(|sample| &sample[1..]);
        let values_uv = values.map(|&[low, middle, high]| microvolts([high, middle, low])).collect();
        let [mask, _, rate_code] = words[0];
        Self::Eeg { channels, values_uv, settings: Settings::new(rate_code, mask).filter(|_| mask != 0) }
    }
}
