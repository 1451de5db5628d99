//! The JSON form of a reading, on stdout and over UDP.

use serde::{Serialize, Serializer};

use crate::{Command, Drive, Guidance, Motion, Reading, Status};

/// A reading as the command-line contract spells it.
#[derive(Serialize)]
pub struct JsonLine {
    t: f64,
    raw: u8,
    probability: f64,
    smoothed: f64,
    command: Command,
    status: Status,
    drive: JsonDrive,
    /// The probability of each class, for a model that is no ordinary switch.
    #[serde(skip_serializing_if = "Vec::is_empty", serialize_with = "as_object")]
    pub classes: Vec<(String, f64)>,
}

#[derive(Serialize)]
struct JsonDrive {
    #[serde(flatten)]
    drive: Drive,
    #[serde(flatten)]
    guidance: Option<JsonGuidance>,
}

#[derive(Serialize)]
struct JsonGuidance {
    motion: Motion,
    asks: Vec<&'static str>,
    prompt_number: u32,
    sureness: f64,
}

fn as_object<S: Serializer>(entries: &[(String, f64)], out: S) -> Result<S::Ok, S::Error> {
    out.collect_map(entries.iter().map(|(key, value)| (key, value)))
}

impl JsonLine {
    /// A black box of version 1 has no guidance, and its lines stay as they were.
    pub fn new(&Reading { decision, drive, .. }: &Reading, guidance: Option<&Guidance>) -> Self {
        let guidance = guidance.map(|&Guidance { motion, prompt, prompt_number, sureness, .. }| JsonGuidance {
            motion,
            asks: prompt.words().collect(),
            prompt_number,
            sureness,
        });
        Self {
            t: decision.time_s,
            raw: decision.raw.into(),
            probability: decision.probability,
            smoothed: decision.smoothed,
            command: decision.command(),
            status: decision.status(),
            drive: JsonDrive { drive, guidance },
            classes: Vec::new(),
        }
    }
}
