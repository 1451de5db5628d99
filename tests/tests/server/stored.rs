//! The databases of each release. They hold one session of each type, of the simulated rider.

use std::{fs, path::Path};

use mi_tests::{stored, succeed};
use serde_json::Value;

use crate::support::Site;

fn sessions(path: &Path) -> Vec<Value> {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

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
    let expected = sessions(&stored("v1-sessions.json"));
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
    succeed(&mut site.diagnostic(&["history", "export", "export", "--rider", "Simulator"]));
    assert_whole(&sessions(&site.path().join("export/sessions.json")));
}

#[test]
fn a_stored_server_opens_whole() {
    let site = Site::sqlite();
    fs::copy(stored("v1-server.sqlite"), site.path().join("server.sqlite")).unwrap();
    let server = site.serve(&[]);
    let mut found = server.list("sessions", "");
    for session in &mut found {
        let [user_id, session_id] = ["user_id", "session_id"].map(|field| session[field].as_str().unwrap());
        session["live_samples"] = server.list("live", &format!("user_id={user_id}&session_id={session_id}")).into();
    }
    assert_whole(&found);
}
