//! Parking, waking and steering, and the help that the chair gives.

use std::{
    io::Write,
    process::Stdio,
    thread,
    time::{Duration, Instant},
};

use mi_core::{DriveState, LogOptions, Mode, Motion, Options, Reading, Reason, Replay};
use mi_tests::{fail, program, simulator_model, succeed};
use serde_json::Value;
use tempfile::{TempDir, tempdir};

use crate::{
    bench_options,
    pty::Pty,
    ride::{Ride, listen, speed},
    rider::Fault,
    rules::FastRide,
    wait_for,
};

fn ride(change: impl FnOnce(&mut Options)) -> (FastRide, TempDir) {
    let folder = tempdir().unwrap();
    let mut options = bench_options(folder.path(), true);
    options.log = Some(LogOptions::new(folder.path()));
    change(&mut options);
    (FastRide::armed(options), folder)
}

/// One step of a rider who imagines while the prompt names `wish`.
fn answer(ride: &mut FastRide, wish: Motion) -> Reading {
    ride.intent.set(ride.feed.outlook().1.prompt.names(wish));
    ride.step()
}

/// Answers until a move begins.
fn choose(ride: &mut FastRide, wish: Motion) -> Motion {
    assert!((0..1200).any(|_| answer(ride, wish).drive.state == DriveState::Moving));
    ride.feed.outlook().1.motion
}

#[test]
fn a_rider_wakes_the_chair_and_makes_each_move_and_the_black_box_agrees() {
    let (mut ride, folder) = ride(|options| options.steering.asks = true);
    assert_eq!(ride.feed.latest().drive.reason, Reason::Parked);
    for imagines in [false, true, false] {
        assert!(ride.steps(600, imagines).iter().all(|reading| reading.drive.reason == Reason::Parked));
    }
    for (wish, signs) in Motion::MOVES.into_iter().zip([[1, 0], [-1, 0], [0, -1], [0, 1]]) {
        assert_eq!(choose(&mut ride, wish), wish);
        let steps = ride.steps(26, false);
        let sign = |value: f64| i32::from(value > 0.0) - i32::from(value < 0.0);
        let mut moving = steps.iter().filter(|step| step.drive.state == DriveState::Moving);
        assert!(moving.all(|step| [sign(step.drive.speed), sign(step.drive.turn)] == signs));
        assert_ne!(steps[25].drive.state, DriveState::Moving);
    }
    drop(ride);
    let mut replay = Replay::open(&folder.path().join("000001.milog")).unwrap().unwrap();
    let mut motions = Vec::new();
    while let Some(step) = replay.next() {
        motions.extend(step.map(|_| replay.guidance().unwrap().motion).ok().filter(|motion| *motion != Motion::None));
    }
    motions.dedup();
    assert!(replay.decides_again() && motions == Motion::MOVES);
}

#[test]
fn a_clench_ends_a_move() {
    let (mut ride, _folder) = ride(|options| options.steering.asks = true);
    choose(&mut ride, Motion::Forward);
    ride.clench_uv = 150.0;
    ride.steps(3, false);
    ride.clench_uv = 0.0;
    assert!(ride.steps(20, false).iter().all(|reading| reading.drive.state != DriveState::Moving));
}

#[test]
fn a_parked_chair_must_be_woken_in_hold_and_toggle_mode_too() {
    for mode in [Mode::Hold, Mode::Toggle] {
        let (mut ride, _folder) = ride(|options| options.drive.mode = mode);
        ride.feed.park();
        ride.feed.disarm();
        ride.feed.arm().unwrap();
        for imagines in [false, true] {
            assert!(ride.steps(200, imagines).iter().all(|reading| reading.drive.reason == Reason::Parked));
        }
        assert!((0..1200).any(|_| answer(&mut ride, Motion::Forward).drive.reason != Reason::Parked));
        ride.steps(60, false);
        assert!(ride.steps(100, true).iter().any(|reading| reading.drive.speed > 0.0));
    }
}

