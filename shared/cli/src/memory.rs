//! Ends a program with advice when the memory runs out, where Rust would abort.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

const STDERR: libc::c_int = 2;
const ADVICE: &str = "error: the memory ran out; use fewer channels (--channels), fewer or shorter recordings, or close \
                      other programs\n";

/// The system's allocator, for a program that holds whole recordings and drives nothing.
pub struct AdvisingAllocator;

fn or_advise(memory: *mut u8) -> *mut u8 {
    if memory.is_null() {
        // SAFETY: the text is as long as stated. Neither call allocates, locks or unwinds.
        unsafe {
            libc::write(STDERR, ADVICE.as_ptr().cast(), ADVICE.len() as _);
            libc::_exit(1);
        }
    }
    memory
}

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for AdvisingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        or_advise(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        or_advise(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's promise.
        or_advise(unsafe { System.realloc(memory, layout, size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(memory, layout) }
    }
}
