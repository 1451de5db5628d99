use super::*;

pub(super) fn explore_rows(rows: usize) -> String {
    table("TimeStamp,ch1,ch2", rows, |i| {
        format!("{:.3},{:.2},{:.2}", 100.0 + i as f64 / 250.0, 68_000.0 + wave(i), wave(i + 5))
    })
}

pub(super) fn openbci(head: &str, row: impl Fn(usize, &str) -> String, channels: usize) -> String {
    let eeg =
        |i: usize| (0..channels).map(|channel| format!("{:.2}", wave(i + channel))).collect::<Vec<_>>().join(", ");
    table(&format!("%OpenBCI Raw EEG Data\n{head}"), 600, |i| row(i, &eeg(i)))
}

fn with_markers(markers: &str) -> Result<Read> {
    let rows = explore_rows(1000);
    read_with(&[("a_ExG.csv", rows.as_bytes()), ("a_Marker.csv", markers.as_bytes())], &Options::default())
}

#[test]
fn explore_markers_keep_their_order_and_a_stored_gap_is_a_gap() {
    let read =
        with_markers("TimeStamp,Code\n101.01,sw_10\n101,0.0\n102,gap\n103,\"a,\"\"b\"\"\"\n103.5,'=1+1\n999,sw_50")
            .unwrap();
    assert_eq!(
        read.markers(),
        [(101.01, "sw_10"), (101.0, "0"), (103.0, "a,\"b\""), (103.5, "=1+1"), (999.0, "sw_50")]
    );
    assert_eq!((read.recording.gaps, read.recording.rate_hz, read.is_explore), (vec![500], 250.0, true));
}

#[test]
fn a_marker_that_may_be_cut_starts_no_period_and_a_broken_one_is_named() {
    let read = with_markers("TimeStamp,Code\n101,sw_1\n102,sw_11\n103,sw_1").unwrap();
    assert_eq!(read.markers(), [(101.0, "sw_1"), (102.0, "sw_11")]);
    assert!(read.notices.contains("cut off"));
    for broken in [",sw_0", "soon,sw_0", "101,"] {
        let error = with_markers(&format!("TimeStamp,Code\n{broken}\n102,sw_1\n103,sw_0\n")).unwrap_err().to_string();
        assert!(error.contains("a_Marker.csv: line 2"), "{error}");
    }
}

#[test]
fn more_markers_than_are_read_ahead_all_arrive() {
    let markers = table("TimeStamp,Code", 3000, |i| format!("{},sw_{}", 100.0 + i as f64 / 100.0, i % 2));
    assert_eq!(with_markers(&markers).unwrap().markers().len(), 3000);
}

#[test]
fn the_meta_file_gives_rate_unit_and_device() {
    let rows = explore_rows(100);
    let with_meta = |facts: &str| {
        let meta = format!("TimeOffset,Device,sr,adcMask,ExGUnits\n{facts}\n");
        read_with(&[("a_ExG.csv", rows.as_bytes()), ("a_Meta.csv", meta.as_bytes())], &Options::default())
    };
    let read = with_meta("0,Cyton,256,[1 1 1 1 1 1 1 1],mV").unwrap();
    assert_eq!((read.recording.rate_hz, read.is_explore, read.values(1)[0]), (256.0, false, 1e3 * wave(5)));
    assert!(with_meta("0,Explore_842F,500,,uV").unwrap_err().to_string().contains("rows come at 250.0"));
}

