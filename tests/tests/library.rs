//! `mi-core` as a library, and the files that it keeps.

use std::{fs, path::Path, sync::mpsc, thread, time::Duration};

use mi_core::{Command, Decision, DriveState, Feed, Model, Options, Status, Switch, Update};
use mi_eeg::{Chunk, Event, Origin, Source, StreamInfo, recording::Recording, simulator::Simulator};
use mi_tests::simulator_model;
use tempfile::tempdir;

const RECIPES: [&str; 2] = ["auto", "classic"];

fn model(recipe: &str) -> Model {
    mi_core::load_model(simulator_model(recipe)).unwrap()
}

fn options(folder: &Path, fast: bool) -> Options {
    let mut options = Options::default();
    (options.state_folder, options.fast, options.bench_test) = (folder.into(), fast, true);
    options
}

fn simulated(duration_s: f64) -> Chunk {
    Recording::from_source(&mut Simulator::new(7), Some(duration_s)).unwrap().samples
}

/// Hands over whatever it is sent, and hangs while it is sent nothing.
struct Relay {
    info: StreamInfo,
    chunks: mpsc::Receiver<Chunk>,
    chunk: Chunk,
}

impl Source for Relay {
    fn info(&self) -> &StreamInfo {
        &self.info
    }

    fn read(&mut self, _: Duration) -> mi_core::Result<Event<'_>> {
        let Ok(chunk) = self.chunks.recv() else { return Ok(Event::Ended) };
        self.chunk = chunk;
        Ok(Event::Samples(&self.chunk))
    }
}

fn relay(origin: Origin) -> (mpsc::Sender<Chunk>, Box<dyn Source>) {
    let (sender, chunks) = mpsc::channel();
    (
        sender,
        Box::new(Relay {
            info: StreamInfo { origin, ..Simulator::new(0).info().clone() },
            chunks,
            chunk: Chunk::default(),
        }),
    )
}

#[test]
fn decisions_do_not_depend_on_how_samples_are_chunked() {
    let (folder, samples) = (tempdir().unwrap(), simulated(40.0));
    for model in RECIPES.map(model) {
        let mut feed = Feed::new(&model, 250.0, options(folder.path(), true)).unwrap();
        let one_by_one = samples.samples().filter_map(|(time_s, sample)| feed.push(time_s, sample).unwrap());
        let expected: Vec<Decision> = one_by_one.map(|reading| reading.decision).collect();
        assert!(expected.iter().any(|decision| decision.command() == Command::Go));

        for seed in 0..8 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (sender, source) = relay(Origin::Recording);
            let mut rest = samples.samples().peekable();
            while rest.peek().is_some() {
                let mut chunk = Chunk::default();
                rest.by_ref()
                    .take(random.usize(1..=4 << seed))
                    .for_each(|(time_s, sample)| chunk.push(time_s, sample.iter().copied()));
                sender.send(chunk).unwrap();
            }
            drop(sender);
            let feed = Feed::for_stream(&model, source.info(), options(folder.path(), true)).unwrap();
            let watcher = feed.watch();
            let _switch = Switch::run(feed, source).unwrap();
            let decision = |update| if let Update::Step(step) = update { Some(step.reading.decision) } else { None };
            assert_eq!(
                watcher.filter_map(decision).collect::<Vec<_>>().split_last().unwrap().1,
                expected,
                "seed {seed}"
            );
        }
    }
}

#[test]
fn no_mixture_of_faults_passes_for_ok_or_moves_the_chair() {
    let (folder, samples) = (tempdir().unwrap(), simulated(120.0));
    let mut go_steps = 0;
    for seed in 0..12 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut feed = Feed::new(&model(RECIPES[seed as usize % 2]), 250.0, options(folder.path(), true)).unwrap();
        feed.arm().unwrap();
        let (mut fault, mut faulty_samples, mut length, mut jump_s) = (0, 0, 0, 0.0);
        for (index, (time_s, clean)) in samples.samples().enumerate() {
            if faulty_samples == length {
                faulty_samples = 0;
                (fault, length) =
                    if fault == 0 { (random.u8(1..=7), random.usize(1..400)) } else { (0, random.usize(1..6000)) };
            }
            faulty_samples += 1;
            let mut sample = clean.to_vec();
            match fault {
                1 => sample[seed as usize % 4] = f64::NAN,
                2 => sample[seed as usize % 4] = 187_500.0,
                3 => sample[1] += 3000.0 * (index as f64 * 1.257).sin(),
                4 => sample[2] = f64::MAX * random.f64(),
                5 => sample.copy_from_slice(samples.samples().nth(index % 33).unwrap().1),
                6 => jump_s += if random.bool() { 5.0 } else { -5.0 },
                7 => feed.note_gap(),
                _ => {}
            }
            let Some(mi_core::Reading { decision, drive, .. }) = feed.push(time_s + jump_s, &sample).unwrap() else {
                continue;
            };
            assert!([decision.probability, decision.smoothed].iter().all(|share| (0.0..=1.0).contains(share)));
            assert!(decision.status() == Status::Ok || drive.speed == 0.0);
            assert!(
                fault == 0 || faulty_samples < 100 || decision.status() != Status::Ok,
                "fault {fault}, seed {seed}"
            );
            go_steps += usize::from(drive.speed > 0.0);
        }
    }
    assert!(go_steps > 300, "the chair must move for the test to mean anything");
}

