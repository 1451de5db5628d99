//! A described switch decides as its model does, and is held to the same rules.

use std::{
    fs,
    net::UdpSocket,
    process::Stdio,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use mi_core::{
    Command, Options, Origin, Replay, Source, Status, Update,
    pipeline::{Description, Inputs, Pipeline, Session, Stages},
};
use mi_dsp::model::{DriveMode, ModelFile};
use mi_eeg::{Event, StreamInfo, player::Player};
use mi_tests::{fail, json_lines, stored};

use crate::{EXPLORE, Lab};

fn describe(lab: &Lab, recording: &str, recipe: &str) {
    lab.run(&format!("mi-train {recording} --recipe {recipe} -o a.model"));
    lab.write("a.toml", &lab.run("mi-train describe a.model"));
}

/// Every line is the same, to the last digit. Gives the lines.
fn assert_same_decisions(lab: &Lab, source: &str) -> String {
    let [model, described] =
        ["--model a.model", "--pipeline a.toml"].map(|what| lab.run(&format!("mi-core {what} {source} --fast --json")));
    assert_eq!(model.lines().zip(described.lines()).find(|(model, described)| model != described), None);
    assert_eq!(model.len(), described.len());
    model
}

#[test]
fn both_recipes_decide_as_their_models_do_through_every_fault() {
    let lab = Lab::new();
    lab.run("mi-record --source sim --fast --blocks 5 -f clean");
    lab.run("mi-record --source sim --fast --blocks 4 -f a");
    let damage = |(row, line): (usize, &str)| {
        let (time, values) = line.split_once(',').unwrap();
        let (first, others) = values.split_once(',').unwrap();
        match row {
            3000 | 3333 => format!("{time},,{others}\n"),
            5000..5110 => String::new(),
            7000..7200 => format!("{time},1,2,3,4\n"),
            9000..9020 => format!("{time},{},{others}\n", first.parse::<f64>().unwrap() + 3000.0),
            _ => format!("{line}\n"),
        }
    };
    lab.write("data/a_ExG.csv", &lab.read("data/a_ExG.csv").lines().enumerate().map(damage).collect::<String>());
    for recipe in ["auto", "classic"] {
        describe(&lab, "-f clean", recipe);
        let lines = assert_same_decisions(&lab, "-m data/a_ExG.csv");
        assert!([r#""go""#, "bad-signal", "artefact"].iter().all(|word| lines.contains(word)), "{recipe}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn both_recipes_decide_as_their_models_do_on_real_recordings() {
    let lab = Lab::new();
    for recipe in ["auto", "classic"] {
        describe(&lab, EXPLORE, recipe);
        assert!(assert_same_decisions(&lab, &format!("-m {EXPLORE} --duration 115")).contains(r#""go""#));
        assert_same_decisions(&lab, "-m real/physionet/S001R04.edf --duration 10");
    }
}

#[test]
fn descriptions_of_version_1_print_the_same_lines_and_keep_their_scores() {
    let lab = Lab::new();
    for recipe in ["auto", "classic"] {
        let stored = |extension| fs::read_to_string(stored(&format!("v1-{recipe}.{extension}"))).unwrap();
        lab.write("a.toml", &stored("toml"));
        let (lines, expected) =
            (lab.json("mi-core --pipeline a.toml --fast --duration 6"), json_lines(&stored("jsonl")));
        assert_eq!(lines.len(), expected.len());
        for (mut line, mut expected) in lines.into_iter().zip(expected) {
            // The last bits of a spectrum depend on how it is computed.
            let [probability, was] = [&mut line, &mut expected].map(|own| own["probability"].take().as_f64().unwrap());
            line["drive"].as_object_mut().unwrap().retain(|key, _| expected["drive"].get(key).is_some());
            assert!(line == expected && (probability - was).abs() < 1e-9, "{line}");
        }
        let fitness = fitness_with_a_headset(&stored("toml"));
        assert!(if recipe == "auto" { fitness.is_ok() } else { !format!("{fitness:?}").contains("changed since") });
        assert_eq!(fitness_with_a_headset(&Description::parse(&stored("toml"), "a").unwrap().to_string()), fitness);
    }
    let spelled_out = fs::read_to_string(stored("v1-auto.toml")).unwrap();
    assert!(verdict(&spelled_out, DriveMode::Ask).unwrap_err().contains("prompts"));
    assert!(Description::load(stored("v1-hybrid.toml")).is_ok());
}

/// The simulator as a headset, which can fall silent.
struct Worn {
    info: StreamInfo,
    player: Player,
    is_silent: Arc<AtomicBool>,
}

impl Worn {
    fn new(simulator: Box<dyn Source>, is_silent: Arc<AtomicBool>) -> Self {
        let info = StreamInfo { origin: Origin::Headset, ..simulator.info().clone() };
        Self { info, player: Player::new(simulator), is_silent }
    }
}

impl Source for Worn {
    fn info(&self) -> &StreamInfo {
        &self.info
    }

    fn read(&mut self, timeout: Duration) -> mi_eeg::Result<Event<'_>> {
        let event = self.player.read(timeout)?;
        Ok(if self.is_silent.load(Relaxed) { Event::Idle } else { event })
    }
}

fn fitness_with_a_headset(text: &str) -> Result<(), String> {
    verdict(text, DriveMode::Hold)
}

fn verdict(text: &str, mode: DriveMode) -> Result<(), String> {
    let description = Description::parse(text, "a.toml").unwrap();
    let mut sources = Inputs::default().open(&description).unwrap();
    sources.streams = vec![Box::new(Worn::new(sources.streams.remove(0), Arc::default()))];
    let pipeline = Pipeline::new(&description, &Stages::default(), &sources).unwrap();
    pipeline.check_may_drive(0, mode).map_err(|error| error.to_string())
}

#[test]
fn only_the_settings_that_were_scored_may_drive() {
    let lab = Lab::new();
    lab.run("mi-record --source sim --fast -f a");
    lab.write(
        "own.toml",
        &(lab.read("rhythm.toml") + "every_ms = 100\nchain = [{ stage = 'accumulate', start = 1.5 }]"),
    );
    assert!(fitness_with_a_headset(&lab.read("own.toml")).unwrap_err().contains("no held-out scores"));

    lab.run("mi-train --pipeline own.toml -f a");
    assert!(fitness_with_a_headset(&lab.read("models/own.toml")).unwrap_err().contains("simulated"));
    // Without this file, nothing tells that the recording is the simulator's.
    fs::remove_file(lab.path().join("data/a_Meta.csv")).unwrap();
    lab.run("mi-train --pipeline own.toml -f a");
    let fitted = lab.read("models/own.toml");
    assert_eq!(fitness_with_a_headset(&format!("{fitted}\n[[feedback]]\nname = 'a'\nto = 'stdout'")), Ok(()));
    for (old, new) in [("start = 1.5", "start = 0.5"), ("blocks = 10", "blocks = 99")] {
        assert!(fitness_with_a_headset(&fitted.replace(old, new)).unwrap_err().contains("changed since"), "{new}");
    }

    lab.vary("own.toml", "jumpy.toml", "{ stage = 'accumulate', start = 1.5 }", "{ stage = 'vote', keep = 0.999 }");
    lab.run("mi-train --pipeline jumpy.toml -f a");
    assert!(fitness_with_a_headset(&lab.read("models/jumpy.toml")).unwrap_err().contains("held-out"));
}

#[test]
fn a_described_model_may_drive_just_when_the_model_may() {
    let mut model = mi_core::load_model(stored("v1-auto.model")).unwrap();
    model.scores.false_starts_per_min = Some(1.0);
    let mut file = ModelFile::new(model, None);
    let text = Description::of_model(&file).to_string();
    assert_eq!([DriveMode::Hold, DriveMode::Ask].map(|mode| verdict(&text, mode)), [Ok(()), Ok(())]);
    assert!(verdict(&text, DriveMode::Toggle).unwrap_err().contains("toggle"));
    file.record_check(|_| false);
    assert!(fitness_with_a_headset(&Description::of_model(&file).to_string()).unwrap_err().contains("check"));

    let lab = Lab::new();
    lab.write("a.toml", &text);
    let chair = UdpSocket::bind("127.0.0.1:0").unwrap();
    let line = format!("mi-core --pipeline a.toml --output unity:{}", chair.local_addr().unwrap());
    let refusal = |mode| fail(&mut lab.command(&format!("{line} --mode {mode}")), 1);
    assert!(refusal("toggle").contains("false starts") && !refusal("hold").contains("false starts"));
}

#[test]
fn a_model_of_any_recipe_is_one_stage_that_features_can_follow() {
    let lab = Lab::new();
    let text = r#"
source = [{ name = "eeg" }]
signal = [{ name = "rider", model = { file = "a.model" } }]
control = [{ name = "switch", signal = "rider" }]"#;
    for recipe in ["compared", "auto"] {
        fs::copy(stored(&format!("v1-{recipe}.model")), lab.path().join("a.model")).unwrap();
        lab.write("a.toml", text);
        assert_same_decisions(&lab, "--source sim --duration 20");
    }
    let own = r#"
feature = [{ name = "newest", interval_ms = [-100, 0] }]
classifier = [{ name = "smoothed", weights = [0, 1, 0] }]
control = [{ name = "cursor", every_ms = 100 }]
# "#;
    lab.vary("a.toml", "b.toml", "control =", own);
    let [model, cursor] =
        ["a", "b"].map(|name| lab.json(&format!("mi-core --pipeline {name}.toml --fast --duration 20")));
    let trusted: Vec<f64> =
        model.iter().filter(|line| line["status"] == "ok").flat_map(|line| line["smoothed"].as_f64()).collect();
    assert!(trusted.len() > 100 && trusted.len() < 200 && trusted == crate::values(&cursor, "cursor"));

    lab.vary("a.toml", "slow.toml", r#""eeg""#, r#""eeg", rate_hz = 100"#);
    assert!(fail(&mut lab.command("mi-core --pipeline slow.toml"), 1).contains("slow.toml:3: model: it takes 250 Hz"));
}

#[test]
fn the_black_box_of_a_switch_replays() {
    let lab = Lab::new();
    lab.write("model.toml", &lab.run(&format!("mi-train describe {}", stored("v1-auto.model").display())));
    lab.write("own.toml", &(lab.read("rhythm.toml") + "every_ms = 100\nchain = ['vote']"));
    for (name, decides_again) in [("model", true), ("own", false)] {
        let live = lab.run(&format!("mi-core --pipeline {name}.toml --fast --duration 30 --json --log {name}"));
        assert!(live.contains(r#""go""#));
        assert_eq!(lab.run(&format!("mi-core -m {name}/000001.milog --json")), live);
        let replay = Replay::open(&lab.path().join(name).join("000001.milog")).unwrap().unwrap();
        assert_eq!(replay.decides_again(), decides_again);
    }
    assert!(fail(&mut lab.command("mi-core --pipeline rhythm.toml --log none"), 1).contains("[log]"));
}

#[test]
fn a_switch_that_udp_feedback_takes_is_the_supervised_one() {
    let (lab, chair) = (Lab::new(), UdpSocket::bind("127.0.0.1:0").unwrap());
    let switch = "every_ms = 100\nchain = ['vote']\n";
    let feedback = format!("[[feedback]]\nname = 'a'\ncontrols = 'second'\nto = 'udp:{}'", chair.local_addr().unwrap());
    lab.write(
        "a.toml",
        &format!("{}{switch}[[control]]\nname = 'second'\n{switch}{feedback}", lab.read("rhythm.toml")),
    );
    lab.run("mi-core --pipeline a.toml --duration 1");
    chair.set_read_timeout(Some(Duration::from_secs(20))).unwrap();
    let mut buffer = [0; 1024];
    let length = chair.recv(&mut buffer).unwrap();
    assert_eq!(json_lines(str::from_utf8(&buffer[..length]).unwrap())[0]["drive"]["state"], "disarmed");
}

#[test]
fn a_switch_goes_stale_when_any_of_its_sources_falls_silent() {
    let text = r#"
source = [{ name = "eeg" }, { name = "silent" }]
signal = [{ name = "eeg", source = "eeg" }, { name = "silent", source = "silent" }]
feature = [{ name = "a", signal = "eeg", interval_ms = [-4, 0] }, { name = "b", signal = "silent", interval_ms = [-4, 0] }]
classifier = [{ name = "always", features = ["a", "b"], weights = [0, 0, 0, 0, 0, 0, 0, 0], bias = 1 }]
control = [{ name = "switch", every_ms = 100, chain = ["vote"] }]"#;
    let description = Description::parse(text, "a.toml").unwrap();
    let (mut sources, is_silent) = (Inputs::default().open(&description).unwrap(), Arc::<AtomicBool>::default());
    let second = sources.streams.pop().unwrap();
    sources.streams.push(Box::new(Worn::new(second, Arc::clone(&is_silent))));
    let (state, mut options) = (tempfile::tempdir().unwrap(), Options::default());
    (options.state_folder, options.duration_s) = (state.path().into(), Some(60.0));
    let pipeline = Pipeline::new(&description, &Stages::default(), &sources).unwrap();
    let session = Session::new(pipeline, Some(0), &options).unwrap();
    let step = |update| if let Update::Step(step) = update { Some(step.reading.decision) } else { None };
    let mut decisions = session.watch().filter_map(step);
    let _running = session.start(sources, drop).unwrap();

    assert!(decisions.any(|decision| decision.command() == Command::Go));
    is_silent.store(true, Relaxed);
    assert!(decisions.any(|decision| decision.status() == Status::Stale));
    assert!(decisions.skip(10).take(10).all(|decision| decision.status() == Status::Stale));
}

#[test]
fn a_chair_takes_only_a_switch_and_stays_still_until_it_is_armed() {
    let (lab, chair) = (Lab::new(), UdpSocket::bind("127.0.0.1:0").unwrap());
    let feedback = format!("\n[[feedback]]\nname = 'chair'\nto = 'unity:{}'\n", chair.local_addr().unwrap());
    lab.write("cursor.toml", &(lab.read("rhythm.toml") + &feedback));
    assert!(
        fail(&mut lab.command("mi-core --pipeline cursor.toml --bench-test"), 1).contains("a chair takes one control")
    );
    lab.run("mi-record --source sim --fast --blocks 5 -f a");
    describe(&lab, "-f a", "auto");
    lab.write("a.toml", &(lab.read("a.toml") + &feedback));
    assert!(fail(&mut lab.command("mi-core --pipeline a.toml"), 1).contains("the source is the simulator"));

    let lines = lab.json("mi-core --pipeline a.toml --bench-test --fast --duration 40");
    assert!(lines.iter().any(|line| line["command"] == "go") && lines.iter().all(|line| line["drive"]["speed"] == 0.0));

    let mut run =
        lab.command("mi-core --pipeline a.toml --bench-test --duration 120").stdout(Stdio::null()).spawn().unwrap();
    let deadline = Instant::now() + Duration::from_secs(100);
    while !lab.command("mi-core arm").output().unwrap().status.success() {
        assert!(Instant::now() < deadline && run.try_wait().unwrap().is_none());
    }
    chair.set_read_timeout(Some(Duration::from_secs(20))).unwrap();
    let mut buffer = [0; 64];
    let mut is_still = || chair.recv(&mut buffer).map(|length| &buffer[..length] == b"d [0.00,0.00]").unwrap();
    while is_still() {
        assert!(Instant::now() < deadline, "the chair never moved");
    }
    lab.run("mi-core stop");
    while !is_still() {
        assert!(Instant::now() < deadline, "the chair never stopped");
    }
    assert!((0..10).all(|_| is_still()));
    run.kill().unwrap();
    run.wait().unwrap();
}
