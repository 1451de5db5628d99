//! Damaged files give samples or one error that names them, and never a panic or a hang.

use fastrand::Rng;

use super::*;
use crate::cues::Codes;

/// `MI_FUZZ_ROUNDS` asks for a longer run.
fn rounds() -> u64 {
    std::env::var("MI_FUZZ_ROUNDS").ok().and_then(|rounds| rounds.parse().ok()).unwrap_or(400)
}

fn damage(bytes: &[u8], rng: &mut Rng) -> Vec<u8> {
    const TOKENS: &[u8] =
        b"\" \n \r , ; - : % 0 1e308 -1e308 1e-308 99999999 nan \xc3\xa9 \xff\xff\xff\xff\xff\xff\xff\xff";
    let tokens: Vec<&[u8]> = TOKENS.split(|&byte| byte == b' ').collect();
    let mut bytes = bytes.to_vec();
    for _ in 0..rng.usize(1..6) {
        // Headers decide most, so half of the damage falls near the start.
        let reach = if rng.bool() { bytes.len() } else { bytes.len().min(1 << rng.usize(4..11)) };
        let at = rng.usize(..=reach);
        let token = tokens[rng.usize(..tokens.len())];
        let (removed, added) = match rng.u8(..8) {
            0 => (bytes.len(), Vec::new()),
            1 => (rng.usize(..40), Vec::new()),
            2 => (0, token.to_vec()),
            3 => (0, bytes[at / 2..at].to_vec()),
            4 | 5 => (1, vec![rng.u8(..)]),
            _ => (token.len(), token.to_vec()),
        };
        bytes.splice(at..bytes.len().min(at + removed), added);
    }
    bytes
}

fn fuzz(files: &[(&str, &[u8])]) {
    let mut opened = 0;
    for seed in 0..rounds() {
        let rng = &mut Rng::with_seed(seed);
        let mut files = files.to_vec();
        let target = rng.usize(..files.len());
        let damaged = damage(files[target].1, rng);
        files[target].1 = &damaged;
        let outcome = std::panic::catch_unwind(|| {
            let recording = read_with(&files, &Options::default())?.recording;
            assert!(recording.samples.times_s().iter().all(|time_s| time_s.is_finite()));
            assert_eq!(recording.samples.values_uv().len(), recording.samples.len() * recording.channels.len());
            let codes = Codes::recognise(&recording.markers).unwrap_or_default();
            Ok::<_, Error>(codes.periods(&recording.markers, recording.end_s()))
        });
        match outcome.unwrap_or_else(|_| panic!("seed {seed}")) {
            Ok(_) => opened += 1,
            Err(error) => assert!(error.to_string().contains(files[0].0), "seed {seed}: {error}"),
        }
    }
    assert!(opened > 0 && opened < rounds(), "the damage must be neither all fatal nor all harmless");
}

#[test]
fn explore_csv() {
    let markers = b"TimeStamp,Code\n100,sw_0\n100.1,gap\n100.2,sw_1\n100.3,sw_11\n";
    let meta = b"TimeOffset,Device,sr,adcMask,ExGUnits\n0,Explore_1,250,\"[1, 1]\",uV\n";
    fuzz(&[("a_ExG.csv", tables::explore_rows(80).as_bytes()), ("a_Marker.csv", markers), ("a_Meta.csv", meta)]);
}

#[test]
fn other_csv() {
    let text = table("Title\nn;Time (ms);C3 [mV];Label", 60, |i| format!("{i};{};\"1.0{i:02},5\";{}", 40 * i, i / 30));
    fuzz(&[("file", text.as_bytes())]);
    fuzz(&[("file", &spreadsheet::utf16(&text, u16::to_le_bytes))]);
}

#[test]
fn openbci() {
    let text =
        tables::openbci("%Sample Rate = 200.0 Hz", |i, eeg| format!("{i}, {eeg}, 0.1, 0.0, 1.0, 23:59:59.{i:03}"), 4);
    fuzz(&[("file", &text.as_bytes()[..3000])]);
}

#[test]
fn edf() {
    fuzz(&[(
        "file",
        &binary::edf("EDF+D", &["+0\x14\x14\0+0\x151\x14T0\x14", "+5\x14\x14\0+5\x150.1\x14BAD_ACQ_SKIP\x14"]),
    )]);
}

#[test]
fn gdf() {
    fuzz(&[("file", &records::gdf())]);
}

#[test]
fn brainvision() {
    for orientation in ["MULTIPLEXED", "VECTORIZED"] {
        let mut files = records::brainvision(orientation);
        files[2].1.truncate(400);
        fuzz(&records::borrowed(&files));
    }
}

#[test]
fn tables_without_names() {
    let row = |i: usize| format!("{i},{i},{0},{0},0,0,0,{1},{2}", wave(i), 1.7e9 + i as f64 / 256.0, i32::from(i == 9));
    fuzz(&[("file", table(",0,1,2,3,4,5,6,7", 40, row).as_bytes())]);
    let row =
        |i: usize| format!("{},0,{},{}", i as f64 / 256.0, wave(i), if i == 9 { "1:2,0.1:0.2,0:0" } else { ",," });
    fuzz(&[("file", table("Time:256Hz,Epoch,C3,Event Id,Event Date,Event Duration", 40, row).as_bytes())]);
}

#[test]
fn xdf() {
    fuzz(&[("file", &binary::xdf())]);
}

#[test]
fn explore_bin() {
    fuzz(&[("file", &binary::bin(250, 1, 6))]);
}
