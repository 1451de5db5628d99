//! The library's source and outlets.

use std::time::{Duration, Instant};

use mi_eeg::{
    Chunk, Event, Marker, Source,
    lsl::Outlet,
    spec::{self, SourceSpec},
};
use serde_json::json;

use crate::{Peer, unique};

#[derive(Default, Debug)]
struct Heard {
    samples: Chunk,
    markers: Vec<Marker>,
    /// The other events, and `samples` where a run of them starts.
    story: Vec<String>,
}

impl Heard {
    fn until(source: &mut dyn Source, is_enough: impl Fn(&Self) -> bool) -> Self {
        let (deadline, mut heard) = (Instant::now() + Duration::from_secs(60), Self::default());
        while !is_enough(&heard) {
            assert!(Instant::now() < deadline, "{heard:?}");
            match source.read(Duration::from_millis(50)).unwrap() {
                Event::Samples(chunk) => {
                    chunk.samples().for_each(|(time_s, values_uv)| heard.samples.push(time_s, values_uv.to_vec()));
                    heard.story.push("samples".into());
                    heard.story.dedup();
                }
                Event::Marker(marker) => heard.markers.push(marker),
                // Other tests' marker streams come and go.
                Event::Notice(notice) if notice.starts_with("taking markers") => {}
                Event::Notice(notice) => heard.story.push(notice),
                Event::Idle => {}
                event => heard.story.push(format!("{event:?}")),
            }
        }
        heard
    }

    fn samples(source: &mut dyn Source, count: usize) -> Self {
        Self::until(source, |heard| heard.samples.len() >= count)
    }

    fn marker(&self, code: &str) -> Option<&Marker> {
        self.markers.iter().find(|marker| marker.code == code)
    }
}

fn open(name: &str) -> Box<dyn Source> {
    SourceSpec::Lsl(Some(name.into())).open().unwrap()
}

fn names(source: &dyn Source) -> Vec<&str> {
    source.info().channels.iter().map(|channel| channel.name.as_str()).collect()
}

#[test]
#[ignore = "needs ../shared and Python with pylsl"]
fn labels_units_and_markers_of_every_format_are_honoured() {
    let mut peer = Peer::start();
    let name = unique("units");
    let channels = json!([
        {"label": "C3", "unit": "microvolts"}, {"label": "Cz", "unit": "mV"}, {"label": "Trigger", "type": "TRG"},
        {"label": "C4", "unit": "V", "type": "eeg"}, {"name": "FCz", "unit": "-3"}, {"unit": "counts"},
    ]);
    peer.ask("publish", json!({"name": name, "rate": 2000, "form": "int16", "channels": channels}));
    let markers = [
        ("int32", 0, json!([[7001]])),
        ("float32", 0, json!([[7002.0], [0.1]])),
        ("string", 0, json!([["left, then\nright"]])),
        ("double64", 100, json!([[0], [7003], [7003], [0], [7004]])),
    ];
    for (form, rate, _) in &markers {
        peer.ask("publish", json!({"name": unique(form), "kind": "Markers", "rate": rate, "form": form}));
    }
    let ours = Outlet::markers(&unique("cues")).unwrap();

    let mut source = open(&name);
    assert_eq!((names(&*source), source.info().rate_hz), (vec!["C3", "Cz", "C4", "FCz", "ch6"], 2000.0));
    ours.push_marker(ours.now_s(), "ours").unwrap();
    let sent_s = markers.map(|(form, _, samples)| peer.ask("push", json!({"name": unique(form), "samples": samples})));
    let stamp_s = peer.ask("push", json!({"name": name, "samples": [[1, 2, 9, -3, 4, 5]]})).as_f64().unwrap();

    let codes = ["7001", "7002", "0.1", "left, then right", "7003", "7004"];
    let has_all = |heard: &Heard| !heard.samples.is_empty() && codes.iter().all(|code| heard.marker(code).is_some());
    let heard = Heard::until(&mut *source, has_all);
    assert_eq!(heard.samples.values_uv(), [1.0, 2e3, -3e6, 4e3, 5.0]);
    assert!((heard.samples.times_s()[0] - stamp_s).abs() < 0.1 && source.info().clock_s.unwrap()() > stamp_s);
    assert!((heard.marker("7001").unwrap().time_s - sent_s[0].as_f64().unwrap()).abs() < 0.1);
    assert_eq!(heard.markers.iter().filter(|marker| marker.code == "7003").count(), 1);
    assert!(heard.marker("ours").is_none());
    assert!(heard.story[0].contains("leaving out Trigger") && heard.story[1].contains("unknown unit `counts`"));
}

