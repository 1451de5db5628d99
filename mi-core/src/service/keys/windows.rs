//! Single keys from the console, without waiting for Enter. None is taken from a pipe.

use std::{
    io::{IsTerminal, stdin},
    thread,
    time::Duration,
};

use mi_cli::{Key, KeyParser, terminal};

pub(super) struct Keys(KeyParser);

impl Keys {
    pub(super) fn new() -> Self {
        Self(KeyParser::default())
    }

    /// The keys that come in time.
    pub(super) fn wait(&mut self, timeout: Duration) -> Vec<Key> {
        let Some(Ok(typed)) = are_heard().then(|| terminal::typed(timeout)) else {
            thread::sleep(timeout);
            return Vec::new();
        };
        typed.into_iter().filter_map(|byte| self.0.push(byte)).collect()
    }
}

/// Whether keys come at all.
pub(super) fn are_heard() -> bool {
    stdin().is_terminal()
}
