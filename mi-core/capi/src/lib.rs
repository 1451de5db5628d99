//! The brain switch behind a C ABI. No panic crosses it, and a null switch reads as stop.
//!
//! Every pointer must be null or valid as the header describes it, which is all that the functions' safety rests on.
#![allow(unsafe_code, clippy::missing_safety_doc, clippy::undocumented_unsafe_blocks)]

mod options;
mod reading;

use std::{
    cell::RefCell,
    ffi::{CStr, CString, c_char},
    panic::{self, AssertUnwindSafe},
    ptr, slice,
    sync::{Mutex, MutexGuard},
};

use mi_core::{Error, ErrorKind, Feed, Guidance, Handle, Motion, Result, Switch};
pub use reading::{MiGuidance, MiReading, MiStep};

/// A switch, from `mi_start` or `mi_start_pushed`.
pub struct MiSwitch {
    handle: Handle,
    engine: Mutex<Option<Engine>>,
}

enum Engine {
    Polled(Switch),
    Pushed(Box<Feed>),
}

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
    static LAST_CAUSE: RefCell<CString> = RefCell::default();
    static LAST_NOTICE: RefCell<CString> = RefCell::default();
}

/// Why the last failed call on this thread failed. The text is valid until the next failure on this thread.
#[unsafe(no_mangle)]
pub extern "C" fn mi_last_error() -> *const c_char {
    LAST_ERROR.try_with(|error| error.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

/// The kind of that failure and the settings that would cure it, by their names in Rust: `Mismatch [Montage]`.
#[unsafe(no_mangle)]
pub extern "C" fn mi_last_cause() -> *const c_char {
    LAST_CAUSE.try_with(|cause| cause.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

/// Starts a switch that reads `source` on its own threads: `sim`, `lsl`, `lsl:NAME`, `explore:PORT`, `cyton:PORT`,
/// `mindwave:PORT`, `device:Explore_XXXX` or `file:PATH`. `options` is NULL, or `key=value` strings and then NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mi_start(
    model_path: *const c_char,
    source: *const c_char,
    options: *const *const c_char,
) -> *mut MiSwitch {
    create(|| {
        let (model, options) = unsafe { (mi_core::load_model(text(model_path)?)?, options::parse(&texts(options)?)?) };
        let switch = Switch::start(&model, options::source(unsafe { text(source) }?)?.open()?, options)?;
        Ok((switch.clone(), Engine::Polled(switch)))
    })
}

/// Starts a switch without threads, for samples at `rate_hz` that you hand to `mi_push`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mi_start_pushed(
    model_path: *const c_char,
    rate_hz: f64,
    options: *const *const c_char,
) -> *mut MiSwitch {
    create(|| {
        let (model, options) = unsafe { (mi_core::load_model(text(model_path)?)?, options::parse(&texts(options)?)?) };
        let feed = Feed::new(&model, rate_hz, options)?;
        Ok((feed.clone(), Engine::Pushed(Box::new(feed))))
    })
}

/// Takes one sample in microvolts, stamped in seconds on any clock of yours. Its channels are those of the `montage`
/// option, or else the model's. Unless NULL, `*ends_step` tells whether there is a new decision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mi_push(
    switch_: *const MiSwitch,
    time_s: f64,
    sample_uv: *const f64,
    channels: usize,
    ends_step: *mut bool,
) -> bool {
    attempt(unsafe { switch_.as_ref() }, |switch| {
        let sample_uv = unsafe { values(sample_uv, channels) };
        let has_decided = switch.with_feed(|feed| feed.push(time_s, sample_uv))??.is_some();
        if let Some(ends_step) = unsafe { ends_step.as_mut() } {
            *ends_step = has_decided;
        }
        Ok(())
    })
}

/// Like `mi_push` for a sample at each of `times_s`. `samples_uv` holds them one after another, `channels` values each.
///
/// Unless `steps` is NULL, it gets each step that ends. `*count` is its room beforehand, and then the number stored.
/// `size` is `sizeof *steps`. Room for 12 steps a second and 2 more is enough; with too little the call fails, but takes
/// the samples.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mi_push_chunk(
    switch_: *const MiSwitch,
    times_s: *const f64,
    samples_uv: *const f64,
    samples: usize,
    channels: usize,
    steps: *mut MiStep,
    size: usize,
    count: *mut usize,
) -> bool {
    let count = unsafe { count.as_mut() };
    let room = count.as_deref().copied().filter(|_| !steps.is_null()).unwrap_or(0);
    let mut ended = 0;
    let has_succeeded = attempt(unsafe { switch_.as_ref() }, |switch| {
        let (times_s, samples_uv) = unsafe { (values(times_s, samples), values(samples_uv, samples * channels)) };
        let store = |reading, guidance: Guidance| {
            if ended < room {
                let step = MiStep { reading: Some(reading).into(), guidance: guidance.into() };
                unsafe { write_up_to(steps.byte_add(ended * size), &step, size) };
            }
            ended += 1;
        };
        switch.with_feed(|feed| feed.push_chunk(times_s, samples_uv, store))??;
        if ended > room && !steps.is_null() {
            return Err(invalid(format!("{ended} steps ended, and there was room for {room}")));
        }
        Ok(())
    });
    if let Some(count) = count {
        *count = ended.min(room);
    }
    has_succeeded
}

