//! mi-record: the sessions that a rider sits through.
//!
//! A `session` shows the cues of the `protocol` in a `view`. Meanwhile `acquisition` reads the source, `capture` finds
//! its gaps, and the `timeline` orders samples and markers for the `disk`. Neither the screen nor the disk ever holds
//! up the source. An `observer` follows the session, to keep it in the history or to give feedback in `practice`.

mod acquisition;
mod capture;
mod clock;
mod commands;
mod connection;
mod cue_sound;
mod destination;
mod disk;
mod history_entry;
mod history_writer;
mod model_check;
mod observer;
mod practice;
mod protocol;
mod review;
mod screen;
mod session;
mod session_args;
mod timeline;
mod until_clear;
mod view;

use std::{env, process::ExitCode};

use anyhow::{Context, Result};
use clap::{CommandFactory, Parser, Subcommand, error::ErrorKind};

use crate::{
    commands::{calibrate, check, devices},
    practice::args::PracticeArgs,
};

const EXAMPLES: &str = "\
Keys: any key starts, space pauses, + adds three blocks, q stops and keeps what was recorded.

Examples:
  mi-record devices                                        what can be connected
  mi-record -n Explore_842F -f monday                      calibrate, in about three minutes
  mi-record -n Explore_842F --rider Ada --until-clear 10   go on until the verdict is clear
  mi-record -n Explore_842F -f monday --append --blocks 3  add three blocks
  mi-record check -n Explore_842F -f monday                does Monday's model fit today?
  mi-record practice switch -n Explore_842F -f monday      practise with feedback
  mi-record practice drive                                 drive a course, with the space bar as imagery
  mi-record --source cyton:/dev/ttyUSB0 --montage C3,Cz,C4,-,-,-,-,-
  mi-record --source sim --fast -f demo                    a simulated calibration, at once";

/// Records a cued calibration for the brain switch: blocks of rest and imagined movement.
#[derive(Debug, Parser)]
#[command(version, after_help = EXAMPLES, args_conflicts_with_subcommands = true)]
struct Args {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    calibration: calibrate::CalibrationArgs,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// List the headsets that can be connected
    Devices,
    /// Before a ride: see in a minute in which modes a model still works, and re-centre it if that helps
    Check(Box<check::CheckArgs>),
    /// Practise the switch, driving, or raising alpha
    Practice(Box<PracticeArgs>),
}

fn main() -> ExitCode {
    let args = Args::parse();
    let misuse = match &args.command {
        Some(Command::Check(check)) => check.connection.misuse(),
        Some(Command::Practice(practice)) => practice.misuse(),
        _ => args.calibration.connection.misuse(),
    };
    if let Some(misuse) = misuse {
        Args::command().error(ErrorKind::ArgumentConflict, misuse).exit();
    }
    mi_cli::survive_file_size_limit();
    mi_cli::run(|| {
        take_seed()?;
        match args.command {
            None => calibrate::run(&args.calibration),
            Some(Command::Check(args)) => check::run(&args),
            Some(Command::Practice(args)) => commands::practice::run(*args),
            Some(Command::Devices) => devices::run(),
        }
    })
}

/// `MI_RECORD_SEED` makes the lengths of rest, and the simulator's noise, repeatable.
fn take_seed() -> Result<()> {
    if let Ok(seed) = env::var("MI_RECORD_SEED") {
        fastrand::seed(seed.parse().with_context(|| format!("MI_RECORD_SEED is `{seed}`; give a whole number"))?);
    }
    Ok(())
}