#[test]
fn a_hung_source_reads_as_stale_and_cannot_hold_up_shutdown() {
    let folder = tempdir().unwrap();
    let (_never_sends, source) = relay(Origin::Headset);
    let switch = Switch::start(&model("auto"), source, options(folder.path(), false)).unwrap();
    let handle = switch.clone();
    thread::sleep(Duration::from_millis(400));
    let polled = thread::scope(|scope| scope.spawn(|| handle.latest()).join().unwrap());
    assert!(polled.decision.status() == Status::Stale && polled.age_s >= 0.4);
    assert!(switch.stop().unwrap_err().to_string().contains("hangs"));
    assert_eq!(handle.latest().decision.status(), Status::Ended);
}

#[test]
fn an_overflow_is_counted_and_warned_of() {
    let folder = tempdir().unwrap();
    let (sender, source) = relay(Origin::Headset);
    let feed = Feed::for_stream(&model("classic"), source.info(), options(folder.path(), false)).unwrap();
    let mut watcher = feed.watch();
    let switch = Switch::run(feed, source).unwrap();
    sender.send(simulated(200.0)).unwrap();
    drop(sender);
    assert!(watcher.any(|update| matches!(update, Update::Notice(notice) if notice.contains("overflowed"))));
    watcher.for_each(drop);
    assert!(switch.health().dropped > 0);
}

#[test]
fn only_a_person_lifts_the_emergency_stop_even_after_a_restart() {
    let folder = tempdir().unwrap();
    let start = || Feed::new(&model("auto"), 250.0, options(folder.path(), false)).unwrap();
    start().emergency_stop().unwrap();
    let restarted = start();
    assert!(restarted.arm().is_err() && restarted.latest().drive.state == DriveState::EmergencyStop);
    restarted.rearm().unwrap();
    assert_eq!(start().latest().drive.state, DriveState::Disarmed);
}

#[test]
fn only_a_fit_model_on_a_headset_may_drive() {
    let mut fit = model("auto");
    (fit.scores.above_chance, fit.scores.false_starts_per_min, fit.scores.median_stop_s) = (true, Some(1.0), Some(1.0));
    assert_eq!(mi_core::check_fit_to_drive(&fit, Origin::Headset), Ok(()));
    assert!(
        [Origin::Simulator, Origin::Recording].iter().all(|origin| mi_core::check_fit_to_drive(&fit, *origin).is_err())
    );
    let flaws: [fn(&mut Model); 6] = [
        |model| model.scores.above_chance = false,
        |model| model.scores.false_starts_per_min = Some(2.1),
        |model| model.scores.false_starts_per_min = Some(f64::NAN),
        |model| model.scores.median_stop_s = Some(2.1),
        |model| model.scores.median_stop_s = None,
        |model| model.classes.reverse(),
    ];
    let (folder, mut options) = (tempdir().unwrap(), Options::default());
    options.state_folder = folder.path().into();
    for flaw in flaws {
        let mut model = fit.clone();
        flaw(&mut model);
        let refusal = Feed::new(&model, 250.0, options.clone()).unwrap().arm().unwrap_err();
        assert!(refusal.to_string().contains("refusing"));
    }
}

#[test]
fn stored_models_open_whole() {
    for recipe in RECIPES {
        assert_eq!(model(recipe).recipe_name(), recipe);
        assert_eq!(model(recipe).to_bytes(), fs::read(simulator_model(recipe)).unwrap());
    }
    let bytes = fs::read(simulator_model("adaptive")).unwrap();
    let file = mi_dsp::model::ModelFile::from_bytes(&bytes).unwrap();
    assert!(file.model().strength().is_some() && file.provenance().is_some() && file.to_bytes() == bytes);
}

#[test]
fn no_model_file_causes_a_panic_or_an_impossible_decision() {
    let (mut random, samples) = (fastrand::Rng::with_seed(1), simulated(5.3));
    let originals = RECIPES.map(|recipe| fs::read(simulator_model(recipe)).unwrap());
    let mut accepted = 0;
    for round in 0..3000 {
        let mut bytes = originals[round % 2].clone();
        for _ in 0..random.usize(1..4) {
            // The settings lie near the front.
            let end = if random.bool() { bytes.len().min(400) } else { bytes.len() };
            let at = random.usize(14..end);
            bytes[at] = [0, 0x7F, 0xFF, random.u8(..)][random.usize(..4)];
        }
        bytes.truncate(if round % 10 == 0 { random.usize(14..bytes.len()) } else { usize::MAX });
        // With the checksum mended, the damage reaches the parser.
        let checksum = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(&bytes[14..]);
        bytes[10..14].copy_from_slice(&checksum.to_le_bytes());
        let Ok(mut decoder) = Model::from_bytes(&bytes).and_then(|model| mi_dsp::Decoder::new(&model)) else {
            continue;
        };
        accepted += 1;
        for decision in samples.samples().filter_map(|(time_s, sample)| decoder.push(time_s, sample)) {
            assert!(
                [decision.probability, decision.smoothed].iter().all(|share| (0.0..=1.0).contains(share)),
                "round {round}"
            );
        }
    }
    assert!((300..2700).contains(&accepted), "{accepted}");
}
