//! The real programs, with pylsl replaying the real Explore recording.

use std::{
    fs::{self, File},
    io::{BufRead, BufReader, Lines},
    path::PathBuf,
    process::{Child, ChildStdout, Command, Stdio},
    time::{Duration, Instant},
};

use mi_tests::{fail, json_lines, program, shared, succeed};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{Peer, unique};

/// The recording is sent in slices that fit `mi-core`'s buffer, each once the one before has been decided on.
const SLICE_S: usize = 10;

/// A model of the recording, and its decisions on the file.
struct Trained {
    folder: TempDir,
    recording: PathBuf,
    from_file: Vec<Value>,
}

impl Trained {
    /// Tests that start in mid-recording take `classic`, which remembers no more than its window.
    fn new(recipe: &str) -> Self {
        let (recording, folder) = (shared("data/explore/MItest_24-01-27_ExG.csv"), TempDir::new().unwrap());
        succeed(program("mi-train", folder.path()).arg(&recording).args(["-o", "model", "--recipe", recipe]));
        let mut trained = Self { folder, recording, from_file: Vec::new() };
        trained.from_file = json_lines(&succeed(trained.core().arg("-m").arg(&trained.recording).arg("--fast")));
        trained.from_file.retain(|line| line["status"] != "ended");
        trained
    }

    fn core(&self) -> Command {
        let mut command = program("mi-core", self.folder.path());
        command.args(["--model", "model", "--json"]);
        command
    }

    fn start(&self, arguments: &[&str]) -> Core<'_> {
        let messages = File::create(self.folder.path().join("stderr")).unwrap();
        let mut process = self.core().args(arguments).stdout(Stdio::piped()).stderr(messages).spawn().unwrap();
        let lines = BufReader::new(process.stdout.take().unwrap()).lines();
        Core { trained: self, process, lines }
    }

    /// The file's decision nearest in time.
    fn at(&self, line: &Value) -> &Value {
        let index = self.from_file.partition_point(|other| number(other, "t") < number(line, "t") - 0.05);
        &self.from_file[index.min(self.from_file.len() - 1)]
    }

    /// The mean difference from the file's probabilities, over the steps that are ok in both.
    fn mean_difference(&self, lines: &[Value]) -> f64 {
        let pairs = lines.iter().map(|line| [line, self.at(line)]);
        let pairs: Vec<_> = pairs.filter(|pair| pair.iter().all(|line| line["status"] == "ok")).collect();
        assert!(pairs.len() >= 50, "only {} steps are ok", pairs.len());
        pairs.iter().map(|[a, b]| (number(a, "probability") - number(b, "probability")).abs()).sum::<f64>()
            / pairs.len() as f64
    }
}

/// A running `mi-core`.
struct Core<'a> {
    trained: &'a Trained,
    process: Child,
    lines: Lines<BufReader<ChildStdout>>,
}

impl Core<'_> {
    /// The lines up to the first that fits. Lines keep coming while there are no samples.
    fn until(&mut self, fits: impl Fn(&Value, &str) -> bool) -> Vec<Value> {
        let (deadline, mut lines) = (Instant::now() + Duration::from_secs(60), Vec::new());
        while lines.last().is_none_or(|line| !fits(line, &self.messages())) {
            let line = self.lines.next().filter(|_| Instant::now() < deadline);
            lines.push(serde_json::from_str(&line.unwrap_or_else(|| panic!("{}", self.messages())).unwrap()).unwrap());
        }
        lines
    }

    fn messages(&self) -> String {
        fs::read_to_string(self.trained.folder.path().join("stderr")).unwrap()
    }

    /// Replays these seconds of the recording, and gives the lines up to just before their end.
    fn replay(
        &mut self,
        peer: &mut Peer,
        name: &str,
        seconds: std::ops::Range<usize>,
        columns: &[usize],
    ) -> Vec<Value> {
        let Trained { recording, from_file, .. } = self.trained;
        let mut lines = Vec::new();
        for (start_s, end_s) in seconds.step_by(SLICE_S).map(|start_s| (start_s, start_s + SLICE_S)) {
            let slice =
                json!({"name": name, "path": recording, "start_s": start_s, "end_s": end_s, "columns": columns});
            peer.ask("replay", slice);
            let due_s = number(&from_file[(10 * end_s).min(from_file.len()) - 5], "t");
            lines.extend(self.until(|line, _| line["t"].as_f64() > Some(due_s)));
        }
        lines
    }
}

