//! `mi-train compare` and `export`, channel choice, and the compared classifiers live.

use std::{fs, path::Path, process::Command};

use mi_dsp::{auto::FilterBank, classic::ClassicSettings, compared::FeatureSet};
use mi_eeg::{Chunk, cues::Period, recording::Recording};
use mi_tests::{explore_recording, fail, json_lines, program, python, root, shared, simulator_model, succeed};
use mi_train::{
    Calibration, Run,
    compare::{Candidate, Comparison, Data, Settings, compare, train_on_best_channels},
};
use serde_json::Value;
use tempfile::tempdir;

fn train(folder: &Path, words: &str) -> Command {
    let mut command = program("mi-train", folder);
    command.args(words.split(' '));
    command
}

fn json(command: &mut Command) -> Value {
    json_lines(&succeed(command.arg("--json"))).remove(0)
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

/// The flags for one file of open eyes and one of closed eyes.
fn eyes(open: &str, closed: &str) -> [String; 2] {
    let flag = |name: &str, file: &str| format!("--class={name}={}", shared(&format!("data/{file}")).display());
    [flag("eyes open", open), flag("<closed>", closed)]
}

/// Twelve blocks of noise at 128 Hz. `shift_uv` adds to it by class, channel and time.
fn noise(channels: usize, seed: u64, shift_uv: impl Fn(usize, usize, f64) -> f64) -> Calibration {
    let (mut rng, mut samples) = (fastrand::Rng::with_seed(seed), Chunk::default());
    for time_s in (0..24 * 6 * 128).map(|index| f64::from(index) / 128.0) {
        let class = (time_s / 6.0) as usize % 2;
        samples.push(time_s, (0..channels).map(|at| 50.0 * (rng.f64() - rng.f64()) + shift_uv(class, at, time_s)));
    }
    let channels: Vec<String> = (0..channels).map(|at| format!("E{at}")).collect();
    let recording = Recording { columns: channels.clone(), channels, rate_hz: 128.0, samples, ..Default::default() };
    let period = |at: usize| Period { start_s: 6.0 * at as f64, end_s: 6.0 * (at + 1) as f64, class: at % 2 };
    let runs = vec![Run { recording, periods: (0..24).map(period).collect() }];
    Calibration { class_names: ["rest".into(), "imagery".into()], runs }
}

fn compared(calibration: &Calibration, set: FeatureSet, names: &str, best_channels: Option<usize>) -> Comparison {
    let candidates = names.split(',').map(|name| name.parse().unwrap()).collect();
    let settings = Settings { candidates, components: 10, best_channels, seed: 0 };
    compare(&Data::measure(calibration, set).unwrap(), &settings, |_, _| {}).unwrap()
}

#[test]
fn offsets_and_drift_are_no_skill_and_a_rhythm_is() {
    let shifted = noise(2, 1, |class, at, time_s| class as f64 * (20_000.0 * at as f64 + 50.0 * time_s) + 9.0 * time_s);
    let rhythm = noise(2, 1, |class, _, time_s| class as f64 * 60.0 * (time_s * 64.0).sin());
    let classic = FeatureSet::Classic(ClassicSettings::default());
    for set in [FeatureSet::Raw(4), FeatureSet::Auto(FilterBank::default()), classic] {
        let names = "lda,naive-bayes,decision-tree,svm";
        let fooled = compared(&shifted, set.clone(), names, None);
        assert!(fooled.winner().accuracy < 0.66, "{set:?}: {:?}", fooled.winner().confusion);
        assert!(fooled.classifiers.iter().all(|score| !score.above_chance), "{set:?}");
        assert!(compared(&rhythm, set.clone(), names, None).winner().accuracy > 0.8, "{set:?}");
    }
}

#[test]
fn spatial_filters_see_no_held_out_block() {
    // Filters that had seen the held-out windows would find a difference among so many channels of noise.
    let (set, plain) = (FeatureSet::Auto(FilterBank::default()), noise(12, 5, |_, _, _| 0.0));
    let result = compared(&plain, set, "csp,tangent-space", None);
    assert!(result.classifiers.iter().all(|score| score.accuracy < 0.6 && !score.above_chance), "{result:?}");
}

#[test]
fn a_lead_counts_only_when_the_blocks_agree() {
    // Only the spread differs, which no linear classifier sees.
    let folder = tempdir().unwrap();
    let mut rng = fastrand::Rng::with_seed(1);
    let row = |at: usize| format!("{},{},{}\n", (rng.f64() - 0.5) * [1.0, 30.0][at % 2], at / 40, ["a", "b"][at % 2]);
    fs::write(folder.path().join("spread.csv"), format!("x,block,label\n{}", (0..400).map(row).collect::<String>()))
        .unwrap();
    let result = json(&mut train(folder.path(), "compare spread.csv --classifiers lda,naive-bayes"));
    assert_eq!((&result["winner"], &result["lead"]["more_than_noise"]), (&"naive-bayes".into(), &true.into()));
    let result = json(&mut train(folder.path(), "compare spread.csv --classifiers lda,linear-regression"));
    assert_eq!(result["lead"]["more_than_noise"], false);
}

#[test]
fn channels_picked_from_noise_score_nothing_and_a_telling_one_is_found() {
    let (set, plain) = (FeatureSet::Auto(FilterBank::default()), noise(40, 3, |_, _, _| 0.0));
    let picked = compared(&plain, set.clone(), "lda", Some(4));
    assert!(picked.winner().accuracy < 0.62 && !picked.winner().above_chance, "{:?}", picked.winner().confusion);
    assert!(picked.folds.iter().any(|fold| fold.channels != picked.folds[0].channels));
    assert!(!train_on_best_channels(&plain, 2, mi_train::train).unwrap().model.scores.above_chance);

    let telling = noise(20, 4, |class, at, time_s| f64::from(class == 0 && at == 18) * 30.0 * (time_s * 64.0).sin());
    let found = compared(&telling, set, "lda", Some(1));
    assert!(found.winner().above_chance && found.folds.iter().all(|fold| fold.channels == Some(vec!["E18".into()])));
}

#[test]
#[ignore = "needs ../shared"]
fn ordinary_training_picks_from_all_64_channels() {
    let (run, folder) = (shared("data/physionet/S001R04.edf"), tempdir().unwrap());
    for recipe in ["auto", "classic"] {
        let words = format!("--best-channels 4 --recipe {recipe} --reject 500 -o four.model --report four.html");
        let result = json(train(folder.path(), &words).arg(&run));
        let usual = ["Fz", "FC1", "FCz", "FC2", "C3", "Cz", "C4"];
        assert_eq!((list(&result["channels"]).len(), &result["held_out"]["intents"]), (4, &15.into()));
        assert!(list(&result["channels"]).iter().any(|name| !usual.contains(&name.as_str().unwrap())));
        let steps =
            succeed(program("mi-core", folder.path()).args(["--model=four.model", "--fast", "--json", "-m"]).arg(&run));
        assert!(steps.matches("\"ok\"").count() > 500);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn closed_eyes_are_told_by_alpha_at_the_back_of_the_head() {
    let classes = eyes("physionet/S001R01.edf", "physionet/S001R02.edf");
    let folder = tempdir().unwrap();
    let result =
        json(train(folder.path(), "compare --classifiers lda --best-channels 2 --report eyes.html").args(classes));
    assert!(number(&result["accuracy"]) > 0.9 && result["above_chance"] == true);
    assert_eq!((list(&result["folds"]).len(), list(&result["channels"]).len()), (9, 64));
    for channel in &list(&result["channels"])[..5] {
        let (site, band) = channel["best_feature"].as_str().unwrap().split_once(':').unwrap();
        assert!(
            site.starts_with(['O', 'P', 'I']) && ["7.6-10Hz", "9.1-12Hz", "10.9-14.3Hz"].contains(&band),
            "{channel}"
        );
        assert_eq!(channel["higher_in"], "<closed>");
    }
    let page = fs::read_to_string(folder.path().join("eyes.html")).unwrap();
    assert!(page.contains("&#60;closed&#62;") && !page.contains("<closed>") && page.contains("<svg"));
}

#[test]
#[ignore = "needs ../shared"]
fn raw_samples_do_not_tell_the_openbci_files_by_their_offsets() {
    let classes = eyes("openbci/eyes_open.txt", "openbci/eyes_closed.txt");
    let folder = tempdir().unwrap();
    let result =
        json(train(folder.path(), "compare --features raw --classifiers lda,decision-tree+pca").args(&classes));
    assert!(number(&result["accuracy"]) < 0.9, "{}", result["accuracy"]);
    assert!(result["verdict"].as_str().unwrap().contains("too few blocks"));
}

#[test]
#[ignore = "needs ../shared and Python with sklearn, scipy, pandas, mne, pyriemann"]
fn an_export_repeats_the_fit_and_agrees_with_scikit_learn_mne_and_pyriemann() {
    let (recording, mut peer) = (explore_recording(), python(&["sklearn", "scipy", "pandas", "mne", "pyriemann"]));
    let folder = tempdir().unwrap();
    let folder = folder.path();
    let names = "lda,lda+pca,logistic-regression,linear-regression,naive-bayes,csp,tangent-space";
    let ours = json(train(folder, &format!("compare --classifiers {names}")).arg(&recording));
    assert!(ours["above_chance"] == true && list(&ours["folds"]).len() == 10);
    for file in ["f.arff", "f.csv"] {
        succeed(train(folder, &format!("export -o {file}")).arg(&recording));
        assert_eq!(json(&mut train(folder, &format!("compare {file} --classifiers {names}"))), ours);
        assert_eq!(json(&mut train(folder, &format!("{file} -o lda.model")))["above_chance"], true);
        let steps = succeed(
            program("mi-core", folder).args(["--model=lda.model", "--fast", "--duration=9", "-m"]).arg(&recording),
        );
        assert!(steps.contains("imagery 0."), "{steps}");
    }

    peer.current_dir(folder).arg(root().join("tests/peers/compare.py")).args(["f.arff", "f.csv"]);
    let theirs = json_lines(&succeed(peer.arg(ours["folds"].to_string()))).remove(0);
    for ours in list(&ours["classifiers"]) {
        let theirs = &theirs[ours["name"].as_str().unwrap()];
        assert_eq!(ours["confusion"], theirs["confusion"], "{}", ours["name"]);
        for (class, key) in (0..2).flat_map(|class| ["precision", "recall", "f", "roc_area"].map(|key| (class, key))) {
            assert!(
                (number(&ours["classes"][class][key]) - number(&theirs["classes"][class][key])).abs() < 1e-3,
                "{key}"
            );
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn every_classifier_runs_live_under_the_classes_own_names() {
    let classes = eyes("physionet/S001R01.edf", "physionet/S001R02.edf");
    let folder = tempdir().unwrap();
    let folder = folder.path();
    succeed(train(folder, "export --channels O1,O2 -o eyes.arff").args(classes));
    let all = json(&mut train(folder, "compare eyes.arff"));
    assert_eq!(list(&all["classifiers"]).len(), 22);
    assert_eq!(json(train(folder, "compare eyes.arff").env("RAYON_NUM_THREADS", "1")), all);

    for candidate in Candidate::all().take(11).chain(Candidate::SPATIAL) {
        succeed(&mut train(folder, &format!("compare eyes.arff --classifiers {candidate} -o eyes.model")));
        for (run, class) in [("01", "eyes open"), ("02", "<closed>")] {
            let mut live = program("mi-core", folder);
            live.args(["--model=eyes.model", "--fast", "--json", "--duration=20", "-m"]);
            let steps = json_lines(&succeed(live.arg(shared(&format!("data/physionet/S001R{run}.edf")))));
            let right = steps[30..].iter().filter(|step| number(&step["classes"][class]) > 0.5).count();
            assert!(right > 130, "{candidate} on {class}: {right}");
        }
    }
    let mut screen = program("mi-diagnostic", folder);
    screen.args(["--model=eyes.model", "--duration=1", "-m"]).arg(shared("data/physionet/S001R02.edf"));
    assert!(succeed(&mut screen).contains("<closed> "));
}

#[test]
#[ignore = "needs ../shared"]
fn an_export_lists_each_rows_time_and_cue_beside_the_table() {
    let folder = tempdir().unwrap();
    let export = |arguments: &[String]| {
        succeed(train(folder.path(), "export -o f.csv").args(arguments));
        let text = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
        let (table, windows) = (text("f.csv"), text("f.csv.windows.tsv"));
        assert_eq!(table.lines().count(), windows.lines().count());
        let row = |(row, window): (&str, &str)| {
            let ([label, block], cells) =
                (*Vec::from_iter(row.rsplit(',')).first_chunk().unwrap(), Vec::from_iter(window.split('\t')));
            assert_eq!(block, cells[5]);
            (label.to_owned(), cells[4].to_owned(), cells[1].parse::<f64>().unwrap(), cells[3].parse::<f64>().unwrap())
        };
        table.lines().zip(windows.lines()).skip(1).map(row).collect::<Vec<_>>()
    };
    // A cue every 5 s, each at the same moment as another marker, on a clock that starts at 100 s.
    let (cues, mut rng) = (["T0", "T1", "T0", "T2"], fastrand::Rng::with_seed(1));
    let row = |at: usize| {
        let markers = if at.is_multiple_of(640) { format!("beep,{}", cues[at / 640 % 4]) } else { ",".into() };
        format!("{},{:.2},{:.2},{markers}\n", 100.0 + at as f64 / 128.0, 50.0 * rng.f64(), 50.0 * rng.f64())
    };
    let rows: String = (0..16 * 640).map(row).collect();
    fs::write(folder.path().join("run.csv"), format!("time,C3,C4,event,marker\n{rows}")).unwrap();
    let rows = export(&["run.csv".into()]);
    assert!(rows.len() > 50);
    for (label, cue, time_s, after_cue_s) in rows {
        assert_eq!((label == "rest", &*cue), (cue == "T0", cues[(time_s / 5.0) as usize % 4]));
        assert!((time_s % 5.0 - after_cue_s).abs() < 1e-3);
    }
    let rows = export(&eyes("physionet/S001R01.edf", "physionet/S001R02.edf"));
    assert!(rows.iter().all(|row| row.2 < 60.0) && rows.last().is_some_and(|row| row.1 == "<closed>" && row.2 > 55.0));
}

#[test]
fn a_released_model_still_runs_and_may_not_drive() {
    let model = mi_core::load_model(simulator_model("compared")).unwrap();
    assert!(model.scores.above_chance && mi_core::check_fit_to_drive(&model, mi_eeg::Origin::Headset).is_err());
    let folder = tempdir().unwrap();
    let mut live = program("mi-core", folder.path());
    let steps = succeed(live.args(["--fast", "--json", "--duration=60", "--model"]).arg(simulator_model("compared")));
    assert!((100..500).contains(&steps.matches("\"go\"").count()));
}

#[test]
fn a_bad_table_gets_one_clear_error() {
    let folder = tempdir().unwrap();
    let good = "x,block,label\n1,0,a\n2,0,a\n3,0,b\n4,0,b\n1,1,a\n2,1,a\n3,1,b\n5,1,b\n";
    for (text, words, hint) in [
        ("x,block,label\n1,0,a\nNaN,0,b\n", "compare t.csv", "line 3"),
        ("x,block,label\n1,0,a\n1,b\n", "compare t.csv", "2 columns, not 3"),
        ("x,block,label\n", "compare t.csv", "two labels"),
        ("x,block,label\n1,0,a\n2,1,b\n", "compare t.csv", "record more blocks"),
        (good, "compare t.csv --best-channels 2", "ask for fewer (--best-channels)"),
        (good, "compare t.csv --classifiers csp", "needs the auto features"),
        (good, "t.csv", ".json beside it"),
        (good, "compare t.csv -o t.csv", "another name"),
    ] {
        fs::write(folder.path().join("t.csv"), text).unwrap();
        let message = fail(&mut train(folder.path(), words), 1);
        assert!(message.contains(hint) && message.contains("t.csv"), "{message}");
    }
    assert_eq!(list(&json(&mut train(folder.path(), "compare t.csv"))["classifiers"]).len(), 20);
}
