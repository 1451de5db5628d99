//! Servers of the tests' own, on loopback.

use std::{
    env, fs,
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    thread,
    time::{Duration, Instant},
};

use mi_tests::{program, succeed};
use serde_json::{Value, json};
use tempfile::{TempDir, tempdir};
use ureq::{
    Agent,
    http::{HeaderMap, Request},
};

const PATIENCE: Duration = Duration::from_secs(120);
pub(crate) const JSON: (&str, &str) = ("Content-Type", "application/json");

/// A process that is killed when this is dropped.
pub(crate) struct Running(pub(crate) Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// A folder, and a store of its own for the servers that run in it.
pub(crate) struct Site {
    folder: TempDir,
    store: String,
}

impl Site {
    pub(crate) fn in_store(store: &str) -> Self {
        Self { folder: tempdir().unwrap(), store: store.into() }
    }

    pub(crate) fn sqlite() -> Self {
        Self::in_store("server.sqlite")
    }

    /// A new database in the `mongod` at `MI_MONGODB`, which is `127.0.0.1:PORT`.
    pub(crate) fn mongodb() -> Self {
        let host = env::var("MI_MONGODB").expect("a mongod at MI_MONGODB");
        Self::in_store(&format!("mongodb://{host}/test_{:x}", fastrand::u64(..)))
    }

    pub(crate) fn path(&self) -> &Path {
        self.folder.path()
    }

    pub(crate) fn diagnostic(&self, args: &[&str]) -> Command {
        let mut command = program("mi-diagnostic", self.path());
        command.args(args).env_remove("MI_UPLOAD_TOKEN");
        command
    }

    /// Adds a token to the file `tokens`.
    pub(crate) fn token(&self, whom: &[&str]) -> String {
        succeed(self.diagnostic(&["serve", "token", "--tokens", "tokens"]).args(whom)).trim().into()
    }

    /// The sessions that `history export` writes.
    pub(crate) fn export(&self, whom: &[&str]) -> Vec<Value> {
        succeed(self.diagnostic(&["history", "export", "export"]).args(whom));
        read_sessions(&self.path().join("export/sessions.json"))
    }

    pub(crate) fn serve(&self, args: &[&str]) -> Server {
        let mut command = self.diagnostic(&["serve", "--listen", "127.0.0.1:0", "--store", &self.store]);
        let mut process = Running(command.args(args).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap());
        let url = BufReader::new(process.0.stdout.take().unwrap()).lines().next().expect("the server starts").unwrap();
        Server { _process: process, url, token: None }
    }
}

/// A running `mi-diagnostic serve`. Dropping it is a SIGKILL.
pub(crate) struct Server {
    _process: Running,
    pub(crate) url: String,
    /// What requests carry.
    pub(crate) token: Option<String>,
}

#[derive(Debug)]
pub(crate) struct Answer {
    pub(crate) status: u16,
    pub(crate) headers: HeaderMap,
    pub(crate) text: String,
}

impl Answer {
    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.text).unwrap_or_else(|error| panic!("{error}: {}", self.text))
    }
}

pub(crate) fn request(method: &str, url: &str, headers: &[(&str, &str)], body: &str) -> Answer {
    let config = Agent::config_builder().http_status_as_error(false).proxy(None).timeout_global(Some(PATIENCE));
    let head = Request::builder().method(method).uri(url);
    let head = headers.iter().fold(head, |head, (name, value)| head.header(*name, *value));
    let agent = config.build().new_agent();
    let outcome = if body.is_empty() { agent.run(head.body(()).unwrap()) } else { agent.run(head.body(body).unwrap()) };
    let (head, mut body) = outcome.unwrap().into_parts();
    let text = body.with_config().limit(u64::MAX).read_to_string().unwrap();
    Answer { status: head.status.as_u16(), headers: head.headers, text }
}

impl Server {
    pub(crate) fn ask(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &str) -> Answer {
        let bearer = self.token.as_ref().map(|token| format!("Bearer {token}"));
        let headers: Vec<_> = headers.iter().copied().chain(bearer.as_deref().map(|b| ("Authorization", b))).collect();
        request(method, &format!("{}{path}", self.url), &headers, body)
    }

