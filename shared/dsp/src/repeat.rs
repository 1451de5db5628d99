//! Finds exact repeats without keeping the samples.

use serde::{Deserialize, Serialize};

/// The rate that [`RepeatDetector::default`] assumes.
const USUAL_RATE_HZ: f64 = 250.0;
/// So many equal samples in a row are a frozen link.
const FROZEN_SAMPLES: u32 = 20;
/// The size of the table of recent runs. A run stays in it for about as many samples.
const RUNS: usize = 256;
/// Channels beyond so many share a [`Landmarks`].
const TRACKS: usize = 16;
/// Each channel keeps one landmark for each of so many blocks, which cover over 10 s.
const BLOCKS: usize = 32;
const BLOCK_S: f64 = 1.0 / 3.0;
/// Not every landmark is met again, so a match counts for several blocks.
const LANDMARK_HOLD_BLOCKS: u32 = 3;
/// An odd number near 2⁶⁴ / φ. Multiplying by it spreads a difference over the high bits.
const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;

/// Notices a link that freezes, sends packets twice, or replays up to 10 s on all channels or some.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct RepeatDetector {
    block_samples: u32,
    samples_in_block: u32,
    block: usize,
    /// The hash of the last sample, and how often it has come again since.
    last_sample: (u64, u32),
    /// A rolling hash of the last few samples of all channels.
    run: u64,
    /// Recent values of `run`, each at a place that it picks itself.
    runs: heapless::Vec<u32, RUNS>,
    tracks: heapless::Vec<Landmarks, TRACKS>,
    /// For how many more samples the last match counts.
    hold_samples: u32,
}

/// Winnowing: of the rolling hashes in each block, only the greatest is kept. A copy has the same ones.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
struct Landmarks {
    last_value: u64,
    /// A rolling hash of the last 32 changes of value.
    run: u64,
    /// The greatest hash in this block so far.
    best: u64,
    earlier: [u32; BLOCKS],
}

impl Default for RepeatDetector {
    fn default() -> Self {
        Self::new(USUAL_RATE_HZ)
    }
}

impl RepeatDetector {
    /// A detector for a stream at this rate.
    pub fn new(rate_hz: f64) -> Self {
        Self {
            block_samples: (libm::ceil(BLOCK_S * rate_hz) as u32).max(1),
            samples_in_block: 0,
            block: 0,
            last_sample: (0, 0),
            run: 0,
            runs: (0..RUNS).map(|_| 0).collect(),
            tracks: heapless::Vec::new(),
            hold_samples: 0,
        }
    }

    /// Takes one sample.
    #[inline]
    pub fn push(&mut self, sample: &[f64]) {
        self.hold_samples = self.hold_samples.saturating_sub(1);
        if self.repeats_a_run(sample.iter().fold(0, combine), sample.len()) {
            self.hold_samples = self.hold_samples.max(self.block_samples);
        }
        if self.meets_a_landmark(sample) {
            self.hold_samples = self.block_samples.saturating_mul(LANDMARK_HOLD_BLOCKS);
        }
    }

    /// Whether the newest samples are an exact copy of earlier ones.
    pub fn is_repeating(&self) -> bool {
        self.hold_samples > 0
    }

    /// Finds a short repeat of all channels at once.
    #[inline]
    fn repeats_a_run(&mut self, whole: u64, channels: usize) -> bool {
        if whole == self.last_sample.0 {
            self.last_sample.1 = self.last_sample.1.saturating_add(1);
            return self.last_sample.1 >= FROZEN_SAMPLES;
        }
        self.last_sample = (whole, 0);
        // A run is 64 / shift samples: 22 of one channel, down to 5 of many. So long a run never recurs by chance.
        let shift = (3 * channels).clamp(3, 13);
        self.run = (self.run << shift).wrapping_add(mix(whole));
        let hash = mix(self.run);
        let earlier = self.runs.get_mut((hash >> 56) as usize);
        earlier.is_some_and(|earlier| core::mem::replace(earlier, hash as u32) == hash as u32)
    }

