use super::{tables::explore_rows, *};

fn each_line(text: &str, change: impl Fn(usize, Vec<&str>) -> String) -> String {
    text.lines().enumerate().map(|(index, line)| change(index, line.split(',').collect()) + "\n").collect()
}

pub(super) fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    // Longer than the reader's buffer, so that line breaks and quotes fall on its edges.
    let clean = explore_rows(6000);
    let german = clean.replace(',', ";").replace('.', ",");
    let rows = clean.split_once('\n').unwrap().1;
    let texts = [
        clean.replace(',', "\t"),
        clean.replace(',', "   "),
        clean.replace(',', " , "),
        clean.replace('\n', "\r\n"),
        clean.replace('\n', "\r"),
        clean.replace('\n', ",,\n,,,,\n\n"),
        clean.trim_end().into(),
        german.replace(";68", ";68.").replace(";67", ";67."),
        format!("\u{feff}sep=;\n{german}"),
        format!("Monday, first try,\nSubject,12,\n\n{clean}Exported by Anna\n"),
        format!(" timestamp , CH 1,Channel_2 (µV)\n{rows}"),
        format!("TimeStamp,ch1,ch2\ns,uV,uV\n{rows}"),
        format!("# TimeStamp,ch1,ch2\n{rows}"),
        each_line(&clean, |_, cells| format!("\"{}\"", cells.join("\",\"").replace('.', ","))),
        each_line(&clean, |_, cells| format!("{},{},{}", cells[2], cells[0], cells[1])),
        each_line(&clean, |i, cells| match i {
            0 => format!(",{},Notes,Mean", cells.join(",")),
            _ => format!("{i},{},\"a, \"\"b\"\"\nc\",{}", cells.join(","), wave(i)),
        }),
    ];
    let encoded = [utf16(&format!("\u{feff}{german}"), u16::to_le_bytes), utf16(&clean, u16::to_be_bytes)];
    let expected = read(&clean).recording;
    assert_eq!(expected.samples.samples().nth(1), Some((100.004, &[68_000.0 + wave(1), wave(6)][..])));
    for bytes in texts.map(String::into_bytes).into_iter().chain(encoded) {
        let read = read(&bytes);
        assert!(read.recording == expected && read.is_explore, "{}", String::from_utf8_lossy(&bytes[..120]));
    }
}

#[test]
fn wherever_the_last_line_is_cut_no_wrong_value_comes_of_it() {
    let whole = table("time,C3", 50, |i| format!("{:.3},{:.2}", i as f64 / 250.0, 68_000.0 + wave(i)));
    for cut in 1..=15 {
        let values = read(&whole[..whole.len() - cut]).values(0);
        assert_eq!(values.len(), if cut <= 2 { 50 } else { 49 }, "{cut}");
        assert!(values.iter().enumerate().all(|(i, uv)| (uv - 68_000.0 - wave(i)).abs() < 0.1));
    }
}

#[test]
fn every_decimal_is_read_to_the_nearest_float() {
    let mut rng = fastrand::Rng::with_seed(1);
    let cells: Vec<String> = (0..5000).map(|_| format!("{:.*}", rng.usize(..20), (rng.f64() - 0.5) * 1e3)).collect();
    let expected: Vec<f64> = cells.iter().map(|cell| cell.parse().unwrap()).collect();
    assert_eq!(read(table("ms,C3", cells.len(), |i| format!("{},{}", 4 * i, cells[i]))).values(0), expected);
}

#[test]
fn a_missing_value_is_a_gap_and_never_a_zero() {
    for line in ["100.4,,1", "100.4,NaN,1", "100.4,#DIV/0!,1", "100.4,inf,1", ",68000,1", "#N/A,68000,1", "100.4,1"] {
        let text = each_line(&explore_rows(300), |i, cells| if i == 101 { line.into() } else { cells.join(",") });
        let recording = read(text).recording.select(&["ch1".into(), "ch2".into()]);
        assert_eq!((recording.samples.len(), &recording.gaps[..]), (299, &[100][..]), "{line}");
    }
}
