//! The auto recipe on real EEG: artefacts, long go and long rest, the operating point, and honest scores.

use std::{fs, ops::Range};

use mi_dsp::{Command, Decision, Decoder, Fault, Model, Status};
use mi_eeg::{
    Chunk,
    cues::{Codes, IMAGERY, Period, REST},
    file,
    recording::Recording,
    simulator::Simulator,
};
use mi_tests::{explore_recording, fail, json_lines, program, shared, succeed};
use mi_train::{
    Calibration, Run, auto, classic, held_out,
    performance::{Performance, Step, Trace},
};
use tempfile::tempdir;

const RATE_HZ: f64 = 250.0;

fn calibration(runs: Vec<Run>) -> Calibration {
    Calibration { class_names: Model::SWITCH_CLASSES.map(String::from), runs }
}

fn recording(channels: &[&str], samples_uv: impl IntoIterator<Item = Vec<f64>>) -> Recording {
    let mut samples = Chunk::default();
    for (index, sample_uv) in samples_uv.into_iter().enumerate() {
        samples.push(index as f64 / RATE_HZ, sample_uv);
    }
    let channels = channels.iter().map(|name| name.to_string()).collect();
    Recording { channels, rate_hz: RATE_HZ, samples, ..Recording::default() }
}

/// The Explore recording with only these of its ten blocks cued.
fn explore(blocks: Range<usize>) -> Run {
    let recording =
        Recording::from_source(&mut *file::open(&explore_recording(), &Default::default()).unwrap(), None).unwrap();
    let periods = Codes::recognise(&recording.markers).unwrap().periods(&recording.markers, recording.end_s());
    Run { recording, periods: periods[2 * blocks.start..2 * blocks.end].to_vec() }
}

/// A model of the Explore rider's first five blocks, and the other five.
fn explore_halves() -> (Model, Run) {
    (mi_train::train(&calibration(vec![explore(0..5)])).unwrap().model, explore(5..10))
}

/// A wheelchair file, with a period for each stretch of one label.
fn wheelchair(name: &str) -> Run {
    let text = fs::read_to_string(shared(&format!("data/wheelchair/{name}.csv"))).unwrap();
    let rows: Vec<Vec<&str>> = text.lines().skip(1).map(|line| line.split(',').collect()).collect();
    let samples = rows.iter().map(|row| [1, 2, 7, 8].map(|column| row[column].parse().unwrap()).to_vec());
    let mut periods: Vec<Period> = Vec::new();
    for part in rows.chunk_by(|one, other| (one[9] == "Rest") == (other[9] == "Rest")) {
        let start_s = periods.last().map_or(0.0, |last| last.end_s);
        let class = if part[0][9] == "Rest" { REST } else { IMAGERY };
        periods.push(Period { start_s, end_s: start_s + part.len() as f64 / RATE_HZ, class });
    }
    Run { recording: recording(&["C3", "C1", "C2", "C4"], samples), periods }
}

/// Joins the settled parts of a run's periods, over and over, into stretches of these classes and lengths.
fn splice(run: &Run, plan: &[(usize, f64)]) -> Recording {
    let mut joined: Vec<Vec<f64>> = Vec::new();
    for &(class, length_s) in plan {
        let end = joined.len() + (length_s * RATE_HZ) as usize;
        for period in run.periods.iter().filter(|period| period.class == class).cycle() {
            let span_s = period.start_s + if class == REST { 2.0 } else { 1.0 }..period.end_s;
            let part: Vec<_> = run.recording.samples.samples().filter(|(time_s, _)| span_s.contains(time_s)).collect();
            // Each part begins where the last one ended, so that the join is no artefact.
            let last_uv = joined.last().cloned().unwrap_or(part[0].1.to_vec());
            let shifted =
                |sample: &[f64]| (0..sample.len()).map(|at| sample[at] - part[0].1[at] + last_uv[at]).collect();
            joined.extend(part.iter().map(|(_, sample)| shifted(sample)).take(end - joined.len()));
            if joined.len() == end {
                break;
            }
        }
    }
    recording(&["FCz", "C3", "Cz", "C4"], joined)
}

fn amplified(recording: &Recording, gain: f64) -> Recording {
    let mut samples = Chunk::default();
    recording
        .samples
        .samples()
        .for_each(|(time_s, sample_uv)| samples.push(time_s, sample_uv.iter().map(|uv| gain * uv)));
    Recording { samples, ..recording.clone() }
}

