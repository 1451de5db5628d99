//! What `inspect` says of a black box file.

use std::path::Path;

use anyhow::Result;
use mi_cli::say;
use mi_core::{DriveState, Reading, Ride, RideEvent};
use mi_eeg::model_file::write_atomically;
use mi_history::Time;
use mi_train::{
    performance::Step,
    report::{RideStart, ride_html},
    wording,
};
use serde_json::json;

/// The ride's events by the time of day. Writes its page if `report` names one.
pub(super) fn describe(ride: &Ride, report: Option<&Path>, is_json: bool) -> Result<String> {
    let time = |event: &RideEvent| Time::default().plus_s(event.unix_time_s);
    let row = |event: &RideEvent| vec![time(event).local_to_tenths(), event.text.clone()];
    let rows: Vec<_> = ride.events.iter().map(row).collect();
    if let Some(path) = report {
        let step =
            |reading: &Reading| Step { is_go: reading.drive.state == DriveState::Moving, ..reading.decision.into() };
        let steps: Vec<_> = ride.steps.iter().map(|(reading, prompt)| (step(reading), *prompt)).collect();
        let start =
            |event: &RideEvent| RideStart { heading: row(event).join(" "), time_s: event.time_s, chosen: event.chosen };
        let starts: Vec<_> = ride.events.iter().filter(|event| event.is_start).map(start).collect();
        let threshold = ride.model.as_ref().map(|model| model.threshold());
        write_atomically(path, ride_html(&ride.recording, &steps, threshold, &rows, &starts).as_bytes())?;
        say!("Wrote {}", path.display());
    }
    if !is_json {
        return Ok(format!("{}, a black box\n{}", ride.recording.name, wording::aligned(&rows)));
    }
    let object = |event: &RideEvent| {
        let RideEvent { time_s, is_start, text, .. } = event;
        json!({ "time": time(event), "source_time_s": time_s, "is_start": is_start, "text": text })
    };
    let events: Vec<_> = ride.events.iter().map(object).collect();
    Ok(format!("{}\n", json!({ "file": ride.recording.name, "format": "black box", "events": events })))
}
