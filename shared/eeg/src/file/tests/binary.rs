use super::*;

/// A signal's label, unit and samples in a record. One count is one unit.
type Signal<'a> = (&'a str, &'a str, usize);

pub(super) fn edf_header(variant: &str, records: &str, signals: &[Signal]) -> Vec<u8> {
    let mut header =
        format!("{:184}{:<8}{variant:44}{records:8}{:<8}{:<4}", "0", 256 * (signals.len() + 1), 1, signals.len());
    for (field, width) in [16, 80, 8, 8, 8, 8, 8, 80, 8, 32].into_iter().enumerate() {
        for (label, unit, samples) in signals {
            let text =
                [label, "", unit, "-32768", "32767", "-32768", "32767", "", &samples.to_string(), ""][field].to_owned();
            header += &format!("{text:width$}");
        }
    }
    header.into_bytes()
}

/// A 5 Hz sine at 100 and at 50 Hz, a temperature and these annotations in each record.
pub(super) fn edf(variant: &str, annotations: &[&str]) -> Vec<u8> {
    let signals = [("EEG C3-REF", "uV", 100), ("C4..", "mV", 50), ("Temp", "degC", 1), ("EDF Annotations", "", 40)];
    let mut bytes = edf_header(variant, "-1", &signals);
    for annotation in annotations {
        for (_, _, samples) in &signals[..3] {
            let sine = |i: usize| 1000.0 * (std::f64::consts::TAU * 5.0 * i as f64 / *samples as f64).sin();
            bytes.extend((0..*samples).flat_map(|i| (sine(i).round() as i16).to_le_bytes()));
        }
        bytes.extend(format!("{annotation:\0<80}").bytes());
    }
    bytes
}

#[test]
fn edf_gives_microvolts_at_one_rate() {
    let read = read(edf("EDF+C", &["+0\x14\x14", "+1\x14\x14", "+2\x14\x14"]));
    assert_eq!((&read.recording.channels[..], read.recording.rate_hz), (&["C3".into(), "C4".into()][..], 100.0));
    let errors = read.values(0).into_iter().zip(read.values(1)).map(|(c3, c4)| (c4 / 1e3 - c3).abs());
    assert!(errors.skip(12).take(276).all(|error| error < 5.0));
    assert!(read.notices.contains("Temp") && read.notices.contains("interpolated"));
}

#[test]
fn discontinuous_edf_has_gaps_and_an_annotation_ends_with_its_duration() {
    let records =
        ["+0\x14\x14\0+0\x151\x14rest\x14", "+1\x14\x14\0+1\x150.5\x14left\x14ü\x14", "+2.1\x14\x14", "+9\x14\x14"];
    let read = read(edf("EDF+D", &records));
    assert_eq!((&read.recording.gaps[..], read.recording.end_s()), (&[200, 300][..], 9.99));
    assert_eq!(read.markers(), [(0.0, "rest"), (1.0, "left"), (1.0, "ü"), (1.5, "left/end"), (1.5, "ü/end")]);
}

#[test]
fn an_edf_header_is_not_believed_about_sizes() {
    let with_data = |header: Vec<u8>| [header, vec![1; 450]].concat();
    let read = read(with_data(edf_header("", "99999999", &[("C3", "uV", 100)])));
    assert_eq!(read.recording.samples.len(), 200);
    assert!(read.notices.contains("states 99999999 records"));
    assert!(refusal(with_data(edf_header("", "1", &[("C3", "uV", 99_999_999)]))).contains("64 MiB"));
    assert!(refusal(with_data(edf_header("", "1", &[("C3", "uV", 30_000)]))).contains("before its first record"));
    assert!(refusal(&edf_header("", "1", &[("C3", "uV", 1); 9999])[..300]).contains("limit is 1024"));
    assert!(refusal([edf_header("", "1", &[("C3", "uV", 1)]), vec![1; 2 * 8 * 86_400]].concat()).contains("192 hours"));
}

#[test]
fn written_edf_and_bdf_read_back_with_their_gaps_and_markers() {
    let row = |i: usize| {
        format!("{},{},{}", (i + 100 * (i / 300)) as f64 / 250.0, 68e3 + wave(i), ["rest", "=left"][i / 400])
    };
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    fs::write(&path, table("time,C3,label", 560, row)).unwrap();
    let source = || open(&path, &Options::default()).unwrap();
    for is_bdf in [false, true] {
        let (plan, mut bytes) = (EdfPlan::new(&mut *source(), &mut *source(), is_bdf, drop).unwrap(), Vec::new());
        let mut append = |more: &[u8]| {
            bytes.extend(more);
            Ok(())
        };
        plan.write(&mut *source(), &mut append).unwrap();
        let read = read(bytes);
        assert_eq!((read.recording.samples.len(), &read.recording.gaps[..]), (560, &[300][..]));
        assert_eq!(read.markers(), [(0.0, "rest"), (2.0, "=left")]);
        assert!(read.values(0).iter().enumerate().all(|(i, uv)| (uv - 68e3 - wave(i)).abs() <= plan.resolution_uv()));
    }
}

