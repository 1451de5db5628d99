//! Gives stdout, stderr and each output a thread of its own, so that a slow or dead one delays no other.

use std::{
    io,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use crossbeam::{
    atomic::AtomicCell,
    channel::{self, Receiver, Sender},
};
use mi_cli::say;
use mi_core::{Handle, Update, join_by, output::Output};

use super::view::View;

/// One that takes longer than this over a reading is failing.
const STUCK_AFTER: Duration = Duration::from_millis(250);
/// One that has failed counts as failing until it has worked for this long.
const RECOVERY: Duration = Duration::from_millis(500);
const EXIT_DEADLINE: Duration = Duration::from_secs(1);
const QUEUED_MESSAGES: usize = 16;

/// Since when a thread has been at its present reading.
type BusySince = Arc<AtomicCell<Option<Instant>>>;

pub(crate) struct Workers {
    stdout: JoinHandle<io::Result<()>>,
    others: Vec<JoinHandle<()>>,
    /// Those that must keep up for the chair to move.
    vital: Vec<(String, BusySince)>,
    failures: Receiver<String>,
    /// The failure in force, and when one was last seen.
    fault: Option<(String, Instant)>,
    messages: Sender<String>,
    prints_due: Arc<AtomicUsize>,
}

impl Workers {
    pub(crate) fn start(
        handle: &Handle,
        view: View,
        outputs: Vec<(String, Box<dyn Output>)>,
        is_fast: bool,
    ) -> Result<Self> {
        let (report, failures) = channel::bounded(QUEUED_MESSAGES);
        let (messages, unsaid) = channel::bounded(QUEUED_MESSAGES);
        let (prints_due, stdout_busy) = (Arc::default(), BusySince::default());
        let mut workers = Self {
            stdout: spawn(print(handle, view, Arc::clone(&prints_due), Arc::clone(&stdout_busy)))?,
            others: vec![spawn(tell(handle, unsaid))?],
            vital: vec![("stdout".into(), stdout_busy)],
            failures,
            fault: None,
            messages,
            prints_due,
        };
        for (name, mut output) in outputs {
            let (busy_since, report, updates, handle) =
                (BusySince::default(), report.clone(), handle.watch(), handle.clone());
            workers.vital.push((name.clone(), Arc::clone(&busy_since)));
            let wants_every_step = is_fast || output.wants_every_step();
            let messages = workers.messages.clone();
            let mut send = move |reading| {
                if let Err(error) = timed(&busy_since, || output.send(&reading)) {
                    let _ = report.try_send(format!("{name}: {error:#}"));
                }
                if let Some(notice) = output.take_notice() {
                    let _ = messages.try_send(notice);
                }
            };
            // Before anyone can arm, a chair has been told to stand still and has had its say.
            if !wants_every_step {
                send(handle.latest());
            }
            workers.others.push(spawn(move || {
                updates.for_each(|update| match update {
                    Update::Step(step) if wants_every_step => send(step.reading),
                    _ if !wants_every_step => send(handle.latest()),
                    _ => {}
                });
            })?);
        }
        // A fast run waits for a slow reader by design.
        workers.vital.retain(|_| !is_fast);
        workers.report_faults(handle);
        Ok(workers)
    }

    /// Tells the switch whether any output is failing, and the user when that changes.
    pub(crate) fn report_faults(&mut self, handle: &Handle) {
        let is_stuck = |busy_since: &BusySince| busy_since.load().is_some_and(|since| since.elapsed() > STUCK_AFTER);
        let stuck = self.vital.iter().find(|(_, busy)| is_stuck(busy)).map(|(name, _)| format!("{name} is blocked"));
        let was_failing = self.fault.is_some();
        let failure = self.failures.try_iter().last().or(stuck).map(|failure| (failure, Instant::now()));
        self.fault = failure.or(self.fault.take()).filter(|(_, seen)| seen.elapsed() < RECOVERY);
        handle.set_output_fault(self.fault.as_ref().map(|(failure, _)| failure.clone()));
        match (&self.fault, was_failing) {
            (Some((failure, _)), false) => self.say(format!("warning: the chair cannot move: {failure}")),
            (None, true) => self.say("The outputs work again".into()),
            _ => {}
        }
    }

    pub(crate) fn has_stdout(&self) -> bool {
        !self.stdout.is_finished()
    }

    pub(crate) fn print_now(&self) {
        self.prints_due.fetch_add(1, Relaxed);
    }

    /// Prints on stderr without waiting for it.
    pub(crate) fn say(&self, message: String) {
        let _ = self.messages.try_send(message);
    }

    /// Once the switch has ended, lets every thread pass on the last stop.
    pub(crate) fn finish(self, keeps_waiting: impl Fn() -> bool) -> Result<()> {
        while self.has_stdout() && keeps_waiting() {
            thread::sleep(Duration::from_millis(1));
        }
        let deadline = Instant::now() + EXIT_DEADLINE;
        self.others.into_iter().for_each(|thread| drop(join_by(thread, deadline)));
        join_by(self.stdout, deadline).and_then(Result::ok).unwrap_or(Ok(())).context("cannot write to stdout")
    }
}

fn print(
    handle: &Handle,
    mut view: View,
    prints_due: Arc<AtomicUsize>,
    busy_since: BusySince,
) -> impl FnOnce() -> io::Result<()> + use<> {
    let (mut updates, handle) = (handle.watch(), handle.clone());
    let mut show = move |update| {
        (0..prints_due.swap(0, Relaxed)).try_for_each(|_| view.show_plain(&handle.latest()))?;
        if let Update::Step(step) = update { view.show(&step.reading) } else { Ok(()) }
    };
    move || updates.try_for_each(|update| timed(&busy_since, || show(update)))
}

fn tell(handle: &Handle, unsaid: Receiver<String>) -> impl FnOnce() + use<> {
    let updates = handle.watch();
    move || {
        for update in updates {
            let notice = if let Update::Notice(notice) = update { Some(notice) } else { None };
            notice.into_iter().chain(unsaid.try_iter()).for_each(|message| say!("{message}"));
        }
    }
}

fn timed<T>(busy_since: &BusySince, work: impl FnOnce() -> T) -> T {
    busy_since.store(Some(Instant::now()));
    let outcome = work();
    busy_since.store(None);
    outcome
}

fn spawn<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<JoinHandle<T>> {
    thread::Builder::new().name("mi-output".into()).spawn(work).context("cannot start a thread")
}
