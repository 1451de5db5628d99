//! A calibration, from the command line to the advice on what to run next.

use std::{
    io::{self, Write},
    ops::RangeInclusive,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use mi_core::{cli, say};

use crate::{
    destination::{self, Destination},
    protocol::{self, Plan},
    review,
    rig::{Rig, RigArgs, quoted},
    session::{self, CueArgs},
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
    /// How many blocks of rest and imagery
    #[arg(long, default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..))]
    blocks: u32,
    /// Seconds of rest: a number, or the shortest and the longest [default: 12,14]
    #[arg(long, value_name = "SECONDS", value_parser = span)]
    rest: Option<RangeInclusive<f64>>,
    /// Seconds of imagery
    #[arg(long, value_name = "SECONDS", default_value_t = protocol::IMAGERY_S, value_parser = seconds)]
    imagery: f64,
    #[command(flatten)]
    cues: CueArgs,
}

pub(crate) fn run(args: &CalibrationArgs) -> Result<()> {
    let path = args.path()?;
    let rig = Rig::connect(&args.rig)?;
    let destination = match args.append {
        true => Destination::existing(path.clone(), rig.header.clone())?,
        false => Destination::new(path.clone(), rig.header.clone()),
    };
    let rest_s = args.rest.clone().unwrap_or(protocol::REST_S);
    let plan = Plan { blocks: args.blocks, rest_s, imagery_s: args.imagery };
    let outcome = session::run(rig, &destination, plan, &args.cues)?;
    match outcome.failure {
        Some(failure) if outcome.has_recorded => {
            say!("What was recorded until now is kept in {}, and --append adds to it.", path.display());
            Err(failure)
        }
        Some(failure) => Err(failure),
        None if outcome.has_recorded => report(&path, args, args.blocks - outcome.blocks_done),
        None => {
            say!("Nothing was recorded.");
            Ok(())
        }
    }
}

impl CalibrationArgs {
    fn path(&self) -> Result<PathBuf> {
        match self.filename.as_deref().map(cli::recording_path) {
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
                cli::newest_recording().context("no recording in data/ to add to; leave out --append")
            }
            None => Ok(destination::first_free(|number| cli::recording_path(&format!("calibration-{number}")))),
        }
    }
}

fn report(path: &Path, args: &CalibrationArgs, blocks_left: u32) -> Result<()> {
    let faults = review::faults(&review::read(path)?, args.imagery.min(protocol::IMAGERY_S));
    let usable = faults.iter().filter(|fault| fault.is_none()).count();
    let name = args.filename.clone().unwrap_or_else(|| cli::recording_name(path));
    let mut out = io::stdout().lock();
    writeln!(out, "Saved {}: {usable} of {} blocks are usable.", path.display(), faults.len())?;
    for (number, fault) in (1..).zip(&faults) {
        if let Some(fault) = fault {
            writeln!(out, "  block {number}: {fault}")?;
        }
    }
    let missing = (args.blocks as usize).saturating_sub(usable).max(blocks_left as usize);
    if missing > 0 {
        let source = args.rig.flags();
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
