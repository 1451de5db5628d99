//! A rider's week through the real programs, with two riders on one computer.

use std::{fs, os::unix::fs::PermissionsExt, path::Path, process::Command};

use mi_tests::{fail, program, stored, succeed};
use serde_json::Value;
use tempfile::tempdir;

/// A command line whose words are parted by spaces. A `~` is a space within a word.
fn command(folder: &Path, line: &str) -> Command {
    let mut words = line.split(' ').map(|word| word.replace('~', " "));
    let mut command = program(&words.next().unwrap(), folder);
    command.args(words).env("TZ", "UTC");
    command
}

fn names(folder: &Path) -> Vec<String> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
}

#[test]
fn two_riders_share_a_computer_for_a_week() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    let run = |line: &str| succeed(&mut command(folder, line));
    let json = |line: &str| serde_json::from_str::<Value>(&run(line)).unwrap();
    let refusal = |line: &str| fail(&mut command(folder, line), 1);
    let (zoe, decomposed, sim) = ("--rider Zo\u{eb}~K", "--rider ZOE\u{308}~k", "--source sim --fast");

    // Monday: both calibrate and train. Ben's files are the newest.
    let recorded = run(&format!("mi-record {sim} {zoe} -f monday --instruction Pieds,~gauche --until-clear 10"));
    assert!(recorded.contains("GO. Pieds, gauche") && recorded.contains("The verdict is clear"), "{recorded}");
    assert!(!recorded.contains("Block 15 of") && recorded.contains("--rider='Zo\u{eb} K'"), "{recorded}");
    let summary = run(&format!("mi-train {decomposed}"));
    assert!(summary.starts_with("May this rider drive?") && summary.contains("woke the chair in"), "{summary}");
    assert!(summary.contains("with a real headset") && !summary.contains("mi-core"), "{summary}");
    run(&format!("mi-record {sim} --rider Ben -f ben"));
    run("mi-train");
    let bens = || ["data/ben_ExG.csv", "models/ben.model"].map(|path| fs::read(folder.join(path)).unwrap());
    let before = bens();
    for line in [
        format!("mi-record {sim} --append -f ben"),
        format!("mi-record check {sim} -f ben"),
        format!("mi-record practice switch {sim} -f ben"),
        format!("mi-core {sim} -f ben"),
        "mi-diagnostic --source sim --duration 1 -f ben".into(),
        "mi-train -f ben".into(),
        "mi-train -f monday -o models/ben.model".into(),
        "mi-train evaluate models/ben.model data/monday_ExG.csv".into(),
    ] {
        assert!(refusal(&format!("{line} {zoe}")).contains("another rider's"), "{line}");
    }

    // Tuesday: Monday's model on new blocks, a check and practice.
    run(&format!("mi-record {sim} {zoe} -f tuesday --blocks 4 --instruction Pieds,~gauche"));
    let evaluate =
        |name: &str| json(&format!("mi-train evaluate models/monday.model data/{name}_ExG.csv --json --report e.html"));
    assert!(evaluate("tuesday")["intents"] == 4 && evaluate("tuesday")["trained_on"][0].is_null());
    assert_eq!(evaluate("monday")["trained_on"][0], "data/monday_ExG.csv");
    let checked = run(&format!("mi-record check {sim} {decomposed}"));
    assert!(checked.contains("models/monday.model fits") && checked.contains("Pieds, gauche"), "{checked}");
    assert!(run(&format!("mi-record check -m data/tuesday_ExG.csv {zoe}")).contains(" of 4 hits"));
    assert_eq!(json(&format!("mi-record practice switch {sim} {zoe} --blocks 3 --json"))["model"], "monday.model");
    run(&format!("mi-record {sim} {zoe} --append --blocks 2"));

    // Wednesday: training on all of it keeps the model that it replaces.
    let first = fs::read(folder.join("models/monday.model")).unwrap();
    let retrained = json(&format!("mi-train {zoe} -o models/monday.model --json"));
    assert!(retrained["blocks"].as_u64() >= Some(8 + 6 + 3), "{retrained}");
    assert_eq!(fs::read(folder.join("models/monday.model.1.old")).unwrap(), first);
    let models = json(&format!("mi-train models {zoe} --json"));
    assert!(models[0]["file"] == "models/monday.model" && models[1].is_null(), "{models}");
    assert!(run("mi-train inspect models/ben.model").contains("Ben"));
    let sessions = json(&format!("mi-diagnostic history {zoe} --json"));
    assert_eq!(sessions.as_array().unwrap().iter().filter(|session| session["type"] == "check").count(), 2);

    // Thursday: a run with a black box.
    run(&format!("mi-core {sim} {decomposed} --duration 20 --log logs"));
    assert!(run("mi-train inspect logs/000001.milog").contains("the run ends"));

    // Friday: she leaves, and takes nothing of Ben's.
    run(&format!("mi-diagnostic history delete {zoe} --yes"));
    assert_eq!(names(&folder.join("models")), ["ben.model"]);
    assert!(names(&folder.join("data/checks")).is_empty() && names(&folder.join("data/sessions")).is_empty());
    assert!(!folder.join("data/monday_ExG.csv").exists() && bens() == before);
}

