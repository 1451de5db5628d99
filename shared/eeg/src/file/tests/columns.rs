//! Columns that are known by what they hold, and makers' layouts beyond the samples in `../shared`.

use super::*;

const ROWS: usize = 6000;

/// A column by its letter: EEG, dead electrode, time, Unix milliseconds, counter, pulses, labels, accelerometer,
/// gyroscope, held sensor, sparse sensor, battery, EEG with a rhythm that its channels share, an axis with a rhythm of
/// its own, whole counts, a pulse wave, a flag, a clock's seconds and milliseconds, or a clock in an unknown form.
fn cell(kind: char, row: usize, column: usize) -> String {
    // The first draws of neighbouring seeds are correlated, so the seed is itself a draw.
    let seed = fastrand::Rng::with_seed((row * 64 + column) as u64).u64(..);
    let noise = fastrand::Rng::with_seed(seed).f64() - 0.5;
    match kind {
        'e' => format!("{:.2}", 900.0 * column as f64 + 30.0 * noise),
        'v' => format!("{:e}", 30e-6 * noise),
        'd' => "0.00".into(),
        't' => format!("{:.4}", 7.0 + row as f64 / 250.0),
        'u' => format!("{:.0}", 1.7e12 + 4.0 * row as f64 + 2.0 * noise),
        'c' => (row % 256).to_string(),
        // The first pulse comes after the rows that are surveyed.
        'p' => format!("{:.18e}", f64::from([5000, 5500].contains(&row))).replace('e', "e+0"),
        'l' => (row / 1500 % 2).to_string(),
        'a' => format!("{:.3}", 0.5 + 0.02 * noise),
        'g' => format!("{:.2}", 4.0 * noise),
        'h' => format!("{:.2}", wave(row / 25)),
        's' => Some(wave(row)).filter(|_| row.is_multiple_of(32)).map_or(String::new(), |value| value.to_string()),
        'b' => (80 - row / 2000).to_string(),
        'r' => format!("{:.2}", 40.0 * (0.3 * row as f64).sin() + 6.0 * noise),
        'x' => format!("{:.2}", 40.0 * (0.04 * (column * row) as f64 + 0.1 * row as f64).sin() + 6.0 * noise),
        'i' => format!("{:.0}", 30.0 * noise),
        'w' => format!("{:.2}", 400.0 * (0.03 * row as f64).sin()),
        'f' => "1".into(),
        'S' => (1_700_000_000 + row / 250).to_string(),
        'm' => (4 * row % 1000).to_string(),
        _ => format!("12h{:06}", 4 * row),
    }
}

fn of_kinds(header: &str, kinds: &str) -> String {
    table(header, ROWS, |row| {
        kinds.chars().enumerate().map(|(at, kind)| cell(kind, row, at)).collect::<Vec<_>>().join(",")
    })
}

#[test]
fn columns_are_known_by_what_they_hold_with_any_header_or_none() {
    for (kinds, eeg, markers) in [
        ("eeeu", "012", 0),
        ("ceedeup", "1234", 2),
        ("teeel", "123", 4),
        ("ptee", "23", 2),
        ("ueeeeeeaaagggbc", "123456", 0),
        ("teaaa", "1", 0),
        ("theeshb", "23", 0),
        ("tdeed?", "1234", 0),
        ("tvvv", "123", 0),
        ("teeeed", "1234", 0),
        ("teefm", "12", 0),
        ("trrrrrr", "123456", 0),
    ] {
        let numbered = |stem: &str| (0..kinds.len()).map(|at| format!("{stem}{at}")).collect::<Vec<_>>().join(",");
        for header in [String::new(), numbered(""), numbered("V"), "Monday's session".into()] {
            let read = read(of_kinds(&header, kinds));
            let Recording { rate_hz, samples, gaps, channels, .. } = &read.recording;
            let found = (*rate_hz, samples.len(), gaps.len(), channels.len(), read.markers().len());
            assert_eq!(found, (250.0, ROWS, 0, eeg.len(), markers), "{kinds} under {header:?}: {}", read.notices);
            for (channel, at) in eeg.bytes().map(|digit| usize::from(digit - b'0')).enumerate() {
                let kind = kinds.chars().nth(at).unwrap();
                let expected = cell(kind, 9, at).parse::<f64>().unwrap() * if kind == 'v' { 1e6 } else { 1.0 };
                assert_eq!(read.values(channel)[9], expected, "{kinds} under {header:?}");
            }
            assert!(
                read.notices.contains("is taken as the time") && read.notices.contains("the EEG is taken"),
                "{kinds}"
            );
        }
    }
}

