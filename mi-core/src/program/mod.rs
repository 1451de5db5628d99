//! Runs a switch as a service: its outputs, keys, control socket and watchdog.

mod args;
mod feedback;
mod keys;
mod output;
mod pipeline;
#[cfg(target_os = "linux")]
mod scheduling;
mod view;
mod watchdog;
mod workers;

use std::{
    io::{self, Write},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::Duration,
};

use anyhow::{Result, ensure};
pub(crate) use args::Args;
use args::{RequestName, Trigger};
use keys::{Key, Keys};
use mi_core::{
    Feed, Handle, Origin, Replay, SourceSpec, Status, Switch, check_fit_to_drive, cli,
    control::{Request, Server},
    say,
};
use output::OutputSpec;
use view::View;
use watchdog::Watchdog;
use workers::Workers;

/// How often keys, outputs and threads are looked after.
const ROUND: Duration = Duration::from_millis(50);
/// The simulator has no end, so a fast run of it needs one.
const FAST_SIMULATION_S: f64 = 180.0;

pub(crate) fn run(args: &Args) -> Result<()> {
    if let Some(name) = args.request {
        return request(name, args);
    }
    #[cfg(target_os = "linux")]
    if !args.fast {
        scheduling::ask_for_short_slices();
    }
    if let Some(path) = &args.pipeline {
        return pipeline::run(path, args);
    }
    if let Some(SourceSpec::File(path)) = args.source.named()
        && let Some(mut replay) = Replay::open(&path)?
    {
        ensure!(args.output.is_empty(), "a black box replays only to stdout; leave out --output");
        let mut view = View::new(args).naming(replay.model().as_ref());
        return replay.try_for_each(|reading| Ok(view.show(&reading?)?));
    }
    serve(args)
}

fn request(name: RequestName, args: &Args) -> Result<()> {
    let request = match name {
        RequestName::Arm => Request::Arm,
        RequestName::Disarm => Request::Disarm,
        RequestName::Stop => Request::Stop,
    };
    request.send(&args.state.folder())?;
    Ok(writeln!(io::stdout(), "{}", request.confirmation())?)
}

fn serve(args: &Args) -> Result<()> {
    let moves_chair = args.output.iter().any(OutputSpec::moves_chair);
    let is_named = args.model.named().is_some();
    ensure!(
        is_named || !moves_chair,
        "an output that can move a chair needs its rider's model; name it with --model or -f"
    );
    let model = args.model.load()?;
    let source = args.source.open()?;
    let mut options = args.options();
    if args.fast && source.info().origin == Origin::Simulator {
        options.duration_s.get_or_insert(FAST_SIMULATION_S);
    }
    if moves_chair && !args.bench_test {
        check_fit_to_drive(&model, source.info().origin)?;
    }
    let outputs = args.output.iter().map(|spec| Ok((spec.to_string(), spec.open()?))).collect::<Result<Vec<_>>>()?;

    let interrupted = cli::interrupted();
    let feed = Feed::for_stream(&model, source.info(), options)?;
    if !is_named {
        feed.forbid_arming("the newest model may be another rider's; restart with --model or -f");
    }
    if !args.silent {
        let about = feed.about();
        say!("Deciding on {} with the {} recipe, from {}", about.source, about.recipe, about.channels.join(", "));
        if args.trigger == Trigger::Keypress && !args.json {
            say!("Press p to print the prediction, k to quit");
        }
    }
    let workers = Workers::start(&feed, View::new(args).naming(Some(&model)), outputs, args.fast)?;
    let _server = listen(&feed, moves_chair, args)?;
    attend_to_the_end(Switch::run(feed, source)?, workers, &interrupted, args.fast, || true)
}

/// Opens the control socket, which only a run that can move a chair cannot do without.
fn listen(handle: &Handle, moves_chair: bool, args: &Args) -> Result<Option<Server>> {
    if moves_chair && !args.silent {
        say!("Disarmed: press a, or run `mi-core arm`. Space is the emergency stop");
    }
    match (!args.fast || moves_chair).then(|| Server::start(handle)).transpose() {
        Err(error) if !moves_chair => {
            say!("note: arm, stop and --attach will not reach this run: {error}");
            Ok(None)
        }
        server => Ok(server?),
    }
}

/// Attends to a switch while `may_go_on` and no signal has come, and then lets every output have the last stop.
fn attend_to_the_end(
    switch: Switch,
    mut workers: Workers,
    interrupted: &AtomicBool,
    is_fast: bool,
    may_go_on: impl Fn() -> bool,
) -> Result<()> {
    let outcome =
        attend(&switch, &mut workers, || may_go_on() && !interrupted.load(Relaxed), is_fast).and(Ok(switch.stop()));
    let printed = workers.finish(|| is_fast && !interrupted.load(Relaxed));
    outcome??;
    printed
}

/// Looks after a running switch until its run is over, or should be.
fn attend(switch: &Switch, workers: &mut Workers, may_go_on: impl Fn() -> bool, is_fast: bool) -> Result<()> {
    let mut keys = Keys::new();
    let mut watchdog = Watchdog::new();
    while may_go_on() && switch.latest().decision.status() != Status::Ended && workers.has_stdout() {
        match keys.wait(if is_fast { ROUND / 10 } else { ROUND }) {
            Some(Key::Quit) => break,
            Some(Key::Print) => workers.print_now(),
            Some(Key::Request(request)) => {
                workers.say(
                    request.apply(switch).map_or_else(|error| error.to_string(), |()| request.confirmation().into()),
                );
            }
            None => {}
        }
        workers.report_faults(switch);
        // A fast run waits for whoever reads it, for as long as they like.
        if !is_fast {
            watchdog.check(switch.pulse())?;
        }
    }
    Ok(())
}
