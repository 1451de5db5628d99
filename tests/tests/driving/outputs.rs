//! Arming and stopping, and what the network outputs send.

use std::{
    env, fs,
    os::unix::{fs::PermissionsExt, net::UnixDatagram},
    time::Instant,
};

use mi_tests::{fail, json_lines, leave_out, program, programs, python, root, simulator_model, succeed};
use rustix::process::Signal;
use tempfile::tempdir;

use crate::{
    pty::Pty,
    ride::{Inbox, Ride, bench_test, listen, speed},
};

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
fn the_socket_stops_the_chair_and_the_stop_outlasts_a_restart() {
    let start = Instant::now();
    let (texts, address) = listen(str::to_owned);
    let Some(mut ride) = Ride::moving(|command| _ = command.args(["--output", &format!("unity:{address}")])) else {
        return;
    };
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
fn keys_arm_disarm_and_stop() {
    let folder = tempdir().unwrap();
    let (beats, address) = listen(str::to_owned);
    let mut command = program("mi-core", folder.path());
    command
        .args(["--source", "sim", "--bench-test", "--output", &format!("udp:{address}"), "--model"])
        .arg(simulator_model("auto"));
    let mut terminal = Pty::spawn(&mut command);
    terminal.wait_for("smoothed");
    for (key, state) in [("a", "stopped"), ("d", "disarmed"), (" ", "emergency-stop"), ("a", "stopped")] {
        let pressed = Instant::now();
        terminal.press(key);
        beats.first(pressed, state, |beat| beat.contains(&format!(r#""state":"{state}""#)));
    }
    terminal.press("k");
    assert!(terminal.finish().success());
}

#[test]
fn systemd_hears_that_the_service_is_ready_and_alive() {
    let (folder, start) = (tempdir().unwrap(), Instant::now());
    let path = folder.path().join("notify");
    let (systemd, mut bytes) = (UnixDatagram::bind(&path).unwrap(), [0; 99]);
    let heard = Inbox::collect(move || systemd.recv(&mut bytes).ok().map(|count| bytes[..count].to_vec()));
    succeed(bench_test(folder.path(), "sim").args(["--duration", "3"]).env("NOTIFY_SOCKET", path));
    let delays = ["READY=1", "WATCHDOG=1"]
        .map(|message| heard.first(start, message, |bytes| bytes.starts_with(message.as_bytes())));
    assert!(delays[0] < delays[1]);
}

#[test]
fn cyclone_dds_receives_the_twist() {
    let has_feature = env::var_os("MI_ALL_FEATURES").or_else(|| leave_out("the ros2 feature"));
    let Some(mut python) = has_feature.and_then(|_| python(&["cyclonedds"])) else { return };
    let folder = tempdir().unwrap();
    python
        .arg(root().join("tests/peers/ros2_listener.py"))
        .arg(programs().join("mi-core"))
        .arg(simulator_model("auto"));
    let twists = json_lines(&succeed(python.env("MI_CORE_STATE_DIR", folder.path())));
    let forward: Vec<f64> = twists.iter().map(|twist| twist[0].as_f64().unwrap()).collect();
    assert!(forward.iter().any(|speed| *speed > 0.1) && forward.iter().all(|speed| (0.0..=0.45).contains(speed)));
    assert!(forward[0] == 0.0 && forward.last() == Some(&0.0));
    assert!(twists.iter().all(|twist| twist.as_array().unwrap()[1..] == [0.0; 5]));
}
