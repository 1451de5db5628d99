//! What the loop promises, on the simulator and on made-up streams.

use std::{
    io::{BufRead, BufReader},
    process::{Command, Stdio},
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    time::Duration,
};

use mi_core::{
    Source, Status,
    pipeline::{Description, Frame, Inputs, Output, Pipeline, Place, Report, Stages},
};
use mi_eeg::{Chunk, Event, Marker, StreamInfo, recording::Recording};
use mi_tests::{json_lines, python, root, succeed};

use crate::{Lab, values};

const TWO_SOURCES: &str = r#"
source = [{ name = "eeg" }, { name = "slow", rate_hz = 12, channels = ["Cz"] }]
signal = [
    { name = "mu", source = "eeg", chain = ["reference", { stage = "bandpass", band_hz = [8, 13] }] },
    { name = "drift", source = "slow" },
]
feature = [
    { name = "power", signal = "mu", interval_ms = [-500, 0], chain = ["count", "variance", "log"] },
    { name = "level", signal = "drift", interval_ms = [-1000, 0], chain = ["means"] },
    { name = "after", signal = "mu", interval_ms = [0, 800], chain = ["variance"] },
]
classifier = [
    { name = "a", features = ["power"], weights = [1, 1, 1, 1] },
    { name = "b", features = ["power", "level"], weights = [1, 0, 0, 1, 1] },
    { name = "c", features = ["after"], weights = [1, 0, 0, 0] },
]
adaptation = [{ name = "bias", classifier = "a", kind = "pooled-mean", markers = [0, 1], interval_ms = [1000, 3000] }]
control = [
    { name = "alone", classifiers = ["a"], every_ms = 100, chain = ["smooth"] },
    { name = "joint", classifiers = ["b"], every_ms = 100 },
    { name = "cued", classifiers = ["c"], markers = [0, 1] },
]
markers = { queue = 2 }
quit = { after_s = 60 }
"#;

/// A recording in blocks of any size, each after its markers.
struct Blocks {
    info: StreamInfo,
    recording: Recording,
    size: usize,
    at: usize,
    chunk: Chunk,
}

impl Source for Blocks {
    fn info(&self) -> &StreamInfo {
        &self.info
    }

    fn read(&mut self, _: Duration) -> mi_eeg::Result<Event<'_>> {
        let Recording { samples, markers, .. } = &mut self.recording;
        let end = samples.len().min(self.at + self.size);
        if markers.first().is_some_and(|marker| marker.time_s <= samples.times_s()[end - 1]) {
            return Ok(Event::Marker(markers.remove(0)));
        }
        self.chunk.clear();
        let (times_s, channels) = (samples.times_s(), self.info.channels.len());
        (self.at..end)
            .for_each(|at| self.chunk.push(times_s[at], samples.values_uv()[at * channels..][..channels].to_vec()));
        self.at = end;
        Ok(if self.chunk.is_empty() { Event::Ended } else { Event::Samples(&self.chunk) })
    }
}

fn replay(text: &str, stages: &Stages, size: usize, alter: fn(&mut Recording)) -> Vec<Report> {
    let description = Description::parse(text, "test.toml").unwrap();
    let mut sources = Inputs::default().open(&description).unwrap();
    for stream in &mut sources.streams {
        let mut recording = Recording::from_source(stream.as_mut(), Some(61.0)).unwrap();
        alter(&mut recording);
        *stream = Box::new(Blocks { info: stream.info().clone(), recording, size, at: 0, chunk: Chunk::default() });
    }
    let mut reports = Vec::new();
    Pipeline::new(&description, stages, &sources).unwrap().replay(sources, |report| reports.push(report)).unwrap();
    reports
}

