//! What the network outputs send, and what systemd hears.

use std::{os::unix::net::UnixDatagram, time::Instant};

use mi_core::{Decision, Drive, DriveState, Reading, Reason, output::OutputSpec};
use mi_tests::succeed;
use tempfile::tempdir;

use crate::ride::{Inbox, bench_test, listen};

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

pub(crate) fn reading(state: DriveState, speed: f64, turn: f64) -> Reading {
    Reading { decision: Decision::WARMING_UP, age_s: 0.0, drive: Drive { state, reason: Reason::Intent, speed, turn } }
}

#[test]
fn datagrams_carry_reverse_and_a_turn_on_the_spot_but_only_while_moving() {
    let drives = [(DriveState::Moving, -0.2, 0.0), (DriveState::Moving, 0.0, 0.1), (DriveState::Ready, 0.3, 0.1)];
    let expected = [
        ("unity", ["d [-2.00,0.00]", "d [0.00,9.00]", "d [0.00,0.00]"]),
        ("udp", [r#""speed":-0.2,"turn":0.0"#, r#""speed":0.0,"turn":0.1"#, r#""speed":0.0,"turn":0.0"#]),
    ];
    for (kind, parts) in expected {
        let (texts, address) = listen(str::to_owned);
        let mut output = format!("{kind}:{address}").parse::<OutputSpec>().unwrap().open().unwrap();
        for ((state, speed, turn), part) in drives.into_iter().zip(parts) {
            let sent = Instant::now();
            output.send(&reading(state, speed, turn), &Default::default()).unwrap();
            texts.first(sent, part, |text| text.contains(part));
        }
    }
}
