//! The Jrk G2 output, against an emulator of the controller's serial protocol.

use std::{
    fs::File,
    io::{Read, Write},
    sync::{Arc, Mutex},
    time::Instant,
};

use mi_tests::fail;
use rustix::{
    io::{FdFlags, fcntl_setfd},
    pty,
};

use crate::ride::{Inbox, Ride, STOP_WITHIN};

const STILL: u16 = 2048;
const NO_POWER: u16 = 1 << 1;

#[derive(Default)]
struct State {
    timeout_ms: u16,
    errors: u16,
    is_unplugged: bool,
}

struct Jrk {
    port: String,
    state: Arc<Mutex<State>>,
    targets: Inbox<u16>,
    /// Without an open end, reading the other one fails.
    _kept_open: File,
}

impl Jrk {
    fn new(timeout_ms: u16) -> Self {
        let master = pty::openpt(pty::OpenptFlags::RDWR | pty::OpenptFlags::NOCTTY).unwrap();
        fcntl_setfd(&master, FdFlags::CLOEXEC).unwrap();
        pty::grantpt(&master).and_then(|()| pty::unlockpt(&master)).unwrap();
        let port = pty::ptsname(&master, []).unwrap().into_string().unwrap();
        let state = Arc::new(Mutex::new(State { timeout_ms, ..State::default() }));
        let (_kept_open, mut wire, own_state) = (File::open(&port).unwrap(), File::from(master), Arc::clone(&state));
        Self { port, state, targets: Inbox::collect(move || next_target(&mut wire, &own_state)), _kept_open }
    }
}

fn next_target(wire: &mut File, state: &Mutex<State>) -> Option<u16> {
    let next = |mut wire: &File| {
        let mut byte = [0];
        wire.read_exact(&mut byte).ok().filter(|()| !state.lock().unwrap().is_unplugged).map(|()| byte[0])
    };
    loop {
        let reply = match next(wire)? {
            low @ 0xC0..=0xDF => return Some(u16::from(low & 0x1F) | u16::from(next(wire)?) << 5),
            0xB3 => state.lock().unwrap().errors,
            0xEA if [next(wire)?, next(wire)?] == [0x26, 2] => state.lock().unwrap().timeout_ms / 10,
            other => panic!("no Jrk command begins with {other:#x}"),
        };
        wire.write_all(&reply.to_le_bytes()).ok()?;
    }
}

fn moving() -> Option<(Ride, [Jrk; 2])> {
    let [left, right] = [300, 300].map(Jrk::new);
    let ride = Ride::moving(|command| _ = command.args(["--output", &format!("jrk:{},-{}", left.port, right.port)]))?;
    Some((ride, [left, right]))
}

#[test]
fn the_motors_run_within_the_limit_and_one_is_inverted() {
    let start = Instant::now();
    let Some((mut ride, [left, right])) = moving() else { return };
    left.targets.first(start, "the left motor", |target| *target > STILL);
    right.targets.first(start, "the right motor", |target| *target < STILL);
    ride.signal(rustix::process::Signal::TERM);
    ride.exit_status();
    for (motor, range) in [(left, STILL..=STILL + 180), (right, STILL - 180..=STILL)] {
        crate::wait_for("the last stop", || motor.targets.last().filter(|target| *target == STILL));
        let targets = motor.targets.since(start);
        assert!(targets[0].1 == STILL && targets.iter().all(|(_, target)| range.contains(target)));
    }
}

#[test]
fn output_unplugged() {
    let Some((ride, [left, right])) = moving() else { return };
    left.state.lock().unwrap().is_unplugged = true;
    let fault = Instant::now();
    ride.assert_stops(fault, "output-fault");
    assert!(right.targets.first(fault, "the other motor", |target| *target == STILL) <= STOP_WITHIN);
    assert!(right.targets.since(fault + STOP_WITHIN).iter().all(|(_, target)| *target == STILL));
}

#[test]
fn a_motor_error_stops_both_until_it_is_over() {
    let Some((ride, [left, right])) = moving() else { return };
    right.state.lock().unwrap().errors = NO_POWER;
    ride.assert_stops(Instant::now(), "output-fault");
    assert!(left.targets.last() == Some(STILL) && fail(&mut ride.control("arm"), 1).contains("no power"));
    right.state.lock().unwrap().errors = 0;
    ride.rest_and_go();
}

#[test]
fn arming_is_refused_while_a_serial_timeout_is_off() {
    let [left, right] = [300, 0].map(Jrk::new);
    let Some(ride) =
        Ride::start(|command| _ = command.args(["--output", &format!("jrk:{},{}", left.port, right.port)]))
    else {
        return;
    };
    let message = fail(&mut ride.control("arm"), 1);
    assert!(message.contains("serial timeout") && message.contains(&right.port), "{message}");
}
