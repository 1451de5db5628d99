//! The Jrk G2 output, against an emulator of the controller.

use std::{
    fs::{self, File},
    os::unix::fs::symlink,
    path::Path,
    process::{Child, Command, Stdio},
    thread,
    time::{Duration, Instant},
};

use mi_core::{DriveState, output::OutputSpec};
use mi_tests::{fail, program, succeed};
use rustix::process::Signal;
use tempfile::{TempDir, tempdir};

use crate::{
    jrk_emulator::*,
    outputs::reading,
    ride::{Ride, STOP_WITHIN, bench_test},
    wait_for,
};

const OFF: Motor = Motor { duty_cycle: 0, awaits_command: true };

/// Two controllers that are set up as the manual says.
fn pair() -> [Jrk; 2] {
    [Jrk::new(), Jrk::new()].map(|jrk| {
        jrk.controller().set(SERIAL_TIMEOUT, 30);
        jrk.controller().set(ERROR_ENABLE, TIMEOUT_ERROR);
        jrk
    })
}

fn output([left, right]: &[Jrk; 2]) -> String {
    format!("jrk:{},-{}", left.port, right.port)
}

fn moving() -> (Ride, [Jrk; 2]) {
    let jrks = pair();
    let ride = Ride::moving(|command| _ = command.args(["--output", &output(&jrks)]));
    wait_until_running(&ride, &jrks);
    (ride, jrks)
}

fn wait_until_running(ride: &Ride, jrks: &[Jrk; 2]) {
    wait_for("both motors", || {
        ride.rest_and_go();
        jrks.iter().all(|jrk| jrk.motor.last().is_some_and(|motor| motor.duty_cycle != 0)).then_some(())
    });
}

/// Checks that the motor got Stop Motor in time after `fault`, and stayed off.
fn assert_off(jrk: &Jrk, fault: Instant) {
    let delay = jrk.motor.first(fault, "Stop Motor", |motor| *motor == OFF);
    assert!(delay <= STOP_WITHIN, "{delay:?}");
    thread::sleep((fault + 2 * STOP_WITHIN).saturating_duration_since(Instant::now()));
    assert!(jrk.motor.since(fault + delay).iter().all(|(_, motor)| motor.duty_cycle == 0));
}

/// `mi-core` on the simulator, for tests in which the chair need not move.
struct Bench {
    folder: TempDir,
    core: Child,
}

impl Bench {
    fn start(folder: TempDir, mut command: Command) -> Self {
        let stderr = File::create(folder.path().join("stderr")).unwrap();
        Self { core: command.stdout(Stdio::null()).stderr(stderr).spawn().unwrap(), folder }
    }

    fn with_output(output: &str) -> Self {
        let folder = tempdir().unwrap();
        let mut command = bench_test(folder.path(), "sim");
        command.args(["--output", output]);
        Self::start(folder, command)
    }

    /// Waits until arming is refused with these words, and gives the whole message.
    fn refuses(&self, words: &str) -> String {
        wait_for(words, || self.arm().err().filter(|message| message.contains(words)))
    }

    fn arms(&self) {
        wait_for("arming", || self.arm().ok());
    }

    fn arm(&self) -> Result<(), String> {
        thread::sleep(Duration::from_millis(100));
        let output = program("mi-core", self.folder.path()).arg("arm").output().unwrap();
        if output.status.success() { Ok(()) } else { Err(String::from_utf8_lossy(&output.stderr).into()) }
    }
}

impl Drop for Bench {
    fn drop(&mut self) {
        let _ = self.core.kill().and_then(|()| self.core.wait());
        if thread::panicking() {
            eprintln!("{}", fs::read_to_string(self.folder.path().join("stderr")).unwrap());
        }
    }
}

