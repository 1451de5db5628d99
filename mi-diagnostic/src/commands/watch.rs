//! The default command: shows a switch of its own, which can never be armed.

use anyhow::Result;
use mi_cli::{ModelArgs, say};
use mi_core::{Feed, Model, Options, Ride, Source, SourceSpec, Switch};
use mi_eeg::simulator::Simulator;
use mi_screen::{SpaceBar, Terminal};

use crate::{
    demo,
    live::Live,
    monitor::Monitor,
    screen_args::ScreenArgs,
    view::{self, Space},
};

pub(crate) fn run(args: &ScreenArgs) -> Result<()> {
    let file = if let Some(SourceSpec::File(path)) = args.source.named() { Some(path) } else { None };
    let models = args.live.own_models(&args.model, file.as_deref())?;
    let ride = file.map_or(Ok(None), |path| Ride::read(&path))?;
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
        let model = mi_cli::load_and_warn(&path)?.model();
        if args.named().is_some() || Feed::for_stream(&model, simulator.info(), Options::default()).is_ok() {
            return Ok(model);
        }
        say!("The simulator lacks that model's channels.");
    }
    say!("Calibrating on the simulator, in memory.");
    demo::calibrate()
}
