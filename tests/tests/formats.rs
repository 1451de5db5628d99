//! Real recordings through `mi-train`, its `inspect` and `convert`, and `mi-core`.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use mi_tests::{fail, json_lines, program, programs, python, root, shared, simulator_model, succeed};
use serde_json::{Map, Value, json};
use tempfile::tempdir;

const PEER_MODULES: [&str; 5] = ["mne", "pyxdf", "edfio", "pandas", "pybv"];
const EXPLORE: &str = "data/explore/MItest_24-01-27_ExG.csv";

fn train(folder: &Path, recordings: &[PathBuf], flags: &[&str]) -> Command {
    let mut command = program("mi-train", folder);
    command.args(recordings).args(["-o", "model", "--recipe", "classic", "--json"]).args(flags);
    command
}

/// What a command that must succeed says on stderr.
fn notes(command: &mut Command) -> String {
    fail(command, 0)
}

fn convert(folder: &Path, from: &Path, to: &str) -> PathBuf {
    folder.join(succeed(program("mi-train", folder).arg("convert").arg(from).arg(to)).trim_end())
}

fn replay(folder: &Path, recording: &Path) -> Vec<Value> {
    json_lines(&succeed(program("mi-core", folder).args(["--model", "model", "--fast", "--json", "-m"]).arg(recording)))
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.is_file()).collect()
}

fn peer(task: &str, paths: &[PathBuf]) {
    succeed(python(&PEER_MODULES).arg(root().join("tests/peers/formats.py")).arg(task).args(paths));
}

#[test]
#[ignore = "needs ../shared"]
fn every_public_recording_opens_and_is_described() {
    let data = shared("data");
    let folders = ["physionet", "wheelchair", "openbci", "xdf", "p300"];
    let mut paths: Vec<PathBuf> = folders.iter().flat_map(|folder| files_in(&data.join(folder))).collect();
    paths.push(shared(EXPLORE));
    let reports = json_lines(&succeed(program("mi-train", &data).args(["inspect", "--json"]).args(&paths)));
    assert_eq!(reports.len(), paths.len());
    let report = |name: &str| reports.iter().find(|report| report["file"].as_str().unwrap().ends_with(name)).unwrap();
    let qualities = |name: &str| {
        let channels = report(name)["channels"].as_array().unwrap().iter();
        channels.map(|channel| channel["quality"].as_str().unwrap()).collect::<Vec<_>>()
    };

    for (name, format, nominal_hz, true_hz, samples, gaps) in [
        ("_ExG.csv", "Explore CSV", 250.0, 250.48, 70_818, 0),
        ("S001R04.edf", "EDF+", 160.0, 160.0, 19_920, 0),
        ("420_artefact_1.csv", "CSV", 250.0, 217.15, 19_140, 0),
        ("eyes_open.txt", "OpenBCI text", 250.0, 250.0, 7575, 1),
        ("run_1.csv", "CSV", 256.0, 256.03, 30_732, 0),
        ("clock_resets.xdf", "XDF", 100.0, 92.88, 27_815, 1),
    ] {
        let report = report(name);
        assert_eq!(
            json!([report["format"], report["nominal_rate_hz"], report["samples"]]),
            json!([format, nominal_hz, samples])
        );
        assert!((report["true_rate_hz"].as_f64().unwrap() - true_hz).abs() < 0.02, "{report}");
        assert_eq!(report["gaps"].as_array().unwrap().len(), gaps, "{name}");
    }
    assert_eq!(report("run_1.csv")["markers"], json!([{"code": "1", "count": 165}, {"code": "2", "count": 32}]));
    assert_eq!(qualities("011_task_1.csv"), ["good", "good", "unused", "unused", "unused", "pulse", "good", "good"]);
    assert_eq!(qualities("eyes_open.txt")[2..5], ["railed"; 3]);
}

