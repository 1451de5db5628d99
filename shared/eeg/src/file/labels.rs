//! Turns a column with a cell in every row into markers.
//!
//! Such a column holds either events, which are short pulses on a background of 0, or labels, which last as long as
//! their period and among which 0 is a class like any other. So a 0 is a marker only next to a code that lasts.

use std::mem;

use super::queue::Queue;
use crate::{GAP_S, cues};

/// A code that lasts this long is a label.
const HELD_S: f64 = 0.9;

#[derive(Default)]
pub(super) struct Labels {
    /// The cell of the last row, and when it first came.
    code: String,
    since_s: f64,
    /// Whether `code` is yet to become a marker, once it is known how long it lasts.
    is_pending: bool,
    /// When the 0 before `code` began, if that is no marker so far.
    zero_s: Option<f64>,
    /// When the cells went empty. A few empty cells do not break a label.
    empty_s: Option<f64>,
}

impl Labels {
    /// Takes one row's cell, which may be empty.
    pub(super) fn push(&mut self, mut time_s: f64, code: &str, queue: &mut Queue) {
        let is_held = !self.code.is_empty() && time_s - self.since_s >= HELD_S;
        let is_new = !code.eq_ignore_ascii_case(&self.code);
        if is_held || is_new {
            self.queue_pending(is_held, queue);
        }
        if code.is_empty() && is_held {
            let empty_s = *self.empty_s.get_or_insert(time_s);
            if time_s - empty_s <= GAP_S {
                return;
            }
            time_s = empty_s;
        }
        self.empty_s = None;
        if !is_new {
            return;
        }
        match (code, is_held) {
            ("", true) if self.zero_s.take().is_none() => queue.marker(time_s, cues::end_code(&self.code)),
            ("", _) => {}
            ("0", true) => queue.marker(time_s, code.into()),
            ("0", false) => self.zero_s = Some(time_s),
            _ => self.is_pending = true,
        }
        code.clone_into(&mut self.code);
        self.since_s = time_s;
    }

    /// Queues the last code, if the file ends before it is known how long that lasts.
    pub(super) fn finish(&mut self, queue: &mut Queue) {
        self.queue_pending(false, queue);
    }

    fn queue_pending(&mut self, is_held: bool, queue: &mut Queue) {
        if mem::take(&mut self.is_pending) {
            if let Some(zero_s) = self.zero_s.take().filter(|_| is_held) {
                queue.marker(zero_s, "0".into());
            }
            queue.marker(self.since_s, self.code.clone());
        }
    }
}
