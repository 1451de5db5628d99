//! What a fit says about the next calibration.

use std::fmt;

use super::{agreement::signal_share, examples::BlockChange};

/// More blocks are worth the rider's time if twice as many would widen the separation by this factor.
const WORTHWHILE_GAIN: f64 = 1.1;
/// With this hit rate, a rider needs no more blocks.
const AMPLE_HIT_RATE: f64 = 0.9;
/// Imagery that does not show in so many blocks is too weak for more of them to make a switch.
const CONCLUSIVE_BLOCKS: usize = 25;

/// Something to know before the next calibration. It displays as a sentence.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Advice {
    /// Twice as many blocks should make the separation of rest and imagery this many times as wide.
    MoreBlocksHelp(f64),
    /// Imagery does not show yet, and the blocks are too few to say that it will not.
    MoreBlocksMayTell,
    /// The weights are about as good as these electrodes and this imagery allow.
    MoreBlocksUnlikely,
    /// This recording's imagery is not that of the others.
    OddRecording(String),
}

impl Advice {
    /// The measured change is the true one plus noise, whose variance halves with twice the blocks. So a detector
    /// that has a share `s` of signal in its squared length gains a factor of `√(2 / (1 + s))`.
    pub(super) fn on_blocks(changes: &[BlockChange], is_above_chance: bool, hit_rate: Option<f64>) -> Self {
        let gain = (2.0 / (1.0 + signal_share(changes))).sqrt();
        let has_ample_hits = hit_rate.is_some_and(|rate| rate >= AMPLE_HIT_RATE);
        match is_above_chance {
            true if gain >= WORTHWHILE_GAIN && !has_ample_hits => Self::MoreBlocksHelp(gain),
            false if changes.len() < CONCLUSIVE_BLOCKS => Self::MoreBlocksMayTell,
            _ => Self::MoreBlocksUnlikely,
        }
    }
}

impl fmt::Display for Advice {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::MoreBlocksHelp(gain) => write!(
                out,
                "More blocks are likely to help: twice as many should separate imagery from rest about {:.0} % better.",
                100.0 * (gain - 1.0)
            ),
            Self::MoreBlocksMayTell => {
                write!(out, "More blocks may help: weak imagery can take {CONCLUSIVE_BLOCKS} of them to show.")
            }
            Self::MoreBlocksUnlikely => {
                write!(out, "More blocks are unlikely to help much; other electrodes, other imagery or practice may.")
            }
            Self::OddRecording(name) => write!(
                out,
                "{name} does not match the other recordings, and counts for less. Check its cues and electrodes, \
                 and whether the rider imagined the same movement."
            ),
        }
    }
}
