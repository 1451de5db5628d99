//! Arming, and the emergency stop.

use std::{
    fs,
    io::Write,
    os::unix::fs::{PermissionsExt, symlink},
    path::Path,
    process::Stdio,
    thread,
    time::{Duration, Instant},
};

use mi_core::{DriveState, Feed, Handle, Switch};
use mi_eeg::simulator::Simulator;
use mi_tests::{fail, json_lines, program, simulator_model, succeed};
use rustix::process::Signal;
use serde_json::Value;
use tempfile::tempdir;

use crate::{
    bench_options, model,
    pty::Pty,
    ride::{Inbox, Ride, bench_test, listen, speed},
    wait_for,
};

/// From the latch to the stop.
const LATCH_WITHIN: Duration = Duration::from_millis(300);

fn control(state_folder: &Path, request: &str) -> std::process::Command {
    let mut command = program("mi-core", Path::new("/"));
    command.args(request.split(' ')).arg("--state-dir").arg(state_folder);
    command
}

/// Runs `mi-core stop`, which must succeed, and gives the moment at which the latch appeared.
fn stop(state_folder: &Path) -> Instant {
    let mut command = control(state_folder, "stop").stdout(Stdio::null()).spawn().unwrap();
    let latched = wait_for("the latch", || state_folder.join("emergency-stop").exists().then(Instant::now));
    assert!(command.wait().unwrap().success());
    latched
}

/// A host's switch that moves, on threads of its own, and the speeds that its motor loop polls.
fn moving_host(state_folder: &Path) -> (Switch, Inbox<f64>) {
    let mut simulator = Simulator::new(3);
    let intent = simulator.intent();
    let switch = Switch::start(&model("auto"), Box::new(simulator), bench_options(state_folder, false)).unwrap();
    switch.arm().unwrap();
    wait_for("the chair to move", || {
        let drive = switch.latest().drive;
        intent.set(drive.state != DriveState::Stopped);
        (drive.speed > 0.1).then_some(())
    });
    let handle: Handle = switch.clone();
    let speeds = Inbox::collect(move || {
        thread::sleep(Duration::from_millis(5));
        Some(handle.latest()).filter(|now| now.decision.status() != mi_core::Status::Ended).map(|now| now.drive.speed)
    });
    (switch, speeds)
}

