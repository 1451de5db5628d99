//! The signals that would end a program on Unix.

use std::sync::{Arc, atomic::AtomicBool};

use signal_hook::{
    consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ},
    flag::register,
};

/// A flag that SIGINT, SIGTERM, SIGHUP and SIGQUIT raise instead of ending the process.
pub fn interrupted() -> Arc<AtomicBool> {
    let flag = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM, SIGHUP, SIGQUIT] {
        // This fails only for signals that cannot be caught.
        let _ = register(signal, Arc::clone(&flag));
    }
    flag
}

/// At a limit on the size of files, makes a write fail as it does on a full disk, and not kill the process.
pub fn survive_file_size_limit() {
    let _ = register(SIGXFSZ, Arc::default());
}