fn relink(link: &Path, target: impl AsRef<Path>) {
    let _ = fs::remove_file(link);
    symlink(target, link).unwrap();
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn the_motors_run_within_the_limit_and_one_is_inverted() {
    let start = Instant::now();
    let (ride, [left, right]) = moving();
    let end = ride.signal(Signal::TERM);
    for (jrk, range) in [(left, 0..=180), (right, -180..=0)] {
        assert_off(&jrk, end);
        assert!(jrk.motor.since(start).iter().all(|(_, motor)| range.contains(&motor.duty_cycle)));
    }
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn the_motors_stop_when_we_die() {
    let (ride, jrks) = moving();
    let death = ride.signal(Signal::KILL);
    for jrk in jrks {
        assert!(jrk.motor.first(death, "the serial timeout", |motor| motor.duty_cycle == 0) <= STOP_WITHIN);
    }
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn an_emergency_stop_and_a_fault_send_stop_motor() {
    let (ride, jrks) = moving();
    let fault = ride.rider.fail(crate::rider::Fault::NotNumbers);
    jrks.iter().for_each(|jrk| assert_off(jrk, fault));
    ride.rider.recover();
    wait_until_running(&ride, &jrks);
    succeed(&mut ride.control("stop"));
    let stop = Instant::now();
    jrks.iter().for_each(|jrk| assert_off(jrk, stop));
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn output_unplugged() {
    let (ride, [left, right]) = moving();
    left.controller().is_unplugged = true;
    let fault = Instant::now();
    ride.assert_stops(fault, "output-fault");
    assert_off(&right, fault);
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn a_motor_error_stops_both_until_it_is_over() {
    let (ride, jrks) = moving();
    jrks[1].controller().causes = NO_POWER;
    let fault = Instant::now();
    ride.assert_stops(fault, "output-fault");
    assert_off(&jrks[0], fault);
    assert!(fail(&mut ride.control("arm"), 1).contains("no power"));
    jrks[1].controller().causes = 0;
    wait_until_running(&ride, &jrks);
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn a_setting_that_changes_under_way_stops_both() {
    let (_ride, jrks) = moving();
    jrks[0].controller().set(INPUT_MODE, 1);
    // Each setting is read again every half second.
    let noticed = Instant::now() + Duration::from_millis(500);
    jrks.iter().for_each(|jrk| assert_off(jrk, noticed));
}

#[test]
fn a_jrk_from_the_factory_is_refused() {
    let jrks = [Jrk::new(), Jrk::new()];
    let message = Bench::with_output(&output(&jrks)).refuses("enable the serial timeout error");
    assert!(message.contains("serial timeout to 0.3 s") && message.contains(&jrks[0].port), "{message}");
}

#[test]
fn each_setting_that_could_delay_a_stop_is_refused() {
    let cases = [
        (ERROR_ENABLE, !TIMEOUT_ERROR, TIMEOUT_ERROR, "enable the serial timeout error"),
        (SERIAL_TIMEOUT, 0, 30, "set the serial timeout"),
        (SERIAL_TIMEOUT, 51, 50, "set the serial timeout"),
        (SERIAL_TIMEOUT, 10, 30, "set the serial timeout"),
        (INPUT_MODE, 2, 0, "input mode"),
        (FEEDBACK_MODE, 1, 0, "feedback mode"),
        (MAX_DECELERATION_FORWARD, 119, 600, "deceleration"),
        (MAX_DECELERATION_REVERSE, 119, 120, "deceleration"),
        (PID_PERIOD, 51, 10, "PID period"),
        (OPTIONS_BYTE3, 1 << 1, 0, "not coast"),
        (OPTIONS_BYTE1, 1 << 1, 0, "CRC is off"),
    ];
    let jrks = pair();
    let bench = Bench::with_output(&output(&jrks));
    for (jrk, (offset, unfit, fit, cure)) in jrks.iter().cycle().zip(cases) {
        bench.arms();
        jrk.controller().set(offset, unfit);
        assert!(bench.refuses(cure).contains(&format!("{}: ", jrk.port)));
        jrk.controller().set(offset, fit);
    }
    bench.arms();
}

#[test]
fn a_jrk_that_follows_a_pin_is_never_started() {
    let (start, jrks) = (Instant::now(), pair());
    jrks[0].controller().set(FEEDBACK_MODE, 1);
    Bench::with_output(&output(&jrks)).refuses("feedback mode");
    assert!(jrks[0].motor.since(start).iter().all(|(_, motor)| *motor == OFF));
}

#[test]
fn a_port_that_has_become_another_device_is_refused() {
    let (jrks, links) = (pair(), tempdir().unwrap());
    let [left, right] = ["left", "right"].map(|name| links.path().join(name));
    let plug = |to_left: usize| {
        jrks.iter().for_each(|jrk| jrk.controller().is_unplugged = true);
        relink(&left, &jrks[to_left].port);
        relink(&right, &jrks[1 - to_left].port);
        thread::sleep(Duration::from_secs(1));
        jrks.iter().for_each(|jrk| jrk.controller().is_unplugged = false);
    };
    plug(0);
    let bench = Bench::with_output(&format!("jrk:{},{}", left.display(), right.display()));
    bench.arms();
    plug(1);
    bench.refuses("another device");
    plug(0);
    bench.arms();

    // Another controller on the same wires.
    jrks[0].controller().set(DEVICE_NUMBER, 12);
    plug(0);
    bench.refuses("another device");

    relink(&right, &jrks[0].port);
    let output = format!("jrk:{},{}", left.display(), right.display());
    drop(bench);
    let mut both = bench_test(links.path(), "sim");
    assert!(fail(both.args(["--duration", "1", "--output", &output]), 1).contains("one device"));
}

#[test]
#[ignore = "needs user namespaces"]
fn usb_ports_are_opened_again_by_their_lasting_names() {
    // The program sees a /dev and a /sys/class/tty of the test's making, with the real pseudo-terminals.
    const MOUNTS: &str = r#"mount --rbind /dev/pts dev/pts && mount --bind /dev/null dev/null &&
        mount --rbind dev /dev && mount --bind tty /sys/class/tty && exec "$@""#;
    let (jrks, folder) = (pair(), tempdir().unwrap());
    let root = folder.path().to_owned();
    ["dev/pts", "dev/serial/by-id"].iter().for_each(|path| fs::create_dir_all(root.join(path)).unwrap());
    File::create(root.join("dev/null")).unwrap();
    let plug = |serial: &str, name: &str, jrk: &Jrk| {
        let (interface, tty) = (root.join(serial).join("1.1"), root.join("tty").join(&jrk.port["/dev/pts/".len()..]));
        fs::create_dir_all(&interface).and_then(|()| fs::create_dir_all(&tty)).unwrap();
        fs::write(interface.join("bInterfaceNumber"), "01")
            .and_then(|()| fs::write(interface.join("../serial"), serial))
            .unwrap();
        relink(&tty.join("device"), interface);
        relink(&root.join("dev/serial/by-id").join(name), &jrk.port);
    };
    let reconnect = || {
        jrks.iter().for_each(|jrk| jrk.controller().is_unplugged = true);
        thread::sleep(Duration::from_secs(1));
        jrks.iter().for_each(|jrk| jrk.controller().is_unplugged = false);
    };
    plug("0001", "left", &jrks[0]);
    plug("0002", "right", &jrks[1]);
    let (core, mut command) = (bench_test(&root, "sim"), Command::new("unshare"));
    command
        .args(["--map-root-user", "--mount", "sh", "-c", MOUNTS, "sh"])
        .arg(core.get_program())
        .args(core.get_args());
    command.args(["--output", &output(&jrks)]).envs(core.get_envs().filter_map(|(name, value)| Some((name, value?))));
    command.current_dir(&root).stdin(Stdio::null());
    let bench = Bench::start(folder, command);
    bench.arms();
    assert!(fs::read_to_string(root.join("stderr")).unwrap().contains("/dev/serial/by-id/left for"));

    // Plugged in again in the other order, the left controller is behind the second port.
    plug("0001", "left", &jrks[1]);
    plug("0002", "right", &jrks[0]);
    reconnect();
    bench.arms();
    let start = Instant::now();
    wait_for("the simulated rider's first intent", || {
        jrks[1].motor.since(start).iter().any(|(_, motor)| motor.duty_cycle > 0).then_some(())
    });
    assert!(jrks[0].motor.since(start).iter().all(|(_, motor)| motor.duty_cycle <= 0));

    plug("0003", "left", &jrks[1]);
    reconnect();
    bench.refuses("another device");
}

#[test]
fn the_wheels_reverse_and_turn_on_the_spot() {
    let jrks = pair();
    let mut motors = format!("jrk:{},{}", jrks[0].port, jrks[1].port).parse::<OutputSpec>().unwrap().open().unwrap();
    let moving = DriveState::Moving;
    let cases = [
        (moving, 0.3, 0.1, [180, 120]),
        (moving, 0.3, -0.3, [0, 180]),
        (moving, -0.3, 0.0, [-180, -180]),
        (moving, -0.3, 0.1, [-120, -180]),
        (moving, 0.0, 0.2, [120, -120]),
        (DriveState::Paused, 0.3, 0.2, [0, 0]),
        (moving, 0.0, -0.2, [-120, 120]),
        (moving, 0.3, f64::NAN, [0, 0]),
        (moving, 0.1, 0.3, [60, -120]),
        (moving, 1.5, 0.0, [0, 0]),
    ];
    for (state, speed, turn, expected) in cases {
        wait_for(&format!("{expected:?}"), || {
            motors.send(&reading(state, speed, turn), &Default::default()).ok()?;
            (jrks.each_ref().map(|jrk| jrk.motor.last().unwrap().duty_cycle) == expected).then_some(())
        });
    }
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn a_jrk_whose_answers_are_lost_is_still_told_to_stop() {
    let (_ride, jrks) = moving();
    jrks[0].controller().is_mute = true;
    let fault = Instant::now();
    jrks.iter().for_each(|jrk| assert_off(jrk, fault));
}
