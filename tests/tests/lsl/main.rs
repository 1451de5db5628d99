//! Lab Streaming Layer in both directions, against pylsl.

mod programs;
mod source;

use std::{
    io::{BufRead, BufReader, Lines, Write},
    process::{self, Child, ChildStdout, Stdio},
    sync::{Mutex, MutexGuard, PoisonError},
};

use mi_tests::{lsl, python, root};
use serde_json::{Value, json};

static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());

thread_local! {
    /// Held until the test's thread ends. Side by side, these tests would use up [the ports](lsl::prepare).
    static TURN: MutexGuard<'static, ()> = ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);
}

/// `tests/peers/lsl_peer.py`. Dropping it kills it.
struct Peer {
    process: Child,
    answers: Lines<BufReader<ChildStdout>>,
}

impl Peer {
    fn start() -> Self {
        Self::start_with(&[])
    }

    /// A peer whose streams name another host, though they stay on loopback.
    fn on_another_host() -> Self {
        Self::start_with(&["--host", "another-laptop"])
    }

    fn start_with(arguments: &[&str]) -> Self {
        TURN.with(|_| lsl::prepare());
        let mut command = python(&["pylsl"]);
        command
            .arg(root().join("tests/peers/lsl_peer.py"))
            .args(arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        let mut process = command.spawn().unwrap();
        let answers = BufReader::new(process.stdout.take().unwrap()).lines();
        Self { process, answers }
    }

    /// Calls a method without waiting for it.
    fn tell(&mut self, method: &str, arguments: Value) {
        writeln!(self.process.stdin.as_ref().unwrap(), "{}", json!([method, arguments])).unwrap();
    }

    fn answer(&mut self) -> Value {
        serde_json::from_str(&self.answers.next().expect("the peer has failed").unwrap()).unwrap()
    }

    fn ask(&mut self, method: &str, arguments: Value) -> Value {
        self.tell(method, arguments);
        self.answer()
    }

    /// Publishes what `explorepy push2lsl` does for a device with four channels.
    fn publish_explore(&mut self, device: &str, rate_hz: f64) {
        let channels = [1, 2, 3, 4].map(|number| json!({"name": format!("ch{number}"), "unit": "uV", "type": "ExG"}));
        let (eeg, markers) = (format!("{device}_ExG"), format!("{device}_Marker"));
        self.ask("publish", json!({"name": eeg, "kind": "ExG", "rate": rate_hz, "channels": channels}));
        self.ask("publish", json!({"name": markers, "kind": "Markers", "rate": 0, "form": "string"}));
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn unique(name: &str) -> String {
    format!("{name}{}", process::id())
}
