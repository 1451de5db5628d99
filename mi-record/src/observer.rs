//! Hooks into a session, for the history and for practice.

use std::path::Path;

use crate::{protocol::Phase, screen::Snapshot, timeline::Timeline};

/// Where a session stands.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Progress {
    pub(crate) phase: Phase,
    /// How long the recording has run, pauses included.
    pub(crate) recorded_s: f64,
    pub(crate) blocks_done: u32,
}

/// Its methods are called between frames, so they must not block.
pub(crate) trait Observer {
    /// The recording at `path` begins.
    fn begin(&mut self, _path: &Path, _timeline: &mut Timeline) {}

    /// Called every frame of the recording, and once after its end. All new samples belong to its phase.
    fn follow(&mut self, _progress: Progress) {}

    /// Whether the session should end now.
    fn is_done(&self) -> bool {
        false
    }

    /// Whether the block under way should be the last.
    fn has_enough_blocks(&self) -> bool {
        false
    }

    /// Whether stdout is kept for a result that a program reads.
    fn needs_stdout(&self) -> bool {
        false
    }

    /// Changes what is about to be shown.
    fn add_to(&self, _snapshot: &mut Snapshot) {}
}
