//! Uploads, with either end killed on the way.

use std::{
    io::{self, Read},
    net::{Shutdown, TcpListener, TcpStream},
    process::Stdio,
    sync::{Arc, Mutex},
    thread,
};

use mi_history::{History, LiveSample, Session, kind};
use mi_tests::{fail, program, simulator_model, succeed};
use serde_json::json;

use crate::support::{Running, Server, Site, column, on_each_store, wait_until, with};

on_each_store!(killing_either_end_of_an_upload_loses_and_doubles_nothing, a_live_run_survives_kills);

/// One address for servers that come and go. It can also lose their answers.
struct Relay {
    url: String,
    /// The server's address, and whether its answers get through.
    route: Arc<Mutex<Option<(String, bool)>>>,
}

impl Relay {
    fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let relay = Self { url: format!("http://{}", listener.local_addr().unwrap()), route: Arc::default() };
        let route = Arc::clone(&relay.route);
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let Some((address, answers)) = route.lock().unwrap().clone() else { continue };
                let Ok(server) = TcpStream::connect(address) else { continue };
                let pass = |from: &TcpStream, to: &TcpStream, passes: bool| {
                    let (mut from, mut to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
                    to.set_nodelay(true).unwrap();
                    thread::spawn(move || {
                        let _ = if passes { io::copy(&mut from, &mut to).map(drop) } else { from.read_exact(&mut [0]) };
                        let _ = to.shutdown(Shutdown::Both);
                    });
                };
                pass(&client, &server, true);
                pass(&server, &client, answers);
            }
        });
        relay
    }

    fn lead_to(&self, server: &Server, answers: bool) {
        *self.route.lock().unwrap() = Some((server.url.trim_start_matches("http://").into(), answers));
    }

    fn kill(&self, server: Server) {
        *self.route.lock().unwrap() = None;
        drop(server);
    }
}

fn start(site: &Site, args: &[&str]) -> Running {
    Running(site.diagnostic(args).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap())
}

/// Checks that the server has exactly what the history has.
fn assert_same(site: &Site, server: &Server) {
    let (kept, uploaded) = (site.export(&[]), server.list("sessions", ""));
    assert_eq!(kept.len(), uploaded.len());
    for mut session in kept {
        if let Some(samples) = session.as_object_mut().unwrap().remove("live_samples") {
            let found = server.live_samples(&session);
            assert_eq!(column(&found, "time_stamp"), column(samples.as_array().unwrap(), "time_stamp"));
        }
        assert!(uploaded.contains(&session), "{session}");
    }
}

fn killing_either_end_of_an_upload_loses_and_doubles_nothing(site: &Site) {
    const SESSIONS: usize = 400;
    let history = History::open(site.path().join("data")).unwrap();
    let rider = history.rider(None).unwrap();
    for n in 0..SESSIONS {
        let mut session = Session { average_alpha_level: Some(50.0), ..Session::begin(&rider, kind::ALPHA, "Muse") };
        let sample = |s| LiveSample { time_stamp: session.time_stamp_start.plus_s(f64::from(s)), ..Default::default() };
        session.live_samples = (n % 200 == 0).then(|| (0..1100).map(sample).collect());
        history.finish(&mut session).unwrap();
    }
    let relay = Relay::start();
    let upload = ["history", "--upload", &relay.url];
    let count = |server: &Server| server.list("sessions", "brief=true&limit=1000").len();

    // The server stores a session, and the client never hears of it.
    let mut server = site.serve(&[]);
    relay.lead_to(&server, false);
    let mut client = start(site, &upload);
    wait_until("the first session", || count(&server) == 1);
    for round in 0..6 {
        let before = count(&server);
        relay.lead_to(&server, true);
        wait_until("more sessions", || count(&server) >= SESSIONS.min(before + 1));
        if round % 2 == 0 {
            relay.kill(server);
            server = site.serve(&[]);
        } else {
            drop(client);
            client = start(site, &upload);
        }
    }
    succeed(&mut site.diagnostic(&upload));
    assert_same(site, &server);
    assert_eq!(server.list("averages", "")[0]["sessions"], SESSIONS);
}

#[test]
fn a_server_that_has_lost_its_store_gets_everything_again_and_nothing_else_goes_twice() {
    let (site, relay) = (Site::sqlite(), Relay::start());
    let history = History::open(site.path().join("data")).unwrap();
    let mut killed = Session::begin(&history.rider(None).unwrap(), kind::LIVE, "Muse");
    killed.live_samples = Some(vec![LiveSample { time_stamp: killed.end(), ..Default::default() }]);
    history.save(&mut killed).unwrap();
    let upload = || succeed(&mut site.diagnostic(&["history", "--upload", &relay.url]));
    for elsewhere in [Site::sqlite(), Site::sqlite()] {
        let server = elsewhere.serve(&[]);
        relay.lead_to(&server, true);
        upload();
        assert_eq!(server.live_samples(&json!(killed)).len(), 1);
        assert_eq!(server.list("riders", "")[0]["under_way"], json!([]), "a killed session is not under way");

        let marked = with(json!(killed), json!({"notes": "only on the server"}));
        server.post(&marked);
        upload();
        assert_eq!(server.list("sessions", ""), [marked]);
    }
}

