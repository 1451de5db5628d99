//! The ROS 2 outputs, against Cyclone DDS in a network namespace that has only loopback.

use mi_tests::{programs, python, root, simulator_model, succeed};
use serde_json::{Value, json};
use tempfile::tempdir;

fn play(scene: &[&str]) -> Value {
    let (mut python, folder) = (python(&["cyclonedds"]), tempdir().unwrap());
    python
        .arg(root().join("tests/peers/ros2_listener.py"))
        .arg(programs().join("mi-core"))
        .arg(simulator_model("auto"));
    serde_json::from_str(&succeed(python.args(scene).env("MI_CORE_STATE_DIR", folder.path()))).unwrap()
}

fn assert_is_a_ride(twists: &[&Value]) {
    let forward: Vec<f64> = twists.iter().map(|twist| twist[0][0].as_f64().unwrap()).collect();
    assert!(forward.iter().any(|speed| *speed > 0.1) && forward.iter().all(|speed| (0.0..=0.45).contains(speed)));
    assert!(forward[0] == 0.0 && forward.last() == Some(&0.0));
    assert!(twists.iter().zip(forward).all(|(twist, speed)| **twist == json!([[speed, 0.0, 0.0], [0.0, 0.0, 0.0]])));
}

#[test]
#[ignore = "needs Python with cyclonedds, and MI_ALL_FEATURES"]
fn cyclone_dds_receives_the_twist() {
    assert_is_a_ride(&Vec::from_iter(play(&["twist"]).as_array().unwrap()));
}

#[test]
#[ignore = "needs Python with cyclonedds, and MI_ALL_FEATURES"]
fn a_base_that_stays_on_localhost_receives_the_stamped_twist() {
    let messages = play(&["stamped"]);
    let messages = messages.as_array().unwrap();
    assert!(messages.iter().all(|message| message[0] == json!([[0, 0], "base_link"])));
    assert_is_a_ride(&Vec::from_iter(messages.iter().map(|message| &message[1])));
}

#[test]
#[ignore = "needs Python with cyclonedds, and MI_ALL_FEATURES"]
fn without_a_subscriber_the_user_is_told_and_a_run_stops() {
    let printed = play(&["unheard"]);
    assert!(printed.as_str().unwrap().contains("use ros2-stamped:/cmd_vel"), "{printed}");
}

#[test]
#[ignore = "needs Python with cyclonedds, and MI_ALL_FEATURES"]
fn discovery_stays_on_this_computer_when_ros_says_so() {
    let (only, range) = ("ROS_LOCALHOST_ONLY", "ROS_AUTOMATIC_DISCOVERY_RANGE");
    let variables = json!([
        {}, {only: "0", range: "SUBNET"}, {only: "1", range: "SUBNET"}, {range: "LOCALHOST"}, {range: "subnet"},
        {range: "OFF"},
    ]);
    let announced = play(&["announced", &variables.to_string()]);
    assert_eq!(announced.as_array().unwrap()[..5], [true, true, false, false, false]);
    assert!(announced[5].as_str().unwrap().contains("nobody could subscribe"));
}
