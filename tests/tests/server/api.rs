//! The API, which must be the same on each store.

use std::thread;

use serde_json::{Value, json};

use crate::support::{JSON, Site, alpha, column, on_each_store, switch, with};

on_each_store!(
    a_session_comes_back_as_it_was_posted_and_only_once,
    a_later_copy_replaces_a_session_and_an_earlier_one_does_not,
    pages_hold_every_session_once_while_more_arrive,
    wrong_sessions_are_refused_by_field_and_store_nothing,
    live_samples_are_kept_once_and_in_order,
    names_and_notes_stay_text,
    a_token_reaches_only_its_rider,
    deleting_a_rider_leaves_the_others,
    servers_share_a_store,
    averages_weigh_tasks_and_keep_baselines_and_the_simulator_apart,
);

fn a_session_comes_back_as_it_was_posted_and_only_once(site: &Site) {
    let server = site.serve(&[]);
    let bare = json!({"session_id": "1", "user_id": "ada", "type": "feedback", "time_stamp_start": "2026-03-01 09:30"});
    let changes = json!({"time_stamp_start": 1_772_357_399_000_u64, "time_stamp_end": "2026-03-01T10:31:00+01:00"});
    let full = with(with(alpha("ada", "2", 0, 40.0), changes), json!({"own": {"$set": [1, 0.5]}, "notes": null}));
    assert_eq!([&bare, &full, &bare, &full].map(|session| server.post(session)), [201, 201, 200, 200]);
    assert_eq!(server.post(&alpha("bob", "2", 5, 10.0)), 201);
    drop(server);

    let server = site.serve(&[]);
    assert_eq!(server.list("sessions", "user_id=ada"), [bare, full.clone()]);
    assert_eq!(server.list("sessions", "user_id=ada&session_id=2"), [full]);
    assert_eq!(column(&server.list("sessions", "session_id=2"), "user_id"), ["ada", "bob"]);
    assert_eq!(server.list("sessions", "user_id=nobody").len(), 0);
    let brief = &server.list("sessions", "user_id=bob&brief=true")[0];
    assert_eq!((brief.get("alpha_levels"), &brief["average_alpha_level"]), (None, &json!(10.0)));
}

fn a_later_copy_replaces_a_session_and_an_earlier_one_does_not(site: &Site) {
    let server = site.serve(&[]);
    let average =
        |ui, n, level| json!({"type": "alpha", "feedback_ui_type": ui, "sessions": n, "average_alpha_level": level});
    let early = with(alpha("ada", "1", 100, 20.0), json!({"finished": false}));
    let late = with(alpha("ada", "1", 100, 60.0), json!({"finished": true, "time_stamp_end": 200}));
    let tone = with(alpha("ada", "2", 50, 90.0), json!({"feedback_ui_type": "tone"}));
    assert_eq!(server.post(&json!([early, tone, alpha("bob", "1", 0, 10.0)])), 201);
    assert_eq!(server.list("averages", ""), [average("box", 2, 15.0), average("tone", 1, 90.0)]);
    assert_eq!(server.list("riders", "")[0]["under_way"], json!(["1"]));

    assert_eq!([server.post(&late), server.post(&early)], [200, 200]);
    assert_eq!(server.list("sessions", "user_id=ada"), [late, tone.clone()]);
    assert_eq!(server.list("riders", "")[0]["under_way"], json!([]));
    assert_eq!(server.list("averages", "user_id=ada"), [average("box", 1, 60.0), average("tone", 1, 90.0)]);
    assert_eq!(server.post(&with(tone, json!({"average_alpha_level": null}))), 200);
    assert_eq!(server.list("averages", ""), [average("box", 2, 35.0)]);
}

fn averages_weigh_tasks_and_keep_baselines_and_the_simulator_apart(site: &Site) {
    let server = site.serve(&[]);
    let rescaled = with(alpha("ada", "2", 2, 51.0), json!({"max_alpha_level": 0.9}));
    let simulated = with(alpha("ada", "3", 3, 99.0), json!({"headset_type": "simulator"}));
    server.post(&json!([alpha("ada", "1", 1, 71.0), rescaled, simulated, switch(4, 3, 9, 0.0), switch(5, 1, 1, 10.0)]));
    let found = server.list("averages", "user_id=ada");
    let field = |name| Value::from_iter(found.iter().map(|average| average[name].clone()));
    assert_eq!(field("average_alpha_level"), json!([71.0, 51.0, null, 99.0]));
    assert_eq!(field("simulated"), json!([null, null, null, true]));
    assert_eq!([&found[2]["hit_rate"], &found[2]["false_starts_per_min"]], [0.4, 1.0]);
    assert_eq!(found[1]["scale"], "baseline 0.100 to 0.900 at 10.2 Hz");
}

