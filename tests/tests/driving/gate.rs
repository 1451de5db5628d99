//! Who may drive: models from the real programs, offered to `mi-core` on a live stream and to a Rust host.

use std::{
    fs,
    io::{BufRead, BufReader},
    net::UdpSocket,
    path::PathBuf,
    process::{Command, Stdio},
};

use mi_core::{Feed, Options, Origin};
use mi_dsp::model::{DriveMode, ModelFile};
use mi_eeg::{cues::Codes, file, recording::Recording};
use mi_tests::{json_lines, program, shared, simulator_model, succeed};
use mi_train::{Calibration, Run, auto, held_out};
use serde_json::{Value, json};
use tempfile::{TempDir, tempdir};

use crate::rider::Rider;

const SIMULATED: &str = "trained on the simulator";

/// A folder with two recordings of the simulator: `sim`, and `head`, which passes for a headset's.
struct Clinic {
    folder: TempDir,
    rider: Rider,
}

impl Clinic {
    fn new() -> Self {
        let clinic = Self { folder: tempdir().unwrap(), rider: Rider::start() };
        clinic.run("mi-record --source sim --fast -f sim");
        for part in ["ExG", "Marker", "Meta"] {
            let text = fs::read_to_string(clinic.path(&format!("data/sim_{part}.csv"))).unwrap();
            fs::write(clinic.path(&format!("data/head_{part}.csv")), text.replace("simulator", "Cyton")).unwrap();
        }
        clinic
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn command(&self, line: &str) -> Command {
        let (name, arguments) = line.split_once(' ').unwrap();
        let mut command = program(name, self.folder.path());
        command.args(arguments.split_whitespace());
        command
    }

    fn run(&self, line: &str) -> String {
        succeed(&mut self.command(line))
    }

    /// Writes the model `m`.
    fn train(&self, arguments: &str) -> Value {
        json_lines(&self.run(&format!("mi-train {arguments} -o m --json"))).remove(0)
    }

    /// What `mi-core` says if it refuses to drive with these arguments.
    fn refusal(&self, arguments: &str) -> Option<String> {
        let chair = UdpSocket::bind("127.0.0.1:0").unwrap();
        let (source, address) = (&self.rider.source, chair.local_addr().unwrap());
        let line = format!("mi-core {arguments} --source {source} --output unity:{address} --duration 0.2");
        let output = self.command(&line).output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr).into_owned();
        assert_eq!(output.status.success(), !said.contains("refusing to drive"), "{said}");
        (!output.status.success()).then_some(said)
    }

    /// Whether the model `m` may drive in hold mode. The program and the library must agree.
    fn may_drive(&self) -> bool {
        let (model, mut options) = (mi_core::load_model(self.path("m")).unwrap(), Options::default());
        options.state_folder = self.path("state");
        let may_drive = self.refusal("--model m").is_none();
        assert_eq!(Feed::new(&model, 250.0, options).unwrap().arm().is_ok(), may_drive);
        assert_eq!(mi_core::check_fit_to_drive(&model, Origin::Headset).is_ok(), may_drive);
        may_drive
    }

    fn assert_barred(&self, arguments: &str, reason: &str) {
        let summary = self.train(arguments);
        assert_eq!(summary["fit_to_drive"], json!({"hold": false, "toggle": false, "ask": false}), "{arguments}");
        let reasons = self.model_file().fitness(DriveMode::Ask).to_string();
        assert!(reasons.contains(reason), "{arguments}: {reasons}");
        assert!(!self.may_drive(), "{arguments}");
    }

    fn model_file(&self) -> ModelFile {
        ModelFile::from_bytes(&fs::read(self.path("m")).unwrap()).unwrap()
    }
}

#[test]
#[ignore = "needs ../shared and liblsl"]
fn a_model_of_the_simulator_may_not_drive() {
    let clinic = Clinic::new();
    assert_eq!(clinic.train("-f head")["fit_to_drive"]["hold"], true);
    assert!(clinic.may_drive());
    for arguments in
        ["-f sim", "-f sim --recipe classic", "-f sim --best-channels 2", "data/head_ExG.csv data/sim_ExG.csv"]
    {
        clinic.assert_barred(arguments, SIMULATED);
    }
}