fn uncounted(text: &str, size: usize, alter: fn(&mut Recording)) -> Vec<Report> {
    replay(&text.replace(r#""count", "#, ""), &Stages::default(), size, alter)
}

fn outputs(reports: &[Report], control: usize) -> Vec<&Output> {
    let outputs =
        reports.iter().filter_map(|report| if let Report::Output(output) = report { Some(output) } else { None });
    outputs.filter(|output| output.control == control).collect()
}

#[test]
fn the_size_of_blocks_changes_nothing() {
    let one_by_one = uncounted(TWO_SOURCES, 1, |_| {});
    assert!([500, 500, 4].iter().enumerate().all(|(control, &least)| outputs(&one_by_one, control).len() > least));
    for size in [7, 250, 20_000] {
        assert!(uncounted(TWO_SOURCES, size, |_| {}) == one_by_one, "blocks of {size}");
    }
}

#[test]
fn a_shared_feature_is_computed_once() {
    static COMPUTED: AtomicUsize = AtomicUsize::new(0);
    let mut stages = Stages::default();
    stages.register("count", &[Place::Feature], &[], |_, _| {
        Ok(Box::new(|_: &mut Frame| _ = COMPUTED.fetch_add(1, Relaxed)))
    });
    let reports = replay(&TWO_SOURCES.replace("adaptation =", "# ="), &stages, 5, |_| {});
    assert_eq!(COMPUTED.load(Relaxed), outputs(&reports, 0).iter().filter(|own| !own.values.is_empty()).count());
}

#[test]
fn no_interval_spans_a_gap() {
    let reports = uncounted(TWO_SOURCES, 5, |recording| {
        let mut samples = Chunk::default();
        for (index, (time_s, sample)) in recording.samples.samples().enumerate() {
            samples.push(time_s, sample.iter().map(|&value| if index == 5010 { f64::NAN } else { value }));
        }
        recording.markers = [5000, 5011].map(|at| Marker { time_s: samples.times_s()[at], code: "1".into() }).into();
        recording.samples = samples;
    });
    let cued = outputs(&reports, 2);
    assert_eq!(cued.iter().map(|own| own.status == Status::Ok).collect::<Vec<_>>(), [false, true]);
    let mut after = outputs(&reports, 0).into_iter().filter(|own| own.time_s > cued[1].time_s);
    assert_eq!(after.next().unwrap().status, Status::BadSignal);
    assert!(after.find(|own| own.status == Status::Ok).unwrap().time_s > cued[1].time_s + 0.49);
}

#[test]
fn a_flood_of_markers_loses_the_oldest_and_says_so_once() {
    let reports = uncounted(TWO_SOURCES, 5, |recording| {
        let marker = |at: usize| Marker { time_s: recording.samples.times_s()[1000 + at], code: (at % 2).to_string() };
        recording.markers = (0..10).map(marker).collect();
    });
    assert_eq!(outputs(&reports, 2).len(), 2);
    assert_eq!(
        reports.iter().filter(|report| matches!(report, Report::Notice(text) if text.contains("queue"))).count(),
        1
    );
}

#[test]
fn a_marker_ends_the_run_and_the_log_has_it_with_the_outputs() {
    let lab = Lab::new();
    lab.write("a.toml", &(lab.read("rhythm.toml") + "every_ms = 100\n[quit]\nmarkers = [1]\n[log]\nfile = 'a.log'\n"));
    let printed = lab.json("mi-core --pipeline a.toml --fast");
    let log = json_lines(&lab.read("a.log"));
    assert_eq!((&log[0]["version"], &log[log.len() - 1]["marker"]), (&1.into(), &"sw_1".into()));
    assert!(values(&log, "cursor") == values(&printed, "cursor") && printed.len() > 10);

    let paced = lab.json("mi-core --pipeline a.toml --duration 1");
    assert_eq!(paced, printed[..paced.len()], "real time gives the same");
    assert_eq!(values(&paced, "cursor").len(), 6);
}

#[test]
fn the_example_of_a_custom_stage_runs() {
    let printed = succeed(&mut Command::new(mi_tests::programs().join("examples/custom_stage")));
    assert_eq!(printed.lines().filter(|line| !line.ends_with("[]")).count(), 10);
}

#[test]
#[ignore = "needs pylsl"]
fn two_live_streams_meet_on_one_clock() {
    let mut python = python(&["pylsl"]);
    let (lab, name) = (Lab::new(), format!("pipeline{}", std::process::id()));
    python.arg(root().join("tests/peers/two_streams.py")).arg(&name);
    let mut peer = python.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    BufReader::new(peer.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
    // Each stream's value is its stamp, so the difference tells which samples were joined.
    let text = r#"
source = [{ name = "eeg", from = "lsl:NAME-eeg" }, { name = "nirs", from = "lsl:NAME-nirs" }]
signal = [{ name = "eeg", source = "eeg" }, { name = "nirs", source = "nirs" }]
feature = [{ name = "eeg", signal = "eeg", interval_ms = [-10, 0] }, { name = "nirs", signal = "nirs", interval_ms = [-500, 0] }]
classifier = [{ name = "age", features = ["eeg", "nirs"], weights = [1, -1] }]
control = [{ name = "age", every_ms = 70 }]"#;
    lab.write("live.toml", &text.replace("NAME", &name));
    let mut run =
        lab.command("mi-core --pipeline live.toml --json --duration 120").stdout(Stdio::piped()).spawn().unwrap();
    let lines = BufReader::new(run.stdout.take().unwrap()).lines().flat_map(|line| json_lines(&line.unwrap()));
    let ages_s: Vec<f64> = lines.filter_map(|line| line["values"][0].as_f64()).take(20).collect();
    assert!(run.wait().unwrap().success(), "it ends when its reader leaves");
    drop(peer.stdin.take());
    peer.wait().unwrap();
    assert!(ages_s.len() == 20 && ages_s.iter().all(|age_s| (-0.02..0.52).contains(age_s)), "{ages_s:?}");
    assert!(ages_s.iter().any(|age_s| *age_s > 0.3), "a pause of 0.5 s is no gap in a stream of 2 Hz");
}
