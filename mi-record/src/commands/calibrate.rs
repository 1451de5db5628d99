//! The main command: records a calibration, and says which blocks are usable.

use std::{
    io::{self, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use mi_cli::{quoted, say};
use mi_history::{FOLDER, Owners, kind};
use mi_train::provenance;

use crate::{
    connection::{Connection, ConnectionArgs},
    destination::{self, Destination},
    history_entry::HistoryEntry,
    history_writer::HistoryArgs,
    protocol::{self, Plan},
    review, session,
    session_args::{CueArgs, PlanArgs},
    until_clear::UntilClear,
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
    /// Go on until the verdict is clear, for at most so long
    #[arg(long, value_name = "MINUTES", value_parser = mi_cli::positive, conflicts_with = "blocks")]
    until_clear: Option<f64>,
    #[command(flatten)]
    cues: CueArgs,
    #[command(flatten)]
    history: HistoryArgs,
}

pub(crate) fn run(args: &CalibrationArgs) -> Result<()> {
    let path = args.path()?;
    args.history.check(&args.connection)?;
    let mut cues = args.cues.clone();
    if args.append {
        mi_history::ensure_theirs([&path], args.history.rider())?;
        let earlier = review::read(&path)?;
        // Simulated blocks would bar every model of the recording, for good.
        let has_forgotten_source = args.connection.source.named().is_none() && !provenance::is_simulated(&earlier);
        ensure!(!has_forgotten_source, "{} is a headset's; name that with --source or -n", path.display());
        cues = cues.or_stored(&provenance::instructions(&earlier.markers));
    }
    let connection = Connection::connect(&args.connection)?;
    let destination = match args.append {
        true => Destination::existing(path.clone(), connection.header.clone())?,
        false => Destination::new(path.clone(), connection.header.clone()),
    };
    let mut plan = args.plan.plan();
    let mut entry = HistoryEntry::new(&args.history, kind::CALIBRATION, &connection, args.append.then_some(&path));
    if let Some(minutes) = args.until_clear {
        plan.blocks = ((60.0 * minutes / (plan.rest_s.end() + plan.imagery_s)) as u32).max(1);
        entry.until_clear = Some(UntilClear::new(&path, connection.acquisition.is_fast()));
    }
    let outcome = session::run(connection, &destination, plan, &cues, &mut entry)?;
    if let Some(UntilClear { is_clear, .. }) = entry.until_clear.filter(|_| outcome.has_recorded) {
        let _ = writeln!(io::stdout(), "The verdict is {}.", if is_clear { "clear" } else { "not clear yet" });
    }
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

impl CalibrationArgs {
    fn path(&self) -> Result<PathBuf> {
        match self.filename.as_deref().map(mi_cli::recording_path) {
            Some(path) if self.append => Ok(path),
            Some(path) => {
                let cure = "choose another name with -f, or add to it with --append";
                let is_free = !destination::is_taken(&path);
                ensure!(is_free, "{} already exists and is never overwritten; {cure}", path.display());
                Ok(path)
            }
            None if self.append => {
                let Some(rider) = self.history.rider() else {
                    return mi_cli::newest_recording().context("no recording in data/ to add to; leave out --append");
                };
                let owners = Owners::load(FOLDER)?;
                let newest = mi_cli::recordings().into_iter().find(|path| owners.is_riders(path, rider) == Some(true));
                newest.with_context(|| format!("{rider} has no recording in data/ to add to; leave out --append"))
            }
            None => Ok(destination::first_free(|number| mi_cli::recording_path(&format!("calibration-{number}")))),
        }
    }
}

fn report(path: &Path, args: &CalibrationArgs, blocks_done: u32) -> Result<()> {
    let Plan { blocks, imagery_s, .. } = args.plan.plan();
    let recording = review::read(path)?;
    if provenance::is_simulated(&recording) {
        say!("note: {} holds simulated EEG, so no model of it may drive a chair", path.display());
    }
    let faults = review::faults(&recording, imagery_s.min(protocol::IMAGERY_S));
    let usable = faults.iter().filter(|fault| fault.is_none()).count();
    let name = args.filename.clone().unwrap_or_else(|| mi_cli::recording_name(path));
    // After a space, a name that begins with a dash would be taken for a flag.
    let name = format!("-f{}{}", if name.starts_with('-') { "=" } else { " " }, quoted(&name));
    let mut out = io::stdout().lock();
    writeln!(out, "Saved {}: {usable} of {} blocks are usable.", path.display(), faults.len())?;
    for (number, fault) in (1..).zip(&faults) {
        if let Some(fault) = fault {
            writeln!(out, "  block {number}: {fault}")?;
        }
    }
    let blocks = if args.until_clear.is_some() { blocks_done } else { blocks };
    let missing = (blocks as usize).saturating_sub(usable.min(blocks_done as usize));
    if missing > 0 {
        let source = args.connection.flags() + &args.history.flags();
        writeln!(out, "To add more: mi-record {source} {name} --append --blocks {missing}")?;
    }
    if usable > 0 {
        writeln!(out, "Next: mi-train {name}{}", args.history.flags())?;
    }
    Ok(())
}

fn name(text: &str) -> Result<String> {
    ensure!(!text.is_empty() && !text.contains(std::path::is_separator), "give a name, without a folder");
    // The model will have the same name.
    mi_system::names::check_new_file(&mi_cli::model_path(text))?;
    Ok(text.into())
}
