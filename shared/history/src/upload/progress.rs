//! How an upload stands.

use std::fmt;

use super::client::Failure;

/// How an upload stands. It prints as a sentence for the user.
#[derive(Debug, Clone, Default)]
pub struct Progress {
    pub(super) server: String,
    pub(super) waiting: usize,
    /// Whether any waiting session is still worth sending.
    pub(super) has_work: bool,
    pub(super) acknowledged: u64,
    pub(super) failure: Option<Failure>,
}

impl Progress {
    /// Whether the server has everything.
    pub fn is_complete(&self) -> bool {
        !self.has_work && self.failure.is_none()
    }

    /// Fails unless the server has everything. The error names the setting that would help, if one would.
    pub fn check(&self) -> mi_eeg::Result<()> {
        match &self.failure {
            Some(failure) => Err(failure.error(self)),
            None if self.has_work => Err(mi_eeg::Error::new(self.to_string())),
            None => Ok(()),
        }
    }
}

impl fmt::Display for Progress {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { server, waiting, failure, .. } = self;
        if self.is_complete() {
            return write!(formatter, "{server} has every session.");
        }
        let reason = failure.as_ref().map_or("no answer yet".into(), Failure::to_string);
        match waiting {
            0 => write!(formatter, "{server}: {reason}. What it lacks is kept for the next upload."),
            _ => write!(formatter, "{server}: {reason}. Sessions kept for the next upload: {waiting}."),
        }
    }
}
