//! Headless Chromium, driven by WebDriver. It can resolve no name, so it reaches only the tests' servers.

use std::{
    io::{BufRead, BufReader},
    process::{Command, Stdio},
    thread,
};

use serde_json::{Value, json};

use crate::support::{JSON, Running, request, tool, wait_until};

pub(crate) const TAB: &str = "\u{e004}";
pub(crate) const ENTER: &str = "\u{e007}";

pub(crate) struct Browser {
    session: String,
    _driver: Running,
}

impl Browser {
    pub(crate) fn open(url: &str, width: u32) -> Self {
        let (chromium, driver) = (tool("chromium"), tool("chromedriver"));
        let mut driver = Running(Command::new(driver).arg("--port=0").stdout(Stdio::piped()).spawn().unwrap());
        let mut lines = BufReader::new(driver.0.stdout.take().unwrap()).lines().map_while(Result::ok);
        let port = lines.find_map(|line| Some(line.split_once("successfully on port ")?.1.replace('.', ""))).unwrap();
        thread::spawn(|| lines.count());

        let mut args = vec!["--headless", "--disable-gpu", "--disable-quic", "--disable-background-networking"];
        args.extend(["--disable-component-update", "--disable-dev-shm-usage", "--no-proxy-server"]);
        args.push("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1");
        args.extend(rustix::process::geteuid().is_root().then_some("--no-sandbox"));
        let screen = json!({"deviceMetrics": {"width": width, "height": 800, "pixelRatio": 1}});
        let options = json!({"binary": chromium, "args": args, "mobileEmulation": screen});
        let wanted = json!({"goog:chromeOptions": options, "goog:loggingPrefs": {"browser": "SEVERE"}});
        let mut browser = Self { session: format!("http://127.0.0.1:{port}/session"), _driver: driver };
        let session = browser.call("", json!({"capabilities": {"alwaysMatch": wanted}}));
        browser.session += &format!("/{}", session["sessionId"].as_str().unwrap());
        browser.call("/url", json!({"url": url}));
        browser
    }

    pub(crate) fn evaluate(&self, expression: &str) -> Value {
        self.call("/execute/sync", json!({"script": format!("return {expression}"), "args": []}))
    }

    /// Waits until a visible element of this CSS selector has the text, or is a picture described by it.
    pub(crate) fn wait_for(&self, selector: &str, text: &str) {
        let shows = format!("node.checkVisibility() && (node.ariaLabel ?? node.innerText).includes({})", json!(text));
        let any = format!("[...document.querySelectorAll({})].some((node) => {shows})", json!(selector));
        wait_until(&format!("{text:?} in {selector}"), || self.evaluate(&any) == true);
    }

    /// The text of every element of this CSS selector.
    pub(crate) fn texts(&self, selector: &str) -> Value {
        self.evaluate(&format!("[...document.querySelectorAll({})].map((node) => node.innerText)", json!(selector)))
    }

    pub(crate) fn press(&self, keys: &str) {
        let strokes = keys.chars().flat_map(|key| ["keyDown", "keyUp"].map(|way| json!({"type": way, "value": key})));
        self.call("/actions", json!({"actions": [{"type": "key", "id": "keys", "actions": Vec::from_iter(strokes)}]}));
    }

    /// Presses Tab until the focus is on something with this text.
    pub(crate) fn tab_to(&self, text: &str) {
        let is_there = format!(
            "document.activeElement.matches('a, button') && document.activeElement.innerText.includes({})",
            json!(text)
        );
        wait_until(&format!("the focus on {text:?}"), || {
            self.press(TAB);
            self.evaluate(&is_there) == true
        });
    }

    /// The errors in the console, which include whatever the page tried to load and could not.
    pub(crate) fn errors(&self) -> Value {
        self.call("/se/log", json!({"type": "browser"}))
    }

    fn call(&self, path: &str, body: Value) -> Value {
        let answer = request("POST", &format!("{}{path}", self.session), &[JSON], &body.to_string());
        assert_eq!(answer.status, 200, "{path}: {}", answer.text);
        answer.json()["value"].take()
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        request("DELETE", &self.session, &[], "");
    }
}