#[test]
#[ignore = "needs ../shared and Python with pylsl"]
fn an_explore_is_found_by_its_name_with_only_its_own_markers() {
    let mut peer = Peer::start();
    let [device, neighbour] = ["Explore_A", "Explore_B"].map(unique);
    peer.publish_explore(&device, 250.0);
    peer.publish_explore(&neighbour, 250.0);
    let mut sources = [&device, &neighbour].map(|name| SourceSpec::Device(name.clone()).open().unwrap());
    for (name, code) in [(&neighbour, "sw_9"), (&device, "pb_0")] {
        peer.ask("push", json!({"name": format!("{name}_Marker"), "samples": [[code]]}));
    }
    for (source, code) in sources.iter_mut().zip(["pb_0", "sw_9"]) {
        assert!(source.info().is_explore && source.info().channels.iter().all(|channel| !channel.is_named));
        assert_eq!(Heard::until(&mut **source, |heard| !heard.markers.is_empty()).markers[0].code, code);
    }
}

#[test]
#[ignore = "needs ../shared and Python with pylsl"]
fn a_stream_that_dies_comes_back_with_other_channels_and_a_namesake_does_not_replace_it() {
    let (mut first, mut second) = (Peer::start(), Peer::start());
    let name = unique("phoenix");
    let channels = |labels: [&str; 2]| labels.map(|label| json!({"label": label, "unit": "uV"}));
    first.ask("publish", json!({"name": name, "channels": channels(["C3", "C4"])}));
    let mut source = open(&name);
    second.ask("publish", json!({"name": name, "source_id": unique("namesake"), "channels": channels(["O1", "O2"])}));
    first.tell("push", json!({"name": name, "samples": vec![[1, 2]; 1500]}));
    assert_eq!(Heard::samples(&mut *source, 1500).story, ["samples"]);

    drop(first);
    let heard = Heard::until(&mut *source, |heard| !heard.story.is_empty());
    assert_eq!(heard.story, [format!("lost {name}; waiting for it to come back")]);
    let since = Instant::now();
    assert!(Heard::until(&mut *source, |_| since.elapsed() > Duration::from_secs(3)).story.is_empty());

    // With the same id and shape, liblsl itself would carry on as if nothing had happened.
    second.ask("publish", json!({"name": name, "channels": channels(["C4", "C3"])}));
    second.tell("push", json!({"name": name, "samples": [[2, 1]]}));
    assert_eq!(Heard::samples(&mut *source, 1).story, [&format!("{name} is back"), "Changed", "Gap", "samples"]);
    assert_eq!(names(&*source), ["C4", "C3"]);
}

/// Starts a stream whose one channel always holds `value`.
fn flow(peer: &mut Peer, name: &str, value: f64) {
    peer.ask("publish", json!({"name": name, "channels": [{"unit": "uV"}]}));
    peer.ask("flow", json!({"name": name, "sample": [value]}));
}

/// Reads until a stream is refused, and then for `more_s`. No sample may come but the rider's, which are 1.
fn refusal(source: &mut dyn Source, more_s: f64) -> String {
    let is_refusal = |line: &&String| line.starts_with("not taking");
    let has_stranger = |heard: &Heard| heard.samples.values_uv().iter().any(|&value| value != 1.0);
    let heard = Heard::until(source, |heard| has_stranger(heard) || heard.story.iter().any(|line| is_refusal(&line)));
    let since = Instant::now();
    let later = Heard::until(source, |_| since.elapsed().as_secs_f64() > more_s);
    assert!(!has_stranger(&heard) && !has_stranger(&later), "another's samples were taken: {:?}", heard.story);
    heard.story.iter().find(is_refusal).unwrap().clone()
}