impl Drop for Core<'_> {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

fn number(line: &Value, key: &str) -> f64 {
    line[key].as_f64().unwrap_or_else(|| panic!("{line}"))
}

#[test]
#[ignore = "needs ../shared and Python with pylsl"]
fn decisions_over_lsl_match_those_from_the_file() {
    let (mut peer, trained) = (Peer::start(), Trained::new("auto"));
    let device = unique("Explore_R");
    peer.publish_explore(&device, 250.0);
    let mut core = trained.start(&["-n", &device]);
    let lines = core.replay(&mut peer, &format!("{device}_ExG"), 0..trained.from_file.len() / 10, &[0, 1, 2, 3]);

    // On a busy machine a slice can come late. That is rightly `stale`, and changes the commands for a while.
    let (mut since_stale, mut commands, mut differing, mut goes, mut worst) = (usize::MAX, 0, 0, 0, 0.0f64);
    let mut expected = trained.from_file.iter();
    for line in lines.iter().skip_while(|line| number(line, "t") < number(&trained.from_file[0], "t") - 0.05) {
        if line["status"] == "stale" {
            since_stale = 0;
            continue;
        }
        let same_step = |other: &&Value| (number(other, "t") - number(line, "t")).abs() < 0.05;
        let expected = expected.find(same_step).unwrap_or_else(|| panic!("the file has no step {line}"));
        worst = worst.max((number(line, "probability") - number(expected, "probability")).abs());
        since_stale = since_stale.saturating_add(1);
        if since_stale > 50 {
            differing += usize::from(["command", "status"].iter().any(|key| line[key] != expected[key]));
            commands += 1;
            goes += usize::from(line["command"] == "go");
        }
    }
    assert!(worst < 0.005, "float32 cannot explain a difference of {worst}");
    // Rounding can tip a level that only just reaches its threshold, and hysteresis then holds the difference.
    assert!(differing * 50 <= commands, "{differing} of {commands} commands differ");
    assert!(commands > trained.from_file.len() / 3 && goes > 0, "{commands} commands compared, {goes} of them go");
}

#[test]
#[ignore = "needs ../shared and Python with pylsl"]
fn other_rates_are_resampled_to_nearly_the_same_decisions() {
    let (mut peer, trained) = (Peer::start(), Trained::new("classic"));
    for rate_hz in [125.0, 512.0, 2000.0] {
        let device = unique(&format!("Explore_{rate_hz}_"));
        peer.publish_explore(&device, rate_hz);
        let mut core = trained.start(&["-n", &device]);
        let difference =
            trained.mean_difference(&core.replay(&mut peer, &format!("{device}_ExG"), 100..140, &[0, 1, 2, 3]));
        assert!(difference < 0.1, "{rate_hz} Hz: {difference}");
        assert!(core.messages().contains(&format!("from {rate_hz} Hz")));
    }
}

