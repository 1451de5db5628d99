//! The supervisor's rules, through the real decoder.

use std::{collections::VecDeque, time::Duration};

use mi_core::{DriveState, Feed, Mode, Options, Origin, Reading, Reason, Source, Status};
use mi_eeg::{
    Event, StreamInfo,
    simulator::{Intent, Simulator},
};
use tempfile::tempdir;

use crate::{bench_options, model};

/// The simulated rider in an armed chair, on the samples' own clock.
pub(crate) struct FastRide {
    pub(crate) feed: Feed,
    pub(crate) intent: Intent,
    /// The size of the muscle noise on every channel.
    pub(crate) clench_uv: f64,
    simulator: Simulator,
    ahead: VecDeque<(f64, Vec<f64>)>,
    random: fastrand::Rng,
}

impl FastRide {
    pub(crate) fn armed(options: Options) -> Self {
        let (feed, mut simulator) = (Feed::new(&model("auto"), 250.0, options).unwrap(), Simulator::new(3));
        feed.arm().unwrap();
        let (intent, random) = (simulator.intent(), fastrand::Rng::with_seed(0));
        Self { feed, intent, clench_uv: 0.0, simulator, ahead: VecDeque::new(), random }
    }

    pub(crate) fn moving(options: Options) -> Self {
        let mut ride = Self::armed(options);
        ride.steps(100, false);
        ride.intent.set(true);
        assert!((0..100).any(|_| ride.step().drive.speed > 0.1));
        ride
    }

    pub(crate) fn step(&mut self) -> Reading {
        for _ in 0..100 {
            if let Some((time_s, mut sample_uv)) = self.ahead.pop_front() {
                sample_uv.iter_mut().for_each(|uv| *uv += self.clench_uv * (2.0 * self.random.f64() - 1.0));
                if let Some(reading) = self.feed.push(time_s, &sample_uv).unwrap() {
                    return reading;
                }
            } else if let Event::Samples(chunk) = self.simulator.read(Duration::ZERO).unwrap() {
                self.ahead.extend(chunk.samples().map(|(time_s, sample_uv)| (time_s, sample_uv.to_vec())));
            }
        }
        panic!("no step ended");
    }

    pub(crate) fn steps(&mut self, count: usize, imagines: bool) -> Vec<Reading> {
        self.intent.set(imagines);
        (0..count).map(|_| self.step()).collect()
    }
}

fn moving_s(readings: &[Reading]) -> f64 {
    readings.iter().filter(|reading| reading.drive.state == DriveState::Moving).count() as f64 / 10.0
}

#[test]
fn only_real_rest_resets_the_longest_run() {
    let folder = tempdir().unwrap();
    let mut ride = FastRide::armed(bench_options(folder.path(), true));
    ride.steps(100, false);
    let imagery = ride.steps(1200, true);
    assert!(imagery[..300].iter().any(|reading| reading.decision.status() == Status::Artefact), "the rider blinks");
    assert!((20.0..=30.1).contains(&moving_s(&imagery)), "{}", moving_s(&imagery));
    assert_eq!(imagery[1199].drive.reason, Reason::LongestRun);
    ride.steps(100, false);
    assert!(moving_s(&ride.steps(200, true)) > 10.0);
}

#[test]
fn in_toggle_mode_an_artefact_ends_the_run() {
    let folder = tempdir().unwrap();
    let mut options = bench_options(folder.path(), true);
    options.drive.mode = Mode::Toggle;
    let mut ride = FastRide::moving(options);
    ride.clench_uv = 150.0;
    assert_eq!(ride.steps(5, false)[4].decision.status(), Status::Artefact);
    ride.clench_uv = 0.0;
    assert_eq!(moving_s(&ride.steps(100, false)), 0.0);
}

#[test]
fn a_headset_cannot_run_on_its_own_clock() {
    let folder = tempdir().unwrap();
    let info = StreamInfo { origin: Origin::Headset, ..Simulator::new(0).info().clone() };
    let refusal = Feed::for_stream(&model("auto"), &info, bench_options(folder.path(), true)).err().unwrap();
    assert!(refusal.to_string().contains("cannot run fast"));
}

#[test]
fn one_jump_in_the_stamps_or_one_value_that_is_no_number_is_a_fault() {
    let samples = mi_eeg::recording::Recording::from_source(&mut Simulator::new(3), Some(3.1)).unwrap().samples;
    for (jump_s, added_uv, status) in [
        (0.0, 0.0, Status::Ok),
        (5.0, 0.0, Status::BadSignal),
        (-5.0, 0.0, Status::BadSignal),
        (0.0, f64::NAN, Status::BadSignal),
    ] {
        let folder = tempdir().unwrap();
        let mut feed = Feed::new(&model("auto"), 250.0, bench_options(folder.path(), true)).unwrap();
        for (index, (time_s, sample_uv)) in samples.samples().enumerate() {
            let mut sample_uv = sample_uv.to_vec();
            sample_uv[0] += if index == 760 { added_uv } else { 0.0 };
            feed.push(time_s + if index >= 760 { jump_s } else { 0.0 }, &sample_uv).unwrap();
        }
        assert_eq!(feed.latest().decision.status(), status);
    }
}