#[test]
fn the_nominal_rate_is_found_from_any_kind_of_stamp() {
    type Stamp = fn(f64) -> String;
    let cases: [(&str, Stamp, f64); 14] = [
        ("time", |i| format!("{:.6}", 1.7e9 + (i / 12.0).floor() * 12.0 / 256.0 + i % 12.0 * 1e-5), 256.0),
        ("time", |i| format!("{:.6}", 1.7e9 + (i / 120.0).floor() * 0.48 + i % 120.0 * 1e-4), 250.0),
        ("time", |i| format!("{:.4}", i / 250.48), 250.0),
        ("time", |i| format!("{:.3}", 1.5e9 + i / 512.0), 512.0),
        ("time", |i| format!("{:.6}", i / 220.0), 220.0),
        ("Time", |i| format!("{:.0}", 1.5e12 + (i / 10.0).floor() * 45.0), 250.0),
        ("t (ms)", |i| format!("{}", (i + (i / 9.0).floor()) * 8.0), 125.0),
        ("timestamp", |i| format!("{}", i * 2000.0), 500.0),
        ("Timestamp", |i| format!("2024-01-27T23:59:{:06.3}Z", i / 200.0), 200.0),
        ("ticks in time", |i| format!("{:.0}", 6.38e17 + i * 4e4), 250.0),
        ("time", |i| format!("{:.11}", 45_300.5 + i / 250.0 / 86_400.0), 250.0),
        ("time", |i| format!("2024-01-27_10:00:{:06.3}", i / 200.0), 200.0),
        (
            "time",
            |i| format!("{}:{:06.3} PM", ["12:59", "1:00"][usize::from(i >= 2000.0)], (50.0 + i / 200.0) % 60.0),
            200.0,
        ),
        ("time", |i| format!("{}", 1.5e9 + (i / 256.0).floor()), 256.0),
    ];
    for (name, stamp, rate_hz) in cases {
        let recording =
            read(table(&format!("{name},C3"), 4097, |i| format!("{},{}", stamp(i as f64), wave(i)))).recording;
        assert_eq!((recording.rate_hz, recording.gaps.len()), (rate_hz, 0), "{}", stamp(1.0));
        assert!((recording.length_s() * rate_hz / 4096.0 - 1.0).abs() < 0.13, "{}", stamp(1.0));
    }
}

#[test]
fn a_table_with_no_usable_time_needs_a_rate() {
    let rounded = table("Time,C3", 300, |i| format!("1.5534{}E+12,{}", 6 + i / 200, wave(i)));
    let untimed = table("C3,C4", 300, |i| format!("{},{}", wave(i), wave(i + 1)));
    assert!(error(&rounded).settings() == [Setting::Rate] && error(&untimed).settings() == [Setting::Rate]);
    let options = Options { rate_hz: Some(100.0), ..Options::default() };
    for text in [rounded, untimed] {
        let length_s = read_with(&[("file", text.as_bytes())], &options).unwrap().recording.length_s();
        assert!((length_s - 2.99).abs() < 1e-3, "{length_s}");
    }
}

#[test]
fn zero_is_a_label_among_labels_and_nothing_among_pulses() {
    let marked = |cell: fn(usize) -> &'static str| {
        read(table("time,C3,label", 1000, |i| format!("{},{},{}", i as f64 / 100.0, wave(i), cell(i))))
    };
    assert_eq!(marked(|i| ["0", "1"][i / 400 % 2]).markers(), [(0.0, "0"), (4.0, "1"), (8.0, "0")]);
    assert_eq!(
        marked(|i| if i % 450 == 99 { "2.0" } else { "0.0" }).markers(),
        [(0.99, "2"), (5.49, "2"), (9.99, "2")]
    );
    let broken = marked(|i| if i == 150 { "" } else { ["Rest", "", "Left", "left"][i / 250] });
    assert_eq!(broken.markers(), [(0.0, "Rest"), (2.5, "Rest/end"), (5.0, "Left")]);
}