#[test]
fn beside_named_electrodes_only_what_behaves_like_them_is_a_channel() {
    let read = read(of_kinds("unix,C3,ear,C4,tilt,power,level,ttl,seq", "ueeeahspc"));
    assert_eq!((&read.recording.channels[..], read.markers().len()), (&["C3", "ear", "C4"].map(String::from)[..], 2));
    assert!(read.recording.gaps.is_empty() && read.notices.contains("tilt, power, level"));
    assert_eq!(super::read(of_kinds("time,ch1,ch2,ch3,ch4", "tedep")).recording.channels, ["ch1", "ch2", "ch3"]);
}

#[test]
fn doubt_is_refused_with_its_cure() {
    for kinds in ["tvvvvggg", "tgggaaaeeee", "trrrrggg", "tgggrrrr", "teeeeiii", "teeew", "trrrrrxxx"] {
        assert_eq!(error(of_kinds("", kinds)).settings(), [Setting::EegColumns], "{kinds}");
    }
    assert!(refusal(of_kinds("about 7,1.5,2.25,9", "teee")).contains("line 1, column 1"));
    assert!(refusal(of_kinds("", "thhb")).contains("behaves like EEG"));
    let numbered_rows = table(",0,1,2", 300, |row| format!("{row},{0},{0},{0}", wave(row)));
    assert_eq!(error(numbered_rows).settings(), [Setting::Rate]);
    assert_eq!(error(of_kinds("Sampling frequency: 0.5 kHz", "tee")).settings(), [Setting::Rate]);
}

#[test]
fn chosen_columns_settle_doubt_by_place_or_name_and_overrule_any_guess() {
    let choose = |text: &str, words: &str| {
        let hints = Hints { eeg_columns: words.split(',').map(Into::into).collect(), ..Hints::default() };
        read_hinted(&[("file", text.as_bytes())], &hints)
    };
    let (bare, named) = (of_kinds("", "tgggrrp"), of_kinds("t,a,b,c,left,right ear,ttl", "tgggrrp"));
    assert!(refusal(&bare).contains("columns 2-4 and columns 5-6"));
    for (text, words, channels) in [(&bare, "5-6", ["ch1", "ch2"]), (&named, "Right Ear,5", ["left", "right ear"])] {
        let read = choose(text, words).unwrap();
        assert_eq!((&read.recording.channels[..], read.markers().len()), (&channels.map(String::from)[..], 2));
        assert_eq!(read.values(1)[9], cell('r', 9, 5).parse::<f64>().unwrap());
    }
    assert_eq!(choose(&of_kinds("time,C3,aux", "tee"), "aux").unwrap().recording.channels, ["aux"]);
    for words in ["0", "8", "6-5", "C3", ""] {
        assert_eq!(choose(&bare, words).unwrap_err().settings(), [Setting::EegColumns], "{words:?}");
    }
}

#[test]
fn other_sensors_are_known_by_name_and_makers_by_any_of_their_headers() {
    for (header, kinds, channels, markers) in [
        ("time,e1,e2,ax,ay,az", "teeeee", 2, 0),
        ("time,C3,C4,headGyroX,roll,X", "teeeee", 2, 0),
        ("time,C3,C4,wobble,light,breath", "trreiw", 2, 0),
        ("Time (s),C3,Sampling Rate", "tes", 1, 0),
        ("TIME_STAMP_ms,TIME_STAMP_s,C3", "mSe", 1, 0),
        ("EEG 1,EEG 2,ACC X,GYR X,CNT,BAT,VALID,DT,STATUS", "eeagcbfgp", 2, 2),
        ("Timestamp,EEG.AF3,MarkerType,MarkerValueInt", "uepp", 1, 2),
    ] {
        let read = read(of_kinds(header, kinds));
        let Recording { channels: names, rate_hz, gaps, .. } = &read.recording;
        assert_eq!((names.len(), read.markers().len(), gaps.len()), (channels, markers, 0), "{header}");
        assert_eq!(*rate_hz, if header.contains("EEG.") { 256.0 } else { 250.0 }, "{header}");
    }
}

#[test]
fn interleaved_streams_and_a_row_for_each_channel_are_refused() {
    let row = |i: usize| {
        format!(
            "{},/muse/{},{},{}",
            i as f64 / 256.0,
            if i.is_multiple_of(9) { "acc" } else { "eeg" },
            wave(i),
            wave(i + 1)
        )
    };
    assert!(refusal(table("", 600, row)).contains("keep only those of the EEG"));
    let channel = |at: usize| (0..900).map(|i| wave(i + at).to_string()).collect::<Vec<_>>().join(",");
    assert!(refusal(table("", 8, channel)).contains("transposed"));
}

