//! The fault table of `docs/safety.md`. Each fault strikes while the chair moves and the rider keeps imagining.

use std::{
    fs,
    io::{self, BufRead, BufReader, Write},
    net::UdpSocket,
    os::unix::process::CommandExt,
    process::Stdio,
    thread,
    time::{Duration, Instant},
};

use mi_tests::{json_lines, leave_out, python, root};
use rustix::process::{Pid, Resource, Rlimit, Signal, prlimit};

use crate::{
    ride::{Inbox, Ride, STOP_WITHIN, speed},
    rider::Fault,
};

fn headset_fault(fault: Fault, cause: &str) -> Option<Ride> {
    let ride = Ride::moving(|_| {})?;
    ride.assert_stops(ride.rider.fail(fault), cause);
    Some(ride)
}

#[test]
fn headset_silent() {
    let Some(ride) = headset_fault(Fault::Silent, "stale") else { return };
    ride.rider.recover();
    ride.wait_until("the signal's return", |beat| beat["drive"]["reason"] == "needs-rest");
    ride.rest_and_go();
}

#[test]
fn headset_frozen() {
    headset_fault(Fault::Frozen, "bad-signal");
}

#[test]
fn headset_repeats_a_packet() {
    headset_fault(Fault::RepeatingPacket, "bad-signal");
}

#[test]
fn not_numbers() {
    headset_fault(Fault::NotNumbers, "bad-signal");
}

#[test]
fn railed() {
    headset_fault(Fault::Railed, "bad-signal");
}

#[test]
fn electrode_off_and_humming() {
    headset_fault(Fault::ElectrodeHumming, "bad-signal");
}

#[test]
fn electrode_off_and_dead() {
    headset_fault(Fault::ElectrodeDead, "bad-signal");
}

#[test]
fn clock_jumps_forward() {
    headset_fault(Fault::ClockJump(3600.0), "bad-signal");
}

#[test]
fn clock_jumps_back() {
    headset_fault(Fault::ClockJump(-3600.0), "bad-signal");
}

#[test]
fn backlog_after_a_stall() {
    let Some(ride) = headset_fault(Fault::Stall, "stale") else { return };
    let steps_before = json_lines(&ride.printed("stdout")).len();
    let stalled_at_s = ride.beats.last().unwrap()["t"].as_f64().unwrap();
    ride.rider.recover();
    ride.wait_until("fresh samples", |beat| beat["status"] == "ok");
    let lines = json_lines(&ride.printed("stdout"));
    let is_backlog =
        |line: &&serde_json::Value| (stalled_at_s + 0.05..stalled_at_s + 0.85).contains(&line["t"].as_f64().unwrap());
    let backlog: Vec<_> = lines[steps_before..].iter().filter(is_backlog).collect();
    assert!(backlog.len() >= 7 && backlog.iter().all(|line| line["status"] == "stale" && line["command"] == "stop"));
}

#[test]
fn lasting_delay() {
    let Some(ride) = headset_fault(Fault::Delay(125), "stale") else { return };
    crate::wait_for("the reason", || ride.printed("stderr").contains("0.5 s late").then_some(()));
    assert_eq!(ride.beats.last().unwrap()["status"], "stale");
}

#[test]
fn wrong_rate() {
    for (factor, said) in [(1.1, "about 27"), (0.55, "about 1")] {
        let Some(ride) = Ride::moving(|_| {}) else { return };
        let began = ride.rider.fail(Fault::Rate(factor));
        crate::wait_for("the reason", || ride.printed("stderr").contains(said).then_some(()));
        assert!(began.elapsed() < Duration::from_secs(4));
        ride.assert_stops(Instant::now(), "bad-signal");
    }
}

#[test]
fn samples_sent_again() {
    let Some(ride) = headset_fault(Fault::Resend, "bad-signal") else { return };
    assert!(ride.printed("stderr").contains("old samples again"));
    assert_eq!(ride.beats.last().unwrap()["status"], "bad-signal");
}

