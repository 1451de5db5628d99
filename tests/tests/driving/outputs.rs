//! Arming and stopping, and what the network outputs send.

use std::{env, os::unix::net::UnixDatagram, time::Instant};

use mi_tests::{json_lines, leave_out, programs, python, root, simulator_model, succeed};
use tempfile::tempdir;

use crate::ride::{Inbox, bench_test};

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
