//! mi-record, as a rider uses it and as it dies.

mod pty;

use std::{
    fs,
    io::Write,
    path::Path,
    process::{Child, Command, Stdio},
    thread,
    time::{Duration, Instant},
};

use mi_tests::{fail, json_lines, program, programs, python, succeed};
use pty::Pty;
use rustix::process::Signal;
use serde_json::json;
use tempfile::tempdir;

const REST: &str = "Relax, with your eyes open";
const GO: &str = "Imagine squeezing";

/// mi-record on the simulator, recording `a`.
fn record(folder: &Path, options: &str) -> Command {
    let mut command = program("mi-record", folder);
    command.args("--source sim --no-lsl -f a".split(' ')).args(options.split_whitespace());
    command
}

/// The stamp and the rest of each whole row of `a`.
fn rows(folder: &Path, part: &str) -> Vec<(f64, String)> {
    let text = fs::read_to_string(folder.join(format!("data/a_{part}.csv"))).unwrap_or_default();
    let whole = text.split_inclusive('\n').skip(1).filter_map(|row| row.strip_suffix('\n')?.split_once(','));
    whole.map(|(stamp, rest)| (stamp.parse().unwrap(), rest.to_owned())).collect()
}

fn codes(folder: &Path) -> String {
    rows(folder, "Marker").into_iter().map(|(_, code)| code).collect::<Vec<_>>().join(" ")
}

/// The time of the last sample, before which none may be missing.
fn unbroken_until_s(folder: &Path) -> f64 {
    let samples = rows(folder, "ExG");
    assert!(samples.windows(2).all(|pair| (pair[1].0 - pair[0].0 - 0.004).abs() < 1e-5), "a sample is missing");
    samples.last().map_or(0.0, |sample| sample.0)
}

/// Trains on `a` as it is, and gives the number of epochs kept.
fn train(folder: &Path) -> u64 {
    let mut command = program("mi-train", folder);
    let summary = json_lines(&succeed(command.args("-f a --recipe classic --json".split(' ')))).remove(0);
    summary["epochs"].as_u64().unwrap() - summary["rejected"].as_u64().unwrap()
}

fn start_in_terminal(folder: &Path, options: &str) -> Pty {
    let mut pty = Pty::spawn(&mut record(folder, options));
    pty.wait_for("any key: start");
    pty.press("\r");
    pty.wait_for(REST);
    pty.wait_until("the first cue's marker", |_| codes(folder).contains("sw_0"));
    pty
}

#[test]
fn a_calibration_has_the_explore_files_and_is_never_overwritten() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    let output = succeed(&mut record(folder, "--fast"));
    assert!(output.contains("C3      good") && output.contains("10 of 10 blocks are usable"), "{output}");
    assert_eq!(codes(folder), format!("sw_20 {}sw_50", "sw_10 sw_0 sw_1 sw_11 ".repeat(10)));
    let markers = rows(folder, "Marker");
    for block in markers[1..].chunks_exact(4) {
        assert!((12.0..14.03).contains(&(block[2].0 - block[1].0)) && (block[3].0 - block[2].0 - 6.0).abs() < 0.03);
    }
    assert!(unbroken_until_s(folder) > markers[40].0);
    assert_eq!(rows(folder, "Meta")[0].1, "simulator,250,FCz C3 Cz C4,uV");

    let samples = rows(folder, "ExG");
    assert!(fail(&mut record(folder, "--fast"), 1).contains("--append"));
    assert_eq!(rows(folder, "ExG"), samples);
    assert_eq!(train(folder), 20);
}