/// High-passed, so that scaling or swapping channels makes no jump.
fn without_offsets(recording: &Recording) -> Recording {
    let (mut samples, mut offsets_uv) = (Chunk::default(), recording.samples.values_uv()[..4].to_vec());
    for (time_s, sample_uv) in recording.samples.samples() {
        offsets_uv.iter_mut().zip(sample_uv).for_each(|(offset_uv, uv)| *offset_uv += 0.02 * (uv - *offset_uv));
        samples.push(time_s, sample_uv.iter().zip(&offsets_uv).map(|(uv, offset_uv)| uv - offset_uv));
    }
    Recording { samples, ..recording.clone() }
}

fn replay(model: &Model, recording: &Recording) -> Vec<Step> {
    held_out::replay(model, recording, f64::MIN..f64::MAX).unwrap()
}

fn share(steps: &[Step], span_s: Range<f64>, holds: impl Fn(&Step) -> bool) -> f64 {
    let within: Vec<_> = steps.iter().filter(|step| span_s.contains(&step.time_s)).collect();
    within.iter().filter(|step| holds(step)).count() as f64 / within.len() as f64
}

#[test]
#[ignore = "needs ../shared"]
fn each_half_of_the_explore_recording_drives_the_other() {
    let (first, second) = (explore(0..5), explore(5..10));
    let halves = [first, second].map(|run| calibration(vec![run]));
    let scored = [(0, 1), (1, 0)].map(|(seen, unseen)| {
        let model = mi_train::train(&halves[seen]).unwrap().model;
        assert!(model.scores.above_chance);
        held_out::score(&model, &halves[unseen]).unwrap()
    });
    assert!(scored[0].hits + scored[1].hits >= 9 && scored[0].false_starts + scored[1].false_starts <= 2, "{scored:?}");
}

