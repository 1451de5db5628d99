//! BrainFlow's real library and the files of its package. Only the synthetic and playback boards are ever opened.

use std::{
    net::UdpSocket,
    path::Path,
    time::{Duration, Instant},
};

use mi_eeg::{Event, Origin, Source, file, recording::Recording, spec::SourceSpec};
use mi_tests::{fail, json_lines, program, python, root, succeed};
use serde_json::Value;
use tempfile::tempdir;

/// Has the package write files, and gives what each should read as.
fn written(task: &str, folder: &Path) -> Vec<Value> {
    let mut python = python(&["brainflow", "pandas"]);
    json_lines(&succeed(python.arg(root().join("tests/peers/brainflow_files.py")).arg(task).arg(folder)))
}

fn check(recording: &Recording, expected: &Value) {
    let path = &expected["path"];
    assert_eq!(Some(recording.rate_hz), expected["rate_hz"].as_f64(), "{path}");
    assert_eq!(recording.samples.len(), expected["samples"], "{path}");
    let (last_uv, expected_uv) =
        (recording.samples.samples().last().unwrap().1, expected["last_uv"].as_array().unwrap());
    assert_eq!(last_uv.len(), expected_uv.len(), "{path}");
    assert!(
        last_uv.iter().zip(expected_uv).all(|(uv, expected)| (uv - expected.as_f64().unwrap()).abs() < 1e-5),
        "{path}"
    );
}

/// Every column, to the end or for a minute.
fn read_all(source: &mut dyn Source) -> Recording {
    let picks: Vec<_> = source.info().channels.iter().map(|channel| channel.name.clone()).enumerate().collect();
    Recording::read(source, &picks, Some(60.0), drop).unwrap()
}

fn open(board: &str) -> mi_eeg::Result<Box<dyn Source>> {
    format!("brainflow:{board}").parse::<SourceSpec>()?.open()
}

#[test]
#[ignore = "needs Python with brainflow"]
fn every_boards_file_reads_with_its_own_channels_and_rate() {
    let folder = tempdir().unwrap();
    let files = [written("boards", folder.path()), written("synthetic", folder.path())].concat();
    assert!(files.len() > 50);
    for expected in &files {
        let path = Path::new(expected["path"].as_str().unwrap());
        let recording = read_all(&mut *file::open(path, &Default::default()).unwrap());
        check(&recording, expected);
        assert_eq!(recording.markers.iter().map(|marker| &marker.code).collect::<Vec<_>>(), ["3"], "{path:?}");
        assert_eq!(recording.gaps, [0; 0], "{path:?}");
        // Parsing opens nothing.
        let name = path.file_stem().unwrap().to_str().unwrap();
        assert!(!name.contains("BOARD") || format!("brainflow:{name}").parse::<SourceSpec>().is_ok(), "{name}");
    }
}

#[test]
#[ignore = "needs Python with brainflow"]
fn the_playback_board_gives_every_sample_of_its_file_and_ends() {
    let folder = tempdir().unwrap();
    let expected = &written("synthetic", folder.path())[0];
    let path = expected["path"].as_str().unwrap();
    let mut source = open(&format!("playback:synthetic:{path}")).unwrap();
    assert_eq!((source.info().origin, &*source.info().channels[1].name), (Origin::Recording, "C3"));
    check(&read_all(&mut *source), expected);

    let as_daisy = open(&format!("playback:cyton_daisy:{path}")).unwrap();
    assert!(as_daisy.info().channels.iter().all(|channel| !channel.is_named), "its electrodes can be anywhere");
    assert!(open(&format!("playback:crown:{path}")).err().unwrap().to_string().contains("needs 12 columns"));
    assert!(open("playback:crown:missing.csv").err().unwrap().to_string().contains("missing.csv"));
}

#[test]
#[ignore = "needs Python with brainflow"]
fn the_synthetic_board_streams_and_can_be_opened_again() {
    for _ in 0..2 {
        let mut source = open("synthetic").unwrap();
        let info = source.info();
        assert_eq!((info.origin, info.channels.len(), info.rate_hz), (Origin::Simulator, 16, 250.0));
        let (deadline, mut times_s) = (Instant::now() + Duration::from_secs(60), Vec::new());
        while times_s.len() < 300 {
            assert!(Instant::now() < deadline);
            if let Event::Samples(chunk) = source.read(Duration::from_millis(50)).unwrap() {
                times_s.extend_from_slice(chunk.times_s());
            }
        }
        assert!(times_s.is_sorted() && times_s[299] - times_s[0] > 1.0);
    }
}

#[test]
#[ignore = "needs Python with brainflow"]
fn neither_board_arms_the_chair_and_a_missing_library_is_named() {
    let folder = tempdir().unwrap();
    let path = written("synthetic", folder.path())[0]["path"].as_str().unwrap().to_owned();
    succeed(program("mi-record", folder.path()).args(["-f", "a", "--blocks", "4", "--fast", "--source", "sim"]));
    succeed(program("mi-train", folder.path()).args(["-f", "a", "-o", "model", "--channels", "C3,Cz,C4"]));
    let chair = UdpSocket::bind("127.0.0.1:0").unwrap();
    let core = |board: &str| {
        let mut command = program("mi-core", folder.path());
        command.args(["--model", "model", "--json", "--duration", "2", "--source", &format!("brainflow:{board}")]);
        command
    };
    let playback = format!("playback:synthetic:{path}");
    for (board, reason) in [("synthetic", "the source is the simulator"), (&playback, "the source is a replayed")] {
        assert!(json_lines(&succeed(&mut core(board))).len() > 5, "it decides");
        let said = fail(core(board).arg(format!("--output=unity:{}", chair.local_addr().unwrap())), 1);
        assert!(said.contains(reason), "{said}");
    }
    let said = fail(core("synthetic").env("BRAINFLOW_LIB", "/nowhere"), 1);
    assert!(said.contains("pip install brainflow"), "{said}");
}
