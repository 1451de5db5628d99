use std::f64::consts::TAU;

use super::*;
use crate::{Command, Status, step_samples};

/// The mean power in each band of one channel, over the last second of so many.
fn band_powers(rate_hz: f64, seconds: usize, signal_uv: impl Fn(f64) -> f64) -> [f32; LANES] {
    let mut front = FrontEnd::new(&FilterBank::default(), 1, rate_hz).unwrap();
    let (mut sum, length) = (Lanes::ZERO, step_samples(rate_hz));
    for step in 0..10 * seconds {
        (step * length..(step + 1) * length).for_each(|at| front.push(&[signal_uv(at as f64 / rate_hz)]));
        let power = front.finish_step(|covariance, _| covariance.trace());
        sum = if step + 10 < 10 * seconds { sum } else { sum + power };
    }
    sum.0.map(|sum| sum / 10.0)
}

fn mu_uv(time_s: f64) -> f64 {
    2.0 * (TAU * 10.45 * time_s).sin()
}

#[test]
fn a_small_rhythm_is_measured_through_offset_and_hum_at_every_rate() {
    for rate_hz in [125.0, 160.0, 250.0, 512.0, 1000.0, 2000.0] {
        for mains_hz in [50.0, 60.0] {
            let powers = band_powers(rate_hz, 5, |at_s| 68_000.0 + 100.0 * (TAU * mains_hz * at_s).sin() + mu_uv(at_s));
            assert!((powers[1] - 2.0).abs() < 0.05 && powers[7] < 0.02, "{rate_hz} {mains_hz} {powers:?}");
        }
    }
}

#[test]
fn eight_hours_on_a_drifting_offset_lose_no_precision() {
    let plain = band_powers(125.0, 8 * 3600, mu_uv);
    let offset = band_powers(125.0, 8 * 3600, |at_s| 68_000.0 + 2.0 * at_s + mu_uv(at_s));
    assert!((plain[1] - 2.0).abs() < 0.05 && (offset[1] / plain[1] - 1.0).abs() < 1e-4, "{plain:?} {offset:?}");
}

/// The decisions for stretches of steps, each with its evidence and signal.
fn decisions(stretches: &[(usize, f64, Status)]) -> Vec<Decision> {
    let control = Control::starting_at(1.0);
    let mut state = ControlState::new(&control).unwrap();
    let steps = stretches.iter().flat_map(|&(steps, evidence, signal)| std::iter::repeat_n((evidence, signal), steps));
    steps.map(|(evidence, signal)| state.step(&control, evidence, signal)).collect()
}

fn going(stretches: &[(usize, f64, Status)]) -> Vec<usize> {
    let decisions = decisions(stretches);
    (0..decisions.len()).filter(|&step| decisions[step].command() == Command::Go).collect()
}

const REST: (usize, f64, Status) = (600, 0.0, Status::Ok);

#[test]
fn a_burst_however_strong_starts_nothing() {
    assert_eq!(going(&[REST, (5, 1e6, Status::Ok), REST]), []);
}

#[test]
fn a_long_go_holds_and_stops_as_soon_after_strong_imagery_as_after_weak() {
    for evidence in [1.6, 100.0] {
        let going = going(&[REST, (600, evidence, Status::Ok), REST]);
        assert!(going.len() > 585 && going.last() < Some(&1206), "{evidence}: {going:?}");
    }
}

#[test]
fn evidence_from_an_artefact_is_shown_but_starts_nothing_after_it() {
    let stretches = [REST, (30, 5.0, Status::Artefact), (30, 0.5, Status::Ok)];
    assert_eq!(going(&stretches), []);
    assert!(decisions(&stretches)[629].smoothed > 0.7);
}

#[test]
fn a_deep_rest_does_not_make_ordinary_rest_look_like_imagery() {
    assert_eq!(going(&[(6000, -3.0, Status::Ok), REST]), []);
}

#[test]
fn a_session_that_begins_like_imagery_takes_that_for_rest() {
    assert_eq!(going(&[(600, 3.0, Status::Ok)]), []);
    assert_ne!(going(&[(600, 3.0, Status::Ok), (20, 2.8, Status::Ok), (30, 5.0, Status::Ok)]), []);
}

#[test]
fn evidence_that_is_no_number_is_a_bad_signal() {
    let decisions = decisions(&[REST, (30, 2.0, Status::Ok), (1, f64::NAN, Status::Ok), (1, 2.0, Status::Ok)]);
    assert_eq!(
        [629, 630, 631].map(|step| decisions[step].status()),
        [Status::Ok, Status::BadSignal, Status::WarmingUp]
    );
}
