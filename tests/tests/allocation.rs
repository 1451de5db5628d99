//! The default decoder takes nothing from the heap.
#![allow(unsafe_code)]

use std::{
    alloc::{GlobalAlloc, Layout, System},
    cell::Cell,
};

use mi_core::{Command, Feed, Model, Options};
use mi_dsp::Decoder;
use mi_eeg::{recording::Recording, simulator::Simulator};
use mi_tests::simulator_model;

struct Counting;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

// SAFETY: it only counts, and passes each call on unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promises are those that `System` needs.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn allocations(work: impl FnOnce()) -> usize {
    let before = ALLOCATIONS.get();
    work();
    ALLOCATIONS.get() - before
}

#[test]
fn loading_deciding_and_polling_allocate_nothing() {
    let samples = Recording::from_source(&mut Simulator::new(1), Some(60.0)).unwrap().samples;
    let [auto, classic] = ["auto", "classic"].map(|recipe| std::fs::read(simulator_model(recipe)).unwrap());
    let decide = |bytes: &[u8]| {
        let mut decoder = Decoder::new(&Model::from_bytes(bytes).unwrap()).unwrap();
        let decisions = samples.samples().filter_map(|(time_s, sample)| decoder.push(time_s, sample));
        assert!(decisions.filter(|decision| decision.command() == Command::Go).count() > 0);
    };
    assert_eq!(allocations(|| decide(&auto)), 0);
    assert!(allocations(|| decide(&classic)) > 0, "the counter must count");
    assert!(size_of::<Decoder>() <= 32 << 10);

    let (folder, mut options) = (tempfile::tempdir().unwrap(), Options::default());
    (options.state_folder, options.bench_test) = (folder.path().into(), true);
    let mut feed = Feed::new(&Model::from_bytes(&auto).unwrap(), 250.0, options).unwrap();
    feed.arm().unwrap();
    let mut push = |(time_s, sample)| _ = (feed.push(time_s, sample).unwrap(), feed.latest());
    samples.samples().take(25).for_each(&mut push);
    assert_eq!(allocations(|| samples.samples().skip(25).for_each(push)), 0, "after its first step");
}
