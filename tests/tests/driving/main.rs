//! The real `mi-core` drives a pretend chair from a simulated rider on LSL.

mod asking;
mod black_box;
mod faults;
mod gate;
mod jrk;
mod jrk_emulator;
mod outputs;
#[path = "../pty/mod.rs"]
mod pty;
mod ride;
mod rider;
mod ros2;
mod rules;
mod stops;

use std::{
    path::Path,
    thread,
    time::{Duration, Instant},
};

use mi_core::{Model, Options};

const PATIENCE: Duration = Duration::from_secs(60);

fn wait_for<T>(what: &str, mut find: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = find() {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "still waiting for {what}");
        thread::sleep(Duration::from_millis(10));
    }
}

fn model(recipe: &str) -> Model {
    mi_core::load_model(mi_tests::simulator_model(recipe)).unwrap()
}

fn bench_options(state_folder: &Path, fast: bool) -> Options {
    let mut options = Options::default();
    (options.state_folder, options.fast, options.bench_test) = (state_folder.into(), fast, true);
    options
}