fn pages_hold_every_session_once_while_more_arrive(site: &Site) {
    let server = site.serve(&[]);
    let sessions: Vec<_> = (0..25).map(|n| alpha(&format!("r{}", n % 5), &n.to_string(), n / 4, 50.0)).collect();
    assert_eq!(server.post(&json!(sessions)), 201);
    let all = server.list("sessions", "");
    assert!(all.len() == 25 && sessions.iter().all(|session| all.contains(session)));
    assert!(all.is_sorted_by_key(|session| -session["time_stamp_start"].as_i64().unwrap()));
    let sizes = |path, query| server.pages(path, query).iter().map(Vec::len).collect::<Vec<_>>();
    assert_eq!([sizes("sessions", "limit=10"), sizes("sessions", "user_id=r1&limit=5")], [vec![10, 10, 5], vec![5]]);
    assert_eq!(column(&server.list("riders", "limit=2"), "user_id"), ["r0", "r1", "r2", "r3", "r4"]);

    let first = server.ask("GET", "/api/sessions?limit=7", &[], "");
    server.post(&alpha("r0", "newest", 99, 50.0));
    let next = first.headers["link"].to_str().unwrap().split(['?', '>']).nth(1).unwrap();
    assert_eq!(server.list("sessions", next), all[7..]);
}

fn wrong_sessions_are_refused_by_field_and_store_nothing(site: &Site) {
    let server = site.serve(&[]);
    let good = alpha("ada", "1", 100, 50.0);
    let faults = [
        ("user_id", json!({"$ne": null})),
        ("user_id", json!("")),
        ("session_id", json!("a\0b")),
        ("type", json!(7)),
        ("time_stamp_start", json!("soon")),
        ("time_stamp_end", json!(99)),
        ("length", json!(-1)),
        ("average_alpha_level", json!(101)),
        ("hit_rate", json!("most")),
        ("alpha_levels", json!([{"time_stamp": 1}])),
        ("notes", json!("x".repeat(10_001))),
    ];
    for (field, value) in faults {
        let body = json!([good, with(good.clone(), json!({field: value}))]).to_string();
        let answer = server.ask("POST", "/api/sessions", &[JSON], &body);
        assert!(answer.status == 400 && answer.text.contains(&format!("[1]: {field}")), "{field}: {answer:?}");
    }
    let deep = good.to_string().replacen('{', &format!("{{\"x\":{}{},", "[".repeat(99_999), "]".repeat(99_999)), 1);
    for body in ["{", "{}", "[]", "null", "[[]]", &deep] {
        assert_eq!(server.ask("POST", "/api/sessions", &[JSON], body).status, 400, "{body:.20}");
    }
    for path in [
        "sessions?after=zz",
        "trend",
        "sessions?limit=0",
        "sessions?limit=x",
        "sessions?user_id%5B$ne%5D=x",
        "averages?user_id=",
        "live",
    ] {
        assert_eq!(server.ask("GET", &format!("/api/{path}"), &[], "").status, 400, "{path}");
    }
    assert_eq!(server.list("riders", "").len(), 0);
}

fn live_samples_are_kept_once_and_in_order(site: &Site) {
    let server = site.serve(&[]);
    let run = |seconds: &[u32]| {
        let samples: Vec<_> =
            seconds.iter().map(|&s| json!({"time_stamp": s, "probability": s as f64 / 16.0})).collect();
        json!({"session_id": "1", "user_id": "ada", "type": "live", "time_stamp_start": 0, "live_samples": samples})
    };
    assert_eq!(
        [&[8, 9, 10][..], &[0, 8], &[10, 11, 11], &[17]].map(|part| server.post(&run(part))),
        [201, 200, 200, 400]
    );
    let seconds = |query| -> Vec<_> {
        let samples = server.list("live", &format!("session_id=1&limit=2&{query}"));
        samples.iter().map(|sample| (sample["probability"].as_f64().unwrap() * 16.0) as u32).collect()
    };
    assert_eq!(seconds("user_id=ada"), [0, 8, 9, 10, 11]);
    assert_eq!([seconds("user_id=ada&after=9"), seconds("user_id=bob")], [vec![10, 11], vec![]]);
}

