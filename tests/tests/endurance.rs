//! Eight simulated hours through the real program.

use std::{
    fs,
    io::{BufRead, BufReader},
    process::Stdio,
};

use mi_tests::{program, simulator_model};
use tempfile::tempdir;

const STEPS_PER_HOUR: usize = 36_000;

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs Linux")]
fn eight_hours_leave_memory_threads_and_decisions_flat() {
    let folder = tempdir().unwrap();
    let mut command = program("mi-core", folder.path());
    command
        .args("--source sim --fast --json --duration 29000 --log log --log-size 8 --model".split(' '))
        .arg(simulator_model("auto"));
    let mut core = command.stdout(Stdio::piped()).spawn().unwrap();
    let status_path = format!("/proc/{}/status", core.id());
    let status = |key: &str| -> usize {
        let text = fs::read_to_string(&status_path).unwrap();
        text.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse().ok()).unwrap()
    };

    let mut lines = BufReader::new(core.stdout.take().unwrap()).lines();
    let mut hour = || {
        let go_steps =
            lines.by_ref().take(STEPS_PER_HOUR).filter(|line| line.as_ref().unwrap().contains(r#""go""#)).count();
        (status("RssAnon:"), status("Threads:"), go_steps as f64)
    };
    let hours: Vec<_> = (0..8).map(|_| hour()).collect();
    assert!(lines.last().unwrap().unwrap().contains("ended") && core.wait().unwrap().success());

    let (first_kib, first_threads, first_go_steps) = hours[0];
    for (kib, threads, go_steps) in hours {
        // The queues of the log and of stdout fill and drain, but are bounded. A leak of 5 bytes a step is not.
        assert!(kib < first_kib + 1200 && threads == first_threads, "{kib} KiB after {first_kib}, {threads} threads");
        assert!((go_steps / first_go_steps - 1.0).abs() < 0.15, "{go_steps} go steps after {first_go_steps}");
    }
}