#[test]
fn no_slip_mixes_riders_imagery_or_the_simulator() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    let run = |line: &str| succeed(&mut command(folder, line));
    let (record, data) = ("mi-record --source sim --fast --blocks 3", folder.join("data"));

    // A name that was freed by hand belongs to whoever takes it next.
    run(&format!("{record} --rider Ada -f first"));
    for part in ["ExG", "Marker", "Meta"] {
        fs::remove_file(data.join(format!("first_{part}.csv"))).unwrap();
    }
    run(&format!("{record} --rider Ben -f first"));
    run("mi-diagnostic history delete --rider Ben --yes");
    assert!(!data.join("first_ExG.csv").exists());

    // A check changes a model, so it takes none that may be a stranger's.
    run(&format!("{record} -f anyone"));
    run("mi-train");
    assert!(fail(&mut command(folder, "mi-record check --fast --rider Ada"), 1).contains("no model of this rider"));

    // Other imagery begins afresh.
    run(&format!("{record} --rider Ada -f hands"));
    run(&format!("{record} --rider Ada -f feet --instruction Feet"));
    assert_eq!(serde_json::from_str::<Value>(&run("mi-train --rider Ada --json")).unwrap()["epochs"], 6);

    // A forgotten source adds no simulated blocks to a headset's.
    let meta = data.join("feet_Meta.csv");
    fs::write(&meta, fs::read_to_string(&meta).unwrap().replace("simulator", "Cyton")).unwrap();
    assert!(fail(&mut command(folder, "mi-record --fast --append --rider Ada"), 1).contains("is a headset's"));
}

#[test]
fn a_released_log_tells_why_the_chair_moved() {
    let folder = tempdir().unwrap();
    fs::copy(stored("v1-hold.milog"), folder.path().join("a.milog")).unwrap();
    let run = |line: &str| succeed(&mut command(folder.path(), line));
    let events = run("mi-train inspect a.milog --report a.html");
    let steps = mi_tests::json_lines(&fs::read_to_string(stored("v1-hold.jsonl")).unwrap());
    let is_moving = |step: &Value| step["drive"]["state"] == "moving";
    let starts = steps.windows(2).filter(|pair| !is_moving(&pair[0]) && is_moving(&pair[1])).count();
    assert!(starts > 0 && events.matches("START forward").count() == starts && events.contains("STOP: "), "{events}");
    assert_eq!(fs::read_to_string(folder.path().join("a.html")).unwrap().matches("<svg").count(), 2 * starts);
    assert!(!events.contains("released") && !events.contains("paused"), "{events}");
    run("mi-train convert a.milog a_ExG.csv");
    let converted: Value = serde_json::from_str(&run("mi-train inspect a_ExG.csv --json")).unwrap();
    assert_eq!(converted["samples"], 25 * (steps.len() - 1));
    run("mi-diagnostic -m a.milog --duration 0.5");
}

#[test]
fn each_cue_is_spoken_in_the_riders_own_words() {
    let folder = tempdir().unwrap();
    let synthesiser = folder.path().join("spd-say");
    fs::write(&synthesiser, "#!/bin/sh\necho \"$2\" >> spoken\n").unwrap();
    fs::set_permissions(&synthesiser, fs::Permissions::from_mode(0o755)).unwrap();
    let line = "mi-record --source sim --no-lsl --blocks 1 --rest 1 --imagery 1 --sound --instruction=-$(feet)";
    succeed(command(folder.path(), line).env("PATH", folder.path()));
    assert_eq!(fs::read_to_string(folder.path().join("spoken")).unwrap(), "Rest\n-$(feet)\nDone\n");
}