fn names_and_notes_stay_text(site: &Site) {
    let server = site.serve(&[]);
    let texts = ["$user_id", "' OR 1=1 --", "{\"$gt\":\"\"}", "%", "a&b=c#>", "Åsa 🦽"];
    for text in texts {
        let fields = json!({"rider_name": text, "notes": text, "feedback_ui_type": text});
        assert_eq!(server.post(&with(alpha(text, text, 1, 50.0), fields)), 201);
    }
    for text in texts {
        let query: String = text.bytes().fold("user_id=".into(), |query, byte| format!("{query}%{byte:02X}"));
        for (path, field) in [("sessions", "notes"), ("riders", "rider_name"), ("averages", "feedback_ui_type")] {
            assert_eq!(column(&server.list(path, &query), field), [text]);
        }
    }
    assert_eq!(server.list("riders", "limit=1").len(), texts.len());
}

fn a_token_reaches_only_its_rider(site: &Site) {
    let (coach, ada) = (site.token(&["--coach"]), site.token(&["--user-id", "ada"]));
    let mut server = site.serve(&["--tokens", "tokens"]);
    server.token = Some(coach.clone());
    let bobs = with(alpha("bob", "1", 1, 10.0), json!({"live_samples": [{"time_stamp": 1, "probability": 1}]}));
    assert_eq!(server.post(&bobs), 201);

    server.token = Some(ada);
    let (own, forged) = (alpha("ada", "1", 2, 90.0), alpha("bob", "1", 2, 90.0));
    assert_eq!([json!([own, forged]), forged, own.clone()].map(|body| server.post(&body)), [403, 403, 201]);
    for query in ["", "session_id=1", "after=999999999999999"] {
        assert_eq!(column(&server.list("sessions", query), "user_id"), ["ada"]);
    }
    assert_eq!(column(&server.list("riders", ""), "user_id"), ["ada"]);
    assert_eq!(server.list("averages", "")[0]["average_alpha_level"], 90.0);
    assert_eq!(server.list("live", "session_id=1").len(), 0);
    for (method, path) in ["sessions", "riders", "averages", "trend", "live"].map(|path| ("GET", path)) {
        assert_eq!(server.ask(method, &format!("/api/{path}?user_id=bob"), &[], "").status, 403);
    }
    assert_eq!(server.ask("DELETE", "/api/sessions?user_id=bob", &[], "").status, 403);

    for token in [None, Some("0".repeat(64))] {
        server.token = token;
        assert_eq!([server.post(&own), server.ask("GET", "/api/sessions", &[], "").status], [401, 401]);
    }
    server.token = Some(coach);
    assert_eq!(server.list("sessions", ""), [own, alpha("bob", "1", 1, 10.0)]);
}

fn deleting_a_rider_leaves_the_others(site: &Site) {
    let server = site.serve(&[]);
    let samples = json!({"live_samples": [{"time_stamp": 1, "probability": 1}]});
    server.post(&json!([with(alpha("ada", "1", 1, 10.0), samples), alpha("bob", "1", 1, 30.0)]));
    assert_eq!(server.list("averages", "")[0]["average_alpha_level"], 20.0);
    assert_eq!(server.ask("DELETE", "/api/sessions", &[], "").status, 400);
    assert_eq!(server.ask("DELETE", "/api/sessions?user_id=ada", &[], "").json(), json!({"deleted": 1}));
    for path in ["sessions", "riders"] {
        assert_eq!(column(&server.list(path, ""), "user_id"), ["bob"]);
    }
    assert_eq!(
        [server.list("live", "user_id=ada&session_id=1"), server.list("averages", "user_id=ada")].concat().len(),
        0
    );
    assert_eq!(server.list("averages", "")[0]["average_alpha_level"], 30.0);
}

fn servers_share_a_store(site: &Site) {
    let servers = [site.serve(&[]), site.serve(&[])];
    let post_all = |server: &crate::support::Server| {
        let statuses = (0..20).map(|n| {
            server.list("averages", "");
            server.post(&alpha("ada", &n.to_string(), n, n as f64))
        });
        statuses.collect::<Vec<_>>()
    };
    let statuses: Vec<_> = thread::scope(|scope| {
        let clients: Vec<_> = servers.iter().cycle().take(4).map(|server| scope.spawn(|| post_all(server))).collect();
        clients.into_iter().flat_map(|client| client.join().unwrap()).collect()
    });
    assert_eq!([201, 200].map(|status| statuses.iter().filter(|&&found| found == status).count()), [20, 60]);
    for server in &servers {
        assert_eq!(server.list("sessions", "").len(), 20);
        let average: &Value = &server.list("averages", "")[0];
        assert_eq!((&average["sessions"], &average["average_alpha_level"]), (&json!(20), &json!(9.5)));
    }
}
