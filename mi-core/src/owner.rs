//! Begins a run, with its supervisor and outputs, and ends it.

use std::panic::{RefUnwindSafe, UnwindSafe};

use mi_eeg::Result;

use crate::{
    about::About,
    black_box::Log,
    handle::Handle,
    options::{Options, check_system},
    output::{OutputSpec, Runner},
};

/// Ends the run when dropped, by a panic too, and then sends every output a final stop.
pub(crate) struct Owner {
    pub(crate) handle: Handle,
    outputs: Runner,
}

impl Owner {
    /// `fitness` says why the run may be armed only for a bench test, if so. A motor output then refuses to start.
    pub(crate) fn new(about: About, fitness: Result<()>, log: Option<Log>, options: &Options) -> Result<Self> {
        let fitness = check_system(options).and(if options.bench_test { Ok(()) } else { fitness });
        if options.outputs.iter().any(OutputSpec::moves_chair) {
            fitness.clone()?;
        }
        let mut owner = Self { handle: Handle::new(about, fitness, log, options)?, outputs: Runner::default() };
        owner.outputs.start(&owner.handle, &options.outputs)?;
        Ok(owner)
    }
}

// The threads are only ever joined, so a panic cannot leave them in a broken state.
impl UnwindSafe for Owner {}
impl RefUnwindSafe for Owner {}

impl Drop for Owner {
    fn drop(&mut self) {
        self.handle.end();
    }
}
