//! What Unix and Windows do differently with [`files`], their [`names`] and the [`shell`]. This crate is internal.
//!
//! ```
//! let quoted = mi_system::shell::word("Ada L", "-_.");
//! assert_eq!(quoted, if cfg!(windows) { r#""Ada L""# } else { "'Ada L'" });
//! ```

#[cfg_attr(unix, path = "files/unix.rs")]
#[cfg_attr(windows, path = "files/windows.rs")]
pub mod files;
pub mod names;
pub mod shell;
