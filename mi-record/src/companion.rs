//! What goes along with a session: its place in the history, or the coach of a practice.

use std::path::Path;

use crate::{protocol::Phase, screen::Snapshot, tape::Tape};

/// Where a session stands.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Moment {
    pub(crate) phase: Phase,
    /// How long the recording has run, pauses included.
    pub(crate) recorded_s: f64,
    pub(crate) blocks_done: u32,
}

/// It runs between the frames, so it must never wait.
pub(crate) trait Companion {
    /// The recording at `path` begins.
    fn begin(&mut self, _path: &Path, _tape: &mut Tape) {}

    /// Called every frame of the recording, and once after its end. All new samples belong to this moment's phase.
    fn follow(&mut self, _moment: Moment) {}

    /// Whether the session has done its work.
    fn is_done(&self) -> bool {
        false
    }

    /// Whether stdout is kept for a result that a program reads.
    fn needs_stdout(&self) -> bool {
        false
    }

    /// Changes what is about to be shown.
    fn add_to(&self, _snapshot: &mut Snapshot) {}
}

/// No companion.
impl Companion for () {}
