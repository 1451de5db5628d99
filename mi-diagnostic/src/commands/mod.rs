//! The subcommands, one a file.

pub(crate) mod history;
pub(crate) mod serve;
