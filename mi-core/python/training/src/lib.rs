//! What the Python package needs beyond driving. It is a library of its own, so that a host which only drives never
//! loads the trainer. Only `mi_switch/_training.py` calls it, so its interface is not promised.
//!
//! A request and its reply are both lists of byte strings: JSON first, and then arrays and models.

mod calls;
mod recordings;

use std::{
    panic::{self, AssertUnwindSafe},
    ptr, slice,
    sync::Mutex,
};

use anyhow::anyhow;
use mi_eeg::{Error, ErrorKind};
use mi_train::Note;
use serde_json::{Value, json};

/// A byte string.
#[repr(C)]
pub struct Part {
    start: *const u8,
    length: usize,
}

/// Python reads the first two fields.
#[repr(C)]
pub struct Reply {
    first: *const Part,
    count: usize,
    parts: Vec<Part>,
    contents: Vec<Vec<u8>>,
}

/// Answers a request. No panic crosses this.
///
/// # Safety
/// `parts` points to `count` byte strings, none of which starts at null, and which do not change during the call.
#[allow(unsafe_code)]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mi_call(parts: *const Part, count: usize) -> *mut Reply {
    // SAFETY: as the caller promises.
    let request: Vec<&[u8]> = unsafe {
        slice::from_raw_parts(parts, count).iter().map(|part| slice::from_raw_parts(part.start, part.length)).collect()
    };
    let contents = answer(&request);
    let parts: Vec<_> = contents.iter().map(|bytes| Part { start: bytes.as_ptr(), length: bytes.len() }).collect();
    Box::into_raw(Box::new(Reply { first: parts.as_ptr(), count: parts.len(), parts, contents }))
}

/// Frees a reply.
///
/// # Safety
/// It came from [`mi_call`], and is not used again.
#[allow(unsafe_code)]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mi_free_reply(reply: ptr::NonNull<Reply>) {
    // SAFETY: as the caller promises.
    drop(unsafe { Box::from_raw(reply.as_ptr()) });
}

fn answer(request: &[&[u8]]) -> Vec<Vec<u8>> {
    let notes = Mutex::new(Vec::new());
    let on_note = |note| notes.lock().into_iter().for_each(|mut notes| notes.extend(note_json(&note)));
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| calls::run(request, &on_note)));
    let (mut object, arrays) = match outcome.unwrap_or_else(|_| Err(anyhow!("the trainer has crashed"))) {
        Ok(reply) => reply,
        Err(error) => (error_json(&error), Vec::new()),
    };
    object["notes"] = json!(notes.into_inner().unwrap_or_default());
    [object.to_string().into_bytes()].into_iter().chain(arrays).collect()
}

fn note_json(note: &Note) -> Option<Value> {
    match note {
        Note::Choice(text) => Some(json!([text, "", false])),
        Note::Remark(text, setting) => Some(json!([text, format!("{setting:?}"), false])),
        Note::Warning(text) => Some(json!([text, "", true])),
        _ => None,
    }
}

/// The cause is as the C ABI gives it. What training leaves untyped is a lack of usable data.
fn error_json(error: &anyhow::Error) -> Value {
    let typed = error.chain().find_map(|cause| cause.downcast_ref::<Error>());
    let (kind, settings) = typed.map_or((ErrorKind::Mismatch, &[][..]), |typed| (typed.kind(), typed.settings()));
    json!({"error": format!("{error:#}"), "cause": format!("{kind:?} {settings:?}")})
}
