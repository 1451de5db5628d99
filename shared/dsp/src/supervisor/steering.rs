//! What a supervisor needs for asking and for sensors, and what it shows the rider. These types can grow.

use core::fmt;

use serde::{Deserialize, Serialize};

use crate::Model;

/// How the chair asks, and which sensors it counts on. Start from `Steering::default()` and set what differs.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Steering {
    /// Ask mode, in place of [`DriveSettings::mode`](super::DriveSettings::mode): the chair prompts, and the rider
    /// imagines if the prompt names their wish.
    pub asks: bool,
    /// The length of a prompt, from 2 to 10 s.
    pub prompt_s: f64,
    /// The length of a move in ask mode, up to 10 s. With a distance ahead, a forward move runs on instead.
    pub move_s: f64,
    /// The chair stops so far short of an obstacle.
    pub clearance_m: f64,
    /// Stands still without a fresh distance ahead. The first distance that comes also turns this on.
    pub needs_ahead: bool,
    /// The same for the distance behind.
    pub needs_behind: bool,
    /// Stands still without a fresh turn. Otherwise a turn that lapses leaves the chair going straight.
    pub needs_turn: bool,
    /// How far the rider's evidence in imagery lies above rest, in standard deviations of rest. A weak rider is asked
    /// for longer. A `mi_core` switch takes it from its model, unless it is set.
    pub strength: Option<f64>,
}

impl Default for Steering {
    fn default() -> Self {
        let (needs_ahead, needs_behind, needs_turn) = (false, false, false);
        Self {
            asks: false,
            prompt_s: 2.5,
            move_s: 2.5,
            clearance_m: 0.4,
            needs_ahead,
            needs_behind,
            needs_turn,
            strength: None,
        }
    }
}

impl Steering {
    /// Takes the rider's [strength](Self::strength) from their model, unless it is set.
    pub fn suit(&mut self, model: &Model) {
        let measured =
            model.strength().map(|held_out| (held_out.imagery_mean - held_out.rest_mean) / held_out.rest_spread);
        self.strength = self.strength.or(measured);
    }

    pub(super) fn is_valid(&self) -> bool {
        (2.0..=10.0).contains(&self.prompt_s)
            && (0.1..=10.0).contains(&self.move_s)
            && (0.0..=10.0).contains(&self.clearance_m)
    }
}

/// A way to move. Turns are on the spot.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Motion {
    /// Standing still.
    #[default]
    None,
    /// Ahead.
    Forward,
    /// In reverse, slowly.
    Back,
    /// To the left.
    Left,
    /// To the right.
    Right,
}

impl Motion {
    /// The moves that a rider can choose, in the order of [`Guidance::beliefs`].
    pub const MOVES: [Self; 4] = [Self::Forward, Self::Back, Self::Left, Self::Right];

    /// The name in JSON.
    pub fn as_str(self) -> &'static str {
        ["none", "forward", "back", "left", "right"][self as usize]
    }
}

impl fmt::Display for Motion {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.as_str())
    }
}

/// What the chair asks of the rider.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Prompt {
    /// Nothing.
    #[default]
    None,
    /// Rest, whatever you want.
    Stay,
    /// Imagine, if you want to wake the chair.
    Wake,
    /// Imagine if your move is named, and else rest. The flags are in the order of [`Motion::MOVES`].
    Moves([bool; 4]),
}

impl Prompt {
    /// The words of `drive.asks` in JSON.
    pub fn words(self) -> impl Iterator<Item = &'static str> + Clone {
        let (word, named) = match self {
            Self::None => (None, [false; 4]),
            Self::Stay => (Some("stay"), [false; 4]),
            Self::Wake => (Some("wake"), [false; 4]),
            Self::Moves(named) => (None, named),
        };
        let moves = Motion::MOVES.into_iter().zip(named).filter(|(_, is_named)| *is_named);
        word.into_iter().chain(moves.map(|(motion, _)| motion.as_str()))
    }

    /// Whether a rider who wants this move should imagine.
    pub fn names(self, wish: Motion) -> bool {
        wish != Motion::None && (self == Self::Wake || self.words().any(|word| word == wish.as_str()))
    }
}

/// What the rider is shown, beside a [`Reading`](super::Reading).
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Guidance {
    /// What the chair asks now.
    pub prompt: Prompt,
    /// Rises with every prompt, even with one that repeats the last.
    pub prompt_number: u32,
    /// The move under way.
    pub motion: Motion,
    /// How near the chair is to waking, or to a move, from 0 to 1.
    pub sureness: f64,
    /// The probability that the rider wants each of [`Motion::MOVES`], while they choose.
    pub beliefs: [f64; 4],
}
