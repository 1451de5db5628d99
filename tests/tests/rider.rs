//! What a rider sees and hears, and driving practice.

mod pty;

use std::{
    fs,
    os::unix::fs::PermissionsExt,
    path::Path,
    process::Command,
    time::{Duration, Instant},
};

use mi_history::History;
use mi_tests::{fail, program, simulator_model, succeed};
use pty::Pty;
use serde_json::Value;
use tempfile::tempdir;

const SOUND_RATE_HZ: usize = 24_000;
const PROMPT_BEEP_SAMPLES: usize = SOUND_RATE_HZ * 9 / 100;

fn run(name: &str, folder: &Path, options: &str) -> Command {
    let mut command = program(name, folder);
    command.args(options.split_whitespace());
    command
}

/// An asking mi-core that finds no player but those in `folder`.
fn core(folder: &Path, options: &str) -> Command {
    let mut command = run("mi-core", folder, &format!("--source sim --bench-test --mode ask {options} --model"));
    command.arg(simulator_model("auto")).env("PATH", folder);
    command
}

fn armed(folder: &Path, options: &str) -> Pty {
    let mut service = Pty::spawn(&mut core(folder, options));
    service.wait_until("arming", |_| run("mi-core", folder, "arm").output().unwrap().status.success());
    service
}

fn install_player(folder: &Path, script: &str) {
    fs::write(folder.join("aplay"), format!("#!/bin/sh\nPATH=/usr/bin:/bin\n{script}\n")).unwrap();
    fs::set_permissions(folder.join("aplay"), fs::Permissions::from_mode(0o755)).unwrap();
}

/// The stretches of sound between silences.
fn tunes(folder: &Path) -> Vec<Vec<f64>> {
    let bytes = fs::read(folder.join("played")).unwrap_or_default();
    let samples: Vec<_> = bytes.chunks_exact(2).map(|pair| f64::from(i16::from_le_bytes([pair[0], pair[1]]))).collect();
    let sounding: Vec<_> = (0..samples.len()).filter(|&index| samples[index] != 0.0).collect();
    let stretches = sounding.chunk_by(|one, next| next - one < 100);
    stretches.map(|indices| samples[indices[0]..=indices[indices.len() - 1]].to_vec()).collect()
}

fn pitch_hz(samples: &[f64]) -> usize {
    samples.windows(2).filter(|pair| pair[0] < 0.0 && pair[1] >= 0.0).count() * SOUND_RATE_HZ / samples.len()
}

#[test]
fn prompts_to_imagine_and_to_rest_differ_in_pitch_alone_and_a_stop_is_heard() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    install_player(folder, "exec cat > played");
    let mut service = armed(folder, "--sound");
    let prompt = |pitches_hz: [usize; 4]| {
        tunes(folder).into_iter().filter(|tune| tune.len().abs_diff(4 * PROMPT_BEEP_SAMPLES) < 5).find(|tune| {
            tune.chunks(PROMPT_BEEP_SAMPLES).zip(pitches_hz).all(|(beep, hz)| pitch_hz(beep).abs_diff(hz) < 25)
        })
    };
    let [rest, imagine] = [[523; 4], [1319, 1047, 880, 784]].map(|pitches_hz| {
        service.wait_until("a prompt", |_| prompt(pitches_hz).is_some());
        prompt(pitches_hz).unwrap().iter().map(|sample| sample * sample).sum::<f64>()
    });
    assert!((rest / imagine - 1.0).abs() < 0.01, "energies of {rest} and {imagine}");
    service.press(" ");
    service.wait_until("the long, low note", |_| {
        let last = tunes(folder).pop().unwrap();
        last.len() > SOUND_RATE_HZ * 6 / 10 && pitch_hz(&last[last.len() - SOUND_RATE_HZ / 4..]).abs_diff(262) < 10
    });
}