#[test]
fn wrong_calls_are_refused_and_write_nothing() {
    let folder = tempdir().unwrap();
    for options in ["--blocks 0", "--rest 14,12", "--imagery nan", "-f ../a", "--source lsl --fast", "--source x"] {
        fail(program("mi-record", folder.path()).args(options.split(' ')), 2);
    }
    for options in ["-m missing.csv", "--append", "--append -f missing"] {
        fail(program("mi-record", folder.path()).args(options.split(' ')), 1);
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn blocks_are_added_only_to_a_recording_of_the_same_channels() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    succeed(&mut record(folder, "--fast --blocks 3"));
    assert!(succeed(&mut record(folder, "--fast --blocks 2 --append")).contains("5 of 5 blocks are usable"));
    assert!(codes(folder).contains("sw_11 sw_50 gap sw_20 sw_10"));
    assert_eq!(train(folder), 10);

    let path = folder.join("data/a_ExG.csv");
    let other = fs::read_to_string(&path).unwrap().replacen("FCz", "Pz", 1);
    fs::write(&path, &other).unwrap();
    assert!(fail(&mut record(folder, "--fast --append"), 1).contains("Pz"));
    assert!(fs::read_to_string(&path).unwrap() == other);
}

#[test]
fn a_pause_and_an_abort_end_their_periods() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    let mut pty = start_in_terminal(folder, "--rest 2 --imagery 300 --sound");
    pty.wait_for(GO);
    assert_eq!(pty.screen().cell(0, 0).unwrap().bgcolor(), vt100::Color::Idx(28));
    assert!(fail(&mut record(folder, "--fast --append"), 1).contains("another mi-record"));
    pty.press(" ");
    pty.wait_for("Paused. Block 1 of 10");
    pty.resize(30, 8);
    pty.wait_until("the prompt to move", |pty| pty.screen().rows(0, 30).last().unwrap().contains("any key"));
    pty.press("x");
    pty.wait_for(GO);
    pty.resize(80, 24);
    pty.press("q");
    assert!(pty.finish().success());
    assert!(pty.screen().contents().contains("0 of 2 blocks are usable"));
    assert_eq!(codes(folder), "sw_20 sw_10 sw_0 sw_1 sw_11 sw_10 sw_0 sw_1 sw_11 sw_50");
    assert_eq!(pty.output.iter().filter(|&&byte| byte == b'\x07').count(), 4);
}

#[test]
fn quitting_at_the_electrode_check_leaves_no_file() {
    let folder = tempdir().unwrap();
    let mut pty = Pty::spawn(&mut record(folder.path(), ""));
    pty.wait_for("All electrodes are good");
    pty.press("\x03");
    assert!(pty.finish().success());
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn a_blocked_terminal_costs_no_sample_and_a_cue_is_marked_when_it_appears() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    let mut pty = start_in_terminal(folder, "--rest 3 --imagery 300");
    pty.block(true);
    let held_until_s = rows(folder, "Marker")[0].0 + 6.0;
    pty.wait_until("more samples", |_| unbroken_until_s(folder) > held_until_s);
    pty.block(false);
    pty.wait_for(GO);
    pty.signal(Signal::TERM);
    pty.finish();
    assert_eq!(codes(folder), "sw_20 sw_10 sw_0 sw_1 sw_11 sw_50");
    assert!(rows(folder, "Marker")[3].0 > held_until_s - 0.1);
}

#[test]
fn closing_the_terminal_ends_the_recording_properly() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    let mut pty = start_in_terminal(folder, "--rest 300");
    pty.close();
    assert!(matches!(pty.finish().code(), Some(0 | 1)), "neither a signal nor a panic");
    assert_eq!(codes(folder), "sw_20 sw_10 sw_0 sw_11 sw_50");
    assert!(unbroken_until_s(folder) > rows(folder, "Marker")[4].0 - 1.0);
}

#[test]
fn a_kill_in_real_time_loses_less_than_a_second() {
    let kill = |seed| {
        let folder = tempdir().unwrap();
        let folder = folder.path();
        let pty = start_in_terminal(folder, "--rest 300");
        let lived_s = 1.5 + 3.0 * fastrand::Rng::with_seed(seed).f64();
        thread::sleep(Duration::from_secs_f64(lived_s));
        pty.signal(Signal::KILL);
        let lost_s = rows(folder, "Marker")[2].0 + lived_s - unbroken_until_s(folder);
        assert!(lost_s < 1.0, "lost {lost_s} s");
    };
    thread::scope(|scope| (0..4).for_each(|seed| drop(scope.spawn(move || kill(seed)))));
}

#[test]
fn killed_at_any_moment_it_trains_as_it_is_and_can_be_continued() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..5 {
        let folder = tempdir().unwrap();
        let folder = folder.path();
        let mut child = record(folder, "--fast --blocks 1000").stdout(Stdio::null()).spawn().unwrap();
        let fatal_bytes = rng.u64(1_200_000..2_000_000);
        let deadline = Instant::now() + Duration::from_secs(60);
        while fs::metadata(folder.join("data/a_ExG.csv")).map_or(0, |file| file.len()) < fatal_bytes {
            assert!(child.try_wait().unwrap().is_none() && Instant::now() < deadline);
            thread::sleep(Duration::from_millis(1));
        }
        child.kill().and_then(|()| child.wait()).unwrap();
        let end_s = unbroken_until_s(folder);
        let cues: Vec<_> =
            rows(folder, "Marker").into_iter().filter(|(_, code)| code == "sw_0" || code == "sw_1").collect();
        let cues_before = |time_s| cues.iter().filter(|cue| cue.0 < time_s).count() as u64;
        let epochs = train(folder);
        assert!((cues_before(end_s - 6.05)..=cues_before(end_s - 5.95)).contains(&epochs), "{epochs} by {end_s} s");
        succeed(&mut record(folder, "--fast --blocks 1 --append"));
        assert_eq!(train(folder), epochs + 2);
    }
}

