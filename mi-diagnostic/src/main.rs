//! mi-diagnostic: shows what a brain switch sees and decides.
//!
//! A `monitor` follows the switch on its own thread, and the `screen` draws a `snapshot` of it.

mod commands;
mod demo;
#[cfg(feature = "history")]
mod history_report;
#[cfg_attr(not(feature = "history"), path = "without_history.rs")]
mod live;
mod monitor;
mod plots;
mod screen;
mod screen_args;
mod snapshot;
mod view;

use std::process::ExitCode;

use clap::Parser;

use crate::{
    commands::{attach, watch},
    screen_args::ScreenArgs,
};

const EXAMPLES: &str = "\
Keys: q quits, c shows more channels, and on the simulator the space bar is imagery.
With --attach, space is the emergency stop, and v switches between the signal and the rider's view.

Examples:
  mi-diagnostic                              the simulator, with no set-up
  mi-diagnostic -n Explore_842F -f monday    a headset, with models/monday.model
  mi-diagnostic -m data/monday_ExG.csv       replay a recording, with the newest model
  mi-diagnostic --attach                     watch the running mi-core
  mi-diagnostic history                      sessions and progress
  mi-diagnostic serve                        a web page for a coach
  mi-diagnostic --upload URL                 let that page follow this run";

/// Shows what the brain switch sees and decides. It never moves a chair.
#[derive(Debug, Parser)]
#[command(version, after_help = EXAMPLES, args_conflicts_with_subcommands = true)]
struct Args {
    #[command(flatten)]
    screen: ScreenArgs,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    #[cfg(feature = "history")]
    History(commands::history::HistoryArgs),
    #[cfg(feature = "history")]
    Serve(commands::serve::ServeArgs),
    #[cfg(not(feature = "history"))]
    #[command(external_subcommand)]
    Other(Vec<String>),
}

fn main() -> ExitCode {
    let args = Args::parse();
    mi_cli::run(|| match args.command {
        #[cfg(feature = "history")]
        Some(Command::History(args)) => commands::history::run(args),
        #[cfg(feature = "history")]
        Some(Command::Serve(args)) => commands::serve::run(args),
        #[cfg(not(feature = "history"))]
        Some(Command::Other(words)) => Err(live::missing(&words[0])),
        None if args.screen.attach => attach::run(&args.screen),
        None => watch::run(&args.screen),
    })
}