#[test]
fn a_run_under_way_is_sent_again_whole_to_a_server_with_an_empty_store() {
    let (site, relay) = (Site::sqlite(), Relay::start());
    let _client = start(&site, &["--upload", &relay.url, "--upload-interval", "0.1"]);
    let first_samples = [Site::sqlite(), Site::sqlite()].map(|elsewhere| {
        let server = elsewhere.serve(&[]);
        relay.lead_to(&server, true);
        let samples = || server.list("sessions", "").first().map(|run| server.live_samples(run)).unwrap_or_default();
        wait_until("samples", || samples().len() > 20);
        samples().remove(0)
    });
    assert_eq!(first_samples[0], first_samples[1]);
}

fn a_live_run_survives_kills(site: &Site) {
    let relay = Relay::start();
    let samples = |server: &Server| match &server.list("sessions", "")[..] {
        [session, ..] => server.live_samples(session),
        [] => Vec::new(),
    };
    let client = start(site, &["--upload", &relay.url, "--upload-interval", "0.1"]);
    for _ in 0..2 {
        let server = site.serve(&[]);
        let before = samples(&server).len();
        relay.lead_to(&server, true);
        wait_until("more samples", || samples(&server).len() > before + 10);
        assert_eq!(server.list("riders", "")[0]["under_way"].as_array().unwrap().len(), 1);
        assert!(samples(&server).iter().all(|sample| sample.get("channels_uv").is_none()));
        relay.kill(server);
    }
    drop(client);

    let server = site.serve(&[]);
    relay.lead_to(&server, true);
    succeed(&mut site.diagnostic(&["--upload", &relay.url, "--upload-channels", "--duration", "4"]));
    succeed(&mut site.diagnostic(&["history", "--upload", &relay.url, "--upload-channels"]));
    assert_same(site, &server);
    let (sessions, samples) = (server.list("sessions", ""), samples(&server));
    assert_eq!([&sessions[0]["finished"], &sessions[1]["finished"]], [true, false]);
    assert!(samples.len() as f64 <= sessions[0]["length"].as_f64().unwrap() + 1.1, "one a second, and the end");
    assert!(samples.iter().any(|sample| sample["channels_uv"]["C3"].is_number()));
    assert_eq!(samples.last().map(|last| [&last["command"], &last["status"]]).unwrap(), ["stop", "ended"]);
}

#[test]
fn a_run_whose_mi_core_is_killed_has_failed() {
    let site = Site::sqlite();
    let server = site.serve(&[]);
    let mut core = program("mi-core", site.path());
    core.args(["--source", "sim", "--model"]).arg(simulator_model("auto"));
    let core = Running(core.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
    wait_until("mi-core", || site.diagnostic(&["--attach", "--duration", "0.1"]).output().unwrap().status.success());
    let _watcher = start(&site, &["--attach", "--upload", &server.url]);
    wait_until("the run", || !server.list("sessions", "").is_empty());
    drop(core);
    wait_until("its end", || server.list("sessions", "")[0]["finished"] == true);
    assert_eq!(server.list("sessions", "")[0]["failure"], "mi-core stopped answering");
    assert!(succeed(&mut site.diagnostic(&["history"])).contains("failed: mi-core"));
}

#[test]
fn only_what_was_asked_for_leaves_and_a_refused_session_blocks_nothing() {
    let site = Site::sqlite();
    let server = site.serve(&[]);
    let history = History::open(site.path().join("data")).unwrap();
    let rider = history.rider(None).unwrap();
    let mut run = Session::begin(&rider, kind::LIVE, "Muse");
    let channels_uv = Some([("Cz".into(), 1.0)].into());
    run.live_samples = Some(vec![LiveSample { time_stamp: run.end(), channels_uv, ..Default::default() }]);
    run.raw_file = Some(history.raw_path(&run));
    let mut refused = Session { hit_rate: Some(2.0), ..Session::begin(&rider, kind::SWITCH, "Muse") };
    refused.time_stamp_start = run.end().plus_s(1.0);
    let mut of_other = Session::begin(&history.rider(Some("Other")).unwrap(), kind::SWITCH, "Muse");
    [&mut run, &mut refused, &mut of_other].into_iter().for_each(|session| history.finish(session).unwrap());

    let message = fail(&mut site.diagnostic(&["history", "--upload", &server.url]), 1);
    assert!(message.contains(&refused.session_id) && message.contains("hit_rate"), "{message}");
    let samples = server.list("live", &format!("user_id={}&session_id={}", rider.id, run.session_id));
    assert_eq!(samples, [json!({"time_stamp": run.time_stamp_start, "probability": 0.0})]);
    assert_eq!(server.list("sessions", ""), [json!(Session { raw_file: None, ..run })]);

    succeed(&mut site.diagnostic(&["history", "delete", "--yes", "--upload", &server.url]));
    assert_eq!(server.list("riders", "").len(), 0);
}
