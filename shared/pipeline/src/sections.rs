//! A description as a type. `docs/pipelines.md` explains each key. An absent key is `None`, and gets its default where
//! it is used.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::codes::Codes;

/// Declares tables whose keys may each be absent, and which refuse any other key.
macro_rules! tables {
    ($($table:ident { $($key:ident: $kind:ty),* $(,)? })*) => {$(
        #[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        pub struct $table { $(#[serde(skip_serializing_if = "is_absent")] pub $key: $kind),* }
    )*};
}

fn is_absent<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

tables! {
    Sections {
        version: Option<u64>,
        source: Vec<Source>,
        signal: Vec<Signal>,
        feature: Vec<Feature>,
        classifier: Vec<Classifier>,
        adaptation: Vec<Adaptation>,
        control: Vec<Control>,
        feedback: Vec<Feedback>,
        markers: Option<Markers>,
        log: Option<Log>,
        quit: Option<Quit>,
        scores: Option<Scores>,
    }
    Source {
        name: String,
        from: Option<String>,
        file: Option<PathBuf>,
        device: Option<String>,
        stream: Option<String>,
        montage: Option<Vec<String>>,
        channels: Option<Vec<String>>,
        rate_hz: Option<f64>,
        align: Option<Align>,
        markers: Option<bool>,
        usual_swing_uv: Option<Vec<f64>>,
    }
    Signal {
        name: String,
        source: Option<Names>,
        channels: Option<Vec<String>>,
        model: Option<Model>,
        chain: Vec<Stage>,
        buffer_ms: Option<f64>,
    }
    Feature { name: String, signal: Option<Names>, interval_ms: Option<[f64; 2]>, chain: Vec<Stage> }
    Classifier {
        name: String,
        features: Option<Names>,
        chain: Vec<Stage>,
        weights: Option<Vec<f64>>,
        bias: Option<f64>,
        classes: Option<[Codes; 2]>,
        fit: Option<bool>,
    }
    Adaptation {
        name: String,
        classifier: Option<Names>,
        kind: Option<AdaptationKind>,
        rate: Option<f64>,
        every_ms: Option<f64>,
        markers: Option<Codes>,
        interval_ms: Option<[f64; 2]>,
        centre: Option<f64>,
        means: Option<[Vec<f64>; 2]>,
        precision: Option<Vec<Vec<f64>>>,
    }
    Control {
        name: String,
        classifiers: Option<Names>,
        signal: Option<Names>,
        every_ms: Option<f64>,
        markers: Option<Codes>,
        chain: Vec<Stage>,
    }
    Feedback { name: String, controls: Option<Names>, to: Option<String> }
    Markers { queue: Option<usize> }
    Log { file: Option<PathBuf> }
    Quit { markers: Option<Codes>, after_s: Option<f64> }
    Scores {
        control: String,
        classes: Vec<String>,
        blocks: u32,
        accuracy: f64,
        above_chance: bool,
        hit_rate: Option<f64>,
        false_starts_per_min: Option<f64>,
        median_stop_s: Option<f64>,
        digest: String,
    }
}

/// A stage's name, or a table with its keys. Users register stages of their own, so each stage's maker types its keys.
pub type Stage = Value;

/// The tables that a key refers to.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "give a name in quotes, or a list of names")]
pub enum Names {
    One(String),
    Many(Vec<String>),
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Align {
    Stamps,
    Start,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum AdaptationKind {
    PooledMean,
    ClassMeans,
}

/// Where a signal's model is: in a file, or in the description itself.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Model {
    File(PathBuf),
    Base64(String),
}