fn decider_fault(fault: &str, cause: &str, message: &str) {
    let can_inject = cfg!(debug_assertions).then_some(()).or_else(|| leave_out("a debug build"));
    let Some(mut ride) = can_inject.and_then(|()| Ride::moving(|_| {})) else { return };
    fs::write(ride.folder.path().join("fault"), fault).unwrap();
    ride.assert_stops(Instant::now(), cause);
    assert_eq!(ride.exit_status().code(), Some(1));
    assert!(ride.printed("stderr").contains(message));
    assert_eq!(json_lines(&ride.printed("stdout")).last().unwrap()["status"], "ended");
}

#[test]
fn decider_panics() {
    decider_fault("panic", "ended", "crashed");
}

#[test]
fn decider_hangs() {
    decider_fault("hang", "stale", "hangs");
}

#[test]
fn stdout_blocked() {
    let (_unread, mut pipe) = io::pipe().unwrap();
    let Some(mut ride) = Ride::moving(|command| _ = command.stdout(pipe.try_clone().unwrap())) else { return };
    thread::spawn(move || pipe.write_all(&vec![b'\n'; 1 << 22]));
    ride.assert_stops(Instant::now(), "output-fault");
    ride.wait_until("heartbeats to go on", |_| true);
    ride.signal(Signal::TERM);
    assert!(ride.exit_status().success());
}

#[test]
fn disk_full() {
    let prepare = |command: &mut std::process::Command| {
        command.args(["--log", "log"]).stdout(Stdio::null()).stderr(Stdio::null());
        #[allow(unsafe_code)]
        // SAFETY: between fork and exec, the closure makes one system call.
        unsafe {
            command.pre_exec(|| {
                libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
                Ok(())
            });
        }
    };
    let Some(ride) = Ride::moving(prepare) else { return };
    // A limit on file size makes writes fail as a full disk does, and needs no root.
    let limit = |bytes| {
        prlimit(Some(Pid::from_child(&ride.core)), Resource::Fsize, Rlimit { current: bytes, maximum: None }).unwrap()
    };
    limit(Some(0));
    ride.assert_stops(Instant::now(), "log-fault");
    limit(None);
    ride.rest_and_go();
}

fn asked_to_end(signal: Signal) {
    let Some(mut ride) = Ride::moving(|_| {}) else { return };
    ride.assert_stops(ride.signal(signal), "ended");
    assert!(ride.exit_status().success());
    assert_eq!(json_lines(&ride.printed("stdout")).last().unwrap()["command"], "stop");
}

#[test]
fn sigint() {
    asked_to_end(Signal::INT);
}

#[test]
fn sigterm() {
    asked_to_end(Signal::TERM);
}

/// A dead process can send nothing, so here the example receiver's timeout must stop the chair.
fn struck_dead(signal: Signal) -> Option<Ride> {
    let port = UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let mut command = python(&[])?;
    let ride = Ride::moving(|command| _ = command.args(["--output", &format!("udp:127.0.0.1:{port}")]))?;
    let mut receiver = command
        .arg(root().join("examples/python/receiver.py"))
        .arg(port.to_string())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(receiver.stdout.take().unwrap()).lines();
    let motors = Inbox::collect(move || lines.next()?.ok());
    let is_still = |line: &String| line == "0.00 0.00";
    crate::wait_for("the receiver's motors", || {
        ride.rest_and_go();
        motors.last().filter(|line| !is_still(line))
    });
    let delay = motors.first(ride.signal(signal), "the receiver's timeout", is_still);
    receiver.kill().and_then(|()| receiver.wait()).unwrap();
    assert!(delay <= STOP_WITHIN, "{delay:?}");
    Some(ride)
}

#[test]
fn sigkill() {
    struck_dead(Signal::KILL);
}

#[test]
fn sigstop() {
    let Some(ride) = struck_dead(Signal::STOP) else { return };
    thread::sleep(Duration::from_secs(1));
    let resumed = ride.signal(Signal::CONT);
    ride.wait_until("fresh samples", |beat| beat["status"] == "ok");
    assert!(ride.beats.since(resumed).iter().all(|(_, beat)| speed(beat) == 0.0));
}
