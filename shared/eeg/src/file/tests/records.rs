//! GDF, BrainVision, and EDF and BDF files that bend the standard.

use super::{binary::edf_header, *};

/// GDF 2.2 with one signal of 200 samples at 100 Hz, in millivolts, and two events.
pub(super) fn gdf() -> Vec<u8> {
    let mut bytes = vec![0; 512];
    let mut put = |at: usize, field: &[u8]| bytes[at..at + field.len()].copy_from_slice(field);
    put(0, b"GDF 2.20");
    put(256, b"EEG:C3");
    for (at, number) in [(184, 2_u16), (236, 20), (244, 1), (248, 10), (252, 1), (358, 4274), (472, 10), (476, 3)] {
        put(at, &number.to_le_bytes());
    }
    [-0.1_f64, 0.1, -100.0, 100.0].iter().enumerate().for_each(|(at, edge)| put(360 + 8 * at, &edge.to_le_bytes()));
    bytes.extend((0..200).flat_map(|i| (wave(i) as i16).to_le_bytes()));
    bytes.extend([[3, 2, 0, 0], 100_f32.to_le_bytes(), [101, 0, 0, 0], [11, 0, 0, 0], [1, 3, 0, 3], [0; 4]].concat());
    [bytes, vec![50, 0, 0, 0, 0, 0, 0, 0]].concat()
}

