//! The signals that ask a program to end.

use std::sync::{Arc, atomic::AtomicBool};

use signal_hook::{consts::*, flag::register};

#[cfg(unix)]
const ENDINGS: [i32; 4] = [SIGINT, SIGTERM, SIGHUP, SIGQUIT];
/// Ctrl-C and Ctrl-Break.
#[cfg(windows)]
const ENDINGS: [i32; 2] = [SIGINT, SIGBREAK];

/// A flag that those signals raise instead of ending the process.
pub fn interrupted() -> Arc<AtomicBool> {
    let flag = Arc::new(AtomicBool::new(false));
    for signal in ENDINGS {
        // This fails only for signals that cannot be caught.
        let _ = register(signal, Arc::clone(&flag));
    }
    flag
}

/// At a limit on the size of files, makes a write fail as it does on a full disk, and not kill the process.
pub fn survive_file_size_limit() {
    #[cfg(unix)]
    let _ = register(SIGXFSZ, Arc::default());
}
