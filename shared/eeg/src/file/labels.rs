//! Turns a column with a value in every row into markers.
//!
//! Such a column holds either events, which are short pulses on a background of 0, or labels, which last as long as
//! their period and among which 0 is a class like any other. The length of the first code tells which.

use super::queue::Queue;
use crate::{Marker, cues};

/// A code that lasts this long is a label.
const HELD_S: f64 = 0.9;

#[derive(Default)]
pub(super) struct Labels {
    /// The cell of the last row, and when it first came.
    code: String,
    since_s: f64,
    is_held: Option<bool>,
    /// A 0 before the first code, kept until it is known whether it is a label.
    leading_zero: Option<Marker>,
}

impl Labels {
    /// Takes one row's cell, which may be empty.
    pub(super) fn see(&mut self, time_s: f64, code: &str, queue: &mut Queue) {
        let is_new = code != self.code;
        if self.is_held.is_none() && !matches!(self.code.as_str(), "" | "0") {
            let is_held = time_s - self.since_s >= HELD_S;
            if is_held || is_new {
                self.settle(is_held, queue);
            }
        }
        if !is_new {
            return;
        }
        match (self.is_held, code) {
            (None, "0") => _ = self.leading_zero.get_or_insert(Marker { time_s, code: code.into() }),
            (Some(true), "") => queue.marker(time_s, cues::end_code(&self.code)),
            (None, _) | (Some(false), "" | "0") => {}
            (Some(_), _) => queue.marker(time_s, code.into()),
        }
        code.clone_into(&mut self.code);
        self.since_s = time_s;
    }

    /// Gives up the first code if the file ends during it.
    pub(super) fn finish(&mut self, queue: &mut Queue) {
        if self.is_held.is_none() && !matches!(self.code.as_str(), "" | "0") {
            self.settle(false, queue);
        }
    }

    fn settle(&mut self, is_held: bool, queue: &mut Queue) {
        self.is_held = Some(is_held);
        if let Some(zero) = self.leading_zero.take().filter(|_| is_held) {
            queue.marker(zero.time_s, zero.code);
        }
        queue.marker(self.since_s, self.code.clone());
    }
}
