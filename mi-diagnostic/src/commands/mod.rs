//! The commands, one a file.

pub(crate) mod attach;
pub(crate) mod history;
pub(crate) mod serve;
pub(crate) mod watch;
