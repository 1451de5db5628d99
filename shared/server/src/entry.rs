//! Checking posted sessions, and shaping them for a store.

use std::{collections::BTreeMap, ops::RangeInclusive};

use mi_history::{LiveSample, Session, Time, Total};
use serde_json::value::RawValue;

use crate::digest;

const MOST_SESSIONS: usize = 1000;
const LONGEST_LABEL: usize = 200;
const LONGEST_NOTES: usize = 10_000;
const SHARE: RangeInclusive<f64> = 0.0..=1.0;
const LEVEL: RangeInclusive<f64> = 0.0..=100.0;
const AMOUNT: RangeInclusive<f64> = 0.0..=1e9;

/// A session as a store keeps it.
pub(crate) struct Entry {
    /// Unique among all riders' sessions.
    pub(crate) key: String,
    /// The sort key: the start, then `key`. A page's cursor is the place of its last session.
    pub(crate) place: String,
    pub(crate) user_id: String,
    pub(crate) session_id: String,
    pub(crate) rider_name: Option<String>,
    pub(crate) start_ms: i64,
    pub(crate) end_ms: i64,
    /// When it was received, if it is unfinished.
    pub(crate) heard_ms: Option<i64>,
    pub(crate) totals: Vec<Total>,
    /// Every field as it was posted, but for the live samples.
    pub(crate) json: String,
    /// The same without arrays and objects.
    pub(crate) brief: String,
    /// The time and the JSON of each live sample.
    pub(crate) samples: Vec<(i64, String)>,
}

/// The sessions in a body, which is one session or an array of them.
pub(crate) fn entries(body: &[u8]) -> Result<Vec<Entry>, String> {
    let not_json = |error| format!("the body is not JSON: {error}");
    let whole: &RawValue = serde_json::from_slice(body).map_err(not_json)?;
    if !whole.get().starts_with('[') {
        return Ok(vec![Entry::parse(whole.get())?]);
    }
    let sessions: Vec<&RawValue> = serde_json::from_str(whole.get()).map_err(not_json)?;
    if !(1..=MOST_SESSIONS).contains(&sessions.len()) {
        return Err(format!("post 1 to {MOST_SESSIONS} sessions at once"));
    }
    let parse = |(index, json): (_, &RawValue)| Entry::parse(json.get()).map_err(|why| format!("[{index}]: {why}"));
    sessions.into_iter().enumerate().map(parse).collect()
}

/// The key of a rider's session. It includes the rider, so that none can overwrite another's.
pub(crate) fn key(user_id: &str, session_id: &str) -> String {
    digest(&format!("{user_id}\n{session_id}"))[..32].into()
}

/// Whether a text is an [`Entry::place`], or the part of one that gives the start.
pub(crate) fn is_place(text: &str) -> bool {
    let (start, key) = text.split_once('-').map_or((text, None), |(start, key)| (start, Some(key)));
    let is_key = |key: &str| key.len() == 32 && key.bytes().all(|byte| byte.is_ascii_hexdigit());
    start.len() == 15 && start.bytes().all(|byte| byte.is_ascii_digit()) && key.is_none_or(is_key)
}

impl Entry {
    fn parse(json: &str) -> Result<Self, String> {
        let reader = &mut serde_json::Deserializer::from_str(json);
        let session: Session = serde_path_to_error::deserialize(reader).map_err(|error| error.to_string())?;
        check(&session)?;
        Self::shape(session, json).map_err(|error| error.to_string())
    }

    fn shape(session: Session, json: &str) -> serde_json::Result<Self> {
        let mut fields: BTreeMap<String, &RawValue> = serde_json::from_str(json)?;
        fields.remove("live_samples");
        let json = serde_json::to_string(&fields)?;
        fields.retain(|_, value| !value.get().starts_with(['[', '{']));
        let sample = |sample: &LiveSample| Ok((sample.time_stamp.unix_ms(), serde_json::to_string(sample)?));
        let (key, start_ms) = (key(&session.user_id, &session.session_id), session.time_stamp_start.unix_ms());
        Ok(Self {
            place: format!("{start_ms:015}-{key}"),
            key,
            start_ms,
            end_ms: session.end().unix_ms(),
            heard_ms: (session.finished == Some(false)).then(|| Time::now().unix_ms()),
            totals: session.tallies(),
            json,
            brief: serde_json::to_string(&fields)?,
            samples: session.live_samples.iter().flatten().map(sample).collect::<serde_json::Result<_>>()?,
            user_id: session.user_id,
            session_id: session.session_id,
            rider_name: session.rider_name,
        })
    }
}

fn check(session: &Session) -> Result<(), String> {
    check_id("session_id", &session.session_id)?;
    check_id("user_id", &session.user_id)?;
    check_id("type", &session.kind)?;
    check_length("headset_type", session.headset_type.as_deref(), LONGEST_LABEL)?;
    check_length("feedback_ui_type", session.feedback_ui_type.as_deref(), LONGEST_LABEL)?;
    check_length("rider_name", session.rider_name.as_deref(), LONGEST_LABEL)?;
    check_length("notes", session.notes.as_deref(), LONGEST_NOTES)?;
    check_range("length", session.length_s, AMOUNT)?;
    check_range("average_alpha_level", session.average_alpha_level, LEVEL)?;
    check_range("hit_rate", session.hit_rate, SHARE)?;
    check_range("false_starts_per_min", session.false_starts_per_min, AMOUNT)?;
    let levels = session.alpha_levels.iter().flatten().filter_map(|level| level.normalized_alpha_level);
    check_range("normalized_alpha_level", levels, LEVEL)?;
    let samples = || session.live_samples.iter().flatten();
    check_range("probability", samples().map(|sample| sample.probability), SHARE)?;
    check_range("smoothed", samples().filter_map(|sample| sample.smoothed), SHARE)?;
    if session.end() < session.time_stamp_start {
        return Err("time_stamp_end: it lies before time_stamp_start".into());
    }
    Ok(())
}

pub(crate) fn check_id(field: &str, id: &str) -> Result<(), String> {
    if id.trim().is_empty() || id.contains(char::is_control) {
        return Err(format!("{field}: give a text on one line"));
    }
    check_length(field, Some(id), LONGEST_LABEL)
}

fn check_length(field: &str, text: Option<&str>, most: usize) -> Result<(), String> {
    match text {
        Some(text) if text.chars().count() > most => Err(format!("{field}: give at most {most} characters")),
        _ => Ok(()),
    }
}

fn check_range(field: &str, values: impl IntoIterator<Item = f64>, range: RangeInclusive<f64>) -> Result<(), String> {
    match values.into_iter().find(|value| !range.contains(value)) {
        Some(value) => Err(format!("{field}: {value:?} is not from {} to {}", range.start(), range.end())),
        None => Ok(()),
    }
}
