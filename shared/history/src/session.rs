//! The session JSON, which the history, the upload and the server share.

use std::{collections::BTreeMap, path::PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use uuid::Uuid;

use crate::{Rider, Time};

/// The types of session that our programs make. Other clients may send others.
pub mod kind {
    /// Alpha practice.
    pub const ALPHA: &str = "alpha";
    /// The baseline for alpha practice.
    pub const BASELINE: &str = "baseline";
    /// A cued recording to train on.
    pub const CALIBRATION: &str = "calibration";
    /// The check before a ride, with its verdict for driving.
    pub const CHECK: &str = "check";
    /// Driving practice.
    pub const DRIVE: &str = "drive";
    /// A run whose probability is uploaded.
    pub const LIVE: &str = "live";
    /// Switch practice.
    pub const SWITCH: &str = "switch";
}

/// One practice, baseline, calibration, check or live run.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(expecting = "a session, which is a JSON object")]
pub struct Session {
    /// Names the session among the rider's.
    pub session_id: String,
    /// Names the rider.
    pub user_id: String,
    /// One of [`kind`].
    #[serde(rename = "type")]
    pub kind: String,
    /// What the EEG came from.
    pub headset_type: Option<String>,
    /// The feedback that the rider had.
    pub feedback_ui_type: Option<String>,
    /// When it began.
    pub time_stamp_start: Time,
    /// How far it has come. Of two copies, the one that ends later is the newer.
    pub time_stamp_end: Option<Time>,
    /// Its length in seconds.
    #[serde(rename = "length")]
    pub length_s: Option<f64>,
    /// False while it is under way, and for good if its program was killed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub finished: Option<bool>,
    /// What the rider is called.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rider_name: Option<String>,
    /// Free text.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub notes: Option<String>,
    /// The `_ExG.csv` file of its own recording, which is deleted with the rider.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub raw_file: Option<PathBuf>,

    /// The baseline's alpha peak, in Hz.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub alpha_peak_fq: Option<f64>,
    /// The relative alpha that maps to level 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min_alpha_level: Option<f64>,
    /// The relative alpha that maps to level 100.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_alpha_level: Option<f64>,
    /// The mean level, from 0 to 100.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub average_alpha_level: Option<f64>,
    /// Each second that counted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub alpha_levels: Option<Vec<AlphaLevel>>,

    /// Go tasks in which the switch started.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hits: Option<u32>,
    /// Hits over go tasks, from 0 to 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hit_rate: Option<f64>,
    /// Starts in stop tasks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub false_starts: Option<u32>,
    /// False starts per minute of stop tasks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub false_starts_per_min: Option<f64>,

    /// Part or all of a live run's samples, in an upload or an export. Databases keep them apart from the session.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub live_samples: Option<Vec<LiveSample>>,
    /// Every other field.
    #[serde(flatten)]
    pub extra: Map<String, Value>,
}

/// One second of alpha.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct AlphaLevel {
    /// When it ended.
    pub time_stamp: Time,
    /// Relative alpha.
    pub alpha_level: f64,
    /// The level from 0 to 100, where a baseline gives one.
    pub normalized_alpha_level: Option<f64>,
}

/// What a model says at one moment.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct LiveSample {
    /// The moment, which names the sample within its session.
    pub time_stamp: Time,
    /// The evidence of imagery, from 0 to 1.
    pub probability: f64,
    /// The evidence over the recent steps, from 0 to 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub smoothed: Option<f64>,
    /// `go` or `stop`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub command: Option<String>,
    /// `ok`, or why the decision cannot be trusted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub status: Option<String>,
    /// The newest value of each channel.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub channels_uv: Option<BTreeMap<String, f64>>,
}

impl Session {
    /// A session that begins now.
    pub fn begin(rider: &Rider, kind: &str, headset_type: &str) -> Self {
        Self {
            session_id: Uuid::new_v4().to_string(),
            user_id: rider.id.clone(),
            kind: kind.into(),
            headset_type: Some(headset_type.into()),
            time_stamp_start: Time::now(),
            length_s: Some(0.0),
            finished: Some(false),
            rider_name: rider.name.clone(),
            ..Self::default()
        }
    }

    /// Its end, or else its start plus its length.
    pub fn end(&self) -> Time {
        self.time_stamp_end.unwrap_or(self.time_stamp_start.plus_s(self.length_s.unwrap_or(0.0)))
    }
}