    pub(crate) fn post(&self, body: &Value) -> u16 {
        self.ask("POST", "/api/sessions", &[JSON], &body.to_string()).status
    }

    /// Each page of a list.
    pub(crate) fn pages(&self, path: &str, query: &str) -> Vec<Vec<Value>> {
        let (mut pages, mut query) = (Vec::new(), Some(format!("?{query}")));
        while let Some(next) = query {
            assert!(pages.len() < 10_000, "the pages do not end");
            let answer = self.ask("GET", &format!("/api/{path}{next}"), &[], "");
            assert_eq!(answer.status, 200, "{}", answer.text);
            pages.push(serde_json::from_value(answer.json()).unwrap());
            let link = answer.headers.get("link").map(|link| link.to_str().unwrap());
            query = link.map(|link| link.strip_suffix(">; rel=\"next\"").unwrap()[1..].to_owned());
        }
        pages
    }

    pub(crate) fn list(&self, path: &str, query: &str) -> Vec<Value> {
        self.pages(path, query).concat()
    }

    pub(crate) fn live_samples(&self, session: &Value) -> Vec<Value> {
        let [user_id, session_id] = ["user_id", "session_id"].map(|field| session[field].as_str().unwrap());
        self.list("live", &format!("user_id={user_id}&session_id={session_id}"))
    }
}

pub(crate) fn read_sessions(path: &Path) -> Vec<Value> {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

/// An alpha session, as another client might write it.
pub(crate) fn alpha(user_id: &str, session_id: &str, start_s: u64, level: f64) -> Value {
    let second = |n| json!({"time_stamp": start_s + n, "alpha_level": 0.4, "normalized_alpha_level": level});
    json!({
        "session_id": session_id, "user_id": user_id, "type": "alpha", "headset_type": "Muse",
        "feedback_ui_type": "box", "time_stamp_start": start_s, "time_stamp_end": start_s + 3, "length": 3,
        "alpha_peak_fq": 10.25, "min_alpha_level": 0.1, "max_alpha_level": 0.7, "average_alpha_level": level,
        "alpha_levels": [second(1), second(2), second(3)],
    })
}

/// Ada's switch practice on some day of 2026.
pub(crate) fn switch(day: u64, hits: u32, tasks: u32, false_starts_per_min: f64) -> Value {
    json!({
        "session_id": format!("switch-{day}"), "user_id": "ada", "type": "switch", "time_stamp_start": on_day(day),
        "length": 20 * tasks, "hits": hits, "go_tasks": tasks, "stop_tasks": tasks,
        "hit_rate": f64::from(hits) / f64::from(tasks), "false_starts_per_min": false_starts_per_min,
    })
}

pub(crate) fn on_day(day: u64) -> u64 {
    1_767_268_800 + day * 86_400
}

/// A session with some fields changed.
pub(crate) fn with(mut session: Value, changes: Value) -> Value {
    session.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    session
}

/// One text field of each item.
pub(crate) fn column<'a>(items: &'a [Value], field: &str) -> Vec<&'a str> {
    items.iter().map(|item| item[field].as_str().unwrap()).collect()
}

pub(crate) fn wait_until(what: &str, mut is_met: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_met() {
        assert!(start.elapsed() < PATIENCE, "still waiting for {what}");
        thread::sleep(Duration::from_millis(50));
    }
}

/// A program on the `PATH`.
pub(crate) fn tool(name: &str) -> PathBuf {
    let folders = env::var_os("PATH").unwrap_or_default();
    let found = env::split_paths(&folders).map(|folder| folder.join(name)).find(|path| path.is_file());
    found.unwrap_or_else(|| panic!("this test needs {name}"))
}

/// Makes a test of each function for each store.
macro_rules! on_each_store {
    ($($test:ident),+ $(,)?) => {
        mod sqlite {
            $(#[test] fn $test() { super::$test(&super::Site::sqlite()) })+
        }
        mod mongodb {
            $(
                #[test]
                #[ignore = "needs a mongod at MI_MONGODB, and MI_ALL_FEATURES"]
                fn $test() { super::$test(&super::Site::mongodb()) }
            )+
        }
    };
}
pub(crate) use on_each_store;
