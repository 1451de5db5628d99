//! The electrode check on real recordings.

use mi_eeg::{
    file,
    quality::{Quality, WINDOW_S, assess},
    recording::Recording,
};
use mi_tests::shared;

/// The share of a column's windows that get this verdict.
fn share(path: &str, column: usize, verdict: Quality) -> f64 {
    let mut source = file::open(&shared(&format!("data/{path}")), &Default::default()).unwrap();
    let recording = Recording::read(&mut *source, &[(column, "it".into())], None, drop).unwrap();
    let windows = recording.samples.values_uv().chunks_exact((WINDOW_S * recording.rate_hz) as usize);
    let count = windows.len() as f64;
    windows.filter(|window| assess(window, recording.rate_hz) == verdict).count() as f64 / count
}

#[test]
#[ignore = "needs ../shared"]
fn large_offsets_and_strong_alpha_are_healthy_and_real_faults_are_named() {
    for (path, columns, verdict, least_share) in [
        ("explore/MItest_24-01-27_ExG.csv", &[0, 1, 2, 3][..], Quality::Good, 0.95),
        // C3, Fp1 and Oz, with eyes open and closed.
        ("physionet/S001R01.edf", &[8, 21, 61], Quality::Good, 0.95),
        ("physionet/S001R02.edf", &[8, 21, 61], Quality::Good, 0.95),
        ("physionet/S042R02.edf", &[8, 21, 61], Quality::Good, 0.95),
        ("wheelchair/011_task_1.csv", &[0, 1, 6, 7], Quality::Good, 0.95),
        ("wheelchair/011_task_1.csv", &[2], Quality::Flat, 1.0),
        // The jaw is clenched for part of the time.
        ("wheelchair/420_artefact_1.csv", &[0], Quality::Noisy, 0.15),
        ("openbci/eyes_closed.txt", &[0], Quality::Good, 0.9),
        ("openbci/eyes_closed.txt", &[1, 5], Quality::Humming, 0.9),
        ("openbci/eyes_closed.txt", &[2, 7], Quality::Railed, 0.9),
    ] {
        for &column in columns {
            let share = share(path, column, verdict);
            println!("{path}, column {column}: {share:.2} {}", verdict.label());
            assert!(share >= least_share);
        }
    }
}
