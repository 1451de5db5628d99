//! The commands, one a file.

pub(crate) mod attach;
#[cfg(feature = "history")]
pub(crate) mod history;
#[cfg(feature = "history")]
pub(crate) mod serve;
pub(crate) mod watch;