/// Says that samples were lost before the next one that is pushed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mi_note_gap(switch_: *const MiSwitch) -> bool {
    attempt(unsafe { switch_.as_ref() }, |switch| switch.with_feed(Feed::note_gap))
}

/// How things stand now. This never waits and cannot fail: whatever is wrong, it says stop.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mi_latest(switch_: *const MiSwitch) -> MiReading {
    let switch = unsafe { switch_.as_ref() };
    guard(|| Ok(switch.map(|switch| switch.handle.latest()))).flatten().into()
}

/// Like `mi_latest`, and also fills in what to show the rider at the same moment. `size` is `sizeof *guidance`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mi_outlook(switch_: *const MiSwitch, guidance: *mut MiGuidance, size: usize) -> MiReading {
    let switch = unsafe { switch_.as_ref() };
    let (reading, shown) = guard(|| Ok(switch.map(|switch| switch.handle.outlook()))).flatten().unzip();
    let shown = MiGuidance::from(shown.unwrap_or_default());
    if !guidance.is_null() {
        unsafe { write_up_to(guidance, &shown, size) };
    }
    reading.into()
}

/// The oldest notice that has not been taken, such as why the signal is bad, or NULL. The text is valid until the next
/// call on this thread.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mi_take_notice(switch_: *const MiSwitch) -> *const c_char {
    let switch = unsafe { switch_.as_ref() };
    let keep = |notice: String| {
        LAST_NOTICE.with_borrow_mut(|last| {
            *last = c_string(notice);
            last.as_ptr()
        })
    };
    guard(|| Ok(switch.and_then(|switch| switch.handle.take_notice()).map(keep))).flatten().unwrap_or(ptr::null())
}

/// Allows the chair to move, after rest and a fresh intent. Fails while the emergency stop is latched.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mi_arm(switch_: *const MiSwitch) -> bool {
    attempt(unsafe { switch_.as_ref() }, |switch| switch.handle.arm())
}

/// Lifts the emergency stop and arms. Call this only when a person asks for it, never at start-up.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mi_rearm(switch_: *const MiSwitch) -> bool {
    attempt(unsafe { switch_.as_ref() }, |switch| switch.handle.rearm())
}

/// Stops the chair until it is armed again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mi_disarm(switch_: *const MiSwitch) -> bool {
    tell(unsafe { switch_.as_ref() }, Handle::disarm)
}

/// Stops the chair until `mi_rearm`. On failure the chair is stopped, but a restart would not remember it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mi_emergency_stop(switch_: *const MiSwitch) -> bool {
    attempt(unsafe { switch_.as_ref() }, |switch| switch.handle.emergency_stop())
}

/// Steers, from -1 (left) to 1 (right). Renew it at least twice a second, or the chair goes straight.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mi_set_turn(switch_: *const MiSwitch, turn: f64) -> bool {
    tell(unsafe { switch_.as_ref() }, |handle| handle.set_turn(turn))
}

/// Gives the free distance ahead in metres. From the first call on, renew it every 0.4 s, or the chair stops.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mi_set_distance_ahead(switch_: *const MiSwitch, distance_m: f64) -> bool {
    tell(unsafe { switch_.as_ref() }, |handle| handle.set_distance_ahead(distance_m))
}

/// The same behind the chair.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mi_set_distance_behind(switch_: *const MiSwitch, distance_m: f64) -> bool {
    tell(unsafe { switch_.as_ref() }, |handle| handle.set_distance_behind(distance_m))
}

/// Moves an armed chair for an attendant: `forward`, `back`, `left`, `right` or `none`. Renew it every 0.3 s.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mi_attend(switch_: *const MiSwitch, motion: *const c_char) -> bool {
    attempt(unsafe { switch_.as_ref() }, |switch| {
        let word = unsafe { text(motion) }?;
        let motion = Motion::MOVES.into_iter().chain([Motion::None]).find(|motion| motion.as_str() == word);
        switch.handle.attend(motion.unwrap_or_default());
        motion.map(drop).ok_or_else(|| invalid(format!("`{word}` is no move; give forward, back, left, right or none")))
    })
}

/// Stops the chair until the rider wakes it, in any mode.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mi_park(switch_: *const MiSwitch) -> bool {
    tell(unsafe { switch_.as_ref() }, Handle::park)
}

/// Ends the run and its threads. Fails if the run had ended on a failure. The switch then reads as ended.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mi_stop(switch_: *const MiSwitch) -> bool {
    attempt(unsafe { switch_.as_ref() }, |switch| match switch.engine()?.take() {
        Some(Engine::Polled(switch)) => switch.stop(),
        _ => Ok(()),
    })
}

