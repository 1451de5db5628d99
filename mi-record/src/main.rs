//! mi-record: the sessions that a rider sits through.
//!
//! A `session` shows the `protocol` in a `view`. Beside it the `feed` moves samples through the `intake` onto the
//! `tape` and so to `disk`, and neither end ever holds up the source. The `logbook` keeps the session in the
//! history, and `practice` reads along to give feedback.

mod calibrate;
mod check;
mod clock;
mod companion;
mod destination;
mod disk;
mod feed;
mod fit;
mod intake;
mod logbook;
mod practice;
mod protocol;
mod review;
mod rig;
mod screen;
mod session;
mod tape;
mod view;

use std::{
    io::{self, Write},
    process::ExitCode,
    sync::Arc,
};

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand, error::ErrorKind};
use mi_cli::say;

const EXAMPLES: &str = "\
Keys: any key starts, space pauses, q stops and keeps what was recorded.

Examples:
  mi-record devices                                        what can be connected
  mi-record -n Explore_842F -f monday                      calibrate, in about three minutes
  mi-record -n Explore_842F -f monday --append --blocks 3  add three blocks
  mi-record check -n Explore_842F -f monday                does Monday's model fit today?
  mi-record practice switch -n Explore_842F -f monday      practise with feedback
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
    /// Before a ride: see in a minute whether a model still fits, and re-centre it if that helps
    Check(Box<check::CheckArgs>),
    /// Practise the switch, or raising alpha, with feedback
    Practice(Box<practice::PracticeArgs>),
}

fn main() -> ExitCode {
    let args = Args::parse();
    let misuse = match &args.command {
        Some(Command::Check(check)) => check.rig.misuse(),
        Some(Command::Practice(practice)) => practice.misuse(),
        _ => args.calibration.rig.misuse(),
    };
    if let Some(misuse) = misuse {
        Args::command().error(ErrorKind::ArgumentConflict, misuse).exit();
    }
    // At a limit on the size of files, a write should fail as it does on a full disk, and not kill us.
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
    mi_cli::run(|| match &args.command {
        None => calibrate::run(&args.calibration),
        Some(Command::Check(args)) => check::run(args),
        Some(Command::Practice(args)) => practice::run(args),
        Some(Command::Devices) => list_devices(),
    })
}

fn list_devices() -> Result<()> {
    let devices = mi_eeg::spec::devices();
    devices.notices.iter().for_each(|notice| say!("{notice}"));
    if devices.found.is_empty() {
        say!("No headset was found. Switch it on, and plug it in, pair it or start its LSL stream.");
    }
    let rows = devices.found.iter().map(|device| (&*device.flag, &*device.description));
    let rows: Vec<_> = rows.chain([("--source sim", "the simulator")]).collect();
    let width = rows.iter().map(|(flag, _)| flag.chars().count()).max().unwrap_or_default();
    Ok(rows.iter().try_for_each(|(flag, description)| writeln!(io::stdout(), "{flag:width$}  {description}"))?)
}