#[test]
fn openbci_files_of_every_version_give_only_their_eeg() {
    let names = |count: usize| (0..count).map(|at| format!("EXG Channel {at}, ")).collect::<String>();
    let v5 = |rate_hz: u32, count| {
        format!(
            "%Sample Rate = {rate_hz} Hz\nSample Index, {}Accel Channel 0, Other, Timestamp, Marker Channel, Timestamp (Formatted)",
            names(count)
        )
    };
    // The stamps come in bursts, half a second apart.
    let tail = |i: usize| format!("0.1, 192.0, {}E9, 0.0, 2024-01-27 12:00:00.000", 1.7 + (i / 125) as f64 * 5e-10);
    let files = [
        (openbci("%Sample Rate = 250.0 Hz", |i, eeg| format!("{}, {eeg}", i % 256), 8), 8, 250.0),
        (
            openbci("%Sample Rate = 200.0 Hz", |i, eeg| format!("{}, {eeg}, 0.1, 0.0, 1.0, 23:59:59.900", i % 201), 4),
            4,
            200.0,
        ),
        (
            openbci(
                "%Sample Rate = 125.0 Hz",
                |i, eeg| format!("{}, {eeg}, 0.1, 0.0, 1.0, 12:00:00.000, 1553971081071", 2 * i % 256),
                16,
            ),
            16,
            125.0,
        ),
        (openbci(&v5(250, 8), |i, eeg| format!("{}.0, {eeg}, {}", i % 256, tail(i)), 8), 8, 250.0),
        (openbci(&v5(200, 4), |i, eeg| format!("{}.0, {eeg}, {}", i / 2 % 100, tail(i)), 4), 4, 200.0),
        (
            table("", 600, |i| {
                format!("{}\t{}\t{}{}\t0.0", i % 256, wave(i), "3.5\t".repeat(20), 1.7e9 + (i / 125) as f64 / 2.0)
            }),
            8,
            250.0,
        ),
    ];
    for (text, channels, rate_hz) in files {
        let read = read(&text);
        let Recording { channels: names, rate_hz: found_hz, gaps, markers, .. } = &read.recording;
        assert_eq!((names.len(), *found_hz, gaps.len(), markers.len()), (channels, rate_hz, 0, 0), "{}", &text[..200]);
        assert_eq!((names[0].as_str(), read.is_explore), ("ch1", false));
        assert_eq!(read.values(0), (0..600).map(wave).collect::<Vec<_>>());
    }
}

#[test]
fn a_packet_counter_shows_lost_samples() {
    let skip = |i: usize| if i < 254 { i } else { i + 3 };
    let recording = read(openbci("%Sample Rate = 250.0 Hz", |i, eeg| format!("{}, {eeg}", skip(i) % 256), 8)).recording;
    assert_eq!((recording.length_s(), recording.gaps), (602.0 / 250.0, vec![254]));
}

#[test]
fn volts_and_millivolts_are_noticed_but_a_quiet_line_on_an_offset_is_not_amplified() {
    let in_unit = |name: &str, offset: f64, scale: f64| {
        read(table(&format!("time,{name}"), 300, |i| format!("{},{:e}", i as f64 / 250.0, offset + wave(i) * scale)))
    };
    for (name, scale, notice) in [("C3", 1e-6, "as volts"), ("C3", 1e-3, "as millivolts"), ("C3 (mV)", 1e-3, "")] {
        let read = in_unit(name, 68e3 * scale, scale);
        assert!((read.values(0)[1] - 68e3 - wave(1)).abs() < 1e-6 && read.notices.contains(notice), "{name} {scale}");
    }
    assert_eq!(in_unit("C3", 68e3, 1e-3).values(0)[0], 68e3 + wave(0) * 1e-3);
    assert!(in_unit("C3", 0.0, 1e3).notices.contains("too large"));
}

#[test]
fn what_cannot_be_read_is_refused_with_its_place() {
    let mut lines: Vec<String> = explore_rows(300).lines().map(Into::into).collect();
    for (line, cause) in [("100.4,6B,1", "line 101, column ch1: \"6B\""), ("100,4,68,1,2", "line 101 has 5 cells")] {
        lines[100] = line.into();
        assert!(refusal(lines.join("\n")).contains(cause));
    }
    assert!(refusal(explore_rows(300) + &explore_rows(300)).contains("time steps back"));
    assert!(refusal(explore_rows(0)).contains("no rows"));
    assert!(refusal("").contains("empty") && refusal([0, 1, 2, 3, 0, 0, 9]).contains("format is not known"));
    assert!(refusal(table("time", 3, |_| "1,".repeat(2000))).contains("limit is 1024"));
    assert!(refusal("1".repeat(3 << 20)).contains("1 MiB"));
}
