//! Lists of markers, as a description gives them.

use std::fmt;

use mi_eeg::cues::same_code;
use serde::{
    Deserialize, Deserializer,
    de::{Error, SeqAccess, Visitor},
};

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
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Listed).map(Self)
    }
}

struct Listed;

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
        let mut codes = Vec::new();
        while let Some(Codes(more)) = items.next_element()? {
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
    use super::*;

    #[test]
    fn numbers_texts_and_ranges_match() {
        let codes: Codes = serde_json::from_str(r#"[1, "T2", "10-49"]"#).unwrap();
        assert!(["1", "sw_1", "t2", "10", "S 49", "sw_20"].iter().all(|code| codes.contains(code)));
        assert!(!["2", "9", "50", "T10", "pb_10", ""].iter().any(|code| codes.contains(code)));
    }
}
