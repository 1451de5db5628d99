//! Keeps a session in the history while it runs, on a thread of its own, so that a busy database delays no cue.

use std::{
    path::Path,
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use anyhow::Result;
use crossbeam::channel::{self, Receiver, Sender};
use mi_cli::say;
use mi_eeg::{Origin, StreamInfo};
use mi_history::{FOLDER, History, Rider, RiderArgs, Session, Time, UploadArgs, Uploader};
use mi_train::performance::Performance;

use crate::{connection::ConnectionArgs, session::Outcome};

const SAVE_EVERY: Duration = Duration::from_millis(500);
const LONGEST_NOTES: usize = 10_000;
/// The feedback of a session that has none.
const NO_FEEDBACK: &str = "none";

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "History")]
pub(crate) struct HistoryArgs {
    #[command(flatten)]
    rider: RiderArgs,
    /// A remark to keep with the session
    #[arg(long, value_name = "TEXT", value_parser = notes)]
    notes: Option<String>,
    #[command(flatten)]
    upload: UploadArgs,
}

impl HistoryArgs {
    /// Fails if the upload cannot be set up, or if a replayed recording is another rider's. It stores nothing.
    pub(crate) fn check(&self, connection: &ConnectionArgs) -> Result<()> {
        mi_history::ensure_theirs(connection.replayed(), self.rider())?;
        self.upload.client().map(drop)
    }

    pub(crate) fn open(&self) -> Result<(History, Rider)> {
        let history = History::open(FOLDER)?;
        let rider = history.rider(self.rider())?;
        Ok((history, rider))
    }

    /// The rider, as they would be typed again.
    pub(crate) fn flags(&self) -> String {
        mi_cli::rider_flag(self.rider())
    }

    pub(crate) fn rider(&self) -> Option<&str> {
        self.rider.rider.as_deref()
    }
}

fn notes(text: &str) -> Result<String, String> {
    let fits = text.chars().count() <= LONGEST_NOTES;
    fits.then(|| text.into()).ok_or(format!("give at most {LONGEST_NOTES} characters"))
}

/// What a source is called in the history. It holds no path, so it is the same on another port or for a like file.
pub(crate) fn headset_type(info: &StreamInfo) -> String {
    match info.origin {
        Origin::Simulator => "simulator".into(),
        Origin::Recording => format!("recording ({} ch, {} Hz)", info.channels.len(), info.rate_hz),
        Origin::Headset if info.is_explore => "Explore".into(),
        Origin::Headset => info.name.split_once(" on ").map_or(&*info.name, |(headset, _port)| headset).into(),
    }
}

pub(crate) fn new_session(rider: &Rider, kind: &str, source: &StreamInfo, is_simulated: bool) -> Session {
    let mut session = Session::begin(rider, kind, &headset_type(source));
    if is_simulated {
        session.set_simulated();
    }
    session
}

pub(crate) fn set_switch_scores(session: &mut Session, performance: &Performance) {
    let scores = performance.scores();
    (session.hits, session.false_starts) = (Some(performance.hits as u32), Some(performance.false_starts as u32));
    (session.hit_rate, session.false_starts_per_min) = (scores.hit_rate, scores.false_starts_per_min);
}

pub(crate) fn to_tenths(value: f64) -> f64 {
    (value * 10.0).round() / 10.0
}

pub(crate) struct HistoryWriter {
    pub(crate) session: Session,
    copies: Sender<Session>,
    saver: JoinHandle<Option<Session>>,
    last_save: Instant,
    uploader: Option<Uploader>,
}

impl HistoryWriter {
    /// Nothing is stored before [`HistoryWriter::begin`].
    pub(crate) fn new(history: History, rider: &Rider, mut session: Session, args: &HistoryArgs) -> Result<Self> {
        session.notes = args.notes.clone();
        session.feedback_ui_type.get_or_insert(NO_FEEDBACK.into());
        let uploader = args.upload.start(FOLDER, rider)?;
        let (copies, queue) = channel::unbounded();
        let saver = thread::spawn(move || save_each(&history, &queue));
        Ok(Self { session, copies, saver, last_save: Instant::now(), uploader })
    }

    /// Stores the session, whose recording has just begun.
    pub(crate) fn begin(&mut self, raw_file: &Path) {
        self.session.time_stamp_start = Time::now();
        self.session.raw_file = Some(raw_file.into());
        self.save();
    }

    /// Whether it is time to save again.
    pub(crate) fn is_due(&self) -> bool {
        self.last_save.elapsed() >= SAVE_EVERY
    }

    pub(crate) fn save(&mut self) {
        self.last_save = Instant::now();
        // A saver that has crashed shows in `finish`.
        let _ = self.copies.send(self.session.clone());
    }

    /// Marks the session as finished, and stores it. Returns it, and whether that last save worked.
    pub(crate) fn finish(mut self, outcome: &Outcome) -> (Session, bool) {
        self.session.finished = Some(true);
        self.session.extra.insert("stopped_early".into(), outcome.was_stopped.into());
        self.session.set_paused(false);
        if outcome.failure.is_some() {
            // The error itself may name paths, which are never uploaded.
            self.session.set_failure("the headset or the disk failed");
        }
        self.save();
        drop(self.copies);
        let stored = self.saver.join().ok().flatten();
        if let Some(uploader) = self.uploader {
            let progress = uploader.finish();
            say!("{}", progress.check().map_or_else(|error| mi_cli::explain(&error.into()), |()| progress.to_string()));
        }
        stored.map_or((self.session, false), |session| (session, true))
    }
}

/// Saves the newest of the copies that wait, until the sender is dropped. Returns the last one if it was stored.
fn save_each(history: &History, copies: &Receiver<Session>) -> Option<Session> {
    let (mut stored, mut end, mut has_warned) = (None, None, false);
    for copy in copies {
        let mut session = Session { time_stamp_end: end, ..copies.try_iter().last().unwrap_or(copy) };
        let outcome = history.save(&mut session);
        if let Some(error) = outcome.as_ref().err().filter(|_| !std::mem::replace(&mut has_warned, true)) {
            say!("warning: the history cannot be written, but the recording goes on: {error:#}");
        }
        end = session.time_stamp_end;
        stored = outcome.ok().map(|()| session);
    }
    stored
}