#[test]
#[ignore = "needs ../shared and liblsl"]
fn simulated_eeg_is_known_after_converting_appending_practising_and_exporting() {
    let clinic = Clinic::new();
    clinic.run("mi-train convert data/sim_ExG.csv copy.edf");
    clinic.run("mi-train convert copy.edf data/copy_ExG.csv");
    clinic.assert_barred("-f copy", SIMULATED);

    let practice = json_lines(&clinic.run("mi-record practice switch --model m -m copy.edf --fast --json")).remove(0);
    clinic.assert_barred(practice["raw_file"].as_str().unwrap(), SIMULATED);

    clinic.run("mi-train export -f sim -o features.csv");
    clinic.assert_barred("compare features.csv --classifiers lda", SIMULATED);

    clinic.run("mi-record --source sim --fast -f head --append --blocks 1");
    clinic.assert_barred("-f head", SIMULATED);
}

#[test]
#[ignore = "needs ../shared and liblsl"]
fn a_description_of_simulated_eeg_may_not_drive() {
    let clinic = Clinic::new();
    let rhythm = fs::read_to_string(mi_tests::root().join("examples/pipelines/rhythm.toml")).unwrap();
    let switch = rhythm + "every_ms = 100\nchain = [{ stage = 'accumulate', start = 1.5 }]";
    fs::write(clinic.path("own.toml"), switch).unwrap();
    for (name, may_drive) in [("head", true), ("sim", false)] {
        clinic.train(&format!("-f {name}"));
        fs::write(clinic.path("described.toml"), clinic.run("mi-train describe m")).unwrap();
        assert_eq!(clinic.refusal("--pipeline described.toml").is_none(), may_drive, "{name}");

        assert_eq!(clinic.train(&format!("--pipeline own.toml -f {name}"))["fit_to_drive"]["hold"], may_drive);
        assert_eq!(clinic.refusal("--pipeline m").is_none(), may_drive, "{name}");
    }
}

#[test]
#[ignore = "needs ../shared and liblsl"]
fn a_model_of_left_against_right_may_not_drive() {
    let clinic = Clinic::new();
    let path = clinic.path("data/head_Marker.csv");
    let markers = fs::read_to_string(&path).unwrap();
    for (rest, imagery, may_drive) in [("left", "right", false), ("T1", "T2", false), ("1", "2", true)] {
        let renamed = markers.replace("sw_0\n", &format!("{rest}\n")).replace("sw_1\n", &format!("{imagery}\n"));
        fs::write(&path, renamed).unwrap();
        let summary = clinic.train(&format!("-f head --rest-codes {rest} --mi-codes {imagery}"));
        let objections = if may_drive { json!([]) } else { json!(["mislabelled"]) };
        assert_eq!((&summary["fitness"]["hold"]["objections"], clinic.may_drive()), (&objections, may_drive), "{rest}");
    }
}

#[test]
#[ignore = "needs ../shared and liblsl"]
fn a_model_of_spliced_class_files_may_not_drive() {
    let clinic = Clinic::new();
    for run in ["R01", "R02"] {
        fs::copy(shared(&format!("data/physionet/S001{run}.edf")), clinic.path(run)).unwrap();
    }
    clinic.assert_barred("--class rest=R02 --class imagery=R01 --channels FCz,C3,Cz,C4", "were spliced");

    // Release 1 stored no provenance, so its models are known by their stop time.
    let mut released = mi_core::load_model(simulator_model("auto")).unwrap();
    mi_core::save_model(&released, clinic.path("m")).unwrap();
    assert!(clinic.may_drive());
    released.scores.median_stop_s = Some(0.03);
    mi_core::save_model(&released, clinic.path("m")).unwrap();
    assert!(!clinic.may_drive());
}

#[test]
#[ignore = "needs ../shared and liblsl"]
fn a_failed_check_bars_driving_until_one_passes() {
    let clinic = Clinic::new();
    clinic.train("-f head");
    let check = format!("mi-record check --model m --blocks 2 --no-lsl --source {}", clinic.rider.source);
    let passes_by_imagining_on = |word: &str| {
        let mut child = clinic.command(&check).stdout(Stdio::piped()).spawn().unwrap();
        for cue in BufReader::new(child.stdout.take().unwrap()).lines() {
            clinic.rider.intent.set(cue.unwrap().contains(word));
        }
        child.wait().unwrap().success()
    };
    assert!(!passes_by_imagining_on("Rest. Relax"));
    assert!(!clinic.may_drive() && clinic.refusal("--model m --mode ask").is_some());
    clinic.run("mi-record check --model m --source sim --fast");
    assert!(clinic.model_file().has_failed_check(DriveMode::Ask), "a rehearsal lifts nothing");

    assert!(passes_by_imagining_on("GO. Imagine"));
    assert!(!clinic.model_file().has_failed_check(DriveMode::Ask));
    assert_eq!(clinic.refusal("--model m --mode ask"), None);
}