    /// Finds a long repeat of any channel.
    #[inline]
    fn meets_a_landmark(&mut self, sample: &[f64]) -> bool {
        let (values, further) = sample.split_at(sample.len().min(TRACKS));
        if self.tracks.len() != values.len() {
            self.tracks = values.iter().map(|_| Landmarks::default()).collect();
        }
        let mut is_met = false;
        for (index, (track, value)) in self.tracks.iter_mut().zip(values).enumerate() {
            let mut value = value.to_bits();
            if index < further.len() {
                value = further[index..].iter().step_by(TRACKS).fold(value, combine);
            }
            if core::mem::replace(&mut track.last_value, value) == value {
                continue;
            }
            track.run = (track.run << 2).wrapping_add(mix(value));
            let hash = mix(track.run);
            if hash > track.best {
                track.best = hash;
                is_met |= track.earlier.contains(&(hash as u32));
            }
        }
        self.samples_in_block += 1;
        if self.samples_in_block >= self.block_samples {
            (self.samples_in_block, self.block) = (0, (self.block + 1) % BLOCKS);
            for track in &mut self.tracks {
                track.earlier[self.block] = core::mem::take(&mut track.best) as u32;
            }
        }
        is_met
    }
}

#[inline]
fn combine(bits: u64, value: &f64) -> u64 {
    bits.rotate_left(7) ^ value.to_bits()
}

#[inline]
fn mix(bits: u64) -> u64 {
    let product = (bits ^ (bits >> 32)).wrapping_mul(GOLDEN);
    product ^ (product >> 32)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whole microvolts, as coarse as any amplifier gives them.
    fn coarse_eeg(channels: usize, samples: usize) -> Vec<Vec<f64>> {
        let (mut rng, mut levels_uv) = (fastrand::Rng::with_seed(1), vec![0.0; channels]);
        let mut next = || {
            levels_uv.iter_mut().for_each(|uv| *uv = 0.9 * *uv + 12.0 * (rng.f64() - 0.5));
            levels_uv.iter().map(|uv: &f64| uv.round()).collect()
        };
        (0..samples).map(|_| next()).collect()
    }

    fn verdicts(rate_hz: f64, samples: &[Vec<f64>]) -> Vec<bool> {
        let mut detector = RepeatDetector::new(rate_hz);
        let judge = |sample: &Vec<f64>| {
            detector.push(sample);
            detector.is_repeating()
        };
        samples.iter().map(judge).collect()
    }

    #[test]
    fn an_hour_of_coarse_eeg_never_repeats() {
        for channels in [1, 2, 4] {
            assert!(!verdicts(125.0, &coarse_eeg(channels, 125 * 3600)).contains(&true), "{channels}");
        }
    }

    #[test]
    fn a_loop_of_up_to_ten_seconds_on_any_channels_is_found_within_two() {
        for (rate, length_s) in [125, 250, 1000].into_iter().flat_map(|rate| [0.1, 0.7, 3.3, 10.0].map(|s| (rate, s))) {
            for looping in [0..8, 5..6] {
                let (mut samples, lag) = (coarse_eeg(8, 30 * rate), (length_s * rate as f64) as usize);
                for at in 12 * rate..samples.len() {
                    looping.clone().for_each(|channel| samples[at][channel] = samples[at - lag][channel]);
                }
                let verdicts = verdicts(rate as f64, &samples);
                let found = verdicts[14 * rate..].iter().filter(|&&is_repeating| is_repeating).count();
                assert!(verdicts[12 * rate..14 * rate].contains(&true), "{rate} {length_s} {looping:?}");
                assert!(found > 15 * rate, "{rate} {length_s} {looping:?}: {found}");
            }
        }
    }

    #[test]
    fn packets_that_come_twice_are_found_and_single_samples_are_not() {
        let doubled = |packet| coarse_eeg(4, 2000).chunks(packet).flat_map(|p| [p, p].concat()).collect::<Vec<_>>();
        assert!(!verdicts(250.0, &doubled(10))[20..].contains(&false));
        assert!(!verdicts(250.0, &doubled(1)).contains(&true));
    }
}