#[test]
fn brainflows_array_keeps_its_layout_through_what_pandas_adds() {
    let row = |i: usize| {
        format!("{},{},0,{},0", i % 256, ["e"; 4].map(|_| cell('e', i, 1)).join(","), 1.7e9 + i as f64 / 256.0)
    };
    let header = ",0,1,2,3,4,5,6,7";
    let indexed = |i: usize| format!("{i},{}", row(i));
    for (text, markers) in [
        (table(",Unnamed: 0,0,1,2,3,4,5,6,7", 1000, |i| format!("{i},{}", indexed(i))), 0),
        (table(&format!("{header},label"), 1000, |i| indexed(i) + [",rest", ",left"][i / 500]), 2),
        (table(header, 500, indexed) + &table(header, 500, |i| format!("{i},{}", row(500 + i))), 0),
    ] {
        let read = read(&text);
        let Recording { channels, samples, gaps, .. } = &read.recording;
        assert_eq!((channels.len(), samples.len(), gaps.len(), read.markers().len()), (4, 1000, 0, markers));
        assert!(read.notices.contains("BrainFlow's muse"), "{}", read.notices);
    }
}

#[test]
fn a_rate_in_the_title_is_used_and_a_filters_edge_is_not() {
    assert_eq!(read(of_kinds("Sampling rate: 1,000 Hz", "eeeeee")).recording.rate_hz, 1000.0);
    for title in [
        "Gyro sample rate: 50\nEEG sample rate: 200",
        "sampling_frequency=200",
        "200 samples/second",
        "# fs=200",
        "EEG at 200Hz, low-pass 100 Hz",
        "SamplingRate: 200",
        "sampling rate:mot_64;eeg_200, x:1",
    ] {
        assert_eq!(read(of_kinds(title, "eeeeee")).recording.rate_hz, 200.0, "{title}");
    }
    assert_eq!(error(of_kinds("low-pass 100 Hz", "eee")).settings(), [Setting::Rate]);
}

#[test]
fn rows_of_other_sensors_are_no_gaps_and_do_not_count_towards_the_rate() {
    let row = |i: usize| match i {
        3000 => format!("{},,,,", i as f64 / 512.0),
        _ if i % 2 == 1 => format!("{},,,0.5,0.25", i as f64 / 512.0),
        _ => format!("{},{},{},,", i as f64 / 512.0, wave(i), wave(i + 1)),
    };
    let recording = read(table("timestamps,eeg_1,eeg_2,acc_1,acc_2", ROWS, row)).recording;
    assert_eq!((recording.rate_hz, recording.samples.len(), &recording.gaps[..]), (256.0, ROWS / 2 - 1, &[1500][..]));
}

#[test]
fn openvibes_events_keep_their_own_dates() {
    let events = |i: usize| if i == 100 { "768:33282,0.3:0.35,0:0" } else { ",," };
    let header = "Time:256Hz,Epoch,Channel 1,Left ear,Event Id,Event Date,Event Duration";
    let read = read(table(header, 300, |i| format!("{},{},{},0,{}", i as f64 / 256.0, i / 32, wave(i), events(i))));
    assert_eq!(read.markers(), [(0.3, "768"), (0.35, "33282")]);
}

#[test]
fn a_scrambled_counter_is_no_gap_but_one_that_skips_and_counts_on_is() {
    let gaps = |count: fn(usize) -> usize, stamp: fn(usize) -> usize| {
        let row = |i: usize| format!("{},{},{}", count(i) % 256, 1_700_000_000_000 + 4 * stamp(i), wave(i));
        let texts = ["index,time,C3", "Sample Index,Timestamp,EXG Channel 0"].map(|header| table(header, ROWS, row));
        texts.map(|text| read(text).recording.gaps)
    };
    let steady = |i| i;
    let none: [Vec<usize>; 2] = Default::default();
    assert_eq!(gaps(|i| if i % 50 == 7 { i * i } else { i }, steady), none);
    assert_eq!(gaps(|i| if (5000..5004).contains(&i) { i ^ 1 } else { i }, steady), none);
    assert_eq!(gaps(|i| if i == 5000 { i + 2 } else { i }, steady), none);
    assert_eq!(gaps(|i| if i % 50 == 7 { i * i } else { i }, |i| i / 25 * 25), none, "with stamps in bursts");
    let skip = |i| if i < 5000 { i } else { i + 3 };
    assert_eq!(gaps(skip, skip), [[5000], [5000]]);
    assert_eq!(gaps(skip, steady), [[5016], [5016]], "with stamps that were smoothed");
}

#[test]
fn a_rate_that_an_openbci_file_states_is_checked_against_its_stamps() {
    let text = tables::openbci(
        "%Sample Rate = 250 Hz",
        |i, eeg| format!("{}, {eeg}, {}", i % 256, 1_700_000_000_000 + 8 * i),
        8,
    );
    assert_eq!(error(&text).settings(), [Setting::Rate]);
    let options = Options { rate_hz: Some(125.0), stream: None };
    assert_eq!(read_with(&[("file", text.as_bytes())], &options).unwrap().recording.rate_hz, 125.0);
}
