//! A calibration, from the command line to the advice on what to run next.

use std::{
    io::{self, Write},
    ops::RangeInclusive,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use mi_cli::say;
use mi_eeg::StreamInfo;
use mi_history::{Session, kind};

use crate::{
    companion::{Companion, Moment},
    destination::{self, Destination},
    logbook::{self, Logbook, LogbookArgs},
    protocol::{self, Plan},
    review,
    rig::{Rig, RigArgs, quoted},
    session::{self, CueArgs},
    tape::Tape,
};

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct CalibrationArgs {
    #[command(flatten)]
    pub(crate) rig: RigArgs,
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
    logbook: LogbookArgs,
}

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct PlanArgs {
    /// How many blocks of rest and imagery [default: 10]
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..))]
    pub(crate) blocks: Option<u32>,
    /// Seconds of rest: a number, or the shortest and the longest [default: 12,14]
    #[arg(long, value_name = "SECONDS", value_parser = span)]
    rest: Option<RangeInclusive<f64>>,
    /// Seconds of imagery [default: 6]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    imagery: Option<f64>,
}

impl PlanArgs {
    pub(crate) fn plan(&self) -> Plan {
        Plan {
            blocks: self.blocks.unwrap_or(protocol::BLOCKS),
            rest_s: self.rest.clone().unwrap_or(protocol::REST_S),
            imagery_s: self.imagery.unwrap_or(protocol::IMAGERY_S),
        }
    }

    pub(crate) fn is_given(&self) -> bool {
        self.blocks.is_some() || self.rest.is_some() || self.imagery.is_some()
    }
}

pub(crate) fn run(args: &CalibrationArgs) -> Result<()> {
    let path = args.path()?;
    args.logbook.check()?;
    let rig = Rig::connect(&args.rig)?;
    let destination = match args.append {
        true => Destination::existing(path.clone(), rig.header.clone())?,
        false => Destination::new(path.clone(), rig.header.clone()),
    };
    let mut clerk = Clerk { args: &args.logbook, info: rig.feed.info.clone(), logbook: None };
    let outcome = session::run(rig, &destination, args.plan.plan(), &args.cues, &mut clerk)?;
    if let Some(logbook) = clerk.logbook {
        logbook.finish(outcome.was_stopped);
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

/// Enters a calibration into the history once it has begun, if the history allows.
struct Clerk<'a> {
    args: &'a LogbookArgs,
    info: StreamInfo,
    logbook: Option<Logbook>,
}

impl Companion for Clerk<'_> {
    fn begin(&mut self, path: &Path, _tape: &mut Tape) {
        let logbook = self.args.open().and_then(|(history, rider)| {
            let session = Session::begin(&rider, kind::CALIBRATION, &logbook::headset_type(&self.info));
            Logbook::new(history, &rider, session, self.args)
        });
        match logbook {
            Ok(logbook) => self.logbook.insert(logbook).begin(path),
            Err(error) => say!("warning: this calibration will not be in the history: {error:#}"),
        }
    }

    fn follow(&mut self, moment: Moment) {
        let Some(logbook) = &mut self.logbook else { return };
        logbook.session.length_s = Some(logbook::to_tenths(moment.recorded_s));
        logbook.session.extra.insert("blocks".into(), moment.blocks_done.into());
        if logbook.is_due() {
            logbook.save();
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
        let source = args.rig.flags() + &args.logbook.flags();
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

fn seconds(text: &str) -> Result<f64, &'static str> {
    text.trim().parse().ok().filter(|seconds| (0.1..=600.0).contains(seconds)).ok_or("give from 0.1 to 600 seconds")
}

fn span(text: &str) -> Result<RangeInclusive<f64>, &'static str> {
    let (shortest, longest) = text.split_once(',').unwrap_or((text, text));
    Some(seconds(shortest)?..=seconds(longest)?).filter(|span| !span.is_empty()).ok_or("give the shortest first")
}