#[test]
#[ignore = "needs ../shared"]
fn blinks_and_clenches_give_no_start_and_clean_stretches_stay_ok() {
    let names = ["011_task_1", "011_task_2", "011_artefact_1", "420_artefact_1"];
    let [first, second, own, other] = names.map(wheelchair);
    let model = mi_train::train(&calibration(vec![first, second])).unwrap().model;
    for (run, is_own) in [(own, true), (other, false)] {
        let steps = replay(&model, &run.recording);
        for period in &run.periods {
            if period.class != REST {
                let span_s = period.start_s..period.end_s + 1.5;
                assert_eq!(share(&steps, span_s.clone(), |step| step.is_go), 0.0, "{period:?}");
                assert!(share(&steps, span_s, |step| step.status == Status::Artefact) > 0.3, "{period:?}");
            } else if is_own {
                let settled_s = period.start_s + 2.5..period.end_s;
                assert!(share(&steps, settled_s, |step| step.status == Status::Ok) > 0.9, "{period:?}");
            }
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_faulty_electrode_or_a_jolting_chair_gives_no_start() {
    let (model, unseen) = explore_halves();
    let rest = splice(&unseen, &[(REST, 40.0)]);
    let jolt_uv = |time_s: f64| 150.0 * (17.0 * time_s).sin();
    type Spoiler<'a> = &'a dyn Fn(f64, &mut [f64]);
    let faults: [(&str, Spoiler); 5] = [
        ("bridged", &|_, uv| uv[1] = uv[2]),
        ("faint", &|time_s, uv| uv[1] = 0.05 * uv[1] + 5.0 * (314.16 * time_s).sin()),
        ("only hum", &|time_s, uv| uv[3] = 200.0 * (314.16 * time_s).sin()),
        ("swaying", &|time_s, uv| uv[1] += jolt_uv(time_s)),
        ("jolting", &|time_s, uv| uv.iter_mut().for_each(|uv| *uv += jolt_uv(time_s))),
    ];
    for (name, fault) in faults {
        let samples = rest.samples.samples().map(|(time_s, sample_uv)| {
            let mut sample_uv = sample_uv.to_vec();
            if time_s > 5.0 {
                fault(time_s, &mut sample_uv);
            }
            sample_uv
        });
        let steps = replay(&model, &recording(&["FCz", "C3", "Cz", "C4"], samples));
        assert_eq!(share(&steps, 5.0..40.0, |step| step.is_go), 0.0, "{name}");
        assert!(share(&steps, 6.0..40.0, |step| step.status == Status::Ok) < 0.05, "{name}");
    }
}

/// The decisions from 20 s on, when the samples begin to be spoilt. `spoil` gets the earlier ones too.
fn spoilt(model: &Model, clean: &Recording, spoil: impl Fn(&[Vec<f64>], &mut Vec<f64>)) -> Vec<Decision> {
    let (mut decoder, mut earlier, mut decisions) = (Decoder::new(model).unwrap(), Vec::new(), Vec::new());
    for (time_s, sample_uv) in clean.samples.samples() {
        let mut sample_uv = sample_uv.to_vec();
        if time_s >= 20.0 {
            spoil(&earlier, &mut sample_uv);
        }
        decisions.extend(decoder.push(time_s, &sample_uv).filter(|_| time_s >= 20.0));
        earlier.push(sample_uv);
    }
    decisions
}

fn table_noise(_: &[Vec<f64>], sample_uv: &mut [f64]) {
    sample_uv.fill_with(|| 20.0 * fastrand::f64());
}

#[test]
#[ignore = "needs ../shared"]
fn what_is_no_head_is_named_within_two_seconds() {
    let (model, unseen) = explore_halves();
    let rest = without_offsets(&splice(&unseen, &[(REST, 50.0)]));
    fastrand::seed(1);
    type Spoiler<'a> = &'a dyn Fn(&[Vec<f64>], &mut Vec<f64>);
    let faults: [(Fault, Spoiler); 7] = [
        (Fault::OffHead, &|earlier, uv| table_noise(earlier, uv)),
        (Fault::Faded(1), &|_, uv| uv[1] *= 0.4),
        (Fault::Detached(3), &|_, uv| uv[3] = 60.0 * fastrand::f64()),
        (Fault::Swapped(0, 1), &|_, uv| uv.swap(0, 1)),
        (Fault::Shuffled, &|_, uv| uv.rotate_left(1)),
        (Fault::Repeating, &|earlier, uv| uv.clone_from(&earlier[earlier.len() - 2500])),
        (Fault::Repeating, &|earlier, uv| uv[2] = earlier[earlier.len() - 777][2]),
    ];
    for (fault, spoil) in faults {
        let decisions = &spoilt(&model, &rest, spoil)[20..];
        assert!(decisions.iter().all(|decision| decision.status() != Status::Ok), "{fault:?}");
        let named = decisions.iter().filter(|decision| decision.fault() == Some(fault)).count();
        assert!(2 * named > decisions.len(), "{fault:?}: {named}, {:?}", decisions[100]);
    }
    assert!(Fault::Swapped(1, 2).advice(&model.montage).to_string().starts_with("C3 and Cz"));
}

#[test]
#[ignore = "needs ../shared"]
fn a_change_of_gain_is_no_fault_and_changes_no_evidence() {
    let (model, unseen) = explore_halves();
    let signal = without_offsets(&splice(&unseen, &[(REST, 35.0), (IMAGERY, 6.0)]));
    let plain = spoilt(&model, &signal, |_, _| ());
    for gain in [0.25, 0.8, 2.0] {
        let changed = spoilt(&model, &signal, |_, sample_uv| sample_uv.iter_mut().for_each(|uv| *uv *= gain));
        assert!(changed.iter().all(|decision| decision.fault().is_none()), "{gain}");
        assert!(changed[150..].iter().any(|decision| decision.command() == Command::Go), "{gain}");
        assert!(plain.iter().zip(&changed).skip(150).all(|(a, b)| (a.evidence() - b.evidence()).abs() < 0.3), "{gain}");
    }
}

#[test]
fn released_models_stop_for_a_table_a_fall_in_gain_and_a_faded_electrode() {
    let mut simulator = Simulator::new(1);
    simulator.intent();
    let rest = without_offsets(&Recording::from_source(&mut simulator, Some(40.0)).unwrap());
    fastrand::seed(1);
    for recipe in ["auto", "classic"] {
        let model = mi_core::load_model(format!("{}/stored/v1-{recipe}.model", env!("CARGO_MANIFEST_DIR"))).unwrap();
        assert!(spoilt(&model, &rest, |_, _| ()).iter().all(|decision| decision.fault().is_none()), "{recipe}");
        for decisions in [
            spoilt(&model, &rest, |earlier, uv| table_noise(earlier, uv)),
            spoilt(&model, &rest, |_, sample_uv| sample_uv.iter_mut().for_each(|uv| *uv *= 0.4)),
            spoilt(&model, &rest, |_, sample_uv| sample_uv[1] *= 0.4),
        ] {
            assert!(decisions[20..].iter().all(|decision| decision.fault().is_some()), "{recipe}");
        }
    }
}

#[test]
fn a_loud_day_matches_the_others_and_one_with_its_cues_crossed_is_named() {
    let day = |seed: u64, gain: f64, is_crossed: bool| {
        let recording = Recording::from_source(&mut Simulator::new(seed), Some(160.0)).unwrap();
        let mut periods = Codes::recognise(&recording.markers).unwrap().periods(&recording.markers, recording.end_s());
        periods.iter_mut().for_each(|period| period.class ^= usize::from(is_crossed));
        Run { recording: Recording { name: format!("day{seed}"), ..amplified(&recording, gain) }, periods }
    };
    let days = vec![day(1, 1.0, false), day(2, 3.0, false), day(3, 1.0, true), day(4, 0.7, false)];
    let trained = mi_train::train(&calibration(days)).unwrap();
    assert_eq!(trained.advice[..trained.advice.len() - 1], [auto::Advice::OddRecording("day3".into())]);
    assert_eq!(trained.rejected, []);
}

#[test]
#[ignore = "needs ../shared"]
fn fitting_leaves_out_what_the_live_decoder_would_not_trust() {
    let mut run = explore(0..10);
    let (clean, swapped_s) = (without_offsets(&run.recording), run.periods[9].start_s - 2.0..run.periods[9].end_s);
    run.recording.samples.clear();
    for (time_s, uv) in clean.samples.samples() {
        let order = if swapped_s.contains(&time_s) { [1, 0, 2, 3] } else { [0, 1, 2, 3] };
        run.recording.samples.push(time_s, order.map(|channel| uv[channel]));
    }
    let trained = mi_train::train(&calibration(vec![run])).unwrap();
    assert!(matches!(&trained.rejected[..], [period] if period.reason.contains("; ")), "{:?}", trained.rejected);
    let strength = trained.model.strength().unwrap();
    assert!(strength.rest_mean.abs() < 0.3 && strength.imagery_mean > strength.rest_spread, "{strength:?}");
}

#[test]
#[ignore = "needs ../shared"]
fn thirty_seconds_of_imagery_stay_go() {
    let (model, unseen) = explore_halves();
    let steps = replay(&model, &splice(&unseen, &[(REST, 20.0), (IMAGERY, 30.0), (REST, 10.0)]));
    let go_shares = [23.0..50.0, 40.0..50.0, 53.0..60.0].map(|span_s| share(&steps, span_s, |step| step.is_go));
    assert!(go_shares[0] > 0.85 && go_shares[1] > 0.85 && go_shares[2] < 0.2, "{go_shares:?}");
}

#[test]
#[ignore = "needs ../shared"]
fn ten_minutes_of_rest_do_not_make_it_jumpy_or_deaf() {
    let (model, unseen) = explore_halves();
    let steps = replay(&model, &splice(&unseen, &[(REST, 600.0), (IMAGERY, 6.0)]));
    let [early, late] = [(0.0, 300.0), (300.0, 600.0)].map(|(start_s, end_s)| {
        Performance::of(&[Trace { steps: steps.clone(), periods: vec![Period { start_s, end_s, class: REST }] }])
    });
    assert!(late.false_starts <= early.false_starts + 2 && late.false_starts <= 12, "{early:?} {late:?}");
    assert!(share(&steps, 603.0..606.0, |step| step.is_go) > 0.5);
}

#[test]
#[ignore = "needs ../shared"]
fn a_weaker_signal_than_in_calibration_does_not_start_a_session_going() {
    let (model, unseen) = explore_halves();
    let weak = amplified(&splice(&unseen, &[(REST, 60.0)]), 0.55);
    let go_share = share(&replay(&model, &weak), 0.0..60.0, |step| step.is_go);
    assert!(go_share < 0.1, "{go_share}");
}

#[test]
#[ignore = "needs ../shared"]
fn a_recentred_model_follows_a_change_of_gain() {
    let (model, unseen) = explore_halves();
    for gain in [0.4, 5.0] {
        let changed = calibration(vec![Run { recording: amplified(&unseen.recording, gain), ..unseen.clone() }]);
        let scored = held_out::score(&auto::recentre(&model, &changed).unwrap(), &changed).unwrap();
        assert!(scored.hits >= 4 && scored.false_starts <= 2, "{gain}: {scored:?}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn asking_for_fewer_false_starts_gives_fewer() {
    let run = explore(0..10);
    let calibration = calibration(vec![run]);
    let [few, many] = [0.1, 5.0].map(|per_min| auto::train(&calibration, per_min).unwrap().replay.performance);
    assert!(
        few.false_starts < many.false_starts && few.go_share_in_imagery < many.go_share_in_imagery,
        "{few:?} {many:?}"
    );
}

#[test]
#[ignore = "needs ../shared"]
fn shuffled_cues_and_noise_are_above_chance_at_most_one_time_in_twenty() {
    const RUNS: u32 = 40;
    let real = explore(0..10);
    let mut rng = fastrand::Rng::with_seed(1);
    let mut passes = 0;
    for round in 0..RUNS {
        let mut run = real.clone();
        if round % 2 == 0 {
            let mut classes: Vec<usize> = run.periods.iter().map(|period| period.class).collect();
            rng.shuffle(&mut classes);
            run.periods.iter_mut().zip(classes).for_each(|(period, class)| period.class = class);
        } else {
            // Noise whose loudness drifts, which a test that counted windows would take for skill.
            let loudness = |time_s: f64| 20.0 + 8.0 * (time_s / 23.0 + f64::from(round)).sin();
            run.recording.samples.clear();
            for &time_s in real.recording.samples.times_s() {
                run.recording.samples.push(time_s, [(); 4].map(|()| loudness(time_s) * (rng.f64() - 0.5)));
            }
        }
        passes += u32::from(mi_train::train(&calibration(vec![run])).unwrap().model.scores.above_chance);
    }
    assert!(passes <= RUNS / 20, "{passes}");
}

#[test]
#[ignore = "needs ../shared"]
fn a_fold_does_not_see_the_blocks_that_score_it() {
    let run = explore(0..5);
    let mut spoilt = run.clone();
    spoilt.recording.samples.clear();
    for (time_s, sample_uv) in run.recording.samples.samples() {
        let gain = if time_s > run.periods[8].start_s + 0.1 { 1.5 } else { 1.0 };
        spoilt.recording.samples.push(time_s, sample_uv.iter().map(|uv| gain * uv));
    }
    let last_folds = |run: Run| {
        let calibration = calibration(vec![run]);
        let trained = [mi_train::train(&calibration), classic::train(&calibration, &Default::default())];
        trained
            .map(|trained| trained.unwrap().replay.folds.0.into_iter().find(|(blocks, _)| blocks.contains(&4)).unwrap())
    };
    assert!(last_folds(run) == last_folds(spoilt));
}

#[test]
#[ignore = "needs ../shared"]
fn four_blocks_are_too_few_to_tell() {
    let run = explore(0..4);
    let trained = mi_train::train(&calibration(vec![run])).unwrap();
    assert!(!trained.model.scores.above_chance && mi_train::wording::verdict(&trained).contains("too few blocks"));
}

#[test]
fn the_program_compares_with_classic_and_writes_a_self_contained_report() {
    let folder = tempdir().unwrap();
    let run = |name: &str, line: &str| {
        let mut command = program(name, folder.path());
        command.args(line.split(' '));
        command
    };
    succeed(&mut run("mi-record", "--fast --blocks 6 -f a"));
    let summary = &json_lines(&succeed(&mut run("mi-train", "-f a --json --report a.html --montage <b>,C3,Cz,C4")))[0];
    for recipe in ["held_out", "classic_held_out"] {
        let rate = ["low", "value", "high"].map(|end| summary[recipe]["false_starts_per_min"][end].as_f64().unwrap());
        assert!(rate.is_sorted() && summary[recipe]["intents"] == 6, "{summary}");
    }
    let page = fs::read_to_string(folder.path().join("a.html")).unwrap();
    for heading in ["Spectra", "Power change over time", "Held-out trace", "Hits against false starts", "Rejected data"]
    {
        assert!(page.contains(&format!("<h2>{heading}</h2>")), "{heading}");
    }
    assert!(["<script", "http", "src=", "NaN", "<b>"].iter().all(|text| !page.contains(text)));

    assert!(succeed(&mut run("mi-train", "-f a --reject 0.1")).contains("classic recipe cannot be compared"));
    assert!(fail(&mut run("mi-train", "-f a --report data/a_ExG.csv"), 1).contains("another name"));
    assert!(fail(&mut run("mi-train", "-f a --false-starts 0"), 2).contains("--false-starts"));
}
