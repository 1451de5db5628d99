//! What Unix and Windows do differently with [`files`], their [`names`] and the [`shell`]. This crate is internal.

#[cfg_attr(unix, path = "files/unix.rs")]
#[cfg_attr(windows, path = "files/windows.rs")]
pub mod files;
pub mod names;
pub mod shell;