#[test]
fn the_chair_slows_and_stops_short_of_an_obstacle_in_every_mode() {
    for (asks, mode) in [(false, Mode::Hold), (false, Mode::Toggle), (true, Mode::Hold)] {
        let (mut ride, _folder) = ride(|options| (options.steering.asks, options.drive.mode) = (asks, mode));
        let (mut distance_m, mut is_blocked, mut run_steps, mut longest_run_steps) = (3.0, false, 0, 0);
        for step in 0..3000 {
            ride.feed.set_distance_ahead(distance_m);
            let is_rested = step > 100 && ride.feed.latest().drive.state != DriveState::Stopped;
            let drive = if asks { answer(&mut ride, Motion::Forward) } else { ride.steps(1, is_rested)[0] }.drive;
            assert!(distance_m > 0.9 || drive.speed <= 0.15, "{drive:?} at {distance_m}");
            distance_m -= drive.speed * 1.5 * 0.1;
            is_blocked |= drive.reason == Reason::Obstacle;
            run_steps = if drive.speed > 0.0 { run_steps + 1 } else { 0 };
            longest_run_steps = longest_run_steps.max(run_steps);
        }
        assert!(is_blocked && (0.38..=0.4).contains(&distance_m), "{distance_m}");
        assert!(longest_run_steps > 26, "a forward move runs on");
    }
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn in_ask_mode_a_fault_ends_the_move_and_parks_the_chair() {
    let ride = Ride::start(|command| _ = command.args(["--mode", "ask", "--move", "10"]));
    wait_for("arming", || ride.control("arm").output().unwrap().status.success().then_some(()));
    let follow = |what: &str, is_met: fn(&Value) -> bool| {
        wait_for(what, || {
            let beat = ride.beats.last()?;
            let asks = beat["drive"]["asks"].as_array().unwrap();
            ride.rider.intent.set(asks.iter().any(|word| word == "wake" || word == "back"));
            is_met(&beat).then_some(())
        });
    };
    follow("waking", |beat| beat["drive"]["reason"] == "choosing");
    follow("the move", |beat| beat["drive"]["motion"] == "back" && speed(beat) < 0.0);
    ride.assert_stops(ride.rider.fail(Fault::Silent), "stale");
    ride.rider.recover();
    ride.wait_until("parking", |beat| beat["drive"]["reason"] == "parked" && beat["drive"]["state"] == "stopped");
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn sensor_silent() {
    let ride = Ride::start(|command| _ = command.args(["--sensor", "ahead"]));
    wait_for("arming", || ride.control("arm").output().unwrap().status.success().then_some(()));
    ride.wait_until("the missing sensor", |beat| beat["drive"]["reason"] == "sensor-fault");
    let mut sonar = ride.control("assist").stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = sonar.stdin.take().unwrap();
    let last_word = thread::scope(|scope| {
        let riding = scope.spawn(|| {
            ride.rest_and_go();
            ride.beats.last().unwrap()["drive"]["turn"].as_f64().unwrap()
        });
        while !riding.is_finished() {
            lines.write_all(b"ahead 5\nturn -0.5\n").unwrap();
            thread::sleep(Duration::from_millis(20));
        }
        assert!(riding.join().unwrap() <= 0.0);
        Instant::now()
    });
    ride.assert_stops(last_word, "sensor-fault");
    lines.write_all(b"ahead far\n").unwrap();
    assert!(String::from_utf8(sonar.wait_with_output().unwrap().stderr).unwrap().contains("no sensor reading"));
    succeed(&mut ride.control("park"));
}

#[test]
fn an_attendant_steers_while_an_arrow_is_held_and_parks_from_a_terminal() {
    let folder = tempdir().unwrap();
    let (beats, address) = listen(|text| serde_json::from_str::<Value>(text).unwrap()["drive"].clone());
    let core = |arguments: &str| {
        let mut command = program("mi-core", folder.path());
        command.args(arguments.split(' '));
        command
    };
    assert!(fail(&mut core("park"), 1).contains("no running mi-core"));
    let mut command = core(&format!("--source sim --bench-test -t keypress --output udp:{address} --model"));
    let mut terminal = Pty::spawn(command.arg(simulator_model("auto")));
    terminal.wait_for("press a");
    succeed(&mut core("arm"));
    succeed(&mut core("park"));
    wait_for("a turn on the spot", || {
        // After a blink, or while the signal warms up, the key must be let go.
        thread::sleep(Duration::from_millis(800));
        for _ in 0..15 {
            terminal.press("\x1b[D");
            thread::sleep(Duration::from_millis(40));
        }
        beats
            .last()
            .filter(|drive| drive["motion"] == "left" && drive["turn"].as_f64() < Some(-0.05) && drive["speed"] == 0.0)
    });
    let released = beats.first(Instant::now(), "the release", |drive| drive["reason"] == "parked");
    assert!(released <= crate::ride::STOP_WITHIN);
}

#[test]
fn a_host_can_use_the_outputs() {
    let (texts, address) = listen(str::to_owned);
    let (mut ride, _folder) = ride(|options| {
        options.steering.asks = true;
        options.outputs.push(format!("unity:{address}").parse().unwrap());
    });
    let start = Instant::now();
    ride.steps(30, false);
    ride.feed.attend(Motion::Back);
    ride.steps(2, false);
    drop(ride);
    texts.first(start, "reverse", |text| text.starts_with("d [-0."));
    wait_for("the last stop", || texts.last().filter(|text| text == "d [0.00,0.00]"));
}