#[test]
fn a_chair_output_needs_a_named_model_a_headset_and_arming() {
    let folder = tempdir().unwrap();
    let (texts, address) = listen(str::to_owned);
    let core = |arguments: &str| {
        let mut command = program("mi-core", folder.path());
        command.args(["--source", "sim", "--output", &format!("unity:{address}")]).args(arguments.split_whitespace());
        command
    };
    fs::create_dir(folder.path().join("models")).unwrap();
    fs::copy(simulator_model("auto"), folder.path().join("models/a.model")).unwrap();
    assert!(fail(&mut core("--bench-test"), 1).contains("--model"));
    assert!(fail(&mut core("-f a"), 1).contains("the source is the simulator"));

    let mut unnamed = program("mi-core", folder.path());
    let mut unnamed = Pty::spawn(unnamed.args([
        "--source",
        "sim",
        "--bench-test",
        "--output",
        &format!("udp:{}", listen(str::to_owned).1),
    ]));
    unnamed.wait_for("smoothed");
    assert!(fail(&mut control(&folder.path().join("state"), "arm"), 1).contains("another rider's"));
    drop(unnamed);

    let start = Instant::now();
    let lines = json_lines(&succeed(&mut core("-f a --bench-test --fast --json --duration 40")));
    assert!(
        lines.iter().any(|line| line["command"] == "go")
            && lines.iter().all(|line| line["drive"]["state"] == "disarmed")
    );
    texts.first(start, "a datagram", |_| true);
    assert!(texts.since(start).iter().all(|(_, text)| text == "d [0.00,0.00]"));
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn the_socket_stops_the_chair_and_the_stop_outlasts_a_restart() {
    let start = Instant::now();
    let (texts, address) = listen(str::to_owned);
    let mut ride = Ride::moving(|command| _ = command.args(["--output", &format!("unity:{address}")]));
    texts.first(start, "Unity's speed", |text| text.starts_with("d [1.") && text.ends_with(",0.00]"));
    let mode = |path| ride.folder.path().join(path).metadata().unwrap().permissions().mode() & 0o777;
    assert_eq!((mode("state/control"), mode("state/control/socket")), (0o700, 0o600));
    let second = fail(bench_test(ride.folder.path(), "sim").args(["--output", &format!("unity:{address}")]), 1);
    assert!(second.contains("another mi-core"), "{second}");

    succeed(&mut ride.control("stop"));
    ride.assert_stops(Instant::now(), "operator");
    succeed(&mut ride.control("disarm"));
    ride.signal(Signal::KILL);
    ride.exit_status();
    let beats = ride.beats.since(start);
    assert!(beats.iter().zip(1..).all(|((_, beat), seq)| beat["seq"] == seq && beat["valid_for_ms"] == 300));
    assert!(beats.iter().all(|(_, beat)| speed(beat) <= 0.3));

    assert!(fail(&mut ride.control("arm"), 1).contains("no running mi-core"));
    let restarted = json_lines(&succeed(bench_test(ride.folder.path(), "sim").args(["--duration", "0.3"])));
    assert!(restarted.iter().all(|line| line["drive"]["state"] == "emergency-stop"));
}

#[test]
fn a_run_that_drives_over_udp_cannot_start_beside_a_watching_one() {
    let folder = tempdir().unwrap();
    let mut watching = Pty::spawn(&mut bench_test(folder.path(), "sim"));
    watching.wait_for("smoothed");
    let (_, address) = listen(str::to_owned);
    let mut second = bench_test(folder.path(), "sim");
    assert!(
        fail(second.args(["--duration", "1", "--output", &format!("udp:{address}")]), 1).contains("another mi-core")
    );
}

#[test]
fn a_stop_reaches_a_host_beside_a_watching_run() {
    let folder = tempdir().unwrap();
    let (state, mut watching) = (folder.path().join("state"), Pty::spawn(bench_test(folder.path(), "sim").arg("-s")));
    watching.wait_for("smoothed");
    let (switch, speeds) = moving_host(&state);
    let status: Value = serde_json::from_str(&succeed(&mut control(&state, "status --json"))).unwrap();
    let is_ours = |run: &Value| run["pid"] == std::process::id() && run["arming"] == "armed";
    assert!(status["latched"] == false && status["runs"].as_array().unwrap().iter().any(is_ours), "{status}");

    assert!(fail(&mut control(&state, "park"), 1).contains("also runs"));
    let latched = stop(&state);
    assert_eq!(switch.latest().drive.state, DriveState::EmergencyStop);
    assert!(speeds.first(latched, "the stop", |speed| *speed == 0.0) <= LATCH_WITHIN);
    assert!(succeed(&mut control(&state, "status")).contains("LATCHED"));
    for _ in 0..5 {
        switch.rearm().unwrap();
        fs::write(state.join("emergency-stop"), "").unwrap();
        thread::sleep(LATCH_WITHIN);
        assert_eq!(switch.latest().drive.state, DriveState::EmergencyStop);
    }
    switch.rearm().unwrap();
    succeed(&mut control(&state, "disarm"));
    assert_eq!(switch.latest().drive.state, DriveState::Disarmed);
}

#[test]
fn a_stop_reaches_a_host_that_pushes_samples_even_while_it_pushes_none() {
    for is_lifted_meanwhile in [false, true] {
        let folder = tempdir().unwrap();
        let mut rider = crate::rules::FastRide::moving(bench_options(folder.path(), true));
        stop(folder.path());
        if is_lifted_meanwhile {
            fs::remove_file(folder.path().join("emergency-stop")).unwrap();
            assert_eq!(rider.step().drive.state, DriveState::Disarmed);
        } else {
            assert_eq!(rider.feed.latest().drive.state, DriveState::EmergencyStop);
        }
    }
}

#[test]
fn toggle_mode_is_armed_by_its_own_verdict() {
    let (folder, mut model) = (tempdir().unwrap(), model("auto"));
    (model.scores.false_starts_per_min, model.scores.median_stop_s) = (Some(1.0), Some(1.0));
    let armed = [mi_core::Mode::Hold, mi_core::Mode::Toggle].map(|mode| {
        let mut options = bench_options(folder.path(), false);
        (options.bench_test, options.drive.mode) = (false, mode);
        Feed::new(&model, 250.0, options).unwrap().arm().is_ok()
    });
    assert_eq!(armed, [true, false]);
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn state_folder_deleted() {
    let ride = Ride::moving(|_| {});
    let state = ride.folder.path().join("state");
    fs::rename(&state, ride.folder.path().join("gone")).unwrap();
    ride.assert_stops(Instant::now(), "operator");
    wait_for("a new socket", || ride.control("arm").output().unwrap().status.success().then_some(()));
    ride.rest_and_go();
    let _ = fs::remove_dir_all(&state);
    stop(&state);
    assert_eq!(ride.beats.last().unwrap()["drive"]["state"], "emergency-stop");
}

#[test]
fn a_latch_that_cannot_be_read_is_a_latch() {
    let folder = tempdir().unwrap();
    // Root reads whatever the permissions say, but nobody gets through a loop of links.
    let state = folder.path().join("state");
    symlink(&state, &state).unwrap();
    let feed = Feed::new(&model("auto"), 250.0, bench_options(&state, false)).unwrap();
    assert_eq!(feed.latest().drive.state, DriveState::EmergencyStop);
    assert!(feed.arm().is_err() && feed.rearm().is_err());
    assert!(fail(&mut control(&state, "stop"), 1).contains("cannot latch"));
}

#[test]
fn what_a_stop_cannot_reach_is_not_armed() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("runs"), "").unwrap();
    let feed = Feed::new(&model("auto"), 250.0, bench_options(folder.path(), false)).unwrap();
    assert!(feed.arm().unwrap_err().to_string().contains("could not reach"));
    assert_eq!(feed.latest().drive.state, DriveState::Disarmed);
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn a_stop_fails_unless_it_took_effect() {
    let ride = Ride::moving(|_| {});
    assert!(fail(&mut control(&ride.folder.path().join("typo"), "stop"), 1).contains("latched for the next start"));
    ride.signal(Signal::STOP);
    for request in ["disarm", "stop", "stop"] {
        assert!(fail(&mut ride.control(request), 1).contains("has not confirmed"));
    }
    let resumed = ride.signal(Signal::CONT);
    ride.beats.first(resumed, "the stop", |beat| beat["drive"]["state"] == "emergency-stop");
}

#[test]
fn only_the_code_on_the_screen_arms_and_one_key_stops() {
    let folder = tempdir().unwrap();
    let (beats, address) = listen(|text| serde_json::from_str::<Value>(text).unwrap()["drive"]["state"].clone());
    let mut command = program("mi-core", folder.path());
    command.args(["--source", "sim", "--bench-test", "-t", "keypress", "--output", &format!("udp:{address}")]);
    let mut terminal = Pty::spawn(command.arg("--model").arg(simulator_model("auto")));
    terminal.wait_for("press a");
    let press = |terminal: &mut Pty, keys: &str, state: &str| {
        let pressed = Instant::now();
        terminal.press(keys);
        beats.first(pressed, state, |seen| seen == state);
    };
    let ask_for_code = |terminal: &mut Pty| {
        terminal.drain();
        terminal.press("a");
        terminal.wait_until("the code", |terminal| terminal.output.ends_with(b"cancels\r\n"));
        thread::sleep(Duration::from_millis(500));
        String::from_utf8_lossy(&terminal.output).rsplit_once("type ").unwrap().1[..4].to_owned()
    };
    let arm = |terminal: &mut Pty| {
        let code = ask_for_code(terminal);
        press(terminal, &code, "stopped");
    };
    arm(&mut terminal);
    press(&mut terminal, "d", "disarmed");
    arm(&mut terminal);
    terminal.edit_lines();
    press(&mut terminal, "\x1b ", "emergency-stop");

    let stopped = Instant::now();
    let backwards: String = ask_for_code(&mut terminal).chars().rev().collect();
    terminal.press(&backwards);
    for keys in ["\x1b[A", "\x1b[A\n", "aaaa\n", "clear; ls data\n", "a0123\na1234\n", "\n\np"] {
        terminal.press(keys);
    }
    terminal.wait_until("the last key", |terminal| String::from_utf8_lossy(&terminal.output).contains("smoothed"));
    assert!(beats.since(stopped).iter().all(|(_, state)| state == "emergency-stop"));
    assert!(folder.path().join("state/emergency-stop").exists());
    arm(&mut terminal);
    terminal.press("k");
    assert!(terminal.finish().success());
}

#[test]
fn text_in_a_pipe_is_not_taken_for_keys() {
    let folder = tempdir().unwrap();
    let mut run = bench_test(folder.path(), "sim");
    run.args(["--duration", "60", "--output", &format!("udp:{}", listen(str::to_owned).1)]);
    let mut run = run.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut keys = run.stdin.take().unwrap();
    keys.write_all(b"a").unwrap();
    wait_for("the run", || {
        control(&folder.path().join("state"), "arm").output().unwrap().status.success().then_some(())
    });
    thread::sleep(Duration::from_millis(500));
    keys.write_all(b"k").unwrap();
    let said = String::from_utf8(run.wait_with_output().unwrap().stderr).unwrap();
    assert!(said.contains("No key is heard here") && !said.contains("To arm, type"), "{said}");
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn the_attached_screen_shows_the_chair_and_stops_it() {
    let ride = Ride::moving(|_| {});
    let mut screen = Pty::spawn(program("mi-diagnostic", ride.folder.path()).arg("--attach"));
    screen.wait_until("the chair to move", |screen| {
        ride.rest_and_go();
        screen.screen().contents().contains("GO: moving")
    });
    screen.press(" \x1b[A");
    screen.wait_for("STOP: emergency-stop");
    ride.wait_until("the rider to ask to go", |beat| beat["command"] == "go" && speed(beat) == 0.0);
}