#[test]
#[ignore = "needs ../shared and Python with pylsl"]
fn a_twin_on_another_host_is_never_taken() {
    let (mut rider, mut other) = (Peer::start(), Peer::on_another_host());
    let name = unique("far-twin");
    flow(&mut rider, &name, 1.0);
    let mut source = open(&name);
    Heard::samples(&mut *source, 10);
    rider.ask("close", json!({"name": name}));
    Heard::until(&mut *source, |heard| heard.story.iter().any(|line| line.starts_with("lost")));
    flow(&mut other, &name, 2.0);
    assert!(refusal(&mut *source, 2.0).contains("from another-laptop: it is on another computer"));

    flow(&mut rider, &name, 3.0);
    assert_eq!(Heard::samples(&mut *source, 1).samples.values_uv()[0], 3.0, "the rider's own comes back");
}

#[test]
#[ignore = "needs ../shared and Python with pylsl"]
fn a_twin_that_ran_beside_ours_is_never_taken() {
    let (mut rider, mut other) = (Peer::start(), Peer::start());
    let name = unique("near-twin");
    flow(&mut rider, &name, 1.0);
    let mut source = open(&name);
    flow(&mut other, &name, 2.0);
    // So briefly that discovery may not have seen the two together.
    Heard::samples(&mut *source, 1);
    let since = Instant::now();
    Heard::until(&mut *source, |_| since.elapsed().as_secs_f64() > 0.3);
    drop(rider);
    assert!(refusal(&mut *source, 1.0).contains("ran beside ours"));

    other.ask("close", json!({"name": name}));
    flow(&mut other, &name, 2.0);
    let since = Instant::now();
    assert!(Heard::until(&mut *source, |_| since.elapsed().as_secs() > 7).samples.is_empty(), "nor after its restart");
}

#[test]
#[ignore = "needs ../shared and Python with pylsl"]
fn a_twin_is_not_taken_while_ours_is_only_silent() {
    let (mut rider, mut other) = (Peer::start(), Peer::start());
    let name = unique("patient-twin");
    rider.ask("publish", json!({"name": name, "channels": [{"unit": "uV"}]}));
    let mut source = open(&name);
    flow(&mut other, &name, 2.0);
    assert!(refusal(&mut *source, 1.0).contains("ran beside ours"));
    rider.tell("push", json!({"name": name, "samples": [[1]]}));
    assert_eq!(Heard::samples(&mut *source, 1).samples.values_uv(), [1.0]);
}

#[test]
#[ignore = "needs ../shared and Python with pylsl"]
fn a_clock_that_is_set_back_is_a_gap_and_time_runs_on() {
    let mut peer = Peer::start();
    let name = unique("jumper");
    peer.ask("publish", json!({"name": name, "rate": 125, "channels": [{"unit": "uV"}]}));
    let mut source = open(&name);
    for ahead_s in [1000, 0] {
        peer.tell("push", json!({"name": name, "samples": vec![[1]; 20], "ahead_s": ahead_s}));
    }
    let heard = Heard::samples(&mut *source, 40);
    assert!(heard.story[1].contains("jumped by -") && heard.story[2..] == ["Gap", "samples"], "{:?}", heard.story);
    assert!(heard.samples.times_s().is_sorted());
}

