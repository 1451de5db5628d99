//! `mi-diagnostic history`.

use std::fs;

use mi_history::{History, Session, kind};
use mi_tests::{fail, succeed};
use serde_json::{Value, json};

use crate::support::{Site, alpha, on_day, switch, with};

#[test]
fn nothing_is_stored_or_sent_unasked() {
    let site = Site::sqlite();
    succeed(&mut site.diagnostic(&["--duration", "0.5"]));
    assert_eq!(succeed(&mut site.diagnostic(&["history", "--json"])), "[]\n");
    assert!(fail(&mut site.diagnostic(&["history", "export", "out"]), 1).contains("mi-record"));
    assert!(!site.path().join("data").exists());
}

#[test]
fn sessions_are_listed_plotted_averaged_and_deleted() {
    let site = Site::sqlite();
    let history = History::open(site.path().join("data")).unwrap();
    for (name, feedback, level) in
        [("Ada", "box", 20.0), ("Ada", "tone", 50.0), ("Ada", "box", 60.0), ("Bo", "box", 0.0)]
    {
        let mut session = Session::begin(&history.rider(Some(name)).unwrap(), kind::ALPHA, "Muse");
        (session.feedback_ui_type, session.average_alpha_level) = (Some(feedback.into()), Some(level));
        history.finish(&mut session).unwrap();
    }
    let json = |args: &[&str]| -> Value {
        serde_json::from_str(&succeed(site.diagnostic(&["history"]).args(args).arg("--json"))).unwrap()
    };
    assert_eq!(json(&[]), json!(history.sessions(None).unwrap()));
    assert_eq!(json(&["averages", "--rider", "ada"])[0]["average_alpha_level"], 40.0);
    let text = succeed(&mut site.diagnostic(&["history", "--rider", "Ada"]));
    assert!(text.contains("from 20 to 60") && text.contains("level 40") && !text.contains("Bo"), "{text}");

    assert!(fail(&mut site.diagnostic(&["history", "--rider", "Eve"]), 1).contains("history riders"));
    assert!(fail(&mut site.diagnostic(&["history", "delete", "--rider", "Ada"]), 1).contains("--yes"));
    succeed(&mut site.diagnostic(&["history", "delete", "--rider", "Ada", "--yes"]));
    assert_eq!([json(&[]), json(&["riders"])].map(|list| list.as_array().unwrap().len()), [1, 1]);
}

#[test]
fn the_plots_mark_a_new_baseline_a_short_try_and_an_unsafe_switch() {
    let site = Site::sqlite();
    let history = History::open(site.path().join("data")).unwrap();
    let rider = history.rider(None).unwrap();
    let level =
        |day, level, max| with(alpha("", "", on_day(day), level), json!({"length": 300, "max_alpha_level": max}));
    let switches = [switch(1, 6, 10, 0.5), switch(2, 9, 10, 12.5), switch(3, 1, 1, 0.0)];
    for (index, json) in [level(0, 71.0, 0.7), level(1, 51.0, 0.9)].into_iter().chain(switches).enumerate() {
        let json = with(json, json!({"user_id": rider.id, "session_id": index.to_string()}));
        history.finish(&mut serde_json::from_value(json).unwrap()).unwrap();
    }
    let text = succeed(&mut site.diagnostic(&["history"]));
    let expected = [
        "Average alpha level: 51 (baseline",
        "^ a new baseline",
        "level 71, baseline 0.100 to 0.700",
        "from 60 to 90",
        "? a short try",
        "76% hits",
        "unsafe: 12.5",
    ];
    assert!(expected.iter().all(|words| text.contains(words)), "{text}");
}

#[test]
fn a_damaged_history_is_named_and_kept() {
    let site = Site::sqlite();
    let path = site.path().join("data/history.sqlite");
    fs::create_dir(path.parent().unwrap()).and_then(|()| fs::write(&path, "no database")).unwrap();
    let message = fail(&mut site.diagnostic(&["history"]), 1);
    assert!(message.contains("data/history.sqlite") && message.contains("backup"), "{message}");
    assert_eq!(fs::read(&path).unwrap(), b"no database");
}