/// Ends the run if need be, and frees the switch.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mi_free(switch_: *mut MiSwitch) {
    guard(|| Ok((!switch_.is_null()).then(|| drop(unsafe { Box::from_raw(switch_) }))));
}

impl MiSwitch {
    fn engine(&self) -> Result<MutexGuard<'_, Option<Engine>>> {
        self.engine
            .lock()
            .map_err(|_| Error::new("the switch has crashed, and reads as stop; free it and start another"))
    }

    fn with_feed<T>(&self, work: impl FnOnce(&mut Feed) -> T) -> Result<T> {
        match &mut *self.engine()? {
            Some(Engine::Pushed(feed)) => Ok(work(feed)),
            Some(Engine::Polled(_)) => Err(Error::new("this switch reads its own source; start a pushed one")),
            None => Err(Error::new("the switch has been stopped")),
        }
    }
}

fn create(start: impl FnOnce() -> Result<(Handle, Engine)>) -> *mut MiSwitch {
    let boxed = |(handle, engine)| Box::into_raw(Box::new(MiSwitch { handle, engine: Mutex::new(Some(engine)) }));
    guard(start).map_or(ptr::null_mut(), boxed)
}

fn attempt(switch: Option<&MiSwitch>, work: impl FnOnce(&MiSwitch) -> Result<()>) -> bool {
    guard(|| work(switch.ok_or_else(|| Error::new("the switch is NULL"))?)).is_some()
}

fn tell(switch: Option<&MiSwitch>, work: impl FnOnce(&Handle)) -> bool {
    attempt(switch, |switch| {
        work(&switch.handle);
        Ok(())
    })
}

/// Turns an error or a panic into `None` and the last error.
fn guard<T>(work: impl FnOnce() -> Result<T>) -> Option<T> {
    let outcome =
        panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(Error::new("the switch has crashed")));
    let remember = |error: Error| {
        let _ =
            LAST_CAUSE.try_with(|last| last.replace(c_string(format!("{:?} {:?}", error.kind(), error.settings()))));
        LAST_ERROR.try_with(|last| last.replace(c_string(error.to_string())))
    };
    outcome.map_err(remember).ok()
}

fn c_string(text: String) -> CString {
    CString::new(text.replace('\0', " ")).unwrap_or_default()
}

fn invalid(message: impl Into<String>) -> Error {
    Error::of(ErrorKind::Invalid, message)
}

/// Fills in a struct that had `size` bytes when the caller was compiled.
unsafe fn write_up_to<T>(target: *mut T, value: &T, size: usize) {
    unsafe { target.cast::<u8>().copy_from(ptr::from_ref(value).cast(), size.min(size_of::<T>())) };
}

unsafe fn values<'a>(pointer: *const f64, count: usize) -> &'a [f64] {
    if pointer.is_null() { &[] } else { unsafe { slice::from_raw_parts(pointer, count) } }
}

unsafe fn text<'a>(pointer: *const c_char) -> Result<&'a str> {
    let text = (!pointer.is_null()).then(|| unsafe { CStr::from_ptr(pointer) }.to_str().ok()).flatten();
    text.ok_or_else(|| Error::new("a string is NULL or not UTF-8"))
}

unsafe fn texts<'a>(list: *const *const c_char) -> Result<Vec<&'a str>> {
    let pointers = (0..).map_while(|index| (!list.is_null()).then(|| unsafe { *list.add(index) }));
    pointers.take_while(|pointer| !pointer.is_null()).map(|pointer| unsafe { text(pointer) }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn last_error() -> &'static str {
        unsafe { text(mi_last_error()) }.unwrap()
    }

    #[test]
    #[cfg(feature = "header")]
    fn the_header_is_up_to_date() {
        let config = cbindgen::Config::from_file("cbindgen.toml").unwrap();
        let bindings = cbindgen::Builder::new().with_config(config).with_src("src/lib.rs").generate().unwrap();
        assert!(!bindings.write_to_file("include/mi_switch.h"), "the header was out of date; commit the new one");
    }

    #[test]
    fn a_panic_becomes_an_error() {
        assert_eq!(guard(|| -> Result<()> { panic!("deliberate") }), None);
        assert!(last_error().contains("crashed"));
    }

    #[test]
    fn null_reads_as_stop_and_fails_everything_else() {
        let reading = unsafe { mi_latest(ptr::null()) };
        assert_eq!((reading.go, reading.speed, unsafe { text(reading.status.as_ptr()) }), (false, 0.0, Ok("ended")));
        assert!(unsafe { mi_start(ptr::null(), ptr::null(), ptr::null()) }.is_null());
        assert!(!unsafe { mi_arm(ptr::null()) } && last_error().contains("NULL"));
        unsafe { mi_free(ptr::null_mut()) };
    }
}
