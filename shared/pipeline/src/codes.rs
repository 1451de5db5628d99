//! Lists of markers, as a description gives them.

use std::{fmt, slice};

use mi_eeg::cues::same_code;
use serde::{Deserialize, Deserializer, Serialize, de::Error};
use serde_json::Value;

const EXPECTED: &str = r#"markers as whole numbers, texts or ranges, such as [1, "T2", "10-49"]"#;

/// Marker codes: one, or a list of numbers, texts and ranges such as `"10-49"`.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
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
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = Value::deserialize(deserializer)?;
        let items = value.as_array().map_or(slice::from_ref(&value), Vec::as_slice);
        if items.is_empty() {
            return Err(Error::invalid_length(0, &EXPECTED));
        }
        let code = |item: &Value| match item {
            Value::String(text) => Ok(text.clone()),
            Value::Number(number) if !number.is_f64() => Ok(number.to_string()),
            other => Err(Error::custom(format!("{other} is no marker; give {EXPECTED}"))),
        };
        items.iter().map(code).collect::<Result<_, _>>().map(Self)
    }
}

impl fmt::Display for Codes {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0.join(", "))
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn numbers_texts_and_ranges_match() {
        let codes: Codes = serde_json::from_str(r#"[1, "T2", "10-49"]"#).unwrap();
        assert!(["1", "sw_1", "t2", "10", "S 49", "sw_20"].iter().all(|code| codes.contains(code)));
        assert!(!["2", "9", "50", "T10", "pb_10", ""].iter().any(|code| codes.contains(code)));
    }

    #[test]
    fn only_one_code_or_a_flat_list_is_taken() {
        let read = |value| Codes::deserialize(value).ok().map(|codes| codes.to_string());
        assert_eq!([json!(-1), json!([1, "T2"])].map(read), [Some("-1".into()), Some("1, T2".into())]);
        assert_eq!([json!([]), json!([1.5]), json!([[1], 2])].map(read), [None, None, None]);
    }
}
