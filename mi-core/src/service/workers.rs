//! Gives stdout and stderr a thread each, so that a slow or dead reader delays nothing else.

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
use crossbeam::channel::{self, Receiver, Sender};
use mi_cli::say;
use mi_core::{Handle, Update, join_by, output::BusyTimer, spawn};

use super::view::View;

const EXIT_DEADLINE: Duration = Duration::from_secs(1);
const QUEUED_MESSAGES: usize = 16;

pub(crate) struct Workers {
    stdout: JoinHandle<io::Result<()>>,
    stderr: JoinHandle<()>,
    printing: BusyTimer,
    was_blocked: bool,
    messages: Sender<String>,
    prints_due: Arc<AtomicUsize>,
}

impl Workers {
    pub(crate) fn start(handle: &Handle, view: View) -> Result<Self> {
        let (messages, unsaid) = channel::bounded(QUEUED_MESSAGES);
        let (prints_due, printing) = (Arc::default(), BusyTimer::default());
        // The first watcher gets the notices that came before it.
        let stderr = spawn("mi-print", tell(handle, unsaid))?;
        let stdout = spawn("mi-print", print(handle, view, Arc::clone(&prints_due), printing.clone()))?;
        Ok(Self { stdout, stderr, printing, was_blocked: false, messages, prints_due })
    }

    /// Stops the chair while stdout is blocked, since a controller may be reading it.
    pub(crate) fn check_stdout(&mut self, handle: &Handle) {
        let is_blocked = self.printing.is_stuck();
        if std::mem::replace(&mut self.was_blocked, is_blocked) != is_blocked {
            handle.set_output_fault(is_blocked.then(|| "stdout is blocked".into()));
            self.say(
                if is_blocked { "warning: the chair cannot move: stdout is blocked" } else { "stdout works again" }
                    .into(),
            );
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
        join_by(self.stderr, deadline);
        join_by(self.stdout, deadline).and_then(Result::ok).unwrap_or(Ok(())).context("cannot write to stdout")
    }
}

fn print(
    handle: &Handle,
    mut view: View,
    prints_due: Arc<AtomicUsize>,
    printing: BusyTimer,
) -> impl FnOnce() -> io::Result<()> + use<> {
    let (mut updates, handle) = (handle.watch(), handle.clone());
    let mut show = move |update| {
        (0..prints_due.swap(0, Relaxed)).try_for_each(|_| {
            let (reading, guidance) = handle.outlook();
            view.show_plain(&reading, Some(&guidance))
        })?;
        if let Update::Step(step) = update { view.show(&step.reading, Some(&step.guidance)) } else { Ok(()) }
    };
    move || updates.try_for_each(|update| printing.time(|| show(update)))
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
