//! Calibrate, train and decide, through the real programs.

use std::{fs, io::Write, path::Path, process::Stdio};

use mi_dsp::{classic::ClassicSettings, model::Recipe};
use mi_eeg::{cues::Codes, file, recording::Recording};
use mi_tests::{explore_recording, fail, json_lines, program, root, shared, simulator_model, succeed};
use mi_train::{Calibration, Run, classic};
use serde_json::Value;
use tempfile::{TempDir, tempdir};

fn run(folder: &Path, line: &str) -> String {
    let (name, arguments) = line.split_once(' ').unwrap_or((line, ""));
    succeed(program(name, folder).args(arguments.split_whitespace()))
}

fn refuse(folder: &Path, line: &str, code: i32) -> String {
    let (name, arguments) = line.split_once(' ').unwrap_or((line, ""));
    fail(program(name, folder).args(arguments.split_whitespace()), code)
}

/// A folder with the recording `a` and a model of the same name.
fn calibrated() -> TempDir {
    let folder = tempdir().unwrap();
    run(folder.path(), "mi-record --source sim --fast -f a");
    fs::create_dir(folder.path().join("models")).unwrap();
    fs::copy(simulator_model("classic"), folder.path().join("models/a.model")).unwrap();
    folder
}

fn go_share(lines: &[Value], recording: &Recording, class: usize) -> f64 {
    let periods = Codes::recognise(&recording.markers).unwrap().periods(&recording.markers, recording.end_s());
    let late_in_period = |line: &&Value| {
        let time_s = line["t"].as_f64().unwrap();
        periods.iter().any(|period| period.class == class && (period.start_s + 5.0..period.end_s).contains(&time_s))
    };
    let commands: Vec<bool> = lines.iter().filter(late_in_period).map(|line| line["command"] == "go").collect();
    commands.iter().filter(|is_go| **is_go).count() as f64 / commands.len() as f64
}

fn read(path: &Path) -> Recording {
    Recording::from_source(&mut *file::open(path, &Default::default()).unwrap(), None).unwrap()
}

