//! Timed neurofeedback.
//!
//! The `coach` follows the recording, cuts it into `seconds`, and has a task (`switch` or `alpha`) turn them into a
//! level and scores. The level goes to the `feedback`, and the scores to the history. `drive` has no cues, and its own loop.

pub(crate) mod alpha;
pub(crate) mod args;
pub(crate) mod coach;
pub(crate) mod drive;
pub(crate) mod feedback;
pub(crate) mod panel;
mod seconds;
pub(crate) mod switch;
