use std::{fmt, str::FromStr};

use jiff::{Timestamp, civil::DateTime, tz::TimeZone};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error as _};
use serde_json::Value;

/// The start of the year 9999.
const LAST_MS: i64 = 253_370_764_800_000;
/// As seconds this is the year 5138, and as milliseconds 1973.
const FIRST_NUMBER_IN_MS: f64 = 1e11;
const FORMS: &str = "give a time as ISO 8601, such as 2026-03-01T09:30:00Z, or as Unix seconds or milliseconds";

/// A moment, to the millisecond.
///
/// It is written as RFC 3339 in UTC. It is read from ISO 8601 (UTC if it has no offset), Unix seconds or Unix
/// milliseconds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Time(i64);

impl Time {
    /// This moment.
    pub fn now() -> Self {
        Self::from_unix_ms(Timestamp::now().as_millisecond())
    }

    /// The moment so long after 1970 began, kept within the years 1970 to 9999.
    pub fn from_unix_ms(unix_ms: i64) -> Self {
        Self(unix_ms.clamp(0, LAST_MS))
    }

    /// Milliseconds since 1970 began.
    pub fn unix_ms(self) -> i64 {
        self.0
    }

    /// The moment so much later.
    pub fn plus_s(self, seconds: f64) -> Self {
        Self::from_unix_ms(self.0.saturating_add((seconds * 1e3).round() as i64))
    }

    /// The day and minute in this computer's time zone.
    pub fn local(self) -> String {
        TimeZone::system().to_datetime(self.timestamp()).strftime("%Y-%m-%d %H:%M").to_string()
    }

    /// The same, to a tenth of a second.
    pub fn local_to_tenths(self) -> String {
        TimeZone::system().to_datetime(self.timestamp()).strftime("%Y-%m-%d %H:%M:%S%.1f").to_string()
    }

    fn timestamp(self) -> Timestamp {
        Timestamp::from_millisecond(self.0).unwrap_or_default()
    }

    fn from_number(number: f64) -> Result<Self, &'static str> {
        Self::checked(if number < FIRST_NUMBER_IN_MS { number * 1e3 } else { number })
    }

    fn checked(unix_ms: f64) -> Result<Self, &'static str> {
        (0.0..=LAST_MS as f64).contains(&unix_ms).then_some(Self(unix_ms.round() as i64)).ok_or(FORMS)
    }
}

impl FromStr for Time {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if let Ok(number) = text.parse() {
            return Self::from_number(number);
        }
        let in_utc = |_| text.parse::<DateTime>().and_then(|time| TimeZone::UTC.to_timestamp(time));
        Self::checked(text.parse().or_else(in_utc).map_err(|_| FORMS)?.as_millisecond() as f64)
    }
}

impl fmt::Display for Time {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:.3}", self.timestamp())
    }
}

impl Serialize for Time {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Time {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Value::deserialize(deserializer)? {
            Value::String(text) => text.parse(),
            other => other.as_f64().ok_or(FORMS).and_then(Self::from_number),
        }
        .map_err(D::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_gives_the_same_moment() {
        let texts = ["2026-03-01T09:30:00.25Z", "2026-03-01T10:30:00.250+01:00", "2026-03-01 09:30:00.250000"];
        let numbers = ["1772357400.25", "1772357400250", "\"1772357400250\""].map(String::from);
        for json in texts.map(|text| format!("{text:?}")).into_iter().chain(numbers) {
            assert_eq!(serde_json::from_str::<Time>(&json).unwrap().to_string(), "2026-03-01T09:30:00.250Z", "{json}");
        }
    }

    #[test]
    fn what_is_no_time_is_refused() {
        for json in ["\"soon\"", "\"NaN\"", "-1", "1e300", "true", "{}", "\"2026-02-30T00:00:00Z\""] {
            assert!(serde_json::from_str::<Time>(json).is_err(), "{json}");
        }
    }
}