#[test]
fn a_simulated_rider_goes_from_calibration_to_commands() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    run(folder, "mi-record --fast -f first");
    run(folder, "mi-record --fast -f second");
    let unseen = read(&folder.join("data/second_ExG.csv"));
    for recipe in ["classic", "auto"] {
        let summary = &json_lines(&run(folder, &format!("mi-train -f first --recipe {recipe} --json")))[0];
        assert_eq!((&summary["model"], &summary["above_chance"]), (&"models/first.model".into(), &true.into()));
        let lines = json_lines(&run(folder, "mi-core -m data/second_ExG.csv --fast --json"));
        assert_eq!(lines.len(), unseen.samples.len() / 25 + 1);
        assert!(lines.iter().all(|line| line["status"] == "ok" || line["command"] == "stop"));
        assert_eq!((&lines[0]["status"], &lines[lines.len() - 1]["status"]), (&"warming-up".into(), &"ended".into()));
        assert!(go_share(&lines, &unseen, 1) > 0.5 && go_share(&lines, &unseen, 0) < 0.2, "{recipe}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn classic_matches_scipy_and_scikit_learn() {
    let (path, expected) = (explore_recording(), shared("data/explore/classic-expected.json"));
    let expected: Value = serde_json::from_slice(&fs::read(expected).unwrap()).unwrap();
    let assert_close = |ours: f64, theirs: &Value| {
        assert!((ours / theirs.as_f64().unwrap() - 1.0).abs() < 1e-4, "{ours} and {theirs}")
    };

    let recording = read(&path);
    let periods = Codes::recognise(&recording.markers).unwrap().periods(&recording.markers, recording.end_s());
    let settings = ClassicSettings { reference: classic::find_reference(&recording.channels), ..Default::default() };
    let calibration =
        Calibration { class_names: ["rest".into(), "imagery".into()], runs: vec![Run { recording, periods }] };
    let epochs = classic::epochs(&calibration, &settings).unwrap();

    let folder = tempdir().unwrap();
    let options = ["--recipe", "classic", "--json", "-o", "classic.model"];
    let summary = &json_lines(&succeed(program("mi-train", folder.path()).arg(&path).args(options)))[0];
    assert_eq!((&summary["epochs"], &summary["rejected"], &summary["accuracy"]), (&20.into(), &0.into(), &0.75.into()));
    let Recipe::Classic(recipe) = mi_core::load_model(folder.path().join("classic.model")).unwrap().recipe else {
        panic!()
    };

    assert_eq!(epochs.len(), 20);
    for (epoch, expected) in epochs.iter().zip(expected["epochs"].as_array().unwrap()) {
        let features = epoch.features.as_ref().unwrap();
        assert_eq!((epoch.is_imagery, features.density.len()), (expected["mi"] == true, 69));
        features
            .density
            .iter()
            .zip(expected["psd"].as_array().unwrap())
            .for_each(|(ours, theirs)| assert_close(*ours, theirs));
        assert_close(features.peak_to_peak_uv, &expected["peak_to_peak_uv"]);
        assert_close(recipe.log_odds(features), &expected["decision"]);
    }
}

#[test]
fn real_time_gives_the_evidence_of_a_fast_run() {
    let folder = calibrated();
    let evidence = |speed: &str| {
        let mut lines =
            json_lines(&run(folder.path(), &format!("mi-core -f a -m data/a_ExG.csv --json --duration 7 {speed}")));
        // A starved machine may add stale lines, which repeat the step before them.
        lines.retain(|line| line["t"] != 0.0);
        lines.dedup_by_key(|line| line["t"].clone());
        lines
            .iter()
            .map(|line| ["t", "raw", "probability", "smoothed"].map(|key| line[key].clone()))
            .collect::<Vec<_>>()
    };
    let fast = evidence("--fast");
    assert_eq!(fast.len(), 70);
    assert_eq!(evidence(""), fast);
}

#[test]
fn the_plain_view_prints_on_an_interval_or_on_a_key() {
    let folder = calibrated();
    let text = run(folder.path(), "mi-core --mockfilename data/a_ExG.csv --fast --duration 20 --interval 2 --silent");
    assert_eq!(text.lines().count(), 11);
    assert!(text.lines().last().unwrap().contains("stop"));

    let mut command = program("mi-core", folder.path());
    let mut child = command
        .args(["-t", "KEYPRESS"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(b"p\np\nk\n").unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success());
    assert_eq!(String::from_utf8_lossy(&output.stdout).lines().count(), 3);
    assert!(String::from_utf8_lossy(&output.stderr).contains("SIMULATOR"));
}

#[test]
fn bad_recordings_are_explained_and_leave_the_model_alone() {
    let folder = calibrated();
    let folder = folder.path();
    let [samples, markers] =
        ["ExG", "Marker"].map(|part| fs::read_to_string(folder.join(format!("data/a_{part}.csv"))).unwrap());
    let not_numbers = samples.lines().enumerate().map(|(row, line)| match line.rsplit_once(',') {
        Some((others, _)) if row % 100 == 1 => format!("{others},NaN\n"),
        _ => format!("{line}\n"),
    });
    for (name, samples, markers) in [
        ("cut", samples[..2000].to_owned(), markers.clone()),
        ("empty", String::new(), markers.clone()),
        ("rest", samples.clone(), markers.replace("sw_1\n", "sw_0\n").replace("sw_1\r\n", "sw_0\r\n")),
        ("nan", not_numbers.collect(), markers.clone()),
    ] {
        fs::write(folder.join(format!("data/{name}_ExG.csv")), samples).unwrap();
        fs::write(folder.join(format!("data/{name}_Marker.csv")), markers).unwrap();
    }
    for name in ["missing", "cut", "empty", "rest", "nan", "a --reject 0.1"] {
        let message = refuse(folder, &format!("mi-train -f {name} --recipe classic -o models/a.model"), 1);
        let file = format!("{}_", name.split(' ').next().unwrap());
        assert!(message.lines().last().unwrap().starts_with("error: ") && message.contains(&file), "{message}");
    }
    assert!(refuse(folder, "mi-train -f a -o data/a_ExG.csv", 1).contains("would replace"));
    assert_eq!(fs::read(folder.join("models/a.model")).unwrap(), fs::read(simulator_model("classic")).unwrap());
    assert_eq!(fs::read_dir(folder.join("models")).unwrap().count(), 1);
}

#[test]
fn a_renamed_copy_of_a_recording_is_refused_unless_it_is_simulated() {
    let folder = calibrated();
    let folder = folder.path();
    for part in ["ExG", "Marker", "Meta"] {
        fs::copy(folder.join(format!("data/a_{part}.csv")), folder.join(format!("data/b_{part}.csv"))).unwrap();
    }
    succeed(program("mi-train", folder).args(["data/a_ExG.csv", "data/b_ExG.csv", "-o", "simulated.model"]));
    let meta = fs::read_to_string(folder.join("data/a_Meta.csv")).unwrap().replace("simulator", "Cyton");
    for name in ["a", "b"] {
        fs::write(folder.join(format!("data/{name}_Meta.csv")), &meta).unwrap();
    }
    fs::copy(root().join("examples/pipelines/rhythm.toml"), folder.join("rhythm.toml")).unwrap();
    for arguments in [
        "data/a_ExG.csv data/b_ExG.csv",
        "compare data/a_ExG.csv data/b_ExG.csv",
        "evaluate models/a.model data/a_ExG.csv data/b_ExG.csv",
        "--class rest=data/a_ExG.csv --class imagery=data/b_ExG.csv",
        "--pipeline rhythm.toml data/a_ExG.csv data/b_ExG.csv",
    ] {
        let message = refuse(folder, &format!("mi-train {arguments}"), 1);
        assert!(message.contains("b_ExG.csv: it has the samples of data/a_ExG.csv"), "{arguments}: {message}");
    }
}

#[test]
fn a_stretch_at_a_wrong_rate_is_not_fitted_to() {
    let folder = calibrated();
    let path = folder.path().join("data/a_ExG.csv");
    let text = fs::read_to_string(&path).unwrap();
    let thinned = text.split_inclusive('\n').enumerate().filter(|(row, _)| *row < 35_000 || row % 3 != 0);
    fs::write(&path, thinned.map(|(_, line)| line).collect::<String>()).unwrap();
    assert!(run(folder.path(), "mi-train -f a --recipe classic").contains("their rate is wrong"));
}

#[test]
fn bad_models_are_explained() {
    let folder = calibrated();
    let folder = folder.path();
    let good = fs::read(simulator_model("classic")).unwrap();
    let changed = |at: usize| {
        good.iter().enumerate().map(|(index, byte)| byte ^ if index == at { 64 } else { 0 }).collect::<Vec<_>>()
    };
    for (bytes, explanation) in [
        (changed(0), "not a model"),
        (changed(8), "update"),
        (changed(99), "damaged"),
        (good[..99].to_vec(), "damaged"),
    ] {
        fs::write(folder.join("bad.model"), bytes).unwrap();
        let message = refuse(folder, "mi-core --model bad.model --source sim --fast", 1);
        assert!(message.contains("bad.model") && message.contains(explanation), "{message}");
    }
    fs::write(
        folder.join("other.csv"),
        "time,O1,O2\n".to_owned()
            + &(0..999).map(|i| format!("{},{},{}\n", i as f64 / 250.0, i % 17, i % 23)).collect::<String>(),
    )
    .unwrap();
    assert!(refuse(folder, "mi-core -f a -m other.csv --fast", 1).contains("C3"));
    assert!(refuse(tempdir().unwrap().path(), "mi-core", 1).contains("mi-train"));
}

#[test]
fn every_program_keeps_the_contract_on_help_and_wrong_calls() {
    let folder = tempdir().unwrap();
    for name in ["mi-record", "mi-train", "mi-core", "mi-diagnostic"] {
        assert!(run(folder.path(), &format!("{name} --help")).contains("Examples"), "{name}");
        assert!(run(folder.path(), &format!("{name} --version")).starts_with(name));
        refuse(folder.path(), &format!("{name} --no-such-flag"), 2);
    }
    for call in [
        "mi-core -i 0",
        "mi-core --duration nan",
        "mi-core --output udp:9000",
        "mi-core -m a --source sim",
        "mi-train --epoch 6,1",
    ] {
        refuse(folder.path(), call, 2);
    }
}
