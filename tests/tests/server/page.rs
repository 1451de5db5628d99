//! The page, in Chromium.

use serde_json::json;

use crate::{
    browser::{Browser, ENTER},
    support::{Site, alpha, with},
};

const MARKUP: &str = "<img/src=x/onerror=alert(1)></script><b>bold_and_far_too_long_to_fit_on_a_phone</b>";

#[test]
fn on_a_phone_a_coach_gets_around_by_keyboard_and_names_stay_text() {
    let site = Site::sqlite();
    let server = site.serve(&[]);
    let marked = json!({"rider_name": MARKUP, "notes": MARKUP, "feedback_ui_type": MARKUP, MARKUP: MARKUP});
    server.post(&with(alpha("b&b#", "?", 1_772_357_400, 77.0), marked));
    server.post(&(0..60).map(|n| alpha("ada", &n.to_string(), 1_772_357_400 + n * 86_400, 20.0 + n as f64)).collect());
    let Some(browser) = Browser::open(&server.url, 320) else { return };
    let fits = || browser.evaluate("[innerWidth, document.documentElement.scrollWidth]") == json!([320, 320]);

    browser.wait_for("#session-chart svg", "Level: 3 points, first 79");
    browser.wait_for("#trend svg", "50 points, first 30, last 79");
    browser.wait_for("#averages tr", "alpha, box\t60\tlevel 50");
    browser.tab_to("Show older");
    browser.press(ENTER);
    browser.wait_for("#trend svg", "60 points, first 20, last 79");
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
fn a_rider_signs_in_and_sees_their_run_as_it_goes_and_when_it_is_lost() {
    let site = Site::sqlite();
    let (coach, ada) = (site.token(&["--coach"]), site.token(&["--rider", "ada"]));
    let mut server = site.serve(&["--tokens", "tokens"]);
    server.token = Some(coach);
    server.post(&alpha("aaron", "1", 1, 50.0));
    let Some(browser) = Browser::open(&server.url, 1280) else { return };
    browser.wait_for("#sign-in", "needs a token");
    browser.press(&format!("wrong{ENTER}"));
    browser.wait_for("#problem", "does not know that token");
    browser.press(&format!("{ada}{ENTER}"));
    browser.wait_for("#riders", "None yet");

    for (second, probability, command, shown) in
        [(1, 0.25, "stop", "25% probability stop"), (2, 0.9, "go", "90% probability go")]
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
    drop(server);
    browser.wait_for("#problem", "No news");
    assert_eq!(browser.evaluate("/under way|probability go|aaron/.test(document.body.innerText)"), false);
}
