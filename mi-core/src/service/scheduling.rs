//! Asks Linux to run our threads as soon as they wake, also while every core is busy.
#![allow(unsafe_code)]

use libc::{SYS_sched_getattr, SYS_sched_setattr, sched_attr, syscall};

/// The shortest that Linux grants.
const SLICE_NS: u64 = 100_000;

/// Shortens the time slice of this thread and of those that it starts later, liblsl's too. From Linux 6.12 on, a thread
/// with a shorter slice goes first when it wakes. It gets no larger share, so this needs no privilege.
pub(crate) fn ask_for_short_slices() {
    // A policy that the operator chose stays, and so does the nice level.
    let Some(own) = attributes().filter(|own| own.sched_policy == libc::SCHED_OTHER as u32) else { return };
    let wanted = sched_attr { sched_runtime: SLICE_NS, ..own };
    // SAFETY: the kernel only reads the structure. A refusal leaves the thread as it was, which is good enough.
    unsafe { syscall(SYS_sched_setattr, 0, &raw const wanted, 0) };
}

fn attributes() -> Option<sched_attr> {
    // SAFETY: the structure is all integers, and the kernel writes no more of it than its size.
    unsafe {
        let mut own: sched_attr = std::mem::zeroed();
        (syscall(SYS_sched_getattr, 0, &raw mut own, size_of::<sched_attr>(), 0) == 0).then_some(own)
    }
}

#[cfg(test)]
mod tests {
    use std::thread;

    use super::*;

    #[test]
    fn later_threads_get_the_slice_and_keep_the_nice_level() {
        let in_own_thread = || {
            let nice = rustix::process::nice(1).unwrap();
            ask_for_short_slices();
            let later = thread::spawn(attributes).join().unwrap().unwrap();
            assert_eq!(later.sched_nice, nice);
            assert!([SLICE_NS, 0].contains(&later.sched_runtime), "only an older kernel tells no slice");
        };
        thread::spawn(in_own_thread).join().unwrap();
    }
}
