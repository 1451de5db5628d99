//! The main command: records a calibration, and says which blocks are usable.

use std::{
    io::{self, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use mi_cli::say;
use mi_eeg::StreamInfo;
use mi_history::{Session, kind};

use crate::{
    connection::{Connection, ConnectionArgs, quoted},
    destination::{self, Destination},
    history_writer::{self, HistoryArgs, HistoryWriter},
    observer::{Observer, Progress},
    plan_args::PlanArgs,
    protocol::{self, Plan},
    review,
    session::{self, CueArgs},
    timeline::Timeline,
};

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct CalibrationArgs {
    #[command(flatten)]
    pub(crate) connection: ConnectionArgs,
    /// Record to data/NAME_ExG.csv, with its _Marker and _Meta files [default: calibration-1, or the next free number]
    #[arg(short, long, value_name = "NAME", value_parser = name)]
    filename: Option<String>,
    /// Add the blocks to the recording NAME, or else to the newest
    #[arg(long)]
    append: bool,
    #[command(flatten)]
    plan: PlanArgs,
    #[command(flatten)]
    cues: CueArgs,
    #[command(flatten)]
    history: HistoryArgs,
}

pub(crate) fn run(args: &CalibrationArgs) -> Result<()> {
    let path = args.path()?;
    args.history.check()?;
    let connection = Connection::connect(&args.connection)?;
    let destination = match args.append {
        true => Destination::existing(path.clone(), connection.header.clone())?,
        false => Destination::new(path.clone(), connection.header.clone()),
    };
    let mut entry = HistoryEntry { args: &args.history, info: connection.acquisition.info.clone(), writer: None };
    let outcome = session::run(connection, &destination, args.plan.plan(), &args.cues, &mut entry)?;
    if let Some(writer) = entry.writer {
        writer.finish(&outcome);
    }
    match outcome.failure {
        Some(failure) if outcome.has_recorded => {
            say!("What was recorded until now is kept in {}, and --append adds to it.", path.display());
            Err(failure)
        }
        Some(failure) => Err(failure),
        None if outcome.has_recorded => report(&path, args, outcome.blocks_done),
        None => {
            say!("Nothing was recorded.");
            Ok(())
        }
    }
}

/// Keeps a calibration in the history. A history that cannot be written is only a warning.
struct HistoryEntry<'a> {
    args: &'a HistoryArgs,
    info: StreamInfo,
    writer: Option<HistoryWriter>,
}

impl Observer for HistoryEntry<'_> {
    fn begin(&mut self, path: &Path, _timeline: &mut Timeline) {
        let writer = self.args.open().and_then(|(history, rider)| {
            let session = Session::begin(&rider, kind::CALIBRATION, &history_writer::headset_type(&self.info));
            HistoryWriter::new(history, &rider, session, self.args)
        });
        match writer {
            Ok(writer) => self.writer.insert(writer).begin(path),
            Err(error) => say!("warning: this calibration will not be in the history: {error:#}"),
        }
    }

    fn follow(&mut self, progress: Progress) {
        let Some(writer) = &mut self.writer else { return };
        writer.session.length_s = Some(history_writer::to_tenths(progress.recorded_s));
        writer.session.extra.insert("blocks".into(), progress.blocks_done.into());
        if writer.is_due() {
            writer.session.set_paused(progress.phase == protocol::Phase::Waiting);
            writer.save();
        }
    }
}

impl CalibrationArgs {
    fn path(&self) -> Result<PathBuf> {
        match self.filename.as_deref().map(mi_cli::recording_path) {
            Some(path) if self.append => Ok(path),
            Some(path) => {
                let cure = "choose another name with -f, or add to it with --append";
                ensure!(
                    !destination::is_taken(&path),
                    "{} already exists and is never overwritten; {cure}",
                    path.display()
                );
                Ok(path)
            }
            None if self.append => {
                mi_cli::newest_recording().context("no recording in data/ to add to; leave out --append")
            }
            None => Ok(destination::first_free(|number| mi_cli::recording_path(&format!("calibration-{number}")))),
        }
    }
}

fn report(path: &Path, args: &CalibrationArgs, blocks_done: u32) -> Result<()> {
    let Plan { blocks, imagery_s, .. } = args.plan.plan();
    let recording = review::read(path)?;
    if mi_train::provenance::is_simulated(&recording) {
        say!("note: {} holds simulated EEG, so no model of it may drive a chair", path.display());
    }
    let faults = review::faults(&recording, imagery_s.min(protocol::IMAGERY_S));
    let usable = faults.iter().filter(|fault| fault.is_none()).count();
    let name = args.filename.clone().unwrap_or_else(|| mi_cli::recording_name(path));
    let mut out = io::stdout().lock();
    writeln!(out, "Saved {}: {usable} of {} blocks are usable.", path.display(), faults.len())?;
    for (number, fault) in (1..).zip(&faults) {
        if let Some(fault) = fault {
            writeln!(out, "  block {number}: {fault}")?;
        }
    }
    let missing = (blocks as usize).saturating_sub(usable.min(blocks_done as usize));
    if missing > 0 {
        let source = args.connection.flags() + &args.history.flags();
        writeln!(out, "To add more: mi-record {source} -f {} --append --blocks {missing}", quoted(&name))?;
    }
    if usable > 0 {
        writeln!(out, "Next: mi-train -f {}", quoted(&name))?;
    }
    Ok(())
}

fn name(text: &str) -> Result<String, &'static str> {
    let is_plain = !text.is_empty() && !text.contains(std::path::is_separator);
    is_plain.then(|| text.into()).ok_or("give a name, without a folder")
}
