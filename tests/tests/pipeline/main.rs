//! Described pipelines, through the real programs and the library.

mod agreement;
mod engine;
mod refusals;
mod switch;

use std::{fs, path::Path, process::Command};

use mi_tests::{json_lines, program, root, succeed};
use serde_json::Value;
use tempfile::TempDir;

const EXPLORE: &str = "real/explore/MItest_24-01-27_ExG.csv";

/// A folder with a copy of each example and, where there are any, the public recordings as `real`.
struct Lab(TempDir);

impl Lab {
    fn new() -> Self {
        let lab = Self(tempfile::tempdir().unwrap());
        for example in fs::read_dir(root().join("examples/pipelines")).unwrap().flatten() {
            fs::copy(example.path(), lab.path().join(example.file_name())).unwrap();
        }
        std::os::unix::fs::symlink(root().join("../shared/data"), lab.path().join("real")).unwrap();
        lab
    }

    fn path(&self) -> &Path {
        self.0.path()
    }

    fn command(&self, line: &str) -> Command {
        let mut words = line.split_whitespace();
        let mut command = program(words.next().unwrap(), self.path());
        command.args(words);
        command
    }

    fn run(&self, line: &str) -> String {
        succeed(&mut self.command(line))
    }

    fn json(&self, line: &str) -> Vec<Value> {
        json_lines(&self.run(&format!("{line} --json")))
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path().join(name)).unwrap()
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.path().join(name), text).unwrap();
    }

    /// Copies a description, with one piece of its text replaced.
    fn vary(&self, from: &str, to: &str, old: &str, new: &str) {
        assert!(self.read(from).contains(old), "{from} lacks {old}");
        self.write(to, &self.read(from).replacen(old, new, 1));
    }
}

/// The values that a control gave.
fn values(lines: &[Value], control: &str) -> Vec<f64> {
    lines.iter().filter(|line| line["control"] == control).filter_map(|line| line["values"][0].as_f64()).collect()
}
