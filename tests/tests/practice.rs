//! Practice, baselines, and what mi-record puts into the history.

mod pty;

use std::{
    f64::consts::TAU,
    fs,
    os::unix::fs::PermissionsExt,
    path::Path,
    process::{Command, Stdio},
    time::{Duration, Instant},
};

use mi_history::{History, Session};
use mi_tests::{explore_recording, fail, json_lines, program, python, root, shared, succeed};
use pty::Pty;
use serde_json::Value;
use tempfile::{TempDir, tempdir};
use vt100::Color;

const SOUND_RATE_HZ: usize = 24_000;

fn run(name: &str, folder: &Path, options: &str) -> Command {
    let mut command = program(name, folder);
    command.args(options.split_whitespace());
    command
}

fn practice(folder: &Path, options: &str) -> Command {
    run("mi-record", folder, &format!("practice --no-lsl {options}"))
}

/// Runs a practice at once, and gives the session that it prints.
fn session(command: &mut Command) -> Value {
    serde_json::from_str(&succeed(command.args(["--fast", "--json"]))).unwrap()
}

fn history(folder: &Path) -> Vec<Session> {
    History::open(folder.join("data")).unwrap().sessions(None).unwrap()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

/// One field of every second that counted.
fn seconds(session: &Value, field: &str) -> Vec<f64> {
    session["alpha_levels"].as_array().unwrap().iter().map(|second| number(&second[field])).collect()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// Writes 40 s of O1 and O2: noise, and whatever `add_uv` gives for a channel and a time.
fn write_eeg(path: &Path, add_uv: impl Fn(usize, f64) -> f64) {
    let mut rng = fastrand::Rng::with_seed(1);
    let rows = (0..10_000).map(|row| f64::from(row) / 250.0).map(|time_s| {
        let [left, right] = [0, 1].map(|channel| (20.0 * rng.f64() + add_uv(channel, time_s)).min(187_500.0));
        format!("{time_s:.3},{left:.3},{right:.3}\n")
    });
    fs::write(path, format!("TimeStamp,O1,O2\n{}", rows.collect::<String>())).unwrap();
}

fn alpha_uv(amplitude_uv: f64, time_s: f64) -> f64 {
    amplitude_uv * (TAU * 11.0 * time_s).sin()
}

/// A folder with a baseline, and `rising.csv`: 3 s without alpha, then far more than in the baseline.
fn with_baseline() -> TempDir {
    let folder = tempdir().unwrap();
    write_eeg(&folder.path().join("rest.csv"), |_, time_s| alpha_uv(4.0, time_s));
    write_eeg(&folder.path().join("rising.csv"), |_, time_s| alpha_uv(if time_s < 3.0 { 0.0 } else { 60.0 }, time_s));
    assert_eq!(session(&mut practice(folder.path(), "alpha -m rest.csv --baseline"))["alpha_peak_fq"], 11.0);
    folder
}

/// A folder with a model of the simulated rider.
fn with_model(recipe: &str) -> TempDir {
    let folder = tempdir().unwrap();
    succeed(&mut run("mi-record", folder.path(), "--source sim --fast -f a"));
    succeed(&mut run("mi-train", folder.path(), &format!("-f a --recipe {recipe}")));
    folder
}

#[test]
#[ignore = "needs ../shared"]
fn open_eyes_score_far_below_closed_eyes() {
    let data = shared("data/physionet");
    let folder = tempdir().unwrap();
    let replay = |file, options| session(practice(folder.path(), options).arg("-m").arg(data.join(file)));
    let baseline = replay("S001R02.edf", "alpha --baseline --channels Oz");
    let [closed, open] = ["S001R02.edf", "S001R01.edf"].map(|file| replay(file, "alpha"));
    assert!(baseline["type"] == "baseline" && baseline["alpha_peak_fq"] == 10.0 && baseline["length"] == 60.0);
    assert_eq!(seconds(&baseline, "alpha_level").len(), 60, "strong alpha is no artefact");
    assert!((0.6..0.8).contains(&mean(&seconds(&closed, "alpha_level"))));
    assert!((0.15..0.3).contains(&mean(&seconds(&open, "alpha_level"))));
    assert!(number(&closed["average_alpha_level"]) > 45.0 && number(&open["average_alpha_level"]) < 10.0);
    let stored = history(folder.path()).pop().unwrap();
    assert!(open["session_id"] == stored.session_id && stored.alpha_levels.unwrap().len() == 60);
}

#[test]
#[ignore = "needs ../shared and Python with mne, scipy"]
fn the_levels_are_those_of_scipy() {
    let data = shared("data/physionet");
    // The second case reaches below zero.
    for (person, channels, deviations) in [("S001", "O1,Oz,O2", "2"), ("S042", "Oz", "4")] {
        let mut peer = python(&["mne", "scipy"]);
        let folder = tempdir().unwrap();
        let [closed, open] = [2, 1].map(|run| data.join(format!("{person}R0{run}.edf")));
        let options = format!("alpha --baseline --channels {channels} --deviations {deviations} -m");
        session(practice(folder.path(), &options).arg(&closed));
        let ours = session(practice(folder.path(), "alpha --duration 60 -m").arg(&open));
        peer.arg(root().join("tests/peers/alpha_levels.py")).args([closed, open]).args([channels, deviations]);
        let theirs = json_lines(&succeed(&mut peer)).remove(0);
        for field in ["alpha_peak_fq", "min_alpha_level", "max_alpha_level"] {
            assert!((number(&ours[field]) - number(&theirs[field])).abs() < 1e-9, "{person} {field}");
        }
        for field in ["alpha_level", "normalized_alpha_level"] {
            let values = seconds(&ours, field);
            assert_eq!(values.len(), 60, "{person}");
            assert!(values.iter().enumerate().all(|(at, value)| (value - number(&theirs[field][at])).abs() < 1e-7));
        }
        assert!((number(&ours["average_alpha_level"]) - mean(&seconds(&ours, "normalized_alpha_level"))).abs() < 1e-9);
    }
}

#[test]
fn seconds_with_artefacts_do_not_count() {
    let folder = with_baseline();
    write_eeg(&folder.path().join("spoilt.csv"), |channel, time_s| match channel {
        0 if (10.3..10.6).contains(&time_s) => 200.0,
        1 if (20.0..23.0).contains(&time_s) => 80.0 * (TAU * 37.0 * time_s).sin(),
        _ => alpha_uv(150.0, time_s),
    });
    let session = session(&mut practice(folder.path(), "alpha -m spoilt.csv"));
    assert_eq!(seconds(&session, "normalized_alpha_level"), [100.0; 36]);
    assert_eq!(session["artefact_seconds"], 4);
}

#[test]
fn what_is_missing_or_wrong_is_said_with_its_cure() {
    let folder = with_baseline();
    let folder = folder.path();
    let message = |options: &str, code| fail(practice(folder, options).arg("--fast").env("PATH", folder), code);
    write_eeg(&folder.join("loose.csv"), |channel, _| channel as f64 * 1e6);
    for (options, code, phrases) in [
        ("alpha --rider Ada", 1, ["no baseline", "--rider=Ada --baseline"]),
        ("alpha --source sim --duration 5", 0, ["another headset", "--source sim --baseline"]),
        ("alpha -m rest.csv --channels O1", 0, ["other channels", "--channels=O1 --baseline"]),
        ("alpha -m loose.csv", 1, ["Electrode off (railed): O2. No contact", "0 of 40 seconds counted"]),
        ("alpha -m loose.csv --baseline", 1, ["Electrode off", "--channels"]),
        ("alpha -m rest.csv --baseline --duration 5", 1, ["a baseline needs 10", "longer"]),
        ("alpha -m rest.csv --channels Cz", 1, ["no channel Cz", "O1, O2"]),
        ("alpha -m rest.csv --feedback tone", 1, ["no audio player", "--wav"]),
        ("alpha -m rest.csv --feedback tone --wav rest.csv", 1, ["rest.csv", "a new file"]),
        ("switch", 1, ["no model", "mi-train"]),
    ] {
        let message = message(options, code);
        assert!(phrases.iter().all(|phrase| message.contains(phrase)), "{options}: {message}");
    }
    if !Path::new("/dev/input").exists() {
        assert!(message("alpha -m rest.csv --feedback vibration", 1).contains("gamepad"));
    }
    for options in ["", "switch --baseline", "alpha --blocks 2", "alpha --wav a", "alpha --source lsl"] {
        message(options, 2);
    }
    let last = session(&mut practice(folder, "alpha -m rest.csv"));
    assert_eq!(last["baseline_id"], history(folder)[0].session_id, "a failed baseline replaces none");
}

#[test]
fn switch_practice_is_scored_with_any_recipe_and_trains_the_next_model() {
    for recipe in ["auto", "classic"] {
        let folder = with_model(recipe);
        let folder = folder.path();
        let session = session(&mut practice(folder, "switch --source sim --feedback circles --notes tired"));
        assert!(session["go_tasks"] == 10 && session["stop_tasks"] == 10 && number(&session["hit_rate"]) >= 0.5);
        let summary = succeed(run("mi-train", folder, "-o b.model --json").arg(session["raw_file"].as_str().unwrap()));
        assert_eq!(json_lines(&summary)[0]["above_chance"], true);

        let [calibration, practised] = &history(folder)[..] else { panic!("two sessions") };
        assert!(calibration.kind == "calibration" && calibration.length_s > Some(180.0));
        assert_eq!(calibration.raw_file, Some(folder.join("data/a_ExG.csv")));
        assert_eq!(
            (practised.feedback_ui_type.as_deref(), practised.notes.as_deref()),
            (Some("circles"), Some("tired"))
        );
    }
}

#[test]
#[ignore = "needs ../shared and Python"]
fn a_replay_follows_its_own_cues_and_scores_as_the_benchmark_does() {
    let (recording, mut scorer) = (explore_recording(), python(&[]));
    let folder = tempdir().unwrap();
    let folder = folder.path();
    succeed(run("mi-train", folder, "--recipe classic -o models/a.model").arg(&recording));
    let ours = session(practice(folder, "switch -m").arg(&recording));
    fs::write(folder.join("steps"), succeed(run("mi-core", folder, "--fast --json -m").arg(&recording))).unwrap();
    scorer.arg(shared("tools/score.py")).arg(folder.join("steps"));
    let theirs = json_lines(&succeed(scorer.arg(recording.to_str().unwrap().replace("_ExG", "_Marker")))).remove(0);
    assert_eq!((&ours["go_tasks"], &ours["hit_rate"]), (&theirs["intents"], &theirs["hit_rate"]));
    let [ours, theirs] = [ours, theirs].map(|scores| number(&scores["false_starts_per_min"]));
    assert!(theirs > 0.0 && (ours / theirs - 1.0).abs() < 0.02, "{ours} against {theirs}");
}

fn samples(bytes: &[u8]) -> Vec<i16> {
    bytes.chunks_exact(2).map(|pair| i16::from_le_bytes([pair[0], pair[1]])).collect()
}

/// The pitch of a tone, in each second.
fn pitches_hz(samples: &[i16]) -> Vec<usize> {
    let cycles = |second: &[i16]| second.windows(2).filter(|pair| pair[0] < 0 && pair[1] >= 0).count();
    samples.chunks_exact(SOUND_RATE_HZ).map(cycles).collect()
}

#[test]
fn the_sounds_follow_the_level() {
    let folder = with_baseline();
    let [tone, bells] = ["tone", "bells"].map(|sound| {
        let options = format!("alpha -m rising.csv --duration 8 --feedback {sound} --wav {sound}.wav");
        session(&mut practice(folder.path(), &options));
        let bytes = fs::read(folder.path().join(format!("{sound}.wav"))).unwrap();
        assert_eq!(bytes[40..44], (bytes.len() as u32 - 44).to_le_bytes());
        samples(&bytes[44..])
    });
    let pitches_hz = pitches_hz(&tone);
    assert!(
        pitches_hz[0] == 0 && pitches_hz[2].abs_diff(220) <= 1 && pitches_hz[6].abs_diff(880) <= 1,
        "{pitches_hz:?}"
    );
    let peaks: Vec<_> = bells.chunks(SOUND_RATE_HZ / 20).map(|part| *part.iter().max().unwrap()).collect();
    let strikes = |from_s: usize| {
        let is_loud: Vec<_> = peaks[20 * from_s..][..40].windows(2).map(|pair| pair[1] - pair[0] > 500).collect();
        is_loud.windows(2).filter(|pair| pair[1] && !pair[0]).count()
    };
    assert!(strikes(2) <= 1 && strikes(5) >= 7, "{peaks:?}");
}

fn install(folder: &Path, player: &str, script: &str) {
    fs::write(folder.join(player), format!("#!/bin/sh\nPATH=/usr/bin:/bin\n{script}\n")).unwrap();
    fs::set_permissions(folder.join(player), fs::Permissions::from_mode(0o755)).unwrap();
}

#[test]
fn the_tone_goes_to_the_first_player_that_works() {
    let folder = with_baseline();
    let folder = folder.path();
    install(folder, "pacat", "echo Connection refused >&2; exit 1");
    let mut command = practice(folder, "alpha -m rising.csv --feedback tone");
    let message = fail(command.env("PATH", folder), 1);
    assert!(message.contains("no audio device works (pacat: Connection refused)"), "{message}");
    install(folder, "aplay", "exec cat > played");
    let mut pty = Pty::spawn(&mut command);
    let played = || samples(&fs::read(folder.join("played")).unwrap_or_default());
    pty.wait_until("a high tone", |_| pitches_hz(&played()).iter().any(|hz| hz.abs_diff(880) <= 1));
    pty.press("q");
    assert!(pty.finish().success());
}

#[test]
fn the_box_turns_from_red_to_green_and_stopping_keeps_what_was_done() {
    let folder = with_baseline();
    let mut pty = Pty::spawn(&mut practice(folder.path(), "alpha -m rising.csv"));
    for colour in [196, 46] {
        pty.wait_until("the box", |pty| pty.screen().cell(10, 18).unwrap().bgcolor() == Color::Idx(colour));
    }
    pty.press("q");
    assert!(pty.finish().success() && pty.screen().contents().contains("Average level"));
    let stopped = serde_json::to_value(history(folder.path()).pop()).unwrap();
    assert!(stopped["finished"] == true && stopped["stopped_early"] == true);
    let fast = session(&mut practice(folder.path(), "alpha -m rising.csv"));
    let levels = seconds(&stopped, "alpha_level");
    assert!(levels.len() >= 4 && seconds(&fast, "alpha_level").starts_with(&levels));
}

#[test]
fn switch_practice_shows_its_cues_and_a_task_cut_short_is_no_miss() {
    let folder = with_model("auto");
    let mut pty =
        Pty::spawn(&mut practice(folder.path(), "switch --source sim --rest 3 --imagery 300 --feedback circles"));
    pty.wait_for("any key: start");
    pty.press("\r");
    for colour in [19, 28] {
        pty.wait_until("the cue", |pty| pty.screen().cell(0, 0).unwrap().bgcolor() == Color::Idx(colour));
    }
    pty.wait_for("going; hits 1 of 1");
    assert!(pty.screen().contents().contains(|cell| ('\u{2801}'..='\u{28ff}').contains(&cell)), "no circles");
    pty.press(" ");
    pty.wait_for("Paused");
    let newest = || serde_json::to_value(history(folder.path()).pop()).unwrap();
    pty.wait_until("the pause in the history", |_| newest()["paused"] == true);
    pty.press("\r");
    pty.wait_until("the cue", |pty| pty.screen().cell(0, 0).unwrap().bgcolor() == Color::Idx(28));
    pty.press("q");
    assert!(pty.finish().success());
    let session = newest();
    assert!(session["hit_rate"] == 1.0 && session["paused"].is_null() && session["simulated"] == true);
    let count = |name: &str| session["events"].as_array().unwrap().iter().filter(|event| event["name"] == name).count();
    assert!(session["hits"] == count("hit") && session["false_starts"] == count("false start"), "{session}");
}

#[test]
fn a_killed_session_is_in_the_history_with_its_eeg() {
    let folder = with_baseline();
    let folder = folder.path();
    for (count, options) in [(2, "practice alpha -m rising.csv --no-lsl"), (3, "--source sim --no-lsl")] {
        let mut child = run("mi-record", folder, options).stdout(Stdio::null()).spawn().unwrap();
        let deadline = Instant::now() + Duration::from_secs(60);
        while history(folder).get(count - 1).is_none_or(|session| session.length_s < Some(3.0)) {
            assert!(child.try_wait().unwrap().is_none() && Instant::now() < deadline);
            std::thread::sleep(Duration::from_millis(50));
        }
        child.kill().and_then(|()| child.wait()).unwrap();
        let killed = history(folder).pop().unwrap();
        assert_eq!(killed.finished, Some(false));
        assert_eq!(killed.average_alpha_level.is_some(), killed.kind == "alpha");
        assert!(fs::read_to_string(killed.raw_file.unwrap()).unwrap().lines().count() > 500);
    }
}

#[test]
fn a_broken_history_costs_no_calibration() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    fs::create_dir(folder.join("data")).unwrap();
    fs::write(folder.join("data/history.sqlite"), "not a database ".repeat(100)).unwrap();
    assert!(fail(&mut run("mi-record", folder, "--source sim --fast -f a"), 0).contains("not be in the history"));
    succeed(&mut run("mi-train", folder, "-f a --recipe classic"));
}
