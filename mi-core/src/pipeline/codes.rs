//! Lists of markers, as a description gives them.

use mi_eeg::cues::same_code;
use serde::{Deserialize, de::Error};
use serde_json::Value;

/// Marker codes: one, or a list of numbers, texts and ranges such as `"10-49"`.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Codes(Vec<String>);

impl Codes {
    /// Whether a marker is among them. `sw_12` and `S 12` count as 12.
    pub fn contains(&self, code: &str) -> bool {
        let number = code.trim_start_matches("sw_").trim_start_matches('S').trim().parse::<u64>().ok();
        let spans = |listed: &str| {
            let (first, last) = listed.split_once('-').unwrap_or((listed, listed));
            Some((first.parse().ok()?..=last.parse().ok()?).contains(&number?))
        };
        self.0.iter().any(|listed| same_code(listed, code) || spans(listed) == Some(true))
    }
}

impl<'de> Deserialize<'de> for Codes {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let code = |item| match item {
            Value::String(code) => Some(code),
            other => other.as_i64().map(|number| number.to_string()),
        };
        let codes: Option<Vec<String>> = match Value::deserialize(deserializer)? {
            Value::Array(items) => items.into_iter().map(code).collect(),
            single => code(single).map(|code| vec![code]),
        };
        let cure = r#"list markers as whole numbers, texts or ranges, such as [1, "T2", "10-49"]"#;
        codes.filter(|codes| !codes.is_empty()).map(Self).ok_or_else(|| D::Error::custom(cure))
    }
}

impl std::fmt::Display for Codes {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(&self.0.join(", "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_texts_and_ranges_match() {
        let codes: Codes = serde_json::from_str(r#"[1, "T2", "10-49"]"#).unwrap();
        assert!(["1", "sw_1", "t2", "10", "S 49", "sw_20"].iter().all(|code| codes.contains(code)));
        assert!(!["2", "9", "50", "T10", "pb_10", ""].iter().any(|code| codes.contains(code)));
    }
}
