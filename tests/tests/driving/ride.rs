//! A running `mi-core`, and the heartbeats that it sends.

use std::{
    fs::File,
    net::UdpSocket,
    path::Path,
    process::{Child, Command, ExitStatus},
    sync::{Arc, Mutex},
    thread,
    time::{Duration, Instant},
};

use mi_tests::{program, simulator_model};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::{TempDir, tempdir};

use crate::{rider::Rider, wait_for};

/// The promise of the fault table.
pub(crate) const STOP_WITHIN: Duration = Duration::from_millis(500);

/// What has arrived somewhere, and when.
#[derive(Clone)]
pub(crate) struct Inbox<T>(Arc<Mutex<Vec<(Instant, T)>>>);

impl<T: Clone + Send + 'static> Inbox<T> {
    /// Collects on a thread until `receive` gives `None`.
    pub(crate) fn collect(mut receive: impl FnMut() -> Option<T> + Send + 'static) -> Self {
        let inbox = Self(Arc::default());
        let items = Arc::clone(&inbox.0);
        thread::spawn(move || {
            while let Some(item) = receive() {
                items.lock().unwrap().push((Instant::now(), item));
            }
        });
        inbox
    }

    pub(crate) fn since(&self, moment: Instant) -> Vec<(Instant, T)> {
        self.0.lock().unwrap().iter().filter(|(arrived, _)| *arrived >= moment).cloned().collect()
    }

    /// Waits for such an item, and gives how long after `moment` it came.
    pub(crate) fn first(&self, moment: Instant, what: &str, is_wanted: impl Fn(&T) -> bool) -> Duration {
        wait_for(what, || {
            self.since(moment).iter().find(|(_, item)| is_wanted(item)).map(|(arrived, _)| *arrived - moment)
        })
    }

    pub(crate) fn last(&self) -> Option<T> {
        self.0.lock().unwrap().last().map(|(_, item)| item.clone())
    }
}

/// A UDP receiver on loopback, and its address.
pub(crate) fn listen<T: Clone + Send + 'static>(parse: fn(&str) -> T) -> (Inbox<T>, String) {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    let address = socket.local_addr().unwrap().to_string();
    let mut bytes = [0; 2048];
    (
        Inbox::collect(move || {
            socket.recv(&mut bytes).ok().map(|count| parse(str::from_utf8(&bytes[..count]).unwrap()))
        }),
        address,
    )
}

pub(crate) fn speed(beat: &Value) -> f64 {
    beat["drive"]["speed"].as_f64().unwrap()
}

/// `mi-core` for a bench test with the simulated rider's model.
pub(crate) fn bench_test(folder: &Path, source: &str) -> Command {
    let mut command = program("mi-core", folder);
    command.args(["--source", source, "--json", "--bench-test", "--model"]).arg(simulator_model("auto"));
    command
}

pub(crate) struct Ride {
    pub(crate) rider: Rider,
    pub(crate) beats: Inbox<Value>,
    pub(crate) folder: TempDir,
    pub(crate) core: Child,
}

impl Ride {
    /// Starts `mi-core`, disarmed, as `prepare` has changed its command.
    pub(crate) fn start(prepare: impl FnOnce(&mut Command)) -> Self {
        let (rider, folder) = (Rider::start(), tempdir().unwrap());
        let (beats, address) = listen(|text| serde_json::from_str(text).unwrap());
        let mut command = bench_test(folder.path(), &rider.source);
        command.args(["--output", &format!("udp:{address}")]).env("MI_CORE_FAULT_FILE", "fault");
        command
            .stdout(File::create(folder.path().join("stdout")).unwrap())
            .stderr(File::create(folder.path().join("stderr")).unwrap());
        prepare(&mut command);
        let ride = Self { rider, beats, core: command.spawn().unwrap(), folder };
        ride.wait_until("a clean signal", |beat| beat["status"] == "ok");
        ride
    }

    /// Starts, arms, rests and imagines, until the chair moves.
    pub(crate) fn moving(prepare: impl FnOnce(&mut Command)) -> Self {
        let ride = Self::start(prepare);
        wait_for("arming", || ride.control("arm").output().unwrap().status.success().then_some(()));
        ride.rest_and_go();
        ride
    }

    pub(crate) fn rest_and_go(&self) {
        // A starved machine causes faults of its own, after which the rider must rest again.
        wait_for("the chair to move", || {
            let beat = self.beats.last()?;
            self.rider.intent.set(beat["drive"]["state"] != "stopped");
            (speed(&beat) > 0.1).then_some(())
        });
    }

    pub(crate) fn control(&self, request: &str) -> Command {
        let mut command = program("mi-core", self.folder.path());
        command.arg(request);
        command
    }

    pub(crate) fn wait_until(&self, what: &str, is_met: impl Fn(&Value) -> bool) {
        self.beats.first(Instant::now(), what, is_met);
    }

    /// Checks that the chair was stopped in time, that `cause` was named, and that it then stayed still.
    pub(crate) fn assert_stops(&self, fault: Instant, cause: &str) {
        self.beats.first(fault, cause, |beat| beat["drive"]["reason"] == cause && speed(beat) == 0.0);
        let delay = self.beats.first(fault, "the stop", |beat| speed(beat) == 0.0);
        assert!(delay <= STOP_WITHIN, "{cause} took {delay:?}");
        thread::sleep(Duration::from_secs(1));
        assert!(self.beats.since(fault + STOP_WITHIN).iter().all(|(_, beat)| speed(beat) == 0.0));
    }

    pub(crate) fn signal(&self, signal: Signal) -> Instant {
        kill_process(Pid::from_child(&self.core), signal).unwrap();
        Instant::now()
    }

    pub(crate) fn exit_status(&mut self) -> ExitStatus {
        wait_for("the exit", || self.core.try_wait().unwrap())
    }

    pub(crate) fn printed(&self, stream: &str) -> String {
        std::fs::read_to_string(self.folder.path().join(stream)).unwrap()
    }
}

impl Drop for Ride {
    fn drop(&mut self) {
        let _ = self.core.kill().and_then(|()| self.core.wait());
        if thread::panicking() {
            eprintln!("{}last heartbeat: {:?}", self.printed("stderr"), self.beats.last());
        }
    }
}
