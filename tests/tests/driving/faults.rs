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

use mi_tests::{json_lines, python, root};
use rustix::process::{Pid, Resource, Rlimit, Signal, prlimit};

use crate::{
    ride::{Inbox, Ride, STOP_WITHIN, speed},
    rider::Fault,
};

fn headset_fault(fault: Fault, cause: &str) -> Ride {
    let ride = Ride::moving(|_| {});
    ride.assert_stops(ride.rider.fail(fault), cause);
    ride
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn headset_silent() {
    let ride = headset_fault(Fault::Silent, "stale");
    ride.rider.recover();
    ride.wait_until("the signal's return", |beat| beat["drive"]["reason"] == "needs-rest");
    ride.rest_and_go();
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn headset_frozen() {
    headset_fault(Fault::Frozen, "bad-signal");
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn headset_repeats_a_packet() {
    headset_fault(Fault::RepeatingPacket, "bad-signal");
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn not_numbers() {
    headset_fault(Fault::NotNumbers, "bad-signal");
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn railed() {
    headset_fault(Fault::Railed, "bad-signal");
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn electrode_off_and_humming() {
    headset_fault(Fault::ElectrodeHumming, "bad-signal");
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn electrode_off_and_dead() {
    assert!(headset_fault(Fault::ElectrodeDead, "bad-signal").printed("stderr").contains("C4 "));
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn clock_jumps_forward() {
    headset_fault(Fault::ClockJump(3600.0), "bad-signal");
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn clock_jumps_back() {
    headset_fault(Fault::ClockJump(-3600.0), "bad-signal");
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn backlog_after_a_stall() {
    let ride = headset_fault(Fault::Stall, "stale");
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
#[ignore = "needs liblsl and ../shared"]
fn lasting_delay() {
    let ride = headset_fault(Fault::Delay(125), "stale");
    crate::wait_for("the reason", || ride.printed("stderr").contains("0.5 s late").then_some(()));
    assert_eq!(ride.beats.last().unwrap()["status"], "stale");
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn wrong_rate() {
    for factor in [1.1, 0.55] {
        let ride = Ride::moving(|_| {});
        let began = ride.rider.fail(Fault::Rate(factor));
        crate::wait_for("the reason", || ride.printed("stderr").contains("declares a rate").then_some(()));
        assert!(began.elapsed() < Duration::from_secs(4));
        ride.assert_stops(Instant::now(), "bad-signal");
    }
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn samples_sent_again() {
    let ride = headset_fault(Fault::Resend, "bad-signal");
    assert!(ride.printed("stderr").contains("old samples again"));
    assert_eq!(ride.beats.last().unwrap()["status"], "bad-signal");
}

#[cfg(debug_assertions)]
fn decider_fault(fault: &str, cause: &str, message: &str) {
    let mut ride = Ride::moving(|_| {});
    fs::write(ride.folder.path().join("fault"), fault).unwrap();
    ride.assert_stops(Instant::now(), cause);
    assert_eq!(ride.exit_status().code(), Some(1));
    assert!(ride.printed("stderr").contains(message));
    assert_eq!(json_lines(&ride.printed("stdout")).last().unwrap()["status"], "ended");
}

#[test]
#[ignore = "needs liblsl and ../shared"]
#[cfg(debug_assertions)]
fn decider_panics() {
    decider_fault("panic", "ended", "crashed");
}

#[test]
#[ignore = "needs liblsl and ../shared"]
#[cfg(debug_assertions)]
fn decider_hangs() {
    decider_fault("hang", "stale", "hangs");
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn stdout_blocked() {
    let (_unread, mut pipe) = io::pipe().unwrap();
    let mut ride = Ride::moving(|command| _ = command.stdout(pipe.try_clone().unwrap()));
    thread::spawn(move || pipe.write_all(&vec![b'\n'; 1 << 22]));
    ride.assert_stops(Instant::now(), "output-fault");
    ride.wait_until("heartbeats to go on", |_| true);
    ride.signal(Signal::TERM);
    assert!(ride.exit_status().success());
}

#[test]
#[ignore = "needs liblsl and ../shared"]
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
    let ride = Ride::moving(prepare);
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
    let mut ride = Ride::moving(|_| {});
    ride.assert_stops(ride.signal(signal), "ended");
    assert!(ride.exit_status().success());
    assert_eq!(json_lines(&ride.printed("stdout")).last().unwrap()["command"], "stop");
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn sigint() {
    asked_to_end(Signal::INT);
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn sigterm() {
    asked_to_end(Signal::TERM);
}

/// A dead process can send nothing, so here the example receiver's timeout must stop the chair.
fn struck_dead(signal: Signal) -> Ride {
    let port = UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let mut command = python(&[]);
    let ride = Ride::moving(|command| _ = command.args(["--output", &format!("udp:127.0.0.1:{port}")]));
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
    ride
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn sigkill() {
    struck_dead(Signal::KILL);
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn sigstop() {
    let ride = struck_dead(Signal::STOP);
    thread::sleep(Duration::from_secs(1));
    let resumed = ride.signal(Signal::CONT);
    ride.wait_until("fresh samples", |beat| beat["status"] == "ok");
    assert!(ride.beats.since(resumed).iter().all(|(_, beat)| speed(beat) == 0.0));
}
