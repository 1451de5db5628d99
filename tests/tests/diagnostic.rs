//! mi-diagnostic, in a terminal and without one.

mod pty;

use std::{fs, path::Path};

use mi_tests::{fail, program, shared, succeed};
use pty::Pty;
use rustix::process::Signal;
use tempfile::tempdir;

fn train_on_simulator(folder: &Path) {
    succeed(program("mi-record", folder).args(["--fast", "-f", "a"]));
    succeed(program("mi-train", folder).args(["-f", "a"]));
}

#[test]
fn with_no_set_up_the_space_bar_works_the_switch_at_any_size() {
    let folder = tempdir().unwrap();
    let mut pty = Pty::spawn(&mut program("mi-diagnostic", folder.path()));
    for text in ["SIMULATOR", "C3   good", "STOP: ok"] {
        pty.wait_for(text);
    }
    pty.press(" ");
    pty.wait_for("IMAGINES");
    pty.wait_for("GO: ok");
    pty.resize(30, 8);
    pty.wait_until("the small layout", |pty| pty.screen().rows(0, 30).next().unwrap().contains("GO: ok"));
    pty.resize(160, 50);
    pty.wait_for("last 4 s");
    pty.press(" ");
    pty.wait_for("rider rests");
    pty.wait_for("STOP: ok");
    pty.press("q");
    assert!(pty.finish().success());
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn a_signal_gives_the_terminal_back_and_a_closed_terminal_ends_the_run() {
    let folder = tempdir().unwrap();
    for signal in [Some(Signal::INT), Some(Signal::TERM), None] {
        let mut pty = Pty::spawn(&mut program("mi-diagnostic", folder.path()));
        pty.wait_for("Spectrum");
        match signal {
            Some(signal) => pty.signal(signal),
            None => pty.close(),
        }
        assert!(matches!(pty.finish().code(), Some(0 | 1)), "neither a signal nor a panic");
    }
}

#[test]
fn without_a_terminal_it_prints_lines_and_ends_on_stop() {
    let folder = tempdir().unwrap();
    let output = succeed(program("mi-diagnostic", folder.path()).args(["--duration", "2.5"]));
    assert!(output.lines().count() > 1 && !output.contains('\x1b'), "{output}");
    assert!(output.lines().last().unwrap().contains("STOP  ended"), "{output}");
}

#[test]
#[ignore = "needs ../shared"]
fn it_shows_the_real_explore_recording() {
    let recording = shared("data/explore/MItest_24-01-27_ExG.csv");
    let folder = tempdir().unwrap();
    succeed(program("mi-train", folder.path()).arg(&recording).args(["--recipe", "classic"]));
    let mut pty = Pty::spawn(program("mi-diagnostic", folder.path()).arg("-m").arg(&recording));
    for text in ["classic model", "C4   good", "rate 250."] {
        pty.wait_for(text);
    }
    pty.press("\x03");
    assert!(pty.finish().success());
}

#[test]
fn bad_input_is_refused_with_its_cure() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("bad.model"), "no model").unwrap();
    for (options, code, message) in [
        ("--model bad.model", 1, "bad.model"),
        ("-m missing.csv", 1, "mi-train"),
        ("--attach", 1, "no running mi-core"),
        ("--attach -f a", 2, "cannot be used with"),
        ("--attach --source sim", 2, "cannot be used with"),
    ] {
        assert!(fail(program("mi-diagnostic", folder.path()).args(options.split(' ')), code).contains(message));
    }
}

#[test]
fn attached_it_watches_the_service_and_says_stop_when_that_freezes() {
    let folder = tempdir().unwrap();
    train_on_simulator(folder.path());
    let mut service = Pty::spawn(program("mi-core", folder.path()).args(["--source", "sim", "-f", "a"]));
    service.wait_for("smoothed");
    let mut pty = Pty::spawn(program("mi-diagnostic", folder.path()).arg("--attach"));
    for text in ["read-only", "chair disarmed", "raw 1", "STOP: disarmed"] {
        pty.wait_for(text);
    }
    service.signal(Signal::STOP);
    pty.wait_for("STOP: stale");
    assert_eq!(pty.finish().code(), Some(1));
    assert!(pty.screen().contents().contains("no longer answers"));
}
