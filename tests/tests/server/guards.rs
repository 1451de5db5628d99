//! What keeps health data where it belongs.

use std::{fs, process::Command};

use mi_history::{History, Session, kind};
use mi_tests::{fail, succeed};
use serde_json::json;

use crate::support::{JSON, Site, alpha, with};

#[test]
fn other_sites_pages_get_nothing() {
    let site = Site::sqlite();
    let server = site.serve(&[]);
    let body = alpha("ada", "1", 1, 50.0).to_string();
    let foreign = [
        ("Origin", "https://other.example"),
        ("Origin", "http://127.0.0.1"),
        ("Origin", "null"),
        ("Sec-Fetch-Site", "same-site"),
        ("Host", "rebound.example"),
    ];
    for header in foreign {
        for (method, body) in [("GET", ""), ("OPTIONS", ""), ("POST", &body)] {
            let answer = server.ask(method, "/api/sessions", &[JSON, header], body);
            assert_eq!((answer.status, answer.headers.get("access-control-allow-origin")), (403, None), "{header:?}");
        }
    }
    assert_eq!(server.ask("POST", "/api/sessions", &[("Content-Type", "text/plain")], &body).status, 415);
    assert_eq!(server.ask("POST", "/api/sessions", &[JSON, ("Origin", &server.url)], &body).status, 201);
    let policy = &server.ask("GET", "/", &[], "").headers["content-security-policy"];
    assert!(policy.to_str().unwrap().contains("frame-ancestors 'none'"));
}

#[test]
fn bodies_pages_and_rates_are_limited() {
    let site = Site::sqlite();
    let server = site.serve(&["--rate-limit", "1"]);
    let padded = |n: u64, bytes| with(alpha("big", &n.to_string(), n, 50.0), json!({"padding": "x".repeat(bytes)}));
    let large = padded(0, 2 << 20).to_string();
    for headers in [&[JSON][..], &[JSON, ("Transfer-Encoding", "chunked")]] {
        assert_eq!(server.ask("POST", "/api/sessions", headers, &large).status, 413);
    }
    let header_status = |bytes| server.ask("GET", "/api/riders", &[("X-Padding", &"x".repeat(bytes))], "").status;
    assert_eq!([30_000, 40_000].map(header_status), [200, 431]);
    assert!((0..6).all(|n| server.post(&padded(n, 2_000_000)) == 201));
    assert_eq!(server.pages("sessions", "").iter().map(Vec::len).collect::<Vec<_>>(), [5, 1]);

    let body = alpha("ada", "1", 1, 50.0).to_string();
    let mut answers = (0..500).map(|_| server.ask("POST", "/api/sessions", &[JSON], &body)).enumerate();
    let (admitted, refusal) = answers.find(|(_, answer)| answer.status == 429).unwrap();
    assert!(admitted >= 10 && refusal.headers.contains_key("retry-after"));
    assert_eq!(server.post(&alpha("bob", "1", 1, 50.0)), 201);
}

#[test]
fn tokens_are_needed_beyond_loopback_and_can_be_withdrawn() {
    let site = Site::sqlite();
    assert!(fail(&mut site.diagnostic(&["serve", "--listen", "0.0.0.0:0"]), 1).contains("needs tokens"));
    let (first, file) = (site.token(&["--coach"]), site.path().join("tokens"));
    let mut server = site.serve(&["--tokens", "tokens"]);
    let second = site.token(&["--coach"]);
    let mut statuses = || {
        [&first, &second].map(|token| {
            server.token = Some(token.clone());
            server.ask("GET", "/api/riders", &[], "").status
        })
    };
    assert_eq!(statuses(), [200, 200]);
    let text = fs::read_to_string(&file).unwrap();
    assert!(!text.contains(&first));
    fs::write(&file, text.lines().nth(1).unwrap()).unwrap();
    assert_eq!(statuses(), [401, 200]);
    fs::write(&file, "nonsense").unwrap();
    assert_eq!(statuses(), [401, 401]);
    let mut broken = site.diagnostic(&["serve", "--listen", "127.0.0.1:0", "--tokens", "tokens"]);
    assert!(fail(&mut broken, 1).contains("tokens: line 1"));
}

#[test]
fn a_token_for_a_name_is_that_riders_or_is_refused() {
    let site = Site::in_store("data/server.sqlite");
    let refusal = |name| fail(&mut site.diagnostic(&["serve", "token", "--tokens", "tokens", "--rider", name]), 1);
    assert!(refusal("Zoë").contains("history add") && !site.path().join("tokens").exists());

    let named = |id, name| with(alpha(id, "1", 1, 50.0), json!({"rider_name": name}));
    site.serve(&[]).post(&json!([named("1", "Zoë"), named("2", "Sam"), named("3", "sam")]));
    assert!(refusal("Sam").contains("2, 3"));
    let token = site.token(&["--rider", "ZOE\u{308}"]);
    let mut server = site.serve(&["--tokens", "tokens"]);
    server.token = Some(token);
    assert_eq!(server.list("sessions", ""), [named("1", "Zoë")]);
}

#[test]
#[ignore = "needs openssl"]
fn an_upload_over_https_needs_a_trusted_certificate_and_the_riders_token() {
    let site = Site::sqlite();
    let make = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem \
                -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
    succeed(Command::new("openssl").args(make.split_whitespace()).current_dir(site.path()));
    let history = History::open(site.path().join("data")).unwrap();
    let session = &mut Session::begin(&history.rider(Some("Ada")).unwrap(), kind::CALIBRATION, "Muse");
    history.finish(session).unwrap();
    fs::write(site.path().join("ada"), site.token(&["--rider", "Ada"])).unwrap();
    let server = site.serve(&["--tokens", "tokens", "--tls-cert", "cert.pem", "--tls-key", "key.pem"]);

    let mut upload = site.diagnostic(&["history", "--rider", "Ada", "--upload", &server.url]);
    assert!(fail(&mut upload, 1).contains("--upload-ca"));
    assert!(fail(upload.args(["--upload-ca", "cert.pem"]), 1).contains("--upload-token"));
    succeed(upload.args(["--upload-token", "ada"]));
    drop(server);
    assert_eq!(site.serve(&[]).list("sessions", ""), [json!(session)]);
}
