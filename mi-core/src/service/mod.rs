//! Runs a switch as a service: its outputs, keys, control socket and watchdog.

mod challenge;
pub(crate) mod feedback;
#[cfg_attr(unix, path = "keys/unix.rs")]
#[cfg_attr(windows, path = "keys/windows.rs")]
mod keys;
#[cfg(target_os = "linux")]
pub(crate) mod scheduling;
pub(crate) mod sound;
pub(crate) mod view;
mod watchdog;
pub(crate) mod workers;

use std::{
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::Duration,
};

use anyhow::Result;
use challenge::{Answer, Challenge};
use keys::Keys;
use mi_cli::{Key, explain, say};
use mi_core::{
    DriveState, Handle, Motion, Status, Switch,
    control::{Request, Server},
    output::OutputSpec,
};
use watchdog::Watchdog;
use workers::Workers;

use crate::args::Args;

/// How often keys, outputs and threads are checked.
const ROUND: Duration = Duration::from_millis(50);
const NOT_ARMED: &str = "Arming is cancelled.";

/// Opens the control socket. A run that can move a chair cannot do without it, or `arm` and `disarm` would go astray.
pub(crate) fn listen(handle: &Handle, outputs: &[OutputSpec], args: &Args) -> Result<Option<Server>> {
    let can_move_chair = handle.can_be_armed() && outputs.iter().any(OutputSpec::reaches_chair);
    let server = match (!args.fast || can_move_chair).then(|| Server::start(handle)).transpose() {
        Err(error) if !can_move_chair => {
            say!("note: arm and --attach will not reach this run: {}", explain(&error.into()));
            None
        }
        server => server?,
    };
    if can_move_chair && !args.silent {
        if keys::are_heard() {
            say!("Disarmed: press a, or run `mi-core arm`. Space is the emergency stop");
        } else {
            say!("Disarmed: run `mi-core arm`. No key is heard here, so `mi-core stop` is the emergency stop");
        }
    }
    Ok(server)
}

/// Runs the main loop while `may_go_on` and no signal has come, and then sends every output a final stop.
pub(crate) fn attend_to_the_end(
    switch: Switch,
    mut workers: Workers,
    mut server: Option<Server>,
    interrupted: &AtomicBool,
    is_fast: bool,
    may_go_on: impl Fn() -> bool,
) -> Result<()> {
    let outcome = attend(&switch, &mut workers, &mut server, || may_go_on() && !interrupted.load(Relaxed), is_fast)
        .and(Ok(switch.stop()));
    let printed = workers.finish(|| is_fast && !interrupted.load(Relaxed));
    outcome??;
    printed
}

/// The main loop: handles keys, and checks stdout, the socket and the threads, until the run ends.
fn attend(
    switch: &Switch,
    workers: &mut Workers,
    server: &mut Option<Server>,
    may_go_on: impl Fn() -> bool,
    is_fast: bool,
) -> Result<()> {
    let (mut keys, mut challenge) = (Keys::new(), None);
    let mut watchdog = Watchdog::new();
    while may_go_on() && switch.latest().decision.status() != Status::Ended && workers.has_stdout() {
        for key in keys.wait(if is_fast { ROUND / 10 } else { ROUND }) {
            match key {
                Key::Char('k') => return Ok(()),
                Key::Char('p') => workers.print_now(),
                Key::Up => switch.attend(Motion::Forward),
                Key::Down => switch.attend(Motion::Back),
                Key::Left => switch.attend(Motion::Left),
                Key::Right => switch.attend(Motion::Right),
                _ => {}
            }
            take_key(key, &mut challenge, switch).into_iter().for_each(|message| workers.say(message));
        }
        if challenge.take_if(|challenge| challenge.has_expired()).is_some() {
            workers.say(NOT_ARMED.into());
        }
        if server.as_ref().is_some_and(|server| !server.is_reachable())
            && let Ok(renewed) = Server::start(switch)
        {
            *server = Some(renewed);
        }
        // A fast run waits for whoever reads it, for as long as they like.
        if !is_fast {
            workers.check_stdout(switch);
            watchdog.check(switch.pulse())?;
        }
    }
    Ok(())
}

/// Does what a key asks of the chair, and gives what to tell the person.
fn take_key(key: Key, challenge: &mut Option<Challenge>, handle: &Handle) -> Option<String> {
    let answer = challenge.as_mut().map(|challenge| challenge.take(key));
    if !matches!(answer, Some(Answer::Incomplete)) {
        *challenge = None;
    }
    let state = handle.latest().drive.state;
    let request = match (key, answer) {
        _ if key.is_stop() => Request::Stop,
        (Key::Char('d'), _) => Request::Disarm,
        (_, Some(Answer::Right)) => Request::Arm,
        (_, Some(Answer::Wrong)) => return Some(NOT_ARMED.into()),
        // Arming fails, and says why.
        (Key::Char('a'), None) if !handle.can_be_armed() => Request::Arm,
        (Key::Char('a'), None) => {
            return Some(challenge.insert(Challenge::new()).prompt(state == DriveState::EmergencyStop));
        }
        _ => return None,
    };
    handle.log_note(&format!("{request} by key"));
    Some(request.apply(handle).map_or_else(|error| explain(&error.into()), |()| request.confirmation().into()))
}
