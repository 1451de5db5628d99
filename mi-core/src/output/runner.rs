//! Gives each output a thread of its own, so that a slow or dead one delays no other, and stops the chair on a failure.

use std::{
    sync::Arc,
    thread::JoinHandle,
    time::{Duration, Instant},
};

use crossbeam::{
    atomic::AtomicCell,
    channel::{self, Receiver},
};
use mi_eeg::Result;

use super::OutputSpec;
use crate::{
    handle::{Check, Handle},
    threads::{join_by, spawn},
    watch::Update,
};

/// One that takes longer than this over a reading is failing.
const STUCK_AFTER: Duration = Duration::from_millis(250);
/// One that has failed counts as failing until it has worked for this long.
const RECOVERY: Duration = Duration::from_millis(500);
const CHECK_INTERVAL: Duration = Duration::from_millis(50);
const EXIT_DEADLINE: Duration = Duration::from_secs(1);
const QUEUED_FAILURES: usize = 16;

/// Tells whether another thread is stuck in a piece of work.
#[derive(Clone, Default)]
pub struct BusyTimer(Arc<AtomicCell<Option<Instant>>>);

impl BusyTimer {
    /// Does the work, and times it.
    pub fn time<T>(&self, work: impl FnOnce() -> T) -> T {
        self.0.store(Some(Instant::now()));
        let outcome = work();
        self.0.store(None);
        outcome
    }

    /// Whether the present work has taken too long for the chair to move.
    pub fn is_stuck(&self) -> bool {
        self.0.load().is_some_and(|since| since.elapsed() > STUCK_AFTER)
    }
}

/// The outputs' threads. They end with the run, and dropping this waits until they have passed on the last stop.
#[derive(Default)]
pub(crate) struct Runner(Vec<JoinHandle<()>>);

impl Runner {
    pub(crate) fn start(&mut self, handle: &Handle, specs: &[OutputSpec]) -> Result<()> {
        let (report, failures) = channel::bounded(QUEUED_FAILURES);
        let mut monitor = Monitor { handle: handle.clone(), timers: Vec::new(), failures, fault: None };
        for spec in specs {
            let (mut output, name, timer) = (spec.open()?, spec.to_string(), BusyTimer::default());
            let (report, updates, own_handle) = (report.clone(), handle.watch_steps(), handle.clone());
            // A fast run waits for a slow reader by design.
            monitor.timers.extend((!handle.is_fast()).then(|| (name.clone(), timer.clone())));
            let wants_every_step = handle.is_fast() || output.wants_every_step();
            let mut send = move |(reading, guidance)| {
                if let Err(error) = timer.time(|| output.send(&reading, &guidance)) {
                    let _ = report.try_send(format!("{name}: {error}"));
                }
                output.take_notice().into_iter().for_each(|notice| own_handle.notify(notice));
            };
            // Before anyone can arm, a chair has been told to stand still, and any failure of that is known.
            if !wants_every_step {
                send(handle.outlook());
            }
            let handle = handle.clone();
            self.0.push(spawn("mi-output", move || {
                updates.for_each(|update| match update {
                    Update::Step(step) if wants_every_step => send((step.reading, step.guidance)),
                    _ if !wants_every_step => send(handle.outlook()),
                    _ => {}
                });
            })?);
        }
        if !specs.is_empty() {
            monitor.check(Duration::ZERO);
            handle.note_threads();
            self.0.push(spawn("mi-outputs", move || monitor.run())?);
        }
        Ok(())
    }
}

impl Drop for Runner {
    fn drop(&mut self) {
        let deadline = Instant::now() + EXIT_DEADLINE;
        self.0.drain(..).for_each(|thread| drop(join_by(thread, deadline)));
    }
}

struct Monitor {
    handle: Handle,
    timers: Vec<(String, BusyTimer)>,
    failures: Receiver<String>,
    /// The failure in force, and when one was last seen.
    fault: Option<(String, Instant)>,
}

impl Monitor {
    fn run(mut self) {
        while !self.handle.has_ended() {
            self.check(CHECK_INTERVAL);
            if !self.handle.is_fast() {
                self.handle.check_state_folder(Check::Routine);
            }
        }
    }

    /// Tells the switch whether any output is failing, and the user when that changes.
    fn check(&mut self, timeout: Duration) {
        let failure = self.failures.recv_timeout(timeout).ok();
        let stuck =
            self.timers.iter().find(|(_, timer)| timer.is_stuck()).map(|(name, _)| format!("{name} is blocked"));
        let was_failing = self.fault.is_some();
        let failure = failure.or(stuck).map(|failure| (failure, Instant::now()));
        self.fault = failure.or(self.fault.take()).filter(|(_, seen)| seen.elapsed() < RECOVERY);
        self.handle.set_own_output_fault(self.fault.as_ref().map(|(failure, _)| failure.clone()));
        match (&self.fault, was_failing) {
            (Some((failure, _)), false) => self.handle.notify(format!("warning: the chair cannot move: {failure}")),
            (None, true) => self.handle.notify("The outputs work again".into()),
            _ => {}
        }
    }
}
