//! XDF files whose streams are described oddly.

use super::{binary::chunk, *};

/// A stream of doubles. `channels` lists each one's fields as XML.
fn stream(
    id: u32,
    name_and_type: (&str, &str),
    rate_hz: u32,
    channels: &[&str],
    samples: &[(f64, Vec<f64>)],
) -> Vec<u8> {
    let ((name, kind), width) = (name_and_type, channels.len());
    let channels: String = channels.iter().map(|fields| format!("<channel>{fields}</channel>")).collect();
    let xml = format!(
        "<info><name>{name}</name><type>{kind}</type><channel_count>{width}</channel_count><nominal_srate>{rate_hz}\
         </nominal_srate><channel_format>double64</channel_format><desc><channels>{channels}</channels>\
         <reference><label>Cz</label></reference></desc></info>"
    );
    let mut content = [&[4][..], &(samples.len() as u32).to_le_bytes()].concat();
    for (stamp_s, values) in samples {
        content.push(8);
        content.extend([*stamp_s].iter().chain(values).flat_map(|value| value.to_le_bytes()));
    }
    [chunk(2, id, xml.as_bytes()), chunk(3, id, &content)].concat()
}

/// Three columns whose stamps are this far apart.
fn eeg(id: u32, rate_hz: u32, step: f64, channels: &[&str; 3]) -> Vec<u8> {
    let samples: Vec<_> =
        (0..500).map(|i| (1000.0 + step * i as f64, vec![wave(i), f64::from(id), wave(i) / 1e3])).collect();
    stream(id, ("Explore_842F_ExG", "ExG"), rate_hz, channels, &samples)
}

fn file(streams: &[Vec<u8>]) -> Vec<u8> {
    [b"XDF:".to_vec(), streams.concat()].concat()
}

#[test]
fn names_types_and_units_mean_what_they_mean_live() {
    let channels =
        ["<name>O1</name><type>ExG</type>", "<label>Trig1</label><type>TRG</type>", "<name>O2</name><unit>-3</unit>"];
    let read = read(file(&[eeg(1, 250, 0.004, &channels)]));
    assert_eq!(read.recording.channels, ["O1", "O2"]);
    assert!((read.values(1)[3] - wave(3)).abs() < 1e-9 && read.notices.contains("leaving out Trig1"));
}

#[test]
fn times_in_a_marker_are_no_part_of_its_code_and_another_clock_is_told() {
    let with_markers = |channels: &[&str], stamp_s: f64, values: Vec<f64>| {
        let markers = stream(2, ("cues", "Markers"), 0, channels, &[(stamp_s, values)]);
        read(file(&[eeg(1, 250, 0.004, &[""; 3]), markers]))
    };
    let unlabelled = with_markers(&[""; 3], 1001.0, vec![12.3456, 2.0, 1000.999]);
    assert!(unlabelled.markers() == [(1001.0, "2")] && !unlabelled.notices.contains("clock"));
    let labelled =
        with_markers(&["<label>code</label>", "<label>Duration</label>", "", ""], 1.7e9, vec![2.0, 4.0, 7.5, 1.7e9]);
    assert!(labelled.markers() == [(1.7e9, "2,7.5")] && labelled.notices.contains("another clock"));
}

#[test]
fn a_missing_or_wrong_rate_and_stamps_in_milliseconds_are_named() {
    for (rate_hz, step, cause) in
        [(0, 0.008, "states no rate"), (250, 0.008, "has 125.0 samples"), (250, 4.0, "milliseconds")]
    {
        let bytes = file(&[eeg(1, rate_hz, step, &[""; 3])]);
        assert!(refusal(&bytes).contains(cause), "{cause}");
        let given = read_with(&[("file", &bytes)], &Options { rate_hz: Some(125.0), stream: None });
        assert_eq!(given.ok().map(|read| read.recording.rate_hz), (step < 1.0).then_some(125.0));
    }
}

#[test]
fn of_two_streams_of_one_name_neither_is_taken_unasked() {
    let bytes = file(&[eeg(1, 250, 0.004, &[""; 3]), eeg(2, 250, 0.004, &[""; 3])]);
    let with = |name: &str| read_with(&[("file", &bytes)], &Options { stream: Some(name.into()), rate_hz: None });
    for error in [error(&bytes), with("Explore_842F_ExG").unwrap_err()] {
        assert!(error.to_string().contains("the same name") && error.settings() == [Setting::Stream], "{error}");
    }
    assert_eq!(with("Explore_842F_ExG#2").unwrap().values(1)[0], 2.0);
}
