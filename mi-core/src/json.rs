//! The JSON form of a reading, on stdout and over UDP.

use serde::{Serialize, Serializer};

use crate::{Command, Drive, Reading, Status};

/// A reading as the command-line contract spells it.
#[derive(Serialize)]
pub struct JsonLine {
    t: f64,
    raw: u8,
    probability: f64,
    smoothed: f64,
    command: Command,
    status: Status,
    drive: Drive,
    /// The probability of each class, for a model that is no ordinary switch.
    #[serde(skip_serializing_if = "Vec::is_empty", serialize_with = "as_object")]
    pub classes: Vec<(String, f64)>,
}

fn as_object<S: Serializer>(entries: &[(String, f64)], out: S) -> Result<S::Ok, S::Error> {
    out.collect_map(entries.iter().map(|(key, value)| (key, value)))
}

impl From<&Reading> for JsonLine {
    fn from(&Reading { decision, drive, .. }: &Reading) -> Self {
        Self {
            t: decision.time_s,
            raw: decision.raw.into(),
            probability: decision.probability,
            smoothed: decision.smoothed,
            command: decision.command(),
            status: decision.status(),
            drive,
            classes: Vec::new(),
        }
    }
}
