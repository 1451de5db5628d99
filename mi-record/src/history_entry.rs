//! Keeps a calibration or a check in the history. A history that cannot be written is only a warning.

use std::path::{Path, PathBuf};

use mi_cli::say;
use mi_eeg::StreamInfo;
use mi_history::{FOLDER, History, Owners, kind};

use crate::{
    connection::Connection,
    history_writer::{self, HistoryArgs, HistoryWriter},
    observer::{Observer, Progress},
    protocol::Phase,
    timeline::Timeline,
    until_clear::UntilClear,
};

pub(crate) struct HistoryEntry<'a> {
    args: &'a HistoryArgs,
    rider: Option<String>,
    kind: &'static str,
    source: StreamInfo,
    /// Whether the session adds to a recording that is there already.
    is_appending: bool,
    pub(crate) is_simulated: bool,
    pub(crate) until_clear: Option<UntilClear>,
    pub(crate) writer: Option<HistoryWriter>,
}

impl<'a> HistoryEntry<'a> {
    /// If no rider is named, the session goes to the owner of the `subject`: the file that is added to or checked.
    pub(crate) fn new(
        args: &'a HistoryArgs,
        kind: &'static str,
        connection: &Connection,
        subject: Option<&PathBuf>,
    ) -> Self {
        let owner = || {
            let owner = Owners::load(FOLDER).ok()?.of(subject?).filter(|owner| !owner.is_default)?;
            say!("{} is {1}'s, so this {kind} counts as {1}'s.", subject?.display(), owner.label());
            Some(owner.label().into())
        };
        Self {
            args,
            rider: args.rider().map(String::from).or_else(owner),
            kind,
            source: connection.acquisition.info.clone(),
            is_appending: kind == kind::CALIBRATION && subject.is_some(),
            is_simulated: connection.is_simulated(),
            until_clear: None,
            writer: None,
        }
    }

    /// Makes the writer, which stores nothing yet. `new_file` is the recording, if this session creates one.
    pub(crate) fn open(&mut self, new_file: Option<&Path>) {
        let writer = History::open(FOLDER).and_then(|history| {
            new_file.into_iter().try_for_each(|path| history.disown(path))?;
            let rider = history.rider(self.rider.as_deref())?;
            let session = history_writer::new_session(&rider, self.kind, &self.source, self.is_simulated);
            HistoryWriter::new(history, &rider, session, self.args)
        });
        let warn = |error: &anyhow::Error| say!("warning: this {} will not be in the history: {error:#}", self.kind);
        self.writer = writer.inspect_err(warn).ok();
    }
}

impl Observer for HistoryEntry<'_> {
    fn begin(&mut self, path: &Path, _timeline: &mut Timeline) {
        self.open((!self.is_appending).then_some(path));
        self.writer.iter_mut().for_each(|writer| writer.begin(path));
    }

    fn follow(&mut self, progress: Progress) {
        self.until_clear.iter_mut().for_each(|until_clear| until_clear.follow(progress.blocks_done));
        let Some(writer) = &mut self.writer else { return };
        writer.session.length_s = Some(history_writer::to_tenths(progress.recorded_s));
        writer.session.extra.insert("blocks".into(), progress.blocks_done.into());
        if writer.is_due() {
            writer.session.set_paused(progress.phase == Phase::Waiting);
            writer.save();
        }
    }

    fn has_enough_blocks(&self) -> bool {
        self.until_clear.as_ref().is_some_and(|until_clear| until_clear.is_clear)
    }
}