#[test]
fn a_full_disk_gives_one_error_and_what_fitted_trains() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    let mut limited = Command::new("sh");
    limited.args(["-c", "ulimit -f 3001; exec \"$0\" --source sim --fast -f a --blocks 100"]);
    let message = fail(limited.arg(programs().join("mi-record")).current_dir(folder), 1);
    assert!(message.contains("is kept in") && message.contains("error: data/a_ExG.csv"), "{message}");
    let written = fs::read(folder.join("data/a_ExG.csv")).unwrap();
    assert!(written.ends_with(b"\n") && written.len() > 3000 * 512);
    assert!(train(folder) >= 10);
}

#[test]
#[ignore = "needs ../shared and Python with pylsl"]
fn over_lsl_a_marker_lies_where_its_cue_was_drawn() {
    let mut python = python(&["pylsl"]);
    let folder = tempdir().unwrap();
    python.arg(mi_tests::root().join("tests/peers/cue_timing.py")).arg(programs().join("mi-record")).arg("10");
    let differences = json_lines(&succeed(python.current_dir(&folder))).remove(0);
    for kind in ["stored", "published"] {
        let differences_ms = differences[kind].as_array().unwrap();
        assert_eq!(differences_ms.len(), 20);
        // A busy computer delays some readings; the wrong clock would move them all by 80 ms or more.
        assert!(differences_ms.iter().filter(|ms| ms.as_f64().unwrap().abs() < 10.0).count() >= 5, "{differences}");
    }
}

#[test]
#[ignore = "needs ../shared and Python with pylsl"]
fn a_stream_that_dies_pauses_the_session_and_may_return_in_another_order() {
    let mut python = python(&["pylsl"]);
    python.arg(mi_tests::root().join("tests/peers/lsl_peer.py")).stdin(Stdio::piped()).stdout(Stdio::null());
    let name = format!("returning{}", std::process::id());
    // Each electrode lies on an offset that tells which it is.
    let mut stream = |electrodes: [(&str, f64); 2]| {
        let peer = python.spawn().unwrap();
        let channels = electrodes.map(|(label, _)| json!({"label": label}));
        let samples = (0..30_000).map(|_| electrodes.map(|(_, uv)| uv + 20.0 * fastrand::f64()));
        let publish = json!(["publish", {"name": name, "channels": channels}]);
        let push = json!(["push", {"name": name, "samples": samples.collect::<Vec<_>>()}]);
        writeln!(peer.stdin.as_ref().unwrap(), "{publish}\n{push}").unwrap();
        peer
    };
    let end = |mut peer: Child| peer.kill().and_then(|()| peer.wait()).unwrap();
    let folder = tempdir().unwrap();
    let folder = folder.path();
    let peer = stream([("C3", 3000.0), ("C4", 4000.0)]);
    let mut pty = Pty::spawn(program("mi-record", folder).args(["--source", &format!("lsl:{name}"), "-f", "a"]));
    let start = |pty: &mut Pty| {
        pty.wait_for("any key: start");
        pty.press("\r");
        pty.wait_for(REST);
    };
    start(&mut pty);
    end(peer);
    pty.wait_for("No signal");
    let peer = stream([("C4", 4000.0), ("C3", 3000.0)]);
    start(&mut pty);
    pty.press("q");
    assert!(pty.finish().success());
    assert!(pty.screen().contents().contains("the signal was lost"), "messages outlast the screen");
    end(peer);
    assert_eq!(codes(folder), "sw_20 sw_10 sw_0 sw_11 gap sw_10 sw_0 sw_11 sw_50");
    assert!(rows(folder, "ExG").iter().all(|(_, values)| values.starts_with("30") && values.contains(",40")));
}

#[test]
fn a_check_passes_a_fitting_model_fails_another_and_changes_neither() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    let check = |options: &str| {
        let mut command = program("mi-record", folder);
        command.args(["check", "--fast"]).args(options.split(' '));
        command
    };
    assert!(fail(&mut check("--source sim"), 1).contains("no model"));
    succeed(&mut record(folder, "--fast"));
    succeed(program("mi-train", folder).args("-f a".split(' ')));
    succeed(program("mi-train", folder).args("-f a --mi-codes 0 --rest-codes 1 -o upside-down.model".split(' ')));
    let models = || ["models/a.model", "upside-down.model"].map(|path| fs::read(folder.join(path)).unwrap());
    let before = models();
    assert!(succeed(&mut check("-f a")).contains("models/a.model fits"));
    assert!(fail(&mut check("--model upside-down.model"), 1).contains("does not fit"));
    assert!(folder.join("data/checks/a-1_ExG.csv").exists() && models() == before);
}
