//! The course of a session, as a state machine that reads no clock and does no I/O.

use std::ops::RangeInclusive;

use fastrand::Rng;

pub(crate) const REST: &str = "sw_0";
pub(crate) const IMAGERY: &str = "sw_1";
pub(crate) const BLOCK_START: &str = "sw_10";
pub(crate) const BLOCK_END: &str = "sw_11";
pub(crate) const EXPERIMENT_START: &str = "sw_20";
pub(crate) const EXPERIMENT_END: &str = "sw_50";

pub(crate) const BLOCKS: u32 = 10;
pub(crate) const REST_S: RangeInclusive<f64> = 12.0..=14.0;
pub(crate) const IMAGERY_S: f64 = 6.0;
const COUNTDOWN_S: f64 = 3.0;
/// Time for the last block's samples to arrive.
const CLOSING_S: f64 = 1.0;

/// How many blocks, and how long.
#[derive(Debug, Clone)]
pub(crate) struct Plan {
    pub(crate) blocks: u32,
    pub(crate) rest_s: RangeInclusive<f64>,
    pub(crate) imagery_s: f64,
}

impl Plan {
    /// No blocks, but one stretch that lasts until it is stopped.
    pub(crate) const UNCUED: Self = Self { blocks: 0, rest_s: REST_S, imagery_s: IMAGERY_S };
}

/// What the rider is shown.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Phase {
    /// The electrode check, before the start and in every pause.
    Waiting,
    Countdown,
    Rest,
    Imagery,
    /// See [`Plan::UNCUED`].
    Uncued,
    Closing,
    Over,
}

/// What moves the protocol on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Input {
    Start,
    /// The phase has lasted its [`Protocol::duration_s`].
    TimeUp,
    Pause,
    Abort,
}

#[derive(Debug)]
pub(crate) struct Protocol {
    plan: Plan,
    rng: Rng,
    phase: Phase,
    duration_s: f64,
    blocks_done: u32,
    has_begun: bool,
}

impl Protocol {
    pub(crate) fn new(plan: Plan, rng: Rng) -> Self {
        Self { plan, rng, phase: Phase::Waiting, duration_s: f64::INFINITY, blocks_done: 0, has_begun: false }
    }

    pub(crate) fn phase(&self) -> Phase {
        self.phase
    }

    /// How long the present phase lasts.
    pub(crate) fn duration_s(&self) -> f64 {
        self.duration_s
    }

    pub(crate) fn blocks_done(&self) -> u32 {
        self.blocks_done
    }

    pub(crate) fn blocks(&self) -> u32 {
        self.plan.blocks
    }

    /// Changes the number of blocks, which cannot end a cued session before the block under way does.
    pub(crate) fn set_blocks(&mut self, blocks: u32) {
        if self.plan.blocks > 0 && !matches!(self.phase, Phase::Closing | Phase::Over) {
            self.plan.blocks = blocks.max(self.blocks_done + 1);
        }
    }

    /// Gives the markers for the moment when the new phase is shown, or `None` if the input changes nothing.
    ///
    /// Leaving a block in any way ends it with a marker. An unfinished block is done again from its start.
    pub(crate) fn step(&mut self, input: Input) -> Option<Vec<&'static str>> {
        use Phase::*;
        let is_last_block = self.blocks_done + 1 >= self.plan.blocks;
        let next = match (self.phase, input) {
            (Over, _) => return None,
            (_, Input::Abort) | (Closing, Input::TimeUp) => Over,
            (Waiting, Input::Start) => Countdown,
            (Countdown | Rest | Imagery | Uncued, Input::Pause) => Waiting,
            (Countdown, Input::TimeUp) if self.plan.blocks == 0 => Uncued,
            (Rest, Input::TimeUp) => Imagery,
            (Imagery, Input::TimeUp) if is_last_block => Closing,
            (Countdown | Imagery, Input::TimeUp) => Rest,
            _ => return None,
        };
        let begins_block = matches!(next, Rest | Uncued);
        let markers = [
            (BLOCK_END, matches!(self.phase, Rest | Imagery | Uncued) && next != Imagery),
            (EXPERIMENT_START, begins_block && !self.has_begun),
            (BLOCK_START, begins_block),
            (REST, next == Rest),
            (IMAGERY, next == Imagery),
            (EXPERIMENT_END, next == Over && self.has_begun),
        ];
        self.blocks_done += u32::from((self.phase, input) == (Imagery, Input::TimeUp));
        self.has_begun |= begins_block;
        self.phase = next;
        self.duration_s = match next {
            Waiting | Uncued | Over => f64::INFINITY,
            Countdown => COUNTDOWN_S,
            Rest => self.plan.rest_s.start() + self.rng.f64() * (self.plan.rest_s.end() - self.plan.rest_s.start()),
            Imagery => self.plan.imagery_s,
            Closing => CLOSING_S,
        };
        Some(markers.into_iter().filter_map(|(code, is_due)| is_due.then_some(code)).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn protocol(blocks: u32) -> Protocol {
        Protocol::new(Plan { blocks, rest_s: REST_S, imagery_s: IMAGERY_S }, Rng::with_seed(1))
    }

    #[test]
    fn an_undisturbed_run_has_the_explore_markers() {
        let mut protocol = protocol(2);
        protocol.step(Input::Start);
        let codes: Vec<_> = std::iter::from_fn(|| protocol.step(Input::TimeUp)).flatten().collect();
        assert_eq!(codes.join(" "), "sw_20 sw_10 sw_0 sw_1 sw_11 sw_10 sw_0 sw_1 sw_11 sw_50");
        assert_eq!(protocol.blocks_done(), 2);
    }

    #[test]
    fn whatever_is_pressed_the_markers_say_what_is_shown() {
        let mut rng = Rng::with_seed(2);
        for _ in 0..500 {
            let (mut protocol, mut label) = (protocol(4), None);
            for _ in 0..200 {
                let input = match rng.u8(..40) {
                    0 => Input::Abort,
                    1..6 => Input::Pause,
                    6..16 => Input::Start,
                    _ => Input::TimeUp,
                };
                for code in protocol.step(input).unwrap_or_default() {
                    match code {
                        REST => label = Some(Phase::Rest),
                        IMAGERY => label = Some(Phase::Imagery),
                        BLOCK_END => label = None,
                        _ => assert_eq!(label, None),
                    }
                }
                assert_eq!(label, Some(protocol.phase()).filter(|phase| matches!(phase, Phase::Rest | Phase::Imagery)));
                assert!(label != Some(Phase::Rest) || (12.0..=14.0).contains(&protocol.duration_s()));
                assert!(protocol.blocks_done() <= 4);
            }
        }
    }
}
