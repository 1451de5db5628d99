//! Lists of markers, as a description gives them.

use std::fmt;

use mi_eeg::cues::same_code;
use serde::{
    Deserialize, Deserializer, Serialize,
    de::{DeserializeSeed, Error, SeqAccess, Unexpected, Visitor},
};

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
        Listed { is_item: false }.deserialize(deserializer).map(Self)
    }
}

struct Listed {
    /// An item of a list may not be a list itself.
    is_item: bool,
}

impl<'de> DeserializeSeed<'de> for Listed {
    type Value = Vec<String>;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Listed {
    type Value = Vec<String>;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(r#"markers as whole numbers, texts or ranges, such as [1, "T2", "10-49"]"#)
    }

    fn visit_str<E: Error>(self, code: &str) -> Result<Self::Value, E> {
        Ok(vec![code.into()])
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<Self::Value, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_u64<E: Error>(self, number: u64) -> Result<Self::Value, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Self::Value, A::Error> {
        if self.is_item {
            return Err(Error::invalid_type(Unexpected::Seq, &self));
        }
        let mut codes = Vec::new();
        while let Some(more) = items.next_element_seed(Self { is_item: true })? {
            codes.extend(more);
        }
        if codes.is_empty() { Err(Error::invalid_length(0, &self)) } else { Ok(codes) }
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