#[test]
#[ignore = "needs ../shared"]
fn what_headsets_programs_save_reads_as_expected() {
    let field = shared("data/field");
    let expected: Map<String, Value> = serde_json::from_slice(&fs::read(field.join("expected.json")).unwrap()).unwrap();
    let reports = json_lines(&succeed(program("mi-train", &field).args(["inspect", "--json"]).args(expected.keys())));
    assert!(reports.len() == expected.len() && reports.len() >= 13);
    for ((name, expected), report) in expected.iter().zip(reports) {
        let list = |key: &str| report[key].as_array().unwrap();
        let count = |marker: &Value| (marker["code"].as_str().unwrap().to_owned(), marker["count"].clone());
        let found = json!({
            "channels": list("channels").len(),
            "rate_hz": report["nominal_rate_hz"].as_f64().filter(|rate_hz| rate_hz.fract() == 0.0).map(|hz| hz as u64),
            "samples": report["samples"],
            "gaps": list("gaps").len(),
            "markers": list("markers").iter().map(count).collect::<Map<_, _>>(),
        });
        expected.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(&found[key], value, "{name}: {key}"));
        let notes = report["notes"].to_string();
        assert!(!notes.contains("too small") && !notes.contains(" setting"), "{name}: {notes}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn graz_and_openvibe_cues_train_with_no_flag_or_by_their_numbers() {
    let (field, folder) = (shared("data/field"), tempdir().unwrap());
    for (name, flags, codes) in [
        ("graz.gdf", &[][..], "rest is 768 (40 periods); imagery is 769, 770 (40 periods)"),
        ("openvibe_cues.edf", &["--rest-codes=772"], "OVTK_GDF_Tongue (20 periods); imagery is OVTK_GDF_Right (20"),
    ] {
        let said = notes(train(folder.path(), &[field.join(name)], flags).arg("--reject=1000"));
        assert!(said.contains(codes), "{said}");
        fs::remove_file(folder.path().join("model")).unwrap();
    }
}

#[test]
#[ignore = "needs ../shared and Python with MNE"]
fn samples_and_markers_agree_with_mne_and_pyxdf() {
    let data = shared("data");
    let folder = tempdir().unwrap();
    peer("make", &[folder.path().into()]);
    let mut files = [files_in(folder.path()), files_in(&data.join("xdf"))].concat();
    files.extend(["S001R04.edf", "S042R06.edf"].map(|name| data.join("physionet").join(name)));
    files.retain(|file| file.extension().is_some_and(|extension| extension != "eeg" && extension != "vmrk"));
    files.extend(["graz.gdf", "brainvision/test.vhdr"].map(|name| data.join("field").join(name)));
    let converted = |(index, file): (usize, &PathBuf)| [file.clone(), convert(folder.path(), file, &index.to_string())];
    let mut pairs: Vec<PathBuf> = files.iter().enumerate().flat_map(converted).collect();
    let explore = shared(EXPLORE);
    for name in ["written.edf", "written.bdf"] {
        pairs.extend([convert(folder.path(), &explore, name), explore.clone()]);
    }
    peer("compare", &pairs);
}

#[test]
#[ignore = "needs ../shared"]
fn a_cap_of_64_channels_trains_with_no_flag_and_replays() {
    let data = shared("data/physionet");
    let folder = tempdir().unwrap();
    let said = notes(&mut train(folder.path(), &[data.join("S042R04.edf"), data.join("S042R08.edf")], &[]));
    assert!(said.contains("Fz, FC1, FCz, FC2, C3, Cz, C4") && said.contains("rest is T0 (30 periods)"), "{said}");
    assert!(replay(folder.path(), &data.join("S042R12.edf")).iter().any(|line| line["status"] == "ok"));
}

#[test]
#[ignore = "needs ../shared"]
fn unnamed_columns_train_on_the_live_eeg_and_replay_also_once_converted() {
    let data = shared("data/wheelchair");
    let folder = tempdir().unwrap();
    let said = notes(&mut train(folder.path(), &[data.join("011_task_1.csv")], &[]));
    assert!(said.contains("ch6 (pulse)") && said.contains("Channels: ch1, ch2, ch7, ch8\n"), "{said}");
    let other = data.join("011_artefact_1.csv");
    let decisions = |path: &Path| -> Vec<_> {
        replay(folder.path(), path).iter().map(|line| json!([line["raw"], line["status"]])).collect()
    };
    let direct = decisions(&other);
    assert!(direct.iter().any(|decision| decision[1] == "ok"));
    assert_eq!(decisions(&convert(folder.path(), &other, "copy.csv")), direct);
}

#[test]
#[ignore = "needs ../shared"]
fn unclear_codes_are_listed_and_a_flag_settles_them_commas_and_all() {
    let switch = shared("data/xdf/switch.xdf");
    let (folder, recordings) = (tempdir().unwrap(), [switch]);
    let said = fail(&mut train(folder.path(), &recordings, &[]), 1);
    assert!(said.contains("\"switch,3,0,2\" (27)") && said.contains("--mi-codes"), "{said}");
    let flags = ["--rest-codes", "switch,3,0,2", "--mi-codes", "switch,3,1,2,switch,3,2,2", "--reject", "1000"];
    assert!(notes(&mut train(folder.path(), &recordings, &flags)).contains("imagery is switch,3,1,2, switch,3,2,2"));
}

#[test]
#[ignore = "needs ../shared"]
fn one_file_for_each_class_trains_with_a_warning() {
    let data = shared("data/physionet");
    let folder = tempdir().unwrap();
    let [closed, open] = [("closed", "S042R02.edf"), ("rest", "S042R01.edf")]
        .map(|(class, file)| format!("--class={class}={}", data.join(file).display()));
    let said = notes(&mut train(folder.path(), &[], &[&closed, &open, "--reject=1000"]));
    assert!(said.contains("rest means stop and closed means go") && said.contains("can pass for skill"), "{said}");
    assert!(fail(&mut train(folder.path(), &[], &[&open]), 1).contains("two classes"));
}

#[test]
#[ignore = "needs ../shared"]
fn a_recording_whose_writer_was_killed_trains_as_it_is() {
    let explore = shared(EXPLORE);
    let folder = tempdir().unwrap();
    let cut = |from: &Path, to: &str, after: &str| {
        let text = fs::read_to_string(from).unwrap();
        fs::write(folder.path().join(to), &text[..text.find(after).unwrap() + after.len()]).unwrap();
    };
    cut(&explore, "cut_ExG.csv", "\n8757.9");
    cut(&explore.with_file_name("MItest_24-01-27_Marker.csv"), "cut_Marker.csv", "8757.4066,sw_1");
    let result = &json_lines(&succeed(&mut train(folder.path(), &["cut_ExG.csv".into()], &[])))[0];
    assert_eq!(result["epochs"], 12);
}

#[test]
#[ignore = "needs ../shared"]
fn recordings_of_different_formats_and_rates_train_together() {
    let [explore, edf] = [EXPLORE, "data/physionet/S042R04.edf"].map(shared);
    let folder = tempdir().unwrap();
    let said = notes(&mut train(folder.path(), &[explore.clone(), edf], &[]));
    assert!(said.contains("Channels: FCz, C3, Cz, C4") && said.contains("from 250 to 160 Hz"), "{said}");
    assert!(fail(&mut train(folder.path(), &[explore.clone(), explore], &[]), 1).contains("twice"));
}

#[test]
fn convert_overwrites_nothing_and_leaves_nothing_when_it_fails() {
    let folder = tempdir().unwrap();
    let rows: String = (0..5000).map(|row| format!("{},{}\n", 4 * row, row % 17)).collect();
    fs::write(folder.path().join("good.csv"), format!("ms,C3\n{rows}")).unwrap();
    fs::write(folder.path().join("bad.csv"), format!("ms,C3\n{rows}20000,x\n20004,1\n")).unwrap();
    let convert =
        |from: &str, to: &str, code| fail(program("mi-train", folder.path()).args(["convert", from, to]), code);
    for to in ["out_ExG.csv", "out.edf"] {
        let files = files_in(folder.path()).len();
        assert!(convert("bad.csv", to, 1).contains("line 5002, column C3"));
        assert_eq!(files_in(folder.path()).len(), files);
        convert("good.csv", to, 0);
        assert!(convert("good.csv", to, 1).contains("never overwritten"));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn running_out_of_memory_gives_advice_and_a_missing_rate_names_its_flag() {
    let folder = tempdir().unwrap();
    let header = "Brain Vision Data Exchange Header File\n[Common Infos]\nDataFile=a.eeg\nNumberOfChannels=1\n\
                  SamplingInterval=1000\n[Channel Infos]\nCh1=C3\n";
    fs::write(folder.path().join("a.vhdr"), header).unwrap();
    // A sparse file of 28 hours, which takes 1.6 GB in memory.
    fs::File::create(folder.path().join("a.eeg")).unwrap().set_len(200_000_000).unwrap();
    let mut limited = Command::new("sh");
    limited.args(["-c", "ulimit -v 600000 && exec \"$0\" a.vhdr -o model"]).arg(programs().join("mi-train"));
    assert!(fail(limited.current_dir(folder.path()), 1).contains("the memory ran out; use fewer channels"));

    fs::write(folder.path().join("a.csv"), "C3\n1\n5\n2\n").unwrap();
    assert!(fail(program("mi-train", folder.path()).args(["inspect", "a.csv"]), 1).contains("--rate"));
}

#[test]
fn every_program_that_reads_a_doubtful_table_names_the_flag_that_settles_it() {
    let (folder, mut rng) = (tempdir().unwrap(), fastrand::Rng::with_seed(1));
    let mut row = |at: usize| {
        let eeg = [(); 4].map(|()| format!("{:.2}", 40.0 * rng.f64())).join(",");
        format!("{:.3},{eeg},{},{},{}\n", at as f64 / 250.0, rng.u8(..40), rng.u8(..40), rng.u8(..40))
    };
    fs::write(folder.path().join("a.csv"), (0..1500).map(&mut row).collect::<String>()).unwrap();
    let model = format!("--model={}", simulator_model("classic").display());
    for (name, words) in [
        ("mi-train", &["inspect"][..]),
        ("mi-train", &["convert", "-o", "b.edf"]),
        ("mi-core", &[&model, "--fast", "-m"]),
        ("mi-diagnostic", &[&model, "--duration=0.3", "-m"]),
    ] {
        let command = || {
            let mut command = program(name, folder.path());
            command.args(words).args(["a.csv", "--montage=FCz,C3,Cz,C4"]);
            command
        };
        assert!(
            fail(&mut command(), 1).contains(
                "columns 2-5 and columns 6-8 behave like different sensors; say which columns are EEG (--eeg-columns)"
            ),
            "{name}"
        );
        assert!(!succeed(command().arg("--eeg-columns=2-5")).is_empty(), "{name}");
    }
}
