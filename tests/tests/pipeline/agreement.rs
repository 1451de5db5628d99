//! Each example, on real recordings, against SciPy and scikit-learn.

use std::net::UdpSocket;

use mi_tests::{json_lines, python, root, succeed};
use serde_json::Value;

use crate::{EXPLORE, Lab, values};

/// What SciPy and scikit-learn make of a case.
fn peer(lab: &Lab, line: &str) -> Value {
    let mut python = python(&["scipy", "sklearn", "mne", "tomllib"]);
    python.current_dir(lab.path()).env("OMP_NUM_THREADS", "1").arg(root().join("tests/peers/pipelines.py"));
    json_lines(&succeed(python.arg("real").args(line.split(' ')))).remove(0)
}

#[track_caller]
fn assert_agrees(ours: &[f64], theirs: &Value) {
    let theirs: Vec<f64> = serde_json::from_value(theirs.clone()).unwrap();
    assert!(ours.len() == theirs.len() && ours.len() >= 5, "{} and {} values", ours.len(), theirs.len());
    let worst = ours.iter().zip(theirs).map(|(ours, theirs)| (ours - theirs).abs()).fold(0.0, f64::max);
    assert!(worst < 1e-6, "they differ by {worst}");
}

fn oddball_runs(last: u32) -> String {
    (1..=last).map(|run| format!(" real/p300/run_{run}.csv")).collect()
}

#[test]
#[ignore = "needs ../shared and the Python peers"]
fn rhythm_control() {
    let lab = Lab::new();
    let lines = lab.json(&format!("mi-core --pipeline rhythm.toml -m {EXPLORE} --fast"));
    assert_agrees(&values(&lines, "cursor"), &peer(&lab, "rhythm")["cursor"]);

    let summary = &lab.json(&format!("mi-train --pipeline rhythm.toml {EXPLORE}"))[0];
    assert_eq!((&summary["epochs"], &summary["classifiers"][0]["folds"]), (&20.into(), &5.into()));
    assert!(lab.run("mi-core --pipeline models/rhythm.toml --fast --duration 3").contains("cursor"));
}

#[test]
#[ignore = "needs ../shared and the Python peers"]
fn readiness_potential() {
    let lab = Lab::new();
    lab.run("mi-train --pipeline readiness.toml real/physionet/S001R04.edf real/physionet/S001R08.edf");
    let lines = lab.json("mi-core --pipeline models/readiness.toml -m real/physionet/S001R12.edf --fast");
    assert_agrees(&values(&lines, "readiness"), &peer(&lab, "readiness")["readiness"]);
}

#[test]
#[ignore = "needs ../shared and the Python peers"]
fn erp_detection_and_better_intervals() {
    let lab = Lab::new();
    lab.run(&format!("mi-train --pipeline erp.toml {}", oddball_runs(5)));
    let lines = lab.json("mi-core --pipeline models/erp.toml -m real/p300/run_6.csv --fast");
    let expected = peer(&lab, "erp models/erp.toml");
    assert_agrees(&values(&lines, "trial"), &expected["trial"]);
    assert_agrees(&values(&lines, "choice"), &expected["choice"]);

    lab.vary("erp.toml", "fixed.toml", ", pick = 5", "");
    let [fixed, picked] = ["fixed", "erp"].map(|name| {
        let summary = &lab.json(&format!("mi-train --pipeline {name}.toml {}", oddball_runs(6)))[0];
        summary["classifiers"][0]["auc"].as_f64().unwrap()
    });
    assert!((fixed - expected["fixed_auc"].as_f64().unwrap()).abs() < 1e-6, "{fixed}");
    assert!(picked > fixed + 0.02, "{picked} against {fixed}");
}

#[test]
#[ignore = "needs ../shared and the Python peers"]
fn labels_that_mean_nothing_are_not_above_chance_however_intervals_are_picked() {
    let (lab, mut rng) = (Lab::new(), fastrand::Rng::with_seed(1));
    let relabel = |row: &str| match row.rsplit_once(',') {
        Some((samples, "1" | "2")) => format!("{samples},{}\n", rng.u8(1..=2)),
        _ => format!("{row}\n"),
    };
    lab.write("shuffled.csv", &lab.read("real/p300/run_1.csv").lines().map(relabel).collect::<String>());
    lab.vary("erp.toml", "greedy.toml", "pick = 5", "pick = 12");
    assert_eq!(lab.json("mi-train --pipeline greedy.toml shuffled.csv")[0]["above_chance"], false);
}

#[test]
#[ignore = "needs ../shared and the Python peers"]
fn two_sources_and_pyff() {
    let lab = Lab::new();
    let pyff = UdpSocket::bind("127.0.0.1:0").unwrap();
    pyff.set_nonblocking(true).unwrap();
    lab.vary("hybrid.toml", "hybrid.toml", "127.0.0.1:12345", &pyff.local_addr().unwrap().to_string());
    let inputs = format!("{EXPLORE} --input eyes=real/physionet/S001R04.edf");
    let lines = lab.json(&format!("mi-core --pipeline hybrid.toml -m {inputs} --fast --duration 100"));
    // The socket keeps the first datagrams, as many as it has room for.
    let mut buffer = [0; 1024];
    let receive =
        || pyff.recv(&mut buffer).ok().map(|length| format!("{}\n", str::from_utf8(&buffer[..length]).unwrap()));
    lab.write("datagrams", &std::iter::from_fn(receive).take(50).collect::<String>());

    let expected = peer(&lab, "hybrid datagrams");
    assert_agrees(&values(&lines, "cursor"), &expected["cursor"]);
    assert_agrees(&values(&lines, "select"), &expected["select"]);
    assert_agrees(&values(&lines, "cursor")[..50], &expected["pyff"]);
    assert!([0.0, 1.0].iter().all(|state| values(&lines, "select").contains(state)));

    lab.vary("hybrid.toml", "both.toml", "fit = false", "");
    let runs =
        [4, 8].map(|run| format!("real/physionet/S001R0{run}.edf eyes=real/physionet/S001R0{run}.edf")).join(" ");
    assert_eq!(lab.json(&format!("mi-train --pipeline both.toml {runs}"))[0]["classifiers"][1]["name"], "calm");
}

#[test]
#[ignore = "needs ../shared and the Python peers"]
fn adaptation_follows_the_usual_formulas_and_is_saved() {
    let lab = Lab::new();
    let expected = peer(&lab, "adaptation");
    for kind in ["pooled-mean", "class-means"] {
        let adaptation = format!("[[adaptation]]\nname = 'a'\nkind = '{kind}'\nmarkers = [1, 2]\n");
        lab.write("a.toml", &(lab.read("erp.toml").replace(", pick = 5", "") + &adaptation));
        lab.run("mi-train --pipeline a.toml real/p300/run_1.csv");
        let run =
            |name| values(&lab.json(&format!("mi-core --pipeline {name} -m real/p300/run_6.csv --fast")), "trial");
        let (fitted, first) = (lab.read("models/a.toml"), run("models/a.toml"));
        assert_agrees(&first, &expected[kind]);
        assert_eq!(lab.read("models/a.toml"), fitted);

        assert!((run("models/a.adapted.toml")[0] - first[0]).abs() > 1e-3, "{kind}: the next run starts adapted");
    }
}
