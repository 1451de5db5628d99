//! Packets whose values say which sample and channel they belong to.

use std::ops::Range;

use super::Heard;

/// The Explore's clock starts this close to wrapping around.
const FIRST_TICK: u32 = u32::MAX - 30_000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Device {
    /// With this many channels, over Bluetooth: several samples a packet, and a clock of 10 kHz.
    Explore(usize),
    /// With this many channels, over USB: one sample a packet, a clock of 100 kHz, and no counter.
    ExplorePro(usize),
    Cyton,
    Daisy,
    MindWave,
}
use Device::*;

pub(super) const DEVICES: [Device; 9] =
    [Explore(4), Explore(8), Explore(32), ExplorePro(8), ExplorePro(16), ExplorePro(32), Cyton, Daisy, MindWave];

impl Device {
    pub(super) fn channels(self) -> usize {
        match self {
            Explore(channels) | ExplorePro(channels) => channels,
            Cyton => 8,
            Daisy => 16,
            MindWave => 1,
        }
    }

    pub(super) fn rate_hz(self) -> f64 {
        match self {
            Explore(_) | Cyton => 250.0,
            ExplorePro(_) => 500.0,
            Daisy => 125.0,
            MindWave => 512.0,
        }
    }

    pub(super) fn samples_per_packet(self) -> usize {
        match self {
            Explore(4) => 33,
            Explore(8) => 16,
            Explore(_) => 4,
            _ => 1,
        }
    }

    fn uv_per_count(self) -> f64 {
        match self {
            Explore(_) | ExplorePro(_) => 0.047_683_721,
            Cyton | Daisy => 0.022_351_744,
            MindWave => 0.219_726_562,
        }
    }

    /// Packet number `index`. For a Daisy it is the pair that makes one sample.
    pub(super) fn packet(self, index: usize) -> Vec<u8> {
        let word = |sample, channel| <[u8; 3]>::try_from(&counts(sample, channel).to_be_bytes()[1..]).unwrap();
        let cyton = |count: usize, channels: Range<usize>| {
            let values = channels.flat_map(|channel| word(index, channel));
            [0xA0, count as u8].into_iter().chain(values).chain([0; 6]).chain([0xC0 + (index % 7) as u8]).collect()
        };
        match self {
            Explore(channels) => {
                let first = index * self.samples_per_packet();
                let mut body = Vec::new();
                for sample in first..first + self.samples_per_packet() {
                    body.extend([if channels == 4 { 0x0F } else { 0xFF }, 0, 6]);
                    body.extend((0..channels).flat_map(|channel| word(sample, channel).into_iter().rev()));
                }
                let id = [(4, 144), (8, 146), (32, 148)].iter().find(|(count, _)| *count == channels).unwrap().1;
                explore(id, index as u8, first as u32 * 40, &body)
            }
            ExplorePro(channels) => {
                let body: Vec<u8> = (0..channels).flat_map(|place| word(index, place ^ 7)).collect();
                let id = [(8, 151), (16, 153), (32, 152)].iter().find(|(count, _)| *count == channels).unwrap().1;
                explore(id, 0, index as u32 * 200, &body)
            }
            Cyton => cyton(index, 0..8),
            Daisy => [cyton(2 * index + 1, 0..8), cyton(2 * index + 2, 8..16)].concat(),
            MindWave => thinkgear(&[0x80, 2, word(index, 0)[1], word(index, 0)[2]]),
        }
    }

    pub(super) fn packets(self, indices: Range<usize>) -> Vec<u8> {
        indices.flat_map(|index| self.packet(index)).collect()
    }

    /// Packets with garbage between them, where those in `damaged` fail their check.
    pub(super) fn rough_packets(self, indices: Range<usize>, damaged: &[usize], random: &mut fastrand::Rng) -> Vec<u8> {
        let mut bytes = Vec::new();
        for index in indices {
            let mut packet = self.packet(index);
            if index % 10 == 5 {
                // What looks like the start of a packet is the hardest garbage.
                bytes.extend(&packet[..1]);
                bytes.extend((0..random.usize(1..40)).map(|_| random.u8(..)));
            }
            if damaged.contains(&index) {
                *packet.last_mut().unwrap() ^= 0x55;
            }
            bytes.extend(packet);
        }
        bytes
    }

    /// Which samples were heard. Every value must be right, and every loss must come with a gap.
    pub(super) fn sample_numbers(self, heard: &Heard) -> Vec<usize> {
        let mut numbers: Vec<usize> = Vec::new();
        for (at, sample_uv) in heard.samples_uv.iter().enumerate() {
            let number = (sample_uv[0] / self.uv_per_count() - f64::from(counts(0, 0))).round() as usize;
            assert_eq!(sample_uv.len(), self.channels());
            for (channel, value_uv) in sample_uv.iter().enumerate() {
                let expected_uv = f64::from(counts(number, channel)) * self.uv_per_count();
                assert!((value_uv - expected_uv).abs() < 0.005, "{self:?}, sample {at}: {sample_uv:?}");
            }
            let follows = numbers.last().is_none_or(|before| before + 1 == number);
            assert!(follows || heard.gaps.contains(&at), "{self:?} joined over a loss before sample {number}");
            numbers.push(number);
        }
        assert!(heard.times_s.is_sorted_by(|a, b| a < b), "{self:?}: time must run forwards");
        numbers
    }

    /// The samples in these packets.
    pub(super) fn samples_in(self, packets: impl Iterator<Item = usize>) -> Vec<usize> {
        packets.flat_map(|index| index * self.samples_per_packet()..(index + 1) * self.samples_per_packet()).collect()
    }
}

fn counts(sample: usize, channel: usize) -> i32 {
    sample as i32 + 50_000 * channel as i32 - 300
}

pub(super) fn explore(id: u8, count: u8, ticks: u32, body: &[u8]) -> Vec<u8> {
    let (length, ticks) = (body.len() as u16 + 8, FIRST_TICK.wrapping_add(ticks));
    [&[id, count][..], &length.to_le_bytes(), &ticks.to_le_bytes(), body, &[0xAF, 0xBE, 0xAD, 0xDE]].concat()
}

pub(super) fn thinkgear(payload: &[u8]) -> Vec<u8> {
    let sum: u32 = payload.iter().copied().map(u32::from).sum();
    [&[0xAA, 0xAA, payload.len() as u8], payload, &[!sum as u8]].concat()
}