#[test]
fn a_missing_player_is_an_error_and_one_that_hangs_or_dies_holds_nothing_up() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    let message = fail(&mut core(folder, "--sound"), 1);
    assert!(message.contains("no audio player") && message.contains("leave out --sound"), "{message}");
    // It reads nothing, and ends when it is told to, or when the folder is gone.
    install_player(folder, "while [ -e aplay ]; do sleep 0.1; done; echo unplugged >&2");
    let mut service = armed(folder, "--sound");
    for text in ["asks: stay", "asks: wake"] {
        service.wait_for(text);
    }
    fs::remove_file(folder.join("aplay")).unwrap();
    service.wait_for("the sound has stopped (aplay: unplugged)");
    service.press("k");
    assert!(service.finish().success());
}

#[test]
fn the_riders_view_comes_by_itself_and_space_stops_the_chair() {
    let folder = tempdir().unwrap();
    let _service = armed(folder.path(), "-t keypress");
    let mut pty = Pty::spawn(&mut run("mi-diagnostic", folder.path(), "--attach"));
    for (key, text) in [("", "PARKED"), ("v", "Spectrum"), ("v", "arrow: IMAGINE"), (" ", "STOP: emergency-stop")] {
        pty.press(key);
        pty.wait_for(text);
    }
    pty.wait_until("the prompt to go", |pty| !pty.screen().contents().contains("IMAGINE"));
    pty.wait_for("It holds until");
    assert!(folder.path().join("state/emergency-stop").exists());
    pty.press("q");
    assert!(pty.finish().success());
}

#[test]
fn the_course_can_be_driven_in_every_mode_whatever_the_real_chairs_state() {
    let folder = tempdir().unwrap();
    let state = folder.path().join("state");
    assert!(fail(&mut run("mi-core", folder.path(), "stop"), 1).contains("is latched"));
    let entries = || fs::read_dir(&state).unwrap().map(|entry| entry.unwrap().file_name()).collect::<Vec<_>>();
    let before = entries();
    for mode in ["ask", "hold", "toggle"] {
        let options = format!("practice drive --mode {mode} --fast --json");
        let session: Value = serde_json::from_str(&succeed(&mut run("mi-record", folder.path(), &options))).unwrap();
        assert!(session["type"] == "drive" && session["mode"] == mode && session["simulated"] == true, "{session}");
        assert!((20.0..400.0).contains(&session["time_to_goal_s"].as_f64().unwrap_or(0.0)), "{session}");
    }
    assert_eq!(entries(), before);
    assert_eq!(History::open(folder.path().join("data")).unwrap().sessions(None).unwrap().len(), 3);
    for options in ["drive --blocks 2", "drive --baseline", "alpha --mode ask"] {
        fail(&mut run("mi-record", folder.path(), &format!("practice {options}")), 2);
    }
}

#[test]
fn a_newcomer_drives_by_the_keys_and_a_wrong_move_is_kept() {
    let folder = tempdir().unwrap();
    let mut pty = Pty::spawn(&mut run("mi-record", folder.path(), "practice drive --mode hold"));
    pty.wait_for("Press Enter");
    pty.press("\r");
    let mut pressed = Instant::now();
    pty.wait_until("facing away", |pty| {
        if pressed.elapsed() > Duration::from_millis(100) {
            pty.press("\x1b[D");
            pressed = Instant::now();
        }
        pty.screen().contents().contains("(←)")
    });
    pty.wait_for("READY");
    pty.press(" ");
    pty.wait_until("a wrong move", |pty| !pty.screen().contents().contains("wrong moves 0"));
    for (columns, rows) in [(1, 1), (20, 6), (200, 60)] {
        pty.resize(columns, rows);
        let written = pty.output.len();
        pty.wait_until("a frame", |pty| pty.output.len() > written);
    }
    pty.wait_for("GOAL");
    pty.press("q");
    assert!(pty.finish().success() && pty.screen().contents().contains("Goal not reached"));
    let session = History::open(folder.path().join("data")).unwrap().sessions(None).unwrap().remove(0);
    assert!(session.extra["wrong_moves"].as_u64() >= Some(1) && session.extra["events"][0]["name"] == "wrong move");
}
