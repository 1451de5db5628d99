//! The databases of each release. They hold a baseline, both kinds of practice and a live run, all simulated.

use std::fs;

use mi_tests::stored;
use serde_json::Value;

use crate::support::{Site, column, read_sessions};

/// Whether `found` has all that `expected` has. A later release may add fields.
fn holds(found: &Value, expected: &Value) -> bool {
    match (found, expected) {
        (_, Value::Object(fields)) => fields.iter().all(|(name, value)| holds(&found[name], value)),
        (Value::Array(found), Value::Array(expected)) => {
            found.len() == expected.len() && found.iter().zip(expected).all(|(found, expected)| holds(found, expected))
        }
        _ => found == expected,
    }
}

fn assert_whole(found: &[Value]) {
    let expected = read_sessions(&stored("v1-sessions.json"));
    assert_eq!(found.len(), expected.len());
    for session in expected {
        assert!(found.iter().any(|found| holds(found, &session)), "{session}\n{found:?}");
    }
}

#[test]
fn a_stored_history_opens_whole() {
    let site = Site::sqlite();
    fs::create_dir(site.path().join("data")).unwrap();
    fs::copy(stored("v1-history.sqlite"), site.path().join("data/history.sqlite")).unwrap();
    assert_whole(&site.export(&["--rider", "Simulator"]));
}

#[test]
fn a_stored_server_opens_whole() {
    ["v1-server.sqlite", "v2-server.sqlite"].into_iter().for_each(assert_serves_whole);
}

fn assert_serves_whole(store: &str) {
    let site = Site::sqlite();
    fs::copy(stored(store), site.path().join("server.sqlite")).unwrap();
    let server = site.serve(&[]);
    let mut found = server.list("sessions", "");
    for session in &mut found {
        session["live_samples"] = server.live_samples(session).into();
    }
    assert_whole(&found);
    let averages = server.list("averages", "");
    assert_eq!(column(&averages, "type"), ["alpha", "baseline", "switch"]);
    assert!(averages.iter().all(|average| average["simulated"] == true && average["sessions"] == 1));
}
