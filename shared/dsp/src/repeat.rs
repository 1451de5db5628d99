use serde::{Deserialize, Serialize};

/// How far back a repetition is sought, in samples: more than any packet or lump of packets holds.
const HISTORY: usize = 512;
/// So many samples in a row never recur by chance.
const MATCHING_SAMPLES: usize = 20;

/// Notices a link that keeps sending the same packet.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct RepeatDetector {
    /// A ring with a hash of each recent sample.
    hashes: heapless::Vec<u32, HISTORY>,
    next: usize,
}

impl RepeatDetector {
    /// Takes one sample.
    #[inline]
    pub fn push(&mut self, sample: &[f64]) {
        let mixed = sample.iter().fold(0u64, |hash, value| hash.rotate_left(7) ^ value.to_bits());
        let hash = (mixed ^ (mixed >> 32)) as u32;
        if let Err(hash) = self.hashes.push(hash) {
            self.hashes[self.next] = hash;
        }
        self.next = (self.next + 1) % HISTORY;
    }

    /// Whether the newest samples are an exact copy of earlier ones.
    pub fn is_repeating(&self) -> bool {
        let Some(longest_lag) = self.hashes.len().checked_sub(MATCHING_SAMPLES) else { return false };
        let back = |age: usize| self.hashes[(self.next + HISTORY - 1 - age) % HISTORY];
        let newest = back(0);
        // A plain count is quick, and nearly always settles it.
        self.hashes.iter().map(|&hash| u32::from(hash == newest)).sum::<u32>() > 1
            && (1..=longest_lag).any(|lag| (0..MATCHING_SAMPLES).all(|age| back(age) == back(age + lag)))
    }
}