#[test]
#[ignore = "needs ../shared and Python with pylsl"]
fn a_stream_that_dies_stops_the_switch_until_it_returns_with_the_models_channels() {
    let (mut peer, trained) = (Peer::start(), Trained::new("classic"));
    let name = unique("returning");
    let publish = |peer: &mut Peer, labels: &[&str]| {
        let channels: Vec<_> = labels.iter().map(|label| json!({"label": label, "unit": "uV"})).collect();
        peer.ask("publish", json!({"name": name, "channels": channels}));
    };
    publish(&mut peer, &["FCz", "C3", "Cz", "C4"]);
    let mut core = trained.start(&["--source", &format!("lsl:{name}")]);
    assert!(trained.mean_difference(&core.replay(&mut peer, &name, 100..120, &[0, 1, 2, 3])) < 0.005);

    // Closing drops what is still on its way, which would put later steps out of phase with the file's.
    let last_s = number(&trained.from_file[10 * 120 - 1], "t");
    core.until(|line, _| line["t"].as_f64() > Some(last_s - 0.05));
    peer.ask("close", json!({"name": name}));
    core.until(|line, messages| line["status"] == "stale" && messages.contains("lost"));
    publish(&mut peer, &["FCz", "C3", "Cz", "O2"]);
    peer.ask("replay", json!({"name": name, "path": trained.recording, "start_s": 120, "end_s": 130}));
    let mut waiting = core.until(|_, messages| messages.contains("no channel C4"));
    peer.ask("close", json!({"name": name}));
    waiting.extend(core.until(|_, messages| messages.matches("lost").count() == 2));
    assert!(waiting.iter().all(|line| line["status"] == "stale" && line["command"] == "stop"));

    publish(&mut peer, &["C4", "Cz", "Oz", "C3", "FCz"]);
    let back = core.replay(&mut peer, &name, 140..180, &[3, 2, 0, 1, 0]);
    let first = back.iter().find(|line| line["status"] != "stale").unwrap();
    assert!(first["status"] != "ok" && first["command"] == "stop", "{first}");
    let difference = trained.mean_difference(&back[back.len() - 200..]);
    assert!(difference < 0.005, "{difference}");
}

#[test]
#[ignore = "needs ../shared and Python with pylsl"]
fn pylsl_receives_the_predictions_that_are_printed() {
    let (mut peer, trained) = (Peer::start(), Trained::new("classic"));
    let [device, output] = ["Explore_P", "predictions"].map(unique);
    peer.publish_explore(&device, 250.0);
    let mut core = trained.start(&["-n", &device, "--output", &format!("lsl:{output}")]);
    let described = peer.ask("subscribe", json!({"name": output}));
    let column = |label: &str| described["labels"].as_array().unwrap().iter().position(|other| other == label).unwrap();

    let mut printed = core.replay(&mut peer, &format!("{device}_ExG"), 100..110, &[0, 1, 2, 3]);
    printed.retain(|line| line["status"] == "ok");
    assert!(printed.len() > 30);
    for line in printed {
        let mut pulled = (0..1000).map(|_| peer.ask("pull", json!({"name": output, "count": 1}))[0][0].take());
        let sample = pulled.find(|sample| sample[column("ok")] == 1.0).expect("a clean step");
        for label in ["raw", "probability", "smoothed"] {
            assert!((sample[column(label)].as_f64().unwrap() - number(&line, label)).abs() < 1e-3, "{sample}, {line}");
        }
        assert_eq!(sample[column("go")] == 1.0, line["command"] == "go");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_missing_liblsl_is_explained_and_stops_nothing_else() {
    let trained = Trained::new("classic");
    let without = |mut command: Command| {
        command.env("PYLSL_LIB", trained.folder.path().join("liblsl.so"));
        command
    };
    for arguments in [["--source", "lsl"], ["-n", "Explore_0000"], ["--output", "lsl"]] {
        assert!(fail(without(trained.core()).args(arguments), 1).contains("pip install pylsl"), "{arguments:?}");
    }
    succeed(without(trained.core()).args(["--source", "sim", "--fast", "--duration", "2"]));
    succeed(without(program("mi-record", trained.folder.path())).arg("devices"));
    succeed(without(program("mi-record", trained.folder.path())).args(["--source", "sim", "--fast", "--blocks", "2"]));
}
