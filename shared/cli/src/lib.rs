//! The flags, messages and signals that the four programs share. This crate is internal, and no part of any promise.
//!
//! [`SourceArgs`], [`ModelArgs`] and [`StateArgs`] are groups of flags. [`run`] turns a program's result into its exit
//! code, and [`explain`] adds to a library's error the flags that cure it:
//!
//! ```
//! let error = mi_eeg::Error::new("a.csv: give its rate").cured_by(mi_eeg::Setting::Rate);
//! assert_eq!(mi_cli::explain(&error.into()), "a.csv: give its rate (--rate HZ)");
//! ```

mod files;
mod keys;
mod memory;
mod message;
#[cfg_attr(unix, path = "signals/unix.rs")]
#[cfg_attr(windows, path = "signals/windows.rs")]
mod signals;
mod source;
#[cfg_attr(unix, path = "terminal/unix.rs")]
#[cfg_attr(windows, path = "terminal/windows.rs")]
pub mod terminal;

use std::path::PathBuf;

pub use files::{
    MODEL_FOLDER, ModelArgs, ensure_not_anothers, is_same_name, keep_old_model, load_and_warn, model_path, models,
    names_rider, newest_recording, quoted, recording_name, recording_path, recordings, rider_flag,
};
pub use keys::{Key, KeyParser};
pub use memory::AdvisingAllocator;
pub use message::{explain, flag, run, with_flags};
pub use signals::{interrupted, survive_file_size_limit};
pub use source::SourceArgs;

/// Which running switch is meant.
#[derive(Debug, Clone, clap::Args)]
#[command(about = None, long_about = None)]
pub struct StateArgs {
    /// Where the control socket and the emergency stop are kept [default: $MI_CORE_STATE_DIR, or ~/.local/state/mi-core]
    #[arg(long, value_name = "FOLDER", global = true)]
    state_dir: Option<PathBuf>,
}

impl StateArgs {
    /// The folder that was named, if any.
    pub fn named(&self) -> Option<PathBuf> {
        self.state_dir.clone()
    }
}

/// Parses a flag's value that must be a number above zero.
pub fn positive(text: &str) -> Result<f64, String> {
    text.trim().parse().ok().filter(|value| (1e-9..1e9).contains(value)).ok_or("give a number above 0".into())
}
