//! What the whole-program tests share: the built programs, the public recordings and the Python peers.

pub mod lsl;

use std::{
    collections::BTreeMap,
    env,
    path::{Path, PathBuf},
    process::{Command, Output, Stdio},
    sync::{Mutex, OnceLock},
};

use serde_json::Value;

/// The root of the workspace.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("tests lie inside the workspace")
}

/// The folder with the freshly built programs. Cargo builds no other package's programs for a test.
///
/// Where `MI_ALL_FEATURES` is set, they have every optional feature.
pub fn programs() -> &'static Path {
    static FOLDER: OnceLock<PathBuf> = OnceLock::new();
    FOLDER.get_or_init(|| {
        let test = env::current_exe().expect("the test's own path");
        let folder = test.ancestors().nth(2).expect("tests lie in PROFILE/deps");
        let mut build = Command::new(env!("CARGO"));
        // With the examples, dependencies get the features that they have in tests, and so are not built twice.
        build.args(["build", "--quiet", "--workspace", "--lib", "--bins", "--examples"]).current_dir(root());
        // Some build scripts watch what cargo has told this test about its package, and would run again.
        for (key, _) in env::vars_os() {
            if key.to_str().is_some_and(|key| key.starts_with("CARGO_PKG_") || key.starts_with("CARGO_MANIFEST_")) {
                build.env_remove(key);
            }
        }
        build.args(env::var_os("MI_ALL_FEATURES").map(|_| "--all-features"));
        build.args(folder.ends_with("release").then_some("--release"));
        assert!(build.status().expect("cargo runs").success(), "the programs must build");
        folder.to_owned()
    })
}

/// One of our programs, in `folder`, with no stdin, its own emergency stop, and LSL kept on loopback.
pub fn program(name: &str, folder: &Path) -> Command {
    let mut command = Command::new(programs().join(name));
    command.current_dir(folder).stdin(Stdio::null()).env("LSLAPICFG", root().join("../shared/lsl_api.cfg"));
    command.env("MI_CORE_STATE_DIR", folder.join("state"));
    if name == "mi-record" {
        command.env("MI_RECORD_SEED", next_seed(folder).to_string());
    }
    command
}

/// Each session in a folder has other noise, but the same in every run of the test.
fn next_seed(folder: &Path) -> u64 {
    static SESSIONS: Mutex<BTreeMap<PathBuf, u64>> = Mutex::new(BTreeMap::new());
    *SESSIONS.lock().expect("nothing panics under it").entry(folder.into()).and_modify(|seed| *seed += 1).or_insert(1)
}

/// Runs a command that must succeed, and gives its stdout.
pub fn succeed(command: &mut Command) -> String {
    let Output { status, stdout, stderr } = command.output().expect("the command starts");
    assert!(status.success(), "{command:?}: {status}\n{}", String::from_utf8_lossy(&stderr));
    String::from_utf8(stdout).expect("stdout is text")
}

/// Runs a command that must exit with `code`, and gives its stderr.
pub fn fail(command: &mut Command, code: i32) -> String {
    let output = command.output().expect("the command starts");
    let message = String::from_utf8_lossy(&output.stderr).into_owned();
    assert_eq!(output.status.code(), Some(code), "{command:?}\n{message}");
    assert!(!message.contains("panicked"), "{message}");
    message
}

/// Parses one JSON value per line.
pub fn json_lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap_or_else(|error| panic!("{error}: {line}"))).collect()
}

/// A path inside the material beside the project. A test that calls this is `#[ignore]`d, and fails without it.
pub fn shared(path: &str) -> PathBuf {
    root().join("../shared").join(path).canonicalize().unwrap_or_else(|_| panic!("this test needs ../shared/{path}"))
}

/// Python (`MI_PYTHON`, or `python3`), with LSL kept on loopback. It must have these modules.
pub fn python(modules: &[&str]) -> Command {
    let interpreter = env::var_os("MI_PYTHON").unwrap_or_else(|| "python3".into());
    let probe = "import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, sys.argv[1:])))";
    let status = Command::new(&interpreter).args(["-c", probe]).args(modules).status();
    assert!(status.is_ok_and(|status| status.success()), "this test needs Python with {}", modules.join(", "));
    let mut command = Command::new(interpreter);
    command.env("LSLAPICFG", root().join("../shared/lsl_api.cfg")).env("PYTHONDONTWRITEBYTECODE", "1");
    command
}

/// The real Explore recording.
pub fn explore_recording() -> PathBuf {
    shared("data/explore/MItest_24-01-27_ExG.csv")
}

/// A model of the simulated rider, as format version 1 stored it. `recipe` is `auto`, `adaptive` or `classic`.
pub fn simulator_model(recipe: &str) -> PathBuf {
    stored(&format!("v1-{recipe}.model"))
}

/// A file as a release stored it. Such a file is never written again.
pub fn stored(name: &str) -> PathBuf {
    root().join("tests/stored").join(name)
}