pub(super) fn chunk(tag: u16, stream: u32, content: &[u8]) -> Vec<u8> {
    [&[4][..], &(content.len() as u32 + 6).to_le_bytes(), &tag.to_le_bytes(), &stream.to_le_bytes(), content].concat()
}

/// Two seconds of EEG from a sender whose clock is reset in between, a wider stream of motion, and one marker.
pub(super) fn xdf() -> Vec<u8> {
    let header = |id, kind: &str, width: u32, rate_hz: u32, format: &str| {
        let desc =
            "<desc><channels><channel><label>C3</label><type>x</type><unit>mV</unit></channel></channels></desc>";
        let facts = format!("<channel_count>{width}</channel_count><nominal_srate>{rate_hz}</nominal_srate>");
        let xml = format!(
            "<info><name>{kind}</name>{desc}<type>{kind}</type>{facts}<channel_format>{format}</channel_format></info>"
        );
        chunk(2, id, xml.as_bytes())
    };
    let stamp = |time_s: f64| [&[8][..], &time_s.to_le_bytes()].concat();
    let second = |start_s: f64, offset_s: f64| {
        let sample = |i: u8| [if i == 0 { stamp(start_s) } else { vec![0] }, vec![i % 2]].concat();
        let samples = chunk(3, 1, &[1, 100].into_iter().chain((0..100).flat_map(sample)).collect::<Vec<_>>());
        [samples, chunk(4, 1, &[(start_s + 0.5).to_le_bytes(), offset_s.to_le_bytes()].concat())].concat()
    };
    let parts = [
        b"XDF:".to_vec(),
        header(1, "EEG", 1, 100, "int8"),
        header(2, "Markers", 1, 0, "string"),
        header(3, "Motion", 2, 10, "int8"),
        header(4, "Empty", 8, 100, "float32"),
        chunk(3, 3, &[1, 1, 0, 7, 7]),
        second(500.0, -490.0),
        chunk(3, 2, &[&[1, 1][..], &stamp(10.5), &[1, 3], b"a,b"].concat()),
        second(3.0, 17.0),
    ];
    parts.concat()
}

#[test]
fn xdf_gives_the_eeg_on_the_recorders_clock() {
    let read = read(xdf());
    let times_s = read.recording.samples.times_s();
    assert_eq!((times_s.len(), times_s[0], times_s[100], &read.recording.gaps[..]), (200, 10.0, 20.0, &[100][..]));
    assert_eq!((read.markers(), read.values(0)[1]), (vec![(10.5, "a,b")], 1e3));

    let with_stream =
        |name: &str| read_with(&[("file", &xdf())], &Options { stream: Some(name.into()), rate_hz: None });
    assert_eq!(with_stream("motion").unwrap().recording.rate_hz, 10.0);
    assert!(with_stream("ECG").unwrap_err().to_string().contains("\"EEG\", \"Motion\""));
}

#[test]
fn a_cut_xdf_is_read_as_far_as_it_goes() {
    let whole = xdf();
    let read = read(&whole[..whole.iter().rposition(|&byte| byte == b',').unwrap() - 1]);
    assert_eq!(read.recording.samples.len(), 100);
    assert!(read.notices.contains("cut off"));
}

/// An Explore's settings and then its packets of 16 samples in 8 channels, from `start_s` on.
pub(super) fn bin(rate_hz: u32, start_s: u32, packets: u32) -> Vec<u8> {
    let packet = |id: u8, tick: u32, body: &[u8]| {
        let length = (body.len() as u16 + 8).to_le_bytes();
        [&[id, 0][..], &length, &(10_000 * start_s + tick).to_le_bytes(), body, &[0xaf, 0xbe, 0xad, 0xde]].concat()
    };
    let rate_code = (16_000 / rate_hz).ilog2() as u8;
    let samples: Vec<u8> =
        (0..16).flat_map(|i| [&[0xff, 0, rate_code][..], &[50 * (i % 2), 0, 0].repeat(8)].concat()).collect();
    let eeg = (0..packets).flat_map(|index| packet(146, index * 160_000 / rate_hz, &samples));
    packet(99, 0, &[215, 0, rate_code, 0xff]).into_iter().chain(eeg).collect()
}

#[test]
fn of_a_bin_file_whose_rate_changes_the_longest_part_is_read() {
    let read = read([bin(250, 1, 20), bin(500, 5, 100), bin(1000, 10, 20)].concat());
    let Recording { rate_hz, samples, channels, gaps, .. } = &read.recording;
    assert_eq!((*rate_hz, samples.len(), channels.len(), gaps.len(), read.is_explore), (500.0, 1600, 8, 0, true));
    assert!(read.notices.contains("of 3 parts"));
}