#[test]
#[ignore = "needs ../shared and Python with pylsl"]
fn no_rate_stamps_in_milliseconds_and_markers_on_another_clock_are_named() {
    let mut peer = Peer::start();
    let [irregular, device] = ["irregular", "Explore_M"].map(unique);
    peer.ask("publish", json!({"name": irregular, "kind": "Other", "rate": 0}));
    assert!(SourceSpec::Lsl(Some(irregular)).open().err().unwrap().to_string().contains("states no sampling rate"));

    let [eeg, markers] = ["ExG", "Marker"].map(|part| format!("{device}_{part}"));
    let channels = ["MarkerTime", "MarkerValue", "CurrentTime"].map(|label| json!({"label": label}));
    peer.ask("publish", json!({"name": eeg, "kind": "Other"}));
    peer.ask("publish", json!({"name": markers, "kind": "Other", "rate": 0, "channels": channels}));
    let mut source = SourceSpec::Device(device).open().unwrap();
    peer.ask("push", json!({"name": eeg, "samples": [[1]]}));
    Heard::samples(&mut *source, 1);
    peer.ask("push", json!({"name": markers, "samples": [[12, 7, 13]], "ahead_s": 1.7e9}));
    let heard = Heard::until(&mut *source, |heard| !heard.markers.is_empty());
    assert!(heard.marker("7").is_some() && heard.story[0].contains("on another clock"), "{heard:?}");

    peer.ask("push", json!({"name": eeg, "samples": vec![[1]; 50], "unit_s": 1e-3}));
    let error = (0..1000).find_map(|_| source.read(Duration::from_millis(50)).err());
    assert!(error.unwrap().to_string().contains("in milliseconds"));
}

#[test]
#[ignore = "needs ../shared and Python with pylsl"]
fn several_streams_are_listed_and_our_predictions_are_not_among_them() {
    let mut peer = Peer::start();
    let [one, other, ours] = ["one", "the other", "ours"].map(unique);
    peer.ask("publish", json!({"name": one}));
    peer.ask("publish", json!({"name": other, "kind": "ExG"}));
    let _outlet = Outlet::floats(&ours, "Prediction", &["go"], 10.0).unwrap();
    let flags = [format!(" lsl:{one}"), format!(" 'lsl:{other}'")];

    let several = SourceSpec::Lsl(None).open().err().unwrap().to_string();
    let missing = SourceSpec::Lsl(Some(ours.clone())).open().err().unwrap().to_string();
    let devices = spec::devices().found.into_iter().map(|device| device.flag).collect::<String>();
    assert!(several.contains("several") && missing.contains(&format!("no EEG stream named {ours}")));
    for list in [several, missing, devices] {
        assert!(flags.iter().all(|flag| list.contains(flag)) && !list.contains(&format!("lsl:{ours}")), "{list}");
    }
}

#[test]
#[ignore = "needs ../shared and Python with pylsl"]
fn pylsl_receives_our_markers_and_numbers_with_their_stamps() {
    let mut peer = Peer::start();
    let names = ["out-markers", "out-numbers"].map(unique);
    let markers = Outlet::markers(&names[0]).unwrap();
    let numbers = Outlet::floats(&names[1], "Control", &["a", "b"], 10.0).unwrap();
    assert!(!markers.has_consumers());
    let described = names.each_ref().map(|name| peer.ask("subscribe", json!({"name": name})));
    assert_eq!(described[0], json!({"type": "Markers", "rate": 0.0, "labels": ["code"]}));
    assert_eq!(described[1], json!({"type": "Control", "rate": 10.0, "labels": ["a", "b"]}));
    let deadline = Instant::now() + Duration::from_secs(60);
    while !(markers.has_consumers() && numbers.has_consumers()) {
        assert!(Instant::now() < deadline, "pylsl has not subscribed");
        std::thread::yield_now();
    }

    markers.push_marker(12.5, "größer").unwrap();
    assert!(numbers.push(13.0, &[1.0]).is_err());
    numbers.push(13.5, &[0.25, -1.0]).unwrap();
    let received = names.each_ref().map(|name| peer.ask("pull", json!({"name": name, "count": 1})));
    assert_eq!(received, [json!([[["größer"], 12.5]]), json!([[[0.25, -1.0], 13.5]])]);
}
