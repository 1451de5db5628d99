//! The history, as the programs use it.

use std::{fs, os::unix::fs::PermissionsExt, path::Path, thread};

use mi_eeg::writer::ExploreWriter;
use mi_history::{AlphaLevel, History, LiveSample, Rider, Session, averages, kind};
use serde_json::{Value, json};
use tempfile::tempdir;

fn recorded(history: &History, rider: &Rider, notes: &str) -> Session {
    let mut session = Session { notes: Some(notes.into()), ..Session::begin(rider, kind::LIVE, "Muse") };
    let path = history.raw_path(&session);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    ExploreWriter::paths(&path).iter().for_each(|path| fs::write(path, notes).unwrap());
    session.raw_file = Some(path);
    session.live_samples =
        Some(vec![LiveSample { time_stamp: session.end(), probability: 0.25, ..Default::default() }]);
    history.finish(&mut session).unwrap();
    session
}

fn holds(path: &Path, text: &str) -> bool {
    match fs::read_dir(path) {
        Ok(mut entries) => entries.any(|entry| holds(&entry.unwrap().path(), text)),
        Err(_) => String::from_utf8_lossy(&fs::read(path).unwrap()).contains(text),
    }
}

#[test]
fn each_save_is_at_once_there_for_others() {
    let folder = tempdir().unwrap();
    let (writer, reader) = (History::open(&folder).unwrap(), History::open(&folder).unwrap());
    let mut session = Session::begin(&writer.rider(None).unwrap(), kind::ALPHA, "Muse");
    session.extra.insert("channels".into(), json!(["Oz"]));
    for second in [1.0, 2.0] {
        let time_stamp = session.time_stamp_start.plus_s(second);
        let level = AlphaLevel { time_stamp, alpha_level: 0.5, normalized_alpha_level: Some(40.0) };
        session.alpha_levels.get_or_insert_default().push(level);
        session.length_s = Some(second);
        writer.save(&mut session).unwrap();
        assert_eq!(reader.sessions(None).unwrap(), [session.clone()]);
        assert_eq!((session.end(), session.finished), (time_stamp, Some(false)));
    }
    let before = session.end();
    writer.finish(&mut session).unwrap();
    assert!(session.end() > before);
    assert_eq!(fs::metadata(folder.path().join("history.sqlite")).unwrap().permissions().mode() & 0o077, 0);
}

#[test]
fn programs_that_start_together_share_one_default_rider() {
    let folder = tempdir().unwrap();
    thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| History::open(&folder).unwrap().rider(None).unwrap());
        }
    });
    let history = History::open(&folder).unwrap();
    assert_eq!(history.riders().unwrap().len(), 1);
    let named = history.rider(Some("Åsa'; DROP TABLE riders")).unwrap();
    assert_eq!(history.rider(Some("åsa'; drop table riders")).unwrap(), named);
    assert_eq!(history.rider(Some(&named.id.to_uppercase())).unwrap(), named);
    assert_eq!(history.rider(Some("A\u{30a}sa'; DROP TABLE riders")).unwrap(), named);
    assert_ne!(history.rider(None).unwrap(), named);
    assert!(history.rider(Some(" ")).is_err());
}

#[test]
fn the_latest_baseline_is_whole_and_of_this_headset_if_possible() {
    let folder = tempdir().unwrap();
    let history = History::open(&folder).unwrap();
    let rider = history.rider(None).unwrap();
    for (headset, alpha_peak_fq) in [("Muse", Some(9.0)), ("Muse", Some(10.0)), ("Cyton", Some(11.0)), ("Muse", None)] {
        let begun = Session::begin(&rider, kind::BASELINE, headset);
        let mut baseline = Session { alpha_peak_fq, min_alpha_level: Some(0.1), max_alpha_level: Some(0.7), ..begun };
        history.save(&mut baseline).unwrap();
    }
    let peak = |rider, headset| history.latest_baseline(rider, headset).unwrap().and_then(|found| found.alpha_peak_fq);
    assert_eq!((peak(&rider, "Muse"), peak(&rider, "MindWave")), (Some(10.0), Some(11.0)));
    assert_eq!(peak(&history.rider(Some("other")).unwrap(), "Muse"), None);
}

#[test]
fn export_and_delete_take_all_of_one_rider_and_nothing_else() {
    let folder = tempdir().unwrap();
    let (old, data, export) = (folder.path().join("old"), folder.path().join("data"), folder.path().join("export"));
    let history = History::open(&old).unwrap();
    let (leaving, staying) = (history.rider(Some("Leaving")).unwrap(), history.rider(None).unwrap());
    let session = recorded(&history, &leaving, "private words");
    recorded(&history, &staying, "lasting words");
    drop(history);
    fs::rename(&old, &data).unwrap();
    let history = History::open(&data).unwrap();

    assert_eq!(history.export(&leaving, &export).unwrap(), 1);
    let exported: Value = serde_json::from_slice(&fs::read(export.join("sessions.json")).unwrap()).unwrap();
    assert_eq!(exported[0]["live_samples"][0]["probability"], 0.25);
    assert_eq!(fs::read(export.join(exported[0]["raw_file"].as_str().unwrap())).unwrap(), b"private words");
    assert_eq!(fs::read_dir(&export).unwrap().count(), 4);
    assert!(!holds(&export, "lasting words"));
    assert!(history.export(&leaving, &export).is_err());

    assert_eq!(history.delete(&leaving).unwrap(), 1);
    for trace in ["private words", "Leaving", &leaving.id, &session.session_id] {
        assert!(!holds(&data, trace), "{trace}");
    }
    assert!(history.sessions(Some(&staying)).unwrap()[0].raw_file.as_ref().unwrap().exists());
}

#[test]
fn a_file_that_is_not_ours_or_too_new_is_left_alone() {
    for (change, cure) in [("PRAGMA user_version = 99", "update the program"), ("PRAGMA application_id = 1", "move it")]
    {
        let folder = tempdir().unwrap();
        let path = folder.path().join("history.sqlite");
        drop(History::open(&folder).unwrap());
        rusqlite::Connection::open(&path).unwrap().execute_batch(change).unwrap();
        let before = fs::read(&path).unwrap();
        let message = format!("{:#}", History::open(&folder).unwrap_err());
        assert!(message.contains("history.sqlite") && message.contains(cure), "{message}");
        assert_eq!(fs::read(&path).unwrap(), before);
    }
}

#[test]
fn averages_keep_types_and_feedbacks_apart() {
    let session = |kind: &str, feedback: &str, average_alpha_level, hit_rate| Session {
        kind: kind.into(),
        feedback_ui_type: Some(feedback.into()),
        average_alpha_level,
        hit_rate,
        ..Session::default()
    };
    let sessions = [
        session(kind::ALPHA, "box", Some(40.0), None),
        session(kind::ALPHA, "box", Some(60.0), None),
        session(kind::ALPHA, "box", None, None),
        session(kind::SWITCH, "box", None, Some(0.5)),
    ];
    let expected = json!([
        {"type": "alpha", "feedback_ui_type": "box", "sessions": 2, "average_alpha_level": 50.0},
        {"type": "switch", "feedback_ui_type": "box", "sessions": 1, "hit_rate": 0.5},
    ]);
    assert_eq!(json!(averages(sessions.iter().flat_map(Session::totals))), expected);
}