#[test]
#[ignore = "needs ../shared and liblsl"]
fn a_check_that_fails_in_hold_mode_leaves_ask_mode() {
    let clinic = Clinic::new();
    clinic.train("-f head");
    let mut file = clinic.model_file();
    file.record_check(|mode| mode == DriveMode::Ask);
    fs::write(clinic.path("m"), file.to_bytes()).unwrap();
    assert!(!clinic.may_drive() && clinic.refusal("--model m --mode toggle").unwrap().contains("its last check"));
    assert_eq!(clinic.refusal("--model m --mode ask"), None);
}

#[test]
fn a_model_alone_has_the_verdicts_of_its_file_after_any_check() {
    for (recipe, stop_s) in [("auto", 1.0), ("auto", 0.03), ("classic", 1.0)] {
        let mut model = mi_core::load_model(simulator_model(recipe)).unwrap();
        (model.scores.hit_rate, model.scores.false_starts_per_min) = (Some(1.0), Some(0.0));
        model.scores.median_stop_s = Some(stop_s);
        let unchecked = ModelFile::new(model, None);
        let easiest_first = [DriveMode::Ask, DriveMode::Hold, DriveMode::Toggle];
        for passed in (0..=3).map(|count| &easiest_first[..count]) {
            let mut file = unchecked.clone();
            file.record_check(|mode| passed.contains(&mode));
            let (file, alone) = (ModelFile::from_bytes(&file.to_bytes()), mi_core::Model::from_bytes(&file.to_bytes()));
            let (file, alone) = (file.unwrap(), alone.unwrap());
            for mode in easiest_first {
                let is_fit = passed.contains(&mode) && unchecked.fitness(mode).is_fit();
                assert_eq!([file.fitness(mode).is_fit(), alone.fitness(mode).is_fit()], [is_fit; 2], "{recipe} {mode}");
            }
            assert_eq!(file.measured_scores(), unchecked.measured_scores());
        }
    }
}

#[test]
fn recentring_and_scoring_need_the_models_electrodes() {
    let folder = tempdir().unwrap();
    succeed(program("mi-record", folder.path()).args("--source sim --fast --blocks 3 -f a".split(' ')));
    let mut source = file::open(&folder.path().join("data/a_ExG.csv"), &Default::default()).unwrap();
    let recording = Recording::from_source(&mut *source, None).unwrap();
    let periods = Codes::recognise(&recording.markers).unwrap().periods(&recording.markers, recording.end_s());
    let mut today =
        Calibration { class_names: ["rest".into(), "imagery".into()], runs: vec![Run { recording, periods }] };
    let model = mi_core::load_model(simulator_model("auto")).unwrap();
    assert!(held_out::score(&model, &today).is_ok());
    assert!(!auto::recentre(&model, &today).unwrap().fitness(mi_dsp::model::DriveMode::Ask).is_fit());

    today.runs[0].recording.channels.swap(1, 3);
    for error in [auto::recentre(&model, &today).err(), held_out::score(&model, &today).err()] {
        assert!(error.unwrap().to_string().contains("needs FCz, C3, Cz, C4"));
    }
}

#[test]
fn a_rewritten_model_keeps_the_sections_of_later_versions() {
    let later = b"NEWS\x03\0\0\0abc";
    let mut bytes = [&fs::read(simulator_model("auto")).unwrap()[..], later].concat();
    let checksum = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(&bytes[14..]);
    bytes[10..14].copy_from_slice(&checksum.to_le_bytes());

    let mut file = ModelFile::from_bytes(&bytes).unwrap();
    file.record_check(|_| false);
    let mut file = ModelFile::from_bytes(&file.to_bytes()).unwrap();
    assert!(file.to_bytes().ends_with(later) && file.model().scores.false_starts_per_min.is_none());
    file.record_check(|_| true);
    assert_eq!(file.to_bytes(), bytes);
}
