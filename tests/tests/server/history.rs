//! `mi-diagnostic history`.

use std::fs;

use mi_history::{History, Session, kind};
use mi_tests::{fail, succeed};
use serde_json::{Value, json};

use crate::support::Site;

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
fn a_damaged_history_is_named_and_kept() {
    let site = Site::sqlite();
    let path = site.path().join("data/history.sqlite");
    fs::create_dir(path.parent().unwrap()).and_then(|()| fs::write(&path, "no database")).unwrap();
    let message = fail(&mut site.diagnostic(&["history"]), 1);
    assert!(message.contains("data/history.sqlite") && message.contains("backup"), "{message}");
    assert_eq!(fs::read(&path).unwrap(), b"no database");
}
