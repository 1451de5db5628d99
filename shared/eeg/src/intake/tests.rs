use super::*;
use crate::{Source, simulator::Simulator};

const RATE_HZ: f64 = 250.0;

/// A stream's samples as (number, stamp, arrival), and what the intake makes of each: its age, and whether it is
/// untrusted. Samples of one number have the same values.
fn take(origin: Origin, samples: impl Iterator<Item = (u32, f64, f64)>) -> (Vec<(f64, bool)>, Option<String>) {
    let info = StreamInfo { origin, ..Simulator::new(0).info().clone() };
    let (mut intake, mut seen) = (Intake::new(&info, Adapter::new(vec![0], RATE_HZ, RATE_HZ)), Vec::new());
    for (number, stamp_s, now_s) in samples {
        intake.arrive(now_s);
        intake.push(stamp_s, &[number.into()], |sample| seen.push((now_s - sample.sampled_at_s, sample.follows_gap)));
    }
    (seen, intake.take_notice())
}

/// Two minutes of samples, given the stamp and the arrival for each nominal time.
fn timed(origin: Origin, timing: impl Fn(f64) -> (f64, f64)) -> (Vec<(f64, bool)>, Option<String>) {
    take(
        origin,
        (0..30_000).map(|n| (n, timing(f64::from(n) / RATE_HZ))).map(|(n, (stamp_s, now_s))| (n, stamp_s, now_s)),
    )
}

/// The age of each of ten minutes' samples, at 100 Hz, given when each arrives.
fn ages_s(is_shared_clock: bool, arrival_s: impl Fn(f64) -> f64) -> Vec<f64> {
    let mut freshness = Freshness::default();
    let age_s = |t: f64| freshness.age_s(t, arrival_s(t) + 500.0, is_shared_clock.then_some(arrival_s(t)));
    (0..60_000).map(|i| f64::from(i) / 100.0).map(age_s).collect()
}

#[test]
fn a_backlog_is_as_old_as_it_is() {
    let ages_s = ages_s(false, |t| if (10.0..20.0).contains(&t) { 20.0 } else { t });
    assert!(ages_s[1000..1950].iter().all(|age_s| *age_s > STALE_S));
    assert!(ages_s[2000..].iter().all(|age_s| *age_s < 0.01));
}

#[test]
fn a_foreign_clock_may_drift() {
    for pace in [1.003, 0.997] {
        assert!(ages_s(false, |t| t * pace).iter().all(|age_s| *age_s < 0.01));
    }
}

#[test]
fn a_lasting_or_growing_delay_is_never_forgiven() {
    for is_shared_clock in [true, false] {
        let delayed = ages_s(is_shared_clock, |t| if t < 10.0 { t } else { t + 0.5 });
        assert!(delayed[1000..].iter().all(|age_s| *age_s > 0.49));
        assert!(ages_s(is_shared_clock, |t| 1.07 * t)[500..].iter().all(|age_s| *age_s > STALE_S));
    }
    assert!(ages_s(true, |t| t + 0.5).iter().all(|age_s| *age_s > 0.49), "nor one from the first sample");
    assert!(timed(Origin::Headset, |t| (t, 1.07 * t)).1.unwrap().contains("late"));
}

#[test]
fn one_stamp_from_the_future_ages_no_other_sample() {
    let ages_s = ages_s(true, |t| if (10.0..10.1).contains(&t) { t - 0.25 } else { t });
    assert!(ages_s.iter().all(|age_s| age_s.abs() < 0.01));
}

#[test]
fn a_reported_gap_excuses_only_the_time_that_was_lost() {
    let mut freshness = Freshness::default();
    freshness.age_s(0.0, 0.0, None);
    freshness.note_gap();
    assert_eq!(freshness.age_s(0.0, 5.0, None), 0.0);
    assert!(freshness.age_s(0.0, 6.0, None) > 0.99);
    freshness.note_gap();
    assert!(freshness.age_s(0.0, 6.0, None) > 0.99);
}

#[test]
fn a_wrong_rate_is_found_by_stamps_or_by_arrivals() {
    for (speed, within_s) in [(0.55, 1.5), (0.9, 1.5), (0.95, 4.5), (1.05, 4.5), (1.1, 2.5), (2.0, 1.5)] {
        let (seen, notice) = timed(Origin::Headset, |t| (t / speed, t / speed));
        assert!(seen[(within_s * RATE_HZ) as usize..].iter().all(|(_, is_untrusted)| *is_untrusted), "{speed}");
        assert!(notice.unwrap().contains(&format!("about {:.0}", speed * RATE_HZ + 1e-6)[..8]), "{speed}");
    }
    assert!(timed(Origin::Headset, |t| (t, t / 1.1)).0[625..].iter().all(|(_, is_untrusted)| *is_untrusted));
}

#[test]
fn lumps_jitter_a_short_loss_and_a_replay_are_no_wrong_rate() {
    let lumped = |t: f64| (t / 0.13).ceil() * 0.13;
    let jitter_s = |t: f64| 0.04 * fastrand::Rng::with_seed(lumped(t).to_bits()).f64();
    let timings: [(Origin, &dyn Fn(f64) -> _); 5] = [
        (Origin::Headset, &|t| (lumped(t) + jitter_s(t), lumped(t) + jitter_s(t))),
        (Origin::Headset, &|t| (t / 1.02, t / 1.02)),
        (Origin::Headset, &|t| if t < 20.0 { (t, t) } else { (t + 0.25, t + 0.25) }),
        (Origin::Headset, &|t| (t, t / 100.0)),
        (Origin::Recording, &|t| (t / 0.87, t / 0.87)),
    ];
    for (index, (origin, timing)) in timings.into_iter().enumerate() {
        let (seen, notice) = timed(origin, timing);
        assert!(seen.iter().all(|(_, is_untrusted)| !is_untrusted) && notice.is_none(), "{index}: {notice:?}");
    }
}

#[test]
fn samples_that_are_sent_again_are_untrusted_to_the_last() {
    for count in [10, 33, 5000] {
        let numbers = (0..6000).chain(6000 - count..7000);
        let (seen, notice) = take(Origin::Headset, numbers.map(|n| (n, f64::from(n) / RATE_HZ, 0.0)));
        let untrusted: Vec<u32> =
            (0..).zip(seen).filter_map(|(at, (_, is_untrusted))| is_untrusted.then_some(at)).collect();
        assert_eq!(untrusted, Vec::from_iter(6007..6000 + count));
        assert!(notice.unwrap().contains("again"));
    }
}

#[test]
fn samples_that_are_sent_again_are_found_even_if_the_first_were_never_seen() {
    let (seen, _) = take(Origin::Headset, (1000..3000).chain(0..3000).map(|n| (n, f64::from(n) / RATE_HZ, 0.0)));
    assert!(seen[3025..].iter().all(|(_, is_untrusted)| *is_untrusted));
}
