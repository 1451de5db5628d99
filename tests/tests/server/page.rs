//! The page, in Chromium.

use mi_history::{Driving, History, Session, Time, kind};
use mi_tests::succeed;
use serde_json::json;

use crate::{
    browser::{Browser, ENTER},
    support::{Site, alpha, on_day, switch, with},
};

const MARKUP: &str = "<img/src=x/onerror=alert(1)></script><b>bold_and_far_too_long_to_fit_on_a_phone</b>";

#[test]
#[ignore = "needs chromium and chromedriver"]
fn on_a_phone_a_coach_gets_around_by_keyboard_and_names_stay_text() {
    let site = Site::sqlite();
    let server = site.serve(&[]);
    let marked = json!({"rider_name": MARKUP, "notes": MARKUP, "feedback_ui_type": MARKUP, MARKUP: MARKUP});
    server.post(&with(alpha("b&b#", "?", 1_772_357_400, 77.0), marked));
    server.post(&(0..60).map(|n| alpha("ada", &n.to_string(), 1_772_357_400 + n * 86_400, 20.0 + n as f64)).collect());
    let browser = Browser::open(&format!("{}/#rider=ada", server.url), 320);
    let fits = || browser.evaluate("[innerWidth, document.documentElement.scrollWidth]") == json!([320, 320]);

    browser.wait_for("#session-chart svg", "Level: 3 points, first 79");
    browser.wait_for("#trend svg", "60 points, first 20, last 79");
    browser.wait_for("#averages tr", "alpha, box\t60\tlevel 50");
    browser.tab_to("Show older");
    browser.press(ENTER);
    browser.wait_for("#sessions tr:last-child", "level 20");
    browser.evaluate("document.querySelector('#sessions tr:last-child a').focus()");
    server.post(&alpha("ada", "new", 1_872_357_400, 99.0));
    browser.wait_for("#trend svg", "61 points, first 20, last 99");
    browser.press(ENTER);
    browser.wait_for("#session-chart svg", "Level: 3 points, first 20");
    assert!(fits());

    browser.tab_to(MARKUP);
    browser.press(ENTER);
    for place in ["#rider-title", "#facts .wide", "#averages", "#sessions"] {
        browser.wait_for(place, MARKUP);
    }
    assert!(fits());
    assert_eq!(browser.evaluate("document.querySelectorAll('img, b').length"), 0);
    assert_eq!(browser.errors(), json!([]));
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn a_rider_signs_in_and_sees_their_run_as_it_goes_and_when_it_is_lost() {
    let site = Site::sqlite();
    let (coach, ada) = (site.token(&["--coach"]), site.token(&["--user-id", "ada"]));
    let mut server = site.serve(&["--tokens", "tokens"]);
    server.token = Some(coach);
    server.post(&alpha("aaron", "1", 1, 50.0));
    let browser = Browser::open(&server.url, 1280);
    browser.wait_for("#sign-in", "needs a token");
    browser.press(&format!("wrong{ENTER}"));
    browser.wait_for("#problem", "does not know that token");
    browser.press(&format!("{ada}{ENTER}"));
    browser.wait_for("#nobody", "serve token --rider UUID");
    browser.wait_for("#nobody", &format!("--upload {} --upload-token", server.url));

    for (second, probability, command, shown) in
        [(1, 0.25, "stop", "STOP Evidence for go: 25%"), (2, 0.9, "go", "GO Evidence for go: 90%")]
    {
        let sample = json!({"time_stamp": 1_772_357_400 + second, "probability": probability, "command": command});
        server.post(&json!({
            "session_id": "1", "user_id": "ada", "type": "live", "time_stamp_start": "20260301T103000+0100",
            "length": second, "finished": false, "live_samples": [sample],
        }));
        browser.wait_for("#now", shown);
    }
    browser.wait_for("#session-chart svg", "2 points, first 25, last 90");
    assert_eq!(browser.evaluate("/00:01.*00:02/.test(document.querySelector('svg').textContent)"), true);
    browser.evaluate("(document.body.style.minHeight = '300vh', scrollTo(0, 400))");
    drop(server);
    browser.wait_for("#problem", "No connection");
    assert_eq!(
        browser.evaluate("[scrollY > 300, document.querySelector('#problem').getBoundingClientRect().top]"),
        json!([true, 0])
    );
    browser.wait_for("#session-title", "no connection");
    assert_eq!(browser.evaluate("/under way|unfinished|GO|aaron/.test(document.body.innerText)"), false);
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn the_trend_breaks_at_a_baseline_and_shows_a_switch_becoming_unsafe() {
    let site = Site::sqlite();
    let server = site.serve(&[]);
    let level = |day: u64, level, max| {
        with(alpha("ada", &day.to_string(), on_day(day), level), json!({"length": 300, "max_alpha_level": max}))
    };
    let run = |n: u64| json!({"session_id": format!("run-{n}"), "user_id": "ada", "type": "live", "time_stamp_start": on_day(99) + n});
    server.post(&json!([level(0, 60.0, 0.7), level(1, 71.0, 0.7), level(79, 51.0, 0.9)]));
    server.post(&json!([switch(1, 6, 10, 0.5), switch(2, 8, 10, 3.0), switch(3, 9, 10, 12.5), switch(4, 1, 1, 0.0)]));
    server.post(&with(switch(5, 10, 10, 0.0), json!({"simulated": true})));
    server.post(&(0..60).map(run).collect());
    let browser = Browser::open(&server.url, 1280);

    browser.wait_for("#average_alpha_level", "New baseline");
    let line = browser.evaluate("document.querySelector('#average_alpha_level .line').getAttribute('d')");
    let line = line.as_str().unwrap();
    assert_eq!(line.matches(['M', 'L']).collect::<String>(), "MLM");
    let x: Vec<f64> = line.split(['M', 'L']).filter_map(|place| place.split(' ').next()?.parse().ok()).collect();
    assert!(((x[2] - x[1]) / (x[1] - x[0]) - 78.0).abs() < 1.0, "{line}");
    browser.wait_for("#hit_rate svg", "Practice: 3 points, first 60, last 90. Short try: 1 points, first 100");
    browser.wait_for("#false_starts_per_min svg", "first 0.5, last 12.5");
    browser.wait_for("#verdict", "unsafe: 12.5 false starts");
    browser.wait_for("#trend", "left out: 1");
    browser.wait_for("#averages tr", "switch\t4\t77% hits");
    browser.wait_for("#averages tr", "0.900 at 10.2 Hz (the latest)\t1\tlevel 51");
    assert_eq!(browser.errors(), json!([]));
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn checks_driving_and_a_switchs_chart_are_in_a_coachs_words() {
    let site = Site::sqlite();
    let server = site.serve(&[]);
    let history = History::open(site.path().join("data")).unwrap();
    let rider = history.rider(None).unwrap();
    let keep = |day, kind, fill: &dyn Fn(&mut Session)| {
        let mut session = Session::begin(&rider, kind, "Explore");
        session.time_stamp_start = Time::from_unix_ms(1000 * on_day(day) as i64);
        fill(&mut session);
        history.finish(&mut session).unwrap();
    };
    keep(1, kind::CHECK, &|session| session.set_verdict("hold", Err("too slow to stop")));
    keep(2, kind::CHECK, &|session| {
        session.set_verdict("hold", Ok(()));
        session.set_verdict("toggle", Err("it moves at rest"));
    });
    keep(3, kind::CHECK, &|session| {
        session.set_simulated();
        session.set_verdict("toggle", Ok(()));
    });
    for (day, time_s, bumps) in [(4, 200.0, 3), (5, 120.0, 1)] {
        let mut driving = Driving::default();
        (driving.mode, driving.time_to_goal_s, driving.bumps) = ("ask".into(), Some(time_s), bumps);
        keep(day, kind::DRIVE, &|session| session.set_driving(&driving));
    }
    keep(6, kind::SWITCH, &|session| {
        let steps = [(10, "stop"), (70, "stop"), (20, "go"), (80, "go"), (30, "go"), (90, "go")];
        let trace =
            (0..).zip(steps).map(|(s, (level, cue))| json!({"time_stamp": on_day(6) + s, "level": level, "cue": cue}));
        let extra = [("trace", trace.collect()), ("ok_share", json!(0.93)), ("stopped_early", json!(false))];
        session.extra.extend(extra.map(|(name, value)| (name.into(), value)));
    });
    succeed(&mut site.diagnostic(&["history", "--upload", &server.url]));
    let browser = Browser::open(&server.url, 1280);

    browser.wait_for("#verdict", "In hold mode: fit to drive\nIn toggle mode: not fit to drive (it moves at rest)");
    browser.wait_for("#time_to_goal_s svg", "ask: 2 points, first 200, last 120");
    browser.wait_for("#bumps svg", "first 3, last 1");
    browser.wait_for("#session-chart svg", "false start, judged from the line: 1 points");
    browser.wait_for("#session-chart svg", "hit, judged from the line: 1 points");
    browser.wait_for("#session-chart .legend", "Threshold");
    browser.wait_for("#facts", "Usable signal\n93% of the time");
    assert_eq!(browser.evaluate("/share|false|early/i.test(document.querySelector('#facts').innerText)"), false);
    let text = succeed(&mut site.diagnostic(&["history"]));
    for words in ["In toggle mode: not fit to drive (it moves at rest)", "seconds to the goal: from 200 to 120"] {
        assert!(text.contains(words), "{text}");
    }
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn riders_are_ordered_told_apart_found_and_never_leave_a_blank_page() {
    let site = Site::sqlite();
    let (coach, bo) = (site.token(&["--coach"]), site.token(&["--user-id", "bo"]));
    let mut server = site.serve(&["--tokens", "tokens"]);
    server.token = Some(coach.clone());
    let of = |id, name, more| with(with(alpha(id, "1", 1, 50.0), json!({"rider_name": name})), more);
    let paused = of("zoe", "Zoë Sørby", json!({"finished": false, "paused": true}));
    server.post(&json!([
        of("ada-1", "Ada", json!({})),
        of("ada-2", "Ada", json!({})),
        of("bo", "Bo", json!({"failure": "it died"}))
    ]));
    let browser = Browser::open(&server.url, 1280);
    browser.wait_for("#sign-in", "needs a token");
    browser.press(&format!("{coach}{ENTER}"));
    server.post(&paused);
    browser.wait_for("#riders li:first-child", "Zoë Sørby\npaused");
    browser.wait_for("#riders li:nth-child(2)", "Ada (ada-1)");
    browser.wait_for("#riders li:nth-child(3)", "Ada (ada-2)");

    browser.evaluate("document.querySelector('#search').focus()");
    server.post(&paused);
    browser.press("zoe sorb");
    assert_eq!(browser.texts("#riders a").as_array().unwrap().len(), 1);
    browser.tab_to("Zoë");
    browser.press(ENTER);
    server.post(&paused);
    browser.wait_for("#session-title", "paused");
    server.ask("DELETE", "/api/sessions?user_id=zoe", &[], "");
    browser.wait_for("#nobody", "deleted");

    browser.tab_to("Sign out");
    browser.press(ENTER);
    browser.wait_for("#sign-in", "needs a token");
    browser.press(&format!("{bo}{ENTER}"));
    browser.wait_for("#riders", "Bo");
    browser.wait_for("#session-title", "failed");
    browser.wait_for("#facts", "it died");
}
