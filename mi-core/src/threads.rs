//! Starting threads, and locking and joining that a crashed or hung thread cannot defeat.

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use mi_eeg::threads::{join_by, spawn};

/// Locks even after another thread's panic: stopping the chair must still work then.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