pub(super) fn brainvision(orientation: &str) -> [(&'static str, Vec<u8>); 3] {
    let header = format!(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=old.eeg\nMarkerFile=..\\a.vmrk\n\
         DataOrientation={orientation}\nNumberOfChannels=2\nSamplingInterval=4000\n[Binary Infos]\n\
         BinaryFormat=INT_16\n[Channel Infos]\nCh1=C3,,0.25,µV\nCh2=C4,,0.001,mV\n"
    );
    let markers = "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\nMk1=New Segment,,1,1,0\n\
                   Mk2=Comment,a\\1b,251,1,0\nMk3=New Segment,,2501,1,0\n";
    let place = |at: usize| if orientation == "VECTORIZED" { (at % 3000, at / 3000) } else { (at / 2, at % 2) };
    let samples = (0..6000).map(place).flat_map(|(i, channel)| ((4.0 * wave(i + channel)) as i16).to_le_bytes());
    [("a.vhdr", header.into()), ("a.vmrk", markers.into()), ("a.eeg", samples.collect())]
}

pub(super) fn borrowed<'a>(files: &'a [(&'a str, Vec<u8>)]) -> Vec<(&'a str, &'a [u8])> {
    files.iter().map(|(name, bytes)| (*name, &bytes[..])).collect()
}

#[test]
fn gdf_2_gives_microvolts_and_its_events_in_order() {
    let read = read(gdf());
    assert_eq!((&read.recording.channels[..], read.recording.rate_hz), (&["C3".into()][..], 100.0));
    assert!(read.values(0).iter().enumerate().all(|(i, uv)| (uv - wave(i).trunc()).abs() < 1e-9));
    assert_eq!(read.markers(), [(0.1, "768"), (1.0, "769"), (1.5, "769/end")]);
    assert!(super::read(&gdf()[..920]).notices.contains("events is cut off"));
}

#[test]
fn renamed_brainvision_files_read_in_either_orientation_and_a_new_segment_is_a_gap() {
    for orientation in ["MULTIPLEXED", "VECTORIZED"] {
        let files = brainvision(orientation);
        let read = read_with(&borrowed(&files), &Options::default()).unwrap();
        assert_eq!((read.markers(), &read.recording.gaps[..]), (vec![(1.0, "Comment/a,b")], &[2500][..]));
        assert_eq!(read.values(0), (0..3000).map(wave).collect::<Vec<_>>());
        assert_eq!(read.values(1)[2999], 4.0 * wave(3000));
        let alone = read_with(&borrowed(&files[..2]), &Options::default()).unwrap_err();
        assert!(alone.to_string().contains("old.eeg beside it"), "{alone}");
    }
}

/// A BDF file of 10 s at 100 Hz, in which C3 goes with a second signal.
fn bdf(label: &str, unit: &str, value: impl Fn(i32) -> i32) -> Vec<u8> {
    let mut bytes = edf_header("", "10", &[("C3", "uV", 100), (label, unit, 100), ("Trigger", "", 100)]);
    bytes[..8].copy_from_slice(b"\xffBIOSEMI");
    for record in 0..10 {
        let signals: [&dyn Fn(i32) -> i32; 3] = [&|i| wave(i as usize) as i32, &value, &|i| i32::from(i == 800) * 7];
        for signal in signals {
            bytes.extend((0..100).flat_map(|i| signal(100 * record + i).to_le_bytes().into_iter().take(3)));
        }
    }
    bytes
}

#[test]
fn trigger_bits_that_are_always_set_are_no_events() {
    for idle in [0, 0x10_0000, 0x1c_ff00, 0xfff0, 0x3f00] {
        let read = read(bdf("Status", "", |i| idle | if i / 10 == 30 { 5 } else { 0 }));
        assert_eq!(read.markers(), [(3.0, "5"), (8.0, "7")], "{idle:#x}");
    }
    let unsettled = read(bdf("Status", "", |i| if i == 0 { 0 } else { 0xff00 | (5 * i32::from(i / 10 == 30)) }));
    assert_eq!(unsettled.markers(), [(3.0, "5"), (8.0, "7")]);
    let held = read(bdf("Status", "", |i| if i < 500 { 769 } else { 770 }));
    assert_eq!(held.markers()[..2], [(0.0, "769"), (5.0, "770")]);
}

#[test]
fn a_trigger_that_mne_has_scaled_keeps_its_codes_and_a_sensor_without_a_unit_is_no_channel() {
    let mut bytes = bdf("STI101", "", |i| if i / 10 == 30 { 32_767 } else { -32_768 });
    let physical_range = 256 + 3 * 104;
    bytes[physical_range + 8..][..8].copy_from_slice(b"0       ");
    bytes[physical_range + 32..][..8].copy_from_slice(b"2       ");
    assert_eq!(read(bytes).markers(), [(3.0, "2"), (8.0, "7")]);
    assert_eq!(read(bdf("Accel X", "", |i| i % 17)).recording.channels, ["C3"]);
}

#[test]
fn a_jump_in_explorepys_stamps_is_a_gap_and_markers_stay_on_their_samples() {
    let mut bytes = bdf("TimeStamp", "s", |i| i + if i < 450 { 0 } else { 300 });
    // Makes a count of the stamps 10 ms.
    let physical_range = 256 + 3 * 104;
    bytes[physical_range + 8..][..8].copy_from_slice(b"-327.68 ");
    bytes[physical_range + 32..][..8].copy_from_slice(b"327.67  ");
    let read = read(bytes);
    assert_eq!((&read.recording.gaps[..], read.markers()), (&[450][..], vec![(11.0, "7")]));
    assert!((read.recording.samples.times_s()[800] - 11.0).abs() < 1e-9);
}

#[test]
fn a_bent_version_or_a_garbled_unit_is_read_and_said() {
    let clean = bdf("C4", "uV", |i| i % 17);
    for version in [&b"0BIOSEMI"[..], b"\xef\xbf\xbdBIOSE", b"1       ", &[0; 8]] {
        let bent = read([version, &clean[8..]].concat());
        assert!(bent.recording == read(&clean).recording && bent.notices.contains("taken as BDF"), "{version:?}");
    }
    let mut as_edf = [b"0       ", &clean[8..]].concat();
    as_edf[192..197].copy_from_slice(b"24BIT");
    assert_eq!(read(as_edf).recording, read(&clean).recording);
    for unit in [&b"?V"[..], b"\xc3\x82\xc2\xb5V", b"\xe6V", b"\x83\xcaV", b"\xef\xbf\xbdV"] {
        let mut bytes = clean.clone();
        bytes[256 + 3 * 96 + 8..][..unit.len()].copy_from_slice(unit);
        let garbled = read(bytes);
        assert!(
            garbled.recording == read(&clean).recording && garbled.notices.contains("legible unit: C4"),
            "{unit:?}"
        );
    }
}

#[test]
fn formats_that_are_not_read_are_named_with_the_way_in() {
    for (name, start, advice) in [
        ("a.fif", &[0, 0, 0, 100, 0, 0, 0, 31, 0][..], "read_raw_fif"),
        ("a_raw.fif.gz", &[0x1f, 0x8b, 8], "read_raw_fif"),
        ("a.set", b"MATLAB 5.0 MAT-file, Platform", "read_raw_eeglab"),
        ("a.fdt", &[1, 2, 3, 4], ".set"),
        ("a.dat", b"BCI2000V= 1.1 HeaderLen= 9", "BCI2000Export"),
        ("a.dat", b"HeaderLen= 8110 SourceCh= 64", "BCI2000Export"),
        ("a.eeg", &[1, 0, 3, 0], "a.vhdr"),
    ] {
        let error = read_with(&[(name, start)], &Options::default()).unwrap_err().to_string();
        assert!(error.contains(advice), "{error}");
    }
}
