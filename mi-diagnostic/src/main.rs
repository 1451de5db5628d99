//! mi-diagnostic: shows what a brain switch sees and decides.
//!
//! A `monitor` follows the switch on its own thread, and the `screen` draws a `snapshot` of it.

mod commands;
mod demo;
mod history_report;
mod live;
mod monitor;
mod plots;
mod screen;
mod snapshot;
mod view;

use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;
use mi_cli::{ModelArgs, SourceArgs, StateArgs, say};
use mi_core::{Feed, Model, Options, Ride, Source, SourceSpec, Switch, control};
use mi_eeg::simulator::Simulator;
use mi_history::{FOLDER, Owners};
use mi_screen::{SpaceBar, Terminal};

use crate::{
    commands::{history, serve},
    live::{Live, LiveArgs},
    monitor::Monitor,
    view::Space,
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
    source: SourceArgs,
    #[command(flatten)]
    model: ModelArgs,
    /// Quit after so long
    #[arg(long, value_name = "SECONDS", value_parser = mi_cli::positive)]
    duration: Option<f64>,
    /// Watch the running mi-core. Space is its emergency stop; nothing here can arm it
    #[arg(long, conflicts_with_all = ["SourceArgs", "ModelArgs"])]
    attach: bool,
    #[command(flatten)]
    state: StateArgs,
    #[command(flatten)]
    live: LiveArgs,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    History(history::HistoryArgs),
    Serve(serve::ServeArgs),
}

fn main() -> ExitCode {
    let args = Args::parse();
    mi_cli::run(|| match args.command {
        Some(Command::History(args)) => history::run(args),
        Some(Command::Serve(args)) => serve::run(args),
        None if args.attach => attach(&args),
        None => run_own_switch(&args),
    })
}

fn attach(args: &Args) -> Result<()> {
    let folder = args.state.named().unwrap_or(Options::default().state_folder);
    let (about, updates) = control::attach(&folder)?;
    let live = Live::start(&args.live, &about)?;
    let shown = view::show(&Monitor::follow(about, true, live.tap(updates)), Space::Stop(&folder), args.duration);
    let has_lost_core = shown.as_ref().is_err_and(|error| !error.is::<std::io::Error>());
    live.finish(has_lost_core.then_some("mi-core stopped answering")).and(shown)
}

fn run_own_switch(args: &Args) -> Result<()> {
    let rider = args.live.rider.as_deref();
    let owners = rider.map(|_| Owners::load(FOLDER)).transpose()?.unwrap_or_default();
    let models = args.model.of_rider(rider, |path, rider| owners.is_riders(path, rider))?;
    let ride = if let Some(SourceSpec::File(path)) = args.source.named() {
        rider.iter().try_for_each(|rider| mi_cli::ensure_not_anothers(&path, rider, owners.is_riders(&path, rider)))?;
        Ride::read(&path)?
    } else {
        None
    };
    let (model, mut source, space_bar): (_, Box<dyn Source>, _) = match args.source.spec() {
        SourceSpec::Simulator => {
            let mut simulator = Simulator::new(demo::LIVE_SEED);
            let space_bar = Terminal::is_available().then(|| SpaceBar::new(simulator.intent()));
            (model_for_simulator(&models, &simulator)?, Box::new(simulator), space_bar)
        }
        _ => match ride {
            Some(ride) => {
                say!("Deciding afresh on this black box's EEG. `mi-train inspect` lists what the chair did.");
                let own = ride.model.clone().filter(|_| models.named().is_none());
                (own.map_or_else(|| models.load(), Ok)?, ride.into_source()?, None)
            }
            None => (models.load()?, args.source.open()?, None),
        },
    };
    let mut options = Options::default();
    options.montage = args.source.montage().map(Vec::from);
    options.state_folder = args.state.named().unwrap_or(options.state_folder);
    let mut feed = Feed::for_stream(&model, source.info(), options)?;
    feed.forbid_arming("this is only a screen");
    if space_bar.is_some() {
        demo::rest_first(&mut feed, &mut *source)?;
    }
    let live = Live::start(&args.live, feed.about())?;
    let monitor = Monitor::follow(feed.about().clone(), false, live.tap(feed.watch()));
    let switch = Switch::run(feed, source)?;
    let shown = view::show(&monitor, space_bar.map_or(Space::Nothing, Space::Imagery), args.duration);
    let stopped = switch.stop();
    live.finish(stopped.is_err().then_some("the switch or its source failed"))?;
    stopped?;
    shown
}

/// The model that was named, or else the newest if the simulator has its channels, or else a fresh one.
fn model_for_simulator(args: &ModelArgs, simulator: &Simulator) -> Result<Model> {
    if let Some(path) = args.path() {
        let model = mi_cli::load_and_warn(&path)?;
        if args.named().is_some() || Feed::for_stream(&model, simulator.info(), Options::default()).is_ok() {
            return Ok(model);
        }
        say!("The simulator lacks that model's channels.");
    }
    say!("Calibrating on the simulator, in memory.");
    demo::calibrate()
}
