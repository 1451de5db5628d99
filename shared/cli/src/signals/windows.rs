//! The console's events that would end a program on Windows.
#![allow(unsafe_code)]

use std::{
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    thread,
    time::Duration,
};

use windows_sys::Win32::System::Console::{CTRL_CLOSE_EVENT, SetConsoleCtrlHandler};

static FLAGS: Mutex<Vec<Arc<AtomicBool>>> = Mutex::new(Vec::new());

/// A flag that Ctrl-C, Ctrl-Break and closing the window raise instead of ending the process.
pub fn interrupted() -> Arc<AtomicBool> {
    let flag = Arc::default();
    FLAGS.lock().iter_mut().for_each(|flags| flags.push(Arc::clone(&flag)));
    // SAFETY: the handler has the signature that Windows calls, and lasts as long as the process.
    unsafe { SetConsoleCtrlHandler(Some(raise_flags), 1) };
    flag
}

/// Runs on a thread of its own.
extern "system" fn raise_flags(event: u32) -> i32 {
    FLAGS.lock().iter().for_each(|flags| flags.iter().for_each(|flag| flag.store(true, SeqCst)));
    if event == CTRL_CLOSE_EVENT {
        // Windows ends the process when this returns, or else after five seconds.
        thread::sleep(Duration::MAX);
    }
    1
}

/// Does nothing: Windows has no such limit.
pub fn survive_file_size_limit() {}
