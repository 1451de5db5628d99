//! Misbehaving deliveries, in simulated time.

use super::Heard;
use crate::{
    GAP_S,
    headset::{clock::Clock, delivery::Delivery, outbox::Outbox, outbox::stream_info},
};

const RATE_HZ: f64 = 250.0;
const STEP_S: f64 = 0.002;

/// Runs a minute of a device. `sample` gives each sample's time on the device's clock, when it was really taken, and
/// when it arrives. Each sample's value is the time at which it was taken.
fn run(mut sample: impl FnMut(f64) -> (f64, f64, f64)) -> Heard {
    let (mut clock, mut delivery, mut heard) = (Clock::after(-5.0), Delivery::default(), Heard::default());
    let (mut decoded, mut stamped, info) = (Outbox::default(), Outbox::default(), stream_info("it", 0..1, RATE_HZ));
    let mut samples = (0..).map(|index| sample(f64::from(index) / RATE_HZ)).peekable();
    for now_s in (0..30_000).map(|step| f64::from(step) * STEP_S) {
        while let Some((device_s, taken_s, _)) = samples.next_if(|&(.., arrival_s)| arrival_s <= now_s) {
            decoded.sample(device_s, [taken_s]);
        }
        clock.stamp(decoded.drain(), now_s).into_iter().for_each(|message| stamped.push(message));
        let before = heard.times_s.len();
        heard.take_all(&mut stamped);
        heard.notices.extend(heard.times_s[before..].iter().filter_map(|&at_s| delivery.observe(&info, at_s, now_s)));
    }
    assert!(heard.times_s.is_sorted_by(|a, b| a < b));
    heard
}

/// The worst difference between a stamp and the truth, among the samples taken after `from_s`.
fn worst_error_s(heard: &Heard, from_s: f64) -> f64 {
    let pairs = heard.times_s.iter().zip(&heard.samples_uv).filter(|(_, taken_s)| taken_s[0] > from_s);
    pairs.map(|(time_s, taken_s)| (time_s - taken_s[0]).abs()).reduce(f64::max).unwrap()
}

#[test]
fn jitter_does_not_reach_the_stamps() {
    let mut random = fastrand::Rng::with_seed(1);
    let heard = run(|at_s| (at_s, at_s * 0.998, at_s * 0.998 + random.f64().powi(8) * 0.05));
    assert!(worst_error_s(&heard, 15.0) < 0.005);
    assert_eq!((heard.gaps, heard.notices), (vec![], vec![]));
}

#[test]
fn half_second_lumps_are_no_gaps_and_are_reported_once() {
    // Each lump comes in two reads.
    let heard = run(|at_s| (at_s, at_s, (at_s * 2.0).floor() / 2.0 + if at_s % 0.5 < 0.1 { 0.5 } else { 0.504 }));
    assert!(worst_error_s(&heard, 0.0) < 0.02);
    assert!(heard.gaps.is_empty() && heard.notices.len() == 1 && heard.was_told("FTDI"), "{:?}", heard.notices);
}

#[test]
fn a_rate_far_off_is_followed_and_reported_once() {
    for true_hz in [200.0, 300.0] {
        let heard = run(|at_s| (at_s, at_s * RATE_HZ / true_hz, at_s * RATE_HZ / true_hz));
        assert!(worst_error_s(&heard, 20.0) < 0.01 && heard.gaps.is_empty());
        assert!(heard.notices.len() == 1 && heard.was_told("should send 250"), "{:?}", heard.notices);
    }
}

#[test]
fn a_loss_that_no_counter_shows_is_a_gap_in_the_right_place() {
    let heard = run(|at_s| if at_s < 10.0 { (at_s, at_s, at_s) } else { (at_s, at_s + 0.4, at_s + 0.4) });
    assert_eq!(heard.gaps, [2500]);
    assert!(worst_error_s(&heard, 0.0) < 0.01 && heard.times_s[2500] - heard.times_s[2499] > GAP_S);
}

#[test]
fn a_backlog_keeps_its_old_stamps_however_slowly_it_drains() {
    for speed in [2.0, 1000.0] {
        let heard = run(|at_s| (at_s, at_s, if at_s < 10.0 { at_s } else { at_s.max(13.0 + (at_s - 10.0) / speed) }));
        assert!(worst_error_s(&heard, 0.0) < 0.02 && heard.gaps.is_empty(), "{}", worst_error_s(&heard, 0.0));
    }
}

#[test]
fn a_jump_of_the_devices_clock_or_counter_does_not_reach_the_stamps() {
    for jump_s in [0.8, 900.0] {
        let heard = run(|at_s| (at_s + (at_s / 10.0).floor() * jump_s, at_s, at_s));
        assert!(worst_error_s(&heard, 0.0) < 0.01);
    }
}
