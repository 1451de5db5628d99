//! Runs a switch as a service: its outputs, keys, control socket and watchdog.

pub(crate) mod feedback;
mod keys;
#[cfg(target_os = "linux")]
pub(crate) mod scheduling;
pub(crate) mod view;
mod watchdog;
pub(crate) mod workers;

use std::{
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::Duration,
};

use anyhow::Result;
use keys::{Key, Keys};
use mi_cli::say;
use mi_core::{Handle, Status, Switch, control::Server};
use watchdog::Watchdog;
use workers::Workers;

use crate::args::Args;

/// How often keys, outputs and threads are looked after.
const ROUND: Duration = Duration::from_millis(50);

/// Opens the control socket, which only a run that can move a chair cannot do without.
pub(crate) fn listen(handle: &Handle, moves_chair: bool, args: &Args) -> Result<Option<Server>> {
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
pub(crate) fn attend_to_the_end(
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
